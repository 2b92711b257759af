"""Fit the model: starting values, the search, and the result with its standard errors."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.estimation import diagnostics
from ildyn.kinds.ou_factor.estimation.boundaries import boundaries
from ildyn.kinds.ou_factor.estimation.group_test import group_tests
from ildyn.kinds.ou_factor.estimation.inference import infer
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.profile import off_flat_boundary
from ildyn.kinds.ou_factor.estimation.search import Search, maximise, maximum_at
from ildyn.kinds.ou_factor.estimation.starts import moment_start
from ildyn.kinds.ou_factor.likelihood.linear_time import warm
from ildyn.kinds.ou_factor.model import terms
from ildyn.kinds.ou_factor.model.details import Ending, Hours, LeftOut, OuDetails
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.numerics.threads import single_threaded_blas
from ildyn.progress import Progress
from ildyn.results.details import panel_details
from ildyn.results.record import Result, panel_fields


def fit(
    panel: Panel, specification: Specification, threads: int = 1, progress: Progress | None = None
) -> Result:
    """Return the fit from moment starts. `seconds` leaves out compilation."""
    problem = Problem(panel, specification, threads)
    if progress:
        progress("loading the likelihood (its first use compiles it, for about ten seconds)")
    warm(len(specification.factors))
    began = time.perf_counter()
    with single_threaded_blas():
        search = maximise(problem, problem.coordinates.vector(moment_start(problem)), progress)
        return _conclude(problem, search, began, threads, progress)


def outcome(result: Result) -> dict[str, bool]:
    """Return how a fit ended, as the columns that a simulation's replicate records."""
    return {"converged": result.converged, "on_boundary": result.on_boundary}


def conclude_saved(problem: Problem, saved: dict[str, Any], threads: int) -> Result:
    """Return the result of a search that `saved_search` made."""
    maximum = maximum_at(problem, np.array(saved["coordinates"]))
    search = Search(maximum, saved["trace"], [Ending(**ending) for ending in saved["starts"]])
    with single_threaded_blas():
        return _conclude(problem, search, time.perf_counter() - saved["seconds"], threads, None)


def _conclude(
    problem: Problem, search: Search, began: float, threads: int, progress: Progress | None
) -> Result:
    """Return the result of a finished search. `began` is its start on `time.perf_counter`."""
    result = _at_maximum(problem, search)
    if problem.specification.method == "bayes":
        from ildyn.kinds.ou_factor.estimation.posterior import with_posterior

        result = with_posterior(result, problem, threads, progress)
    return replace(result, seconds=time.perf_counter() - began)


def _at_maximum(problem: Problem, search: Search) -> Result:
    maximum, panel, specification = search.maximum, problem.panel, problem.specification
    zero_roots = [roots[-1] for roots in boundaries(problem, maximum.point.vector).zero.values()]
    maximum = off_flat_boundary(problem, maximum, zero_roots)
    vector = maximum.point.vector
    edges = boundaries(problem, vector)
    unbounded = list(diagnostics.unbounded_warnings(problem, vector))
    inference = infer(problem, maximum, edges, specification.errors == "clustered")
    half_lives = inference.estimates.estimate[inference.estimates.parameter == "half_life"]
    structural = problem.coordinates.structural
    details = OuDetails(
        answers=panel.digest(),
        specification=specification,
        parameters=problem.parameters(vector),
        drift_covariance=inference.drift_covariance,
        boundary_rows=inference.boundary_rows,
        remaining_gain=maximum.gain,
        starts=search.endings,
        trace=search.trace,
        coordinates=vector,
        structural_covariance=inference.covariance[structural, structural],
        terms=problem.terms,
        **panel_details(panel),
        left_out=LeftOut(rows=problem.without_covariates, people=len(problem.people_lost)),
        median_gap=problem.median_gap,
        long_gap=float(np.quantile(panel.positive_gaps(), 0.9)),
        longest_series=panel.series_spans().max(),
    )
    if specification.daily_cycle:
        hours = np.unique(np.round(terms.hours_of_day(panel)) % 24).tolist()
        details.hours = Hours(answered=hours, by_clock="clock" in panel.calendar)
    return Result(
        kind=specification.kind,
        loglik=maximum.point.value + problem.offset,
        n_parameters=problem.coordinates.size,
        converged=maximum.converged and not unbounded,
        warnings=[
            *unbounded,
            *edges.warnings,
            *inference.warnings,
            *diagnostics.anchor_warnings(problem, inference.estimates),
            *diagnostics.search_warnings(maximum, search.endings),
            *diagnostics.design_warnings(problem, vector, np.asarray(half_lives)),
        ],
        seconds=0.0,
        **panel_fields(panel),
        estimates=inference.estimates,
        details=details.saved(),
        tables={"tests": group_tests(problem, maximum, inference)}
        if specification.drift_by
        else {},
    )
