"""The paper's parametric bootstrap of θ, and a bootstrap that simulates and refits."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ildyn.arrays import Array, Matrix, Vector
from ildyn.ou_factor import diagnostics, process
from ildyn.ou_factor.optimise import CONVERGED_GAIN, Maximum, climb, evaluate, polish
from ildyn.ou_factor.problem import Problem
from ildyn.ou_factor.quantities import Quantities
from ildyn.ou_factor.simulate import simulate
from ildyn.results.record import KEY_COLUMNS

PERCENTILES = [2.5, 97.5]


class ProcessDraws(NamedTuple):
    """Draws of the OU process. `method` is "drift", the paper's, or "coordinates"."""

    drift: Array
    stationary: Array
    method: str
    rejected: int  # draws of θ that no unit-variance process has


def draw_drifts(drift: Matrix, covariance: Matrix, draws: int, seed: int) -> ProcessDraws:
    """Draw θ from its estimate's normal law, and solve for σ (Section 3.5 and supplement A.6)."""
    normal = np.random.default_rng(seed).standard_normal((draws, drift.size))
    drifts, stationaries = [], []
    for candidate in drift + (normal @ process.covariance_root(covariance)).reshape(
        -1, *drift.shape
    ):
        try:
            diffusion = np.diag(process.volatility_from_drift(candidate) ** 2)
        except ValueError:
            continue
        drifts.append(candidate)
        stationaries.append(process.stationary_covariance(candidate, diffusion))
    return ProcessDraws(np.array(drifts), np.array(stationaries), "drift", draws - len(drifts))


def draw_processes(
    problem: Problem, maximum: Maximum, drift_covariance: Matrix, draws: int, seed: int
) -> ProcessDraws:
    """Return the paper's draws where they apply, and otherwise normal draws of the coordinates.

    They do not apply when shocks correlate, since σ is then no function of θ, nor when a tenth
    of them are invalid, since the rest would be a biased sample.
    """
    vector, rejected = maximum.point.vector, 0
    if problem.specification.diffusion == "diagonal":
        papers = draw_drifts(problem.parameters(vector).drift, drift_covariance, draws, seed)
        if (rejected := papers.rejected) <= draws / 10:
            return papers
    structural = problem.coordinates.structural
    root = maximum.curvature.root()[structural]
    normal = np.random.default_rng(seed).standard_normal((draws, len(root)))
    vectors = np.tile(vector, (draws, 1))
    vectors[:, structural] += normal @ process.covariance_root(root @ root.T)
    models = [problem.parameters(drawn) for drawn in vectors]
    drifts, stationaries = np.array([(m.drift, m.stationary) for m in models]).swapaxes(0, 1)
    return ProcessDraws(drifts, stationaries, "coordinates", rejected)


def volatility_intervals(draws: ProcessDraws, factors: list[str]) -> pd.DataFrame:
    """Return the standard deviation and percentile interval of each factor's volatility."""
    squares = 2 * np.diagonal(draws.drift @ draws.stationary, axis1=1, axis2=2)
    keys = pd.DataFrame({"parameter": "volatility", "row": factors, "column": ""})
    return _summarise(keys, np.sqrt(np.maximum(squares, 0)))


def correlation_decay(
    drift: Matrix, stationary: Matrix, draws: ProcessDraws, lags: Vector, factors: list[str]
) -> pd.DataFrame:
    """Return the correlation of each `earlier` factor with each `later` one, with its band.

    `lags` are evenly spaced from zero, so each draw needs one matrix exponential.
    """
    steps = np.array([process.decay(drawn, lags[1]).T for drawn in draws.drift])
    limits, current = [], draws.stationary
    for _ in lags:
        limits.append(np.percentile(current, PERCENTILES, axis=0))
        current = current @ steps
    lower, upper = np.array(limits).swapaxes(0, 1)
    index = pd.MultiIndex.from_product([lags, factors, factors], names=["lag", "earlier", "later"])
    estimate = process.lagged_covariance(drift, stationary, lags)
    columns = {"estimate": estimate.ravel(), "lower": lower.ravel(), "upper": upper.ravel()}
    return pd.DataFrame(columns, index=index).reset_index()


class Refit(NamedTuple):
    values: Vector  # in the order of the estimates table
    converged: bool
    on_boundary: bool


def refit(problem: Problem, maximum: Maximum, seed: int, replicate: int) -> Refit:
    """Simulate from the fit, at the same times and answered items, and fit again from it."""
    vector, scales = maximum.point.vector, problem.scales(maximum.point.vector)
    rng = np.random.default_rng([seed, replicate])
    truth = problem.coordinates.parameters(vector)
    other = problem.with_answers(simulate(truth, problem.standardised, rng))
    # A root that starts at zero has no gradient and would stay there in every replicate.
    start = np.where(np.abs(vector) < diagnostics.AT_ZERO * scales, scales, vector)
    root = maximum.curvature.root(least=0.01)
    point, learned = climb(other, evaluate(other, start), root, tolerance=1e-3)
    converged = ((point.gradient @ learned) ** 2).sum() / 2 < CONVERGED_GAIN
    if not converged or maximum.curvature.gain(point.gradient) > CONVERGED_GAIN:
        polished = polish(other, point, other.scales)
        point, converged = polished.point, polished.converged
    found = other.oriented(point.vector)
    values = Quantities(problem.specification).values(other.parameters(found))
    return Refit(values, bool(converged), bool(diagnostics.boundaries(other, found).warnings))


def refit_intervals(problem: Problem, refits: Iterable[Refit]) -> pd.DataFrame:
    """Summarise all of the refits, and count those that did not converge or hit a boundary."""
    values, converged, on_boundary = map(np.array, zip(*refits, strict=True))
    table = _summarise(Quantities(problem.specification).table()[KEY_COLUMNS], values)
    return table.assign(not_converged=(~converged).sum(), on_boundary=on_boundary.sum())


def _summarise(keys: pd.DataFrame, draws: Matrix) -> pd.DataFrame:
    # An infinite half-life is a valid draw, and leaves the standard deviation undefined.
    with np.errstate(invalid="ignore"):
        lower, upper = np.percentile(draws, PERCENTILES, axis=0, method="closest_observation")
        errors = draws.std(axis=0, ddof=1)
    return keys.assign(se=errors, lower=lower, upper=upper, replicates=len(draws))
