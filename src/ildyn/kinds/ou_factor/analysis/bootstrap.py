"""The paper's parametric bootstrap of the OU process. It needs a saved fit, and no data."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ildyn.arrays import Array, Matrix
from ildyn.kinds.ou_factor.model import process
from ildyn.kinds.ou_factor.model.details import OuDetails, is_irregular
from ildyn.kinds.ou_factor.model.fitted import Fitted
from ildyn.results.record import KEY_COLUMNS, Result


class ProcessDraws(NamedTuple):
    """Draws of the OU process. `method` is drift (the paper's), coordinates, posterior or none."""

    drift: Array
    stationary: Array
    method: str
    rejected: int  # draws of θ that no unit-variance process has


def draw_drifts(drift: Matrix, covariance: Matrix, deviates: Matrix) -> ProcessDraws:
    """Draw θ from its estimate's law, and solve for σ (Section 3.5 and supplement A.6)."""
    drifts = drift + (deviates @ process.covariance_root(covariance)).reshape(-1, *drift.shape)
    drifts = drifts[np.linalg.eigvals(drifts).real.min(axis=1) > 0]
    squares, stationaries = process.unit_variance_solution(drifts)
    valid = (squares >= 0).all(axis=1)
    return ProcessDraws(
        drifts[valid], stationaries[valid], "drift", len(deviates) - int(valid.sum())
    )


def draw_processes(result: Result, draws: int, seed: int) -> ProcessDraws:
    """Return the paper's draws where they apply, and otherwise draws of the coordinates.

    They do not apply when shocks correlate, since σ is then no function of θ, nor when over a
    tenth of them are invalid, since the rest would be a biased sample. An irregular fit gets none.
    """
    details, rejected = OuDetails.of(result), 0
    specification = details.specification
    if posterior := details.posterior:
        return ProcessDraws(posterior.drift, posterior.stationary, "posterior", 0)
    if is_irregular(result):
        nothing = np.zeros((0, *details.parameters.drift.shape))
        return ProcessDraws(nothing, nothing, "none", 0)
    fitted, rng = Fitted.of(result), np.random.default_rng(seed)
    drift, in_item_units = details.parameters.drift, not specification.measurement_error
    if specification.diffusion == "diagonal" and not (specification.zero_drift or in_item_units):
        papers = draw_drifts(
            drift, details.drift_covariance, details.deviates(draws, drift.size, rng)
        )
        if (rejected := papers.rejected) <= draws / 10:
            return papers
    varied, covariance = fitted.coordinates.structural, details.structural_covariance
    if in_item_units and details.covariance is not None:  # θ then depends on the items' spreads
        varied, covariance = slice(None), details.covariance
    vectors = np.tile(details.coordinates, (draws, 1))
    vectors[:, varied] += details.deviates(draws, len(covariance), rng) @ process.covariance_root(
        covariance
    )
    models = [model.parameters for model in fitted.at_each(vectors)]
    drifts, stationaries = np.array([(m.drift, m.stationary) for m in models]).swapaxes(0, 1)
    return ProcessDraws(drifts, stationaries, "coordinates", rejected)


def volatility_intervals(result: Result, draws: ProcessDraws) -> pd.DataFrame:
    """Return the standard deviation and percentile interval of each factor's volatility."""
    squares = 2 * np.diagonal(draws.drift @ draws.stationary, axis1=1, axis2=2)
    table = summarise(result.rows("volatility")[KEY_COLUMNS], np.sqrt(np.maximum(squares, 0)))
    return table.assign(method=draws.method, rejected=draws.rejected)


def lags_of(result: Result) -> Array:
    """Return even lags that cover most gaps, and three half-lives as far as the study reaches."""
    reach = min(3 * result.rows("half_life").estimate.max(), OuDetails.of(result).longest_series)
    return np.linspace(0, max(reach, 1.05 * OuDetails.of(result).long_gap), 121)


def correlation_decay(result: Result, draws: ProcessDraws) -> pd.DataFrame:
    """Return the correlation of each `earlier` factor with each `later` one, with its band.

    The lags are evenly spaced, so each draw needs one matrix exponential.
    """
    details = OuDetails.of(result)
    lags = lags_of(result)
    steps, limits, current = process.decay(draws.drift, lags[1]).mT, [], draws.stationary
    medians: list[Array] = []
    for _ in lags:
        limits.append(percentiles(process.as_correlation(current, draws.stationary)))
        if draws.method == "posterior":
            medians.append(np.median(current, axis=0))
        current = current @ steps
    lower, upper = np.array(limits).swapaxes(0, 1)
    fitted, factors = details.parameters, result.rows("half_life").row
    estimate = process.lagged_covariance(fitted.drift, fitted.stationary, lags)
    estimate = process.as_correlation(estimate, fitted.stationary)
    if draws.method == "posterior":
        estimate = np.array(medians)
    index = pd.MultiIndex.from_product([lags, factors, factors], names=["lag", "earlier", "later"])
    columns = {"estimate": estimate.ravel(), "lower": lower.ravel(), "upper": upper.ravel()}
    return pd.DataFrame(columns, index=index).reset_index()


def summarise(keys: pd.DataFrame, draws: Matrix) -> pd.DataFrame:
    """Add to `keys` the standard deviation and percentile interval of each column of draws."""
    # An infinite half-life is a valid draw, and leaves the standard deviation undefined.
    with np.errstate(invalid="ignore"):
        errors = draws.std(axis=0, ddof=1) if len(draws) else np.nan
    lower, upper = percentiles(draws)
    return keys.assign(se=errors, lower=lower, upper=upper, replicates=len(draws))


def percentiles(draws: Array) -> Array:
    """Return the order statistics at 2.5% of (draws + 1) from each end, or NaN without draws."""
    if not len(draws):
        return np.full((2, *draws.shape[1:]), np.nan)
    rank = max(int(0.025 * (len(draws) + 1)), 1)
    return np.sort(draws, axis=0)[[rank - 1, -rank]]
