"""Fit the model: starting values, the search, and the result with its standard errors."""

import hashlib
import time
from dataclasses import replace
from typing import Any

import numpy as np

from ildyn.arrays import Vector
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.estimation import diagnostics, jackknife, omitted, people, reach
from ildyn.kinds.ou_factor.estimation.answer_checks import with_answer_checks
from ildyn.kinds.ou_factor.estimation.boundaries import boundaries
from ildyn.kinds.ou_factor.estimation.change_test import change_tests
from ildyn.kinds.ou_factor.estimation.correction import corrected
from ildyn.kinds.ou_factor.estimation.group_test import group_tests
from ildyn.kinds.ou_factor.estimation.inference import infer
from ildyn.kinds.ou_factor.estimation.joint import maximise_jointly
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.profile import off_flat_boundary
from ildyn.kinds.ou_factor.estimation.search import Search, maximise, maximum_at
from ildyn.kinds.ou_factor.estimation.starts import moment_start
from ildyn.kinds.ou_factor.estimation.timed_results import with_timed_results
from ildyn.kinds.ou_factor.likelihood.linear_time import warm
from ildyn.kinds.ou_factor.model import terms
from ildyn.kinds.ou_factor.model.coordinates import ERROR_FLOOR
from ildyn.kinds.ou_factor.model.details import Ending, Hours, LeftOut, OuDetails
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.model.suitability import as_fitted
from ildyn.numerics.intervals import FEWEST_CLUSTERS
from ildyn.numerics.threads import single_threaded_blas
from ildyn.progress import Progress
from ildyn.results.details import panel_details
from ildyn.results.record import Result, panel_fields


def fit(
    panel: Panel,
    specification: Specification,
    threads: int = 1,
    progress: Progress | None = None,
    checked: bool = True,
) -> Result:
    """Return the fit from moment starts. `seconds` leaves out compilation.

    A simulation that knows its model to be true saves time with `checked=False`.
    """
    problem = Problem(panel, as_fitted(panel, specification), threads)
    if progress:
        progress("loading the likelihood (its first use compiles it, for about ten seconds)")
    warm(specification.states, specification.is_plain)
    began = time.perf_counter()
    with single_threaded_blas():
        if specification.events:
            problem, search = maximise_jointly(problem, progress)
        else:
            search = maximise(problem, problem.coordinates.vector(moment_start(problem)), progress)
        return _conclude(problem, search, began, threads, progress, checked)


def outcome(result: Result) -> dict[str, bool]:
    """Return how a fit ended, as the columns that a simulation's replicate records."""
    return {"converged": result.converged, "on_boundary": result.on_boundary}


def conclude_saved(problem: Problem, saved: dict[str, Any], threads: int) -> Result:
    """Return the result of a search that `saved_search` made."""
    maximum = maximum_at(problem, np.array(saved["coordinates"]))
    search = Search(maximum, saved["trace"], [Ending(**ending) for ending in saved["starts"]])
    with single_threaded_blas():
        return _conclude(problem, search, time.perf_counter() - saved["seconds"], threads, None)


def at_point(problem: Problem, vector: Vector) -> Result:
    """Return the result of a search that ended here, without the tests of its assumptions."""
    maximum = maximum_at(problem, problem.oriented(vector))
    ending = Ending(loglik=maximum.point.value + problem.offset, stationary=maximum.converged)
    return _at_maximum(problem, Search(maximum, [], [ending]), checked=False)


def _conclude(
    problem: Problem,
    search: Search,
    began: float,
    threads: int,
    progress: Progress | None,
    checked: bool = True,
) -> Result:
    """Return the result of a finished search. `began` is its start on `time.perf_counter`."""
    result = with_answer_checks(_at_maximum(problem, search, checked), problem.panel, checked)
    result = with_timed_results(result, problem, checked)
    if problem.specification.method == "bayes":
        from ildyn.kinds.ou_factor.estimation.posterior import with_posterior

        result = with_posterior(result, problem, threads, progress)
    return replace(result, seconds=time.perf_counter() - began)


