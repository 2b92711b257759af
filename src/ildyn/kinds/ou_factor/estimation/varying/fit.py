"""Fit the model in which people or classes differ, from the fit in which they do not."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.estimation import diagnostics, search
from ildyn.kinds.ou_factor.estimation.answer_checks import with_answer_checks
from ildyn.kinds.ou_factor.estimation.correction import corrected
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.starts import moment_start
from ildyn.kinds.ou_factor.estimation.timed_results import with_timed_results
from ildyn.kinds.ou_factor.estimation.varying.results import of_classes, of_population
from ildyn.kinds.ou_factor.estimation.varying.start import from_shared, natural_scales
from ildyn.kinds.ou_factor.likelihood.linear_time import warm
from ildyn.kinds.ou_factor.likelihood.own_parameters import OwnLikelihood
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.model.varying import VaryingCoordinates
from ildyn.numerics.classes.fit import fit_classes
from ildyn.numerics.classes.search import Request
from ildyn.numerics.intervals import FEWEST_CLUSTERS
from ildyn.numerics.population.fit import fit_population
from ildyn.numerics.population.sample import Sample
from ildyn.numerics.threads import single_threaded_blas
from ildyn.progress import Progress
from ildyn.results.record import Result


def fit(
    panel: Panel,
    specification: Specification,
    threads: int = 1,
    progress: Progress | None = None,
    checked: bool = True,
) -> Result:
    """Return the fit. A simulation may leave out all tests with `checked=False`."""
    problem = Problem(panel, specification)
    shared, coordinates = Problem(panel, specification.shared(), threads), problem.coordinates
    assert isinstance(coordinates, VaryingCoordinates)
    if progress:
        progress("loading the likelihood (its first use compiles it, for about ten seconds)")
    warm(specification.states, specification.is_plain)
    began, people = time.perf_counter(), problem.panel.n_people
    columns = specification.person_columns(problem.panel)
    own = OwnLikelihood(
        problem.standardised,
        problem.regressors,
        coordinates,
        problem.standard_answers,
        problem.timeline,
    )
    sample = Sample(
        own,
        np.arange(people),
        columns.standard_predictors(problem.panel),
        columns.standard_outcomes(problem.panel),
        threads,
    )
    with single_threaded_blas():
        alike = search.maximise(shared, shared.coordinates.vector(moment_start(shared)), progress)
        scales = natural_scales(shared, alike.maximum.point.vector, coordinates)
        law = coordinates.law(specification.between, columns, scales)
        start = from_shared(shared, alike.maximum.point.vector, coordinates, law)
        clustered = people >= FEWEST_CLUSTERS and specification.errors != "model"
        nested = (shared.specification.own_intercepts == specification.own_intercepts).all()
        shared_loglik = corrected(shared, alike.maximum)[1] if nested else np.nan
        found = classes = None
        if specification.vary:
            better = replace(sample, likelihood=partial(own, corrected=True))
            more = None if specification.all_normal else better
            found = fit_population(law, sample, start, clustered, progress, checked, better=more)
        if counts := sorted(set(specification.classes)):
            request = Request(counts, specification.criterion, specification.starts)
            classes = fit_classes(
                law, sample, coordinates.by_class, found or start, request, clustered, progress
            )
        if classes and not (found and classes.mixture.classes == 1):
            result = of_classes(problem, classes, columns, shared_loglik)
        else:
            assert found is not None
            rival = shared_loglik, shared.coordinates.size
            result = of_population(problem, found, columns, rival, classes)
        result = with_timed_results(
            with_answer_checks(result, problem.panel, checked), problem, checked
        )
        unbounded = list(diagnostics.unbounded_warnings(shared, alike.maximum.point.vector))
    return replace(
        result,
        converged=result.converged and not unbounded,
        warnings=[*unbounded, *result.warnings],
        seconds=time.perf_counter() - began,
    )
