"""The bootstrap that simulates data sets from a fit, and fits each again."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ildyn.arrays import Vector
from ildyn.kinds.ou_factor.analysis.bootstrap import summarise
from ildyn.kinds.ou_factor.estimation.boundaries import AT_ZERO, boundaries
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.search import maximum_at
from ildyn.kinds.ou_factor.model.details import OuDetails
from ildyn.numerics.optimise import CONVERGED_GAIN, Maximum, climb, evaluate, polish
from ildyn.results.record import KEY_COLUMNS, Result


class Refit(NamedTuple):
    values: Vector  # in the order of the estimates table
    converged: bool
    on_boundary: bool


def refit(problem: Problem, maximum: Maximum, seed: int, replicate: int) -> Refit:
    """Simulate from the fit, at the same times and answered items, and fit again from it."""
    vector, scales = maximum.point.vector, problem.scales(maximum.point.vector)
    rng = np.random.default_rng([seed, replicate])
    truth = problem.coordinates.parameters(vector)
    answers = problem.fitted(vector).simulate(problem.panel, rng).values
    standardised = (answers - problem.centres) / problem.spreads
    other = problem.with_answers(replace(problem.standardised, values=standardised))
    # A root that starts at zero has no gradient and would stay there in every replicate.
    start = np.where(np.abs(vector) < AT_ZERO * scales, scales, vector)
    root = maximum.curvature.root(least=0.01)
    point, learned = climb(other, evaluate(other, start), root, tolerance=1e-3)
    converged = ((point.gradient @ learned) ** 2).sum() / 2 < CONVERGED_GAIN
    if not converged or maximum.curvature.gain(point.gradient) > CONVERGED_GAIN:
        polished = polish(other, point, other.scales)
        point, converged = polished.point, polished.converged
    found = other.oriented(point.vector, like=truth.loadings)
    values = other.values(found)
    return Refit(values, bool(converged), bool(boundaries(other, found).warnings))


def refit_intervals(problem: Problem, refits: Iterable[Refit]) -> pd.DataFrame:
    """Summarise all of the refits, and count those that did not converge or hit a boundary."""
    values, converged, on_boundary = map(np.array, zip(*refits, strict=True))
    table = summarise(problem.table[KEY_COLUMNS], values)
    return table.assign(not_converged=(~converged).sum(), on_boundary=on_boundary.sum())


def bootstrap(problem: Problem, fit: Result, refits: int, seed: int) -> pd.DataFrame:
    maximum = maximum_at(problem, OuDetails.of(fit).coordinates)
    return refit_intervals(problem, (refit(problem, maximum, seed, n) for n in range(refits)))
