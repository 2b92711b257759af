"""Fit the model: starting values, the search, and the result with its standard errors."""

import time
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.estimation import diagnostics
from ildyn.kinds.ou_factor.estimation.boundaries import boundaries
from ildyn.kinds.ou_factor.estimation.group_test import group_tests
from ildyn.kinds.ou_factor.estimation.inference import infer
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.profile import off_flat_boundary
from ildyn.kinds.ou_factor.estimation.search import Search, maximise
from ildyn.kinds.ou_factor.estimation.starts import moment_start
from ildyn.kinds.ou_factor.likelihood.linear_time import warm
from ildyn.kinds.ou_factor.model import terms
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.numerics.jit import single_threaded_blas
from ildyn.progress import Progress
from ildyn.results.record import Result, panel_details, panel_fields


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
        return conclude(problem, search, began, threads, progress)


def conclude(
    problem: Problem,
    search: Search,
    began: float,
    threads: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Return the result of a finished search. `began` is its start on `time.perf_counter`."""
    result = _at_maximum(problem, search)
    if problem.specification.method == "bayes":
        from ildyn.kinds.ou_factor.estimation.posterior import with_posterior

        result = with_posterior(result, problem, threads, progress)
    result = replace(result, seconds=time.perf_counter() - began)
    if problem.specification.search:
        from ildyn.kinds.ou_factor.analysis.structure import structure_tables

        result.tables.update(structure_tables(problem.panel, problem.specification, progress))
    if designs := problem.specification.plan:
        from ildyn.kinds.ou_factor.analysis import planning

        result.tables["plan"] = planning.plan(
            planning.from_pilot(result), designs, threads, progress
        )
    return result


def _at_maximum(problem: Problem, search: Search) -> Result:
    maximum, panel = search.maximum, problem.panel
    zero_roots = [roots[-1] for roots in boundaries(problem, maximum.point.vector).zero.values()]
    maximum = off_flat_boundary(problem, maximum, zero_roots)
    vector = maximum.point.vector
    edges, unbounded = boundaries(problem, vector), diagnostics.unbounded_warnings(problem, vector)
    inference = infer(problem, maximum, edges, problem.specification.errors == "clustered")
    half_lives = inference.estimates.estimate[inference.estimates.parameter == "half_life"]
    structural = problem.coordinates.structural
    details: dict[str, Any] = {
        "answers": panel.digest(),
        "specification": problem.specification.model_dump(),
        "parameters": problem.parameters(vector).to_dict(),
        "drift_covariance": inference.drift_covariance.tolist(),
        "boundary_rows": inference.boundary_rows,
        "remaining_gain": maximum.gain,
        "starts": [ending._asdict() for ending in search.endings],
        "trace": search.trace,
        "coordinates": vector.tolist(),
        "structural_covariance": inference.covariance[structural, structural].tolist(),
        "terms": asdict(problem.terms),
        **panel_details(panel),
        "left_out": {"rows": problem.without_covariates, "people": len(problem.people_lost)},
        "median_gap": problem.median_gap,
        "long_gap": float(np.quantile(panel.positive_gaps(), 0.9)),
        "longest_series": float(panel.series_spans().max()),
    }
    if problem.specification.daily_cycle:
        hours = np.unique(np.round(terms.hours_of_day(panel)) % 24).tolist()
        details["hours"] = {"answered": hours, "by_clock": "clock" in panel.calendar}
    return Result(
        kind=problem.specification.kind,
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
        details=details,
        tables={"tests": group_tests(problem, maximum, inference)}
        if problem.specification.drift_by
        else {},
    )