def design_details(problem: Problem, clustered: bool) -> dict[str, Any]:
    """Return the fields of `OuDetails` that do not depend on the estimates."""
    panel, specification = problem.panel, problem.specification
    found = {
        "answers": panel.digest(),
        "specification": specification.model_copy(
            update={"errors": "clustered" if clustered else "model"}
        ),
        "terms": problem.terms,
        **panel_details(panel),
        "left_out": LeftOut(rows=problem.without_covariates, people=len(problem.people_lost)),
        "median_gap": problem.median_gap,
        "long_gap": float(np.quantile(panel.positive_gaps(), 0.9)),
        "longest_series": panel.series_spans().max(),
    }
    if answers := problem.coordinates.answers:
        treated = zip(panel.items, answers.sorts, answers.values, strict=True)
        found |= {"answered_as": answers, "treatment": repr(sorted(treated))}
    if events := problem.happened.events.values():
        hashes = (hashlib.sha256(np.concatenate(found).tobytes()).hexdigest() for found in events)
        found |= {"outcomes": " ".join(sorted(hashes)), "halvings": problem.halvings}
    if specification.daily_cycle:
        hours = np.unique(np.round(terms.hours_of_day(panel)) % 24).tolist()
        found["hours"] = Hours(answered=hours, by_clock="clock" in panel.calendar)
    return found


def _at_maximum(problem: Problem, search: Search, checked: bool) -> Result:
    maximum, panel, specification = search.maximum, problem.panel, problem.specification
    zero_roots = [roots[-1] for roots in boundaries(problem, maximum.point.vector).zero.values()]
    maximum = off_flat_boundary(problem, maximum, zero_roots)
    vector = maximum.point.vector
    edges = boundaries(problem, vector)
    unbounded = list(diagnostics.unbounded_warnings(problem, vector))
    many = panel.n_people >= FEWEST_CLUSTERS
    clustered = many and specification.errors != "model" and specification.method != "bayes"
    wanted = clustered or specification.drift_by or ((checked or specification.change) and many)
    scores = jackknife.scores_by_person(problem, vector) if wanted else None
    reported, loglik = corrected(problem, maximum)
    inference = infer(problem, maximum, edges, scores, clustered, reported)
    estimates, warnings = inference.estimates, [*unbounded, *edges.warnings, *inference.warnings]
    warnings += diagnostics.one_item_warnings(problem, warnings)
    if checked:
        estimates, out_of_reach = reach.with_one_sided_limits(
            problem, vector, estimates, inference.quantile
        )
        warnings += [*people.warnings(problem, inference), *out_of_reach]
        warnings += omitted.warnings(problem, vector, inference.model_root, scores)
    # The kernel needs a trace of error in every item. This takes its effect out again.
    without_floor = 0.0
    if specification.observed.any() and not specification.momentary and not unbounded:
        without_floor = -ERROR_FLOOR * problem.error_gradient(vector)[specification.errorless].sum()
    structural = problem.coordinates.structural
    details = OuDetails(
        **design_details(problem, clustered),
        parameters=problem.parameters(reported),
        drift_covariance=inference.drift_covariance,
        boundary_rows=inference.boundary_rows,
        remaining_gain=maximum.gain,
        starts=search.endings,
        trace=search.trace,
        coordinates=reported,
        uncorrected=None if specification.all_normal else vector,
        structural_covariance=inference.covariance[structural, structural],
        covariance=inference.covariance,
        degrees_of_freedom=inference.degrees_of_freedom,
    )
    if search.grid_move is not None:
        details.grid_move = search.grid_move
    tables = {"tests": group_tests(problem, maximum, inference)} if specification.drift_by else {}
    if specification.change:
        tables["change_tests"] = change_tests(problem, maximum, inference)
    return Result(
        kind=specification.kind,
        loglik=loglik + problem.offset + without_floor,
        n_parameters=problem.coordinates.size,
        converged=maximum.converged and not unbounded,
        warnings=[
            *warnings,
            *diagnostics.anchor_warnings(problem, estimates),
            *diagnostics.entangled_warnings(estimates),
            *diagnostics.search_warnings(maximum, search.of_answers or search.endings),
            *diagnostics.design_warnings(problem, vector),
        ],
        seconds=0.0,
        **panel_fields(panel),
        estimates=estimates,
        details=details.saved(),
        tables=tables,
    )
