"""Fit the model: the population, and then any classes."""

import time
from dataclasses import replace

from ildyn.data.panel import Panel
from ildyn.kinds.multilevel_var.estimation import results
from ildyn.kinds.multilevel_var.estimation.problem import Problem
from ildyn.kinds.multilevel_var.estimation.start import natural_scales, start
from ildyn.kinds.multilevel_var.model.layout import ALL_COVARY
from ildyn.kinds.multilevel_var.model.reported import differing_of
from ildyn.kinds.multilevel_var.model.specification import Specification
from ildyn.numerics.classes.fit import fit_classes
from ildyn.numerics.classes.search import Request
from ildyn.numerics.intervals import FEWEST_CLUSTERS
from ildyn.numerics.population.fit import fit_population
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
    """Return the fit. A simulation may leave out the tests of variation with `checked=False`."""
    with single_threaded_blas():
        began, model, problem = time.perf_counter(), specification, Problem(panel, specification)
        law, sample = (
            problem.layout.law(problem.columns, natural_scales(problem)),
            problem.sample(threads),
        )
        if progress:
            progress("loading the likelihood (its first use compiles it, for about ten seconds)")
        clustered = len(sample) >= FEWEST_CLUSTERS and model.errors != "model"
        first, found, classes = start(problem, law), None, None
        if law.effects:
            tested = law.effects <= ALL_COVARY  # each test is a fit of its own
            found = fit_population(law, sample, first, clustered, progress, checked, tested)
        if model.classes or not found:  # where nothing varies, everybody is in one class
            request = Request(sorted({*model.classes} or {1}), model.criterion, model.starts)
            entries = differing_of(problem.layout).entries
            classes = fit_classes(
                law, sample, entries, found or first, request, clustered, progress
            )
        if found and (not classes or classes.mixture.classes == 1):
            result = results.of_population(problem, found, classes)
        else:
            assert classes is not None
            result = results.of_classes(problem, classes)
    return replace(result, seconds=time.perf_counter() - began)
