"""The paper's likelihood as printed: the oracle for the fast one, and the lesson.

Each person's (occasions × items)² covariance is formed and inverted, so the cost is cubic.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from ildyn.arrays import Mask, Matrix, Vector
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.process import covariance_matrix


class Person(NamedTuple):
    residuals: Vector  # the observed entries of Y - μ, stacked by occasion
    observed: Mask  # which of the (occasions × items) entries those are
    factor_covariance: Matrix  # Ψ


class MeasurementGradient(NamedTuple):
    means: Vector
    loadings: Matrix
    intercept_covariance: Matrix
    error_variances: Vector


def _factor_covariance(model: Parameters, times: Vector) -> Matrix:
    covariance = covariance_matrix(model.drift, model.stationary, times)
    if model.slow_drift.size:
        covariance = covariance + covariance_matrix(model.slow_drift, model.slow_stationary, times)
    if model.momentary.size:
        covariance = covariance + np.kron(np.eye(len(times)), model.momentary)
    return covariance


def people(parameters: Parameters, panel: Panel) -> Iterator[Person]:
    for first, stop in zip(panel.person_offsets[:-1], panel.person_offsets[1:], strict=True):
        cuts = [cut - first for cut in panel.series_offsets if first < cut < stop]
        spells = np.split(panel.times[first:stop], cuts)
        blocks = [_factor_covariance(parameters, times) for times in spells]
        residuals = (panel.values[first:stop] - parameters.means).ravel()
        observed = ~np.isnan(residuals)
        if observed.any():
            yield Person(residuals[observed], observed, block_diag(*blocks))


def outcome_covariance(parameters: Parameters, factor_covariance: Matrix) -> Matrix:
    """Return Σ* = (I ⊗ Λ)Ψ(I ⊗ Λ)ᵀ + J ⊗ Σu + I ⊗ Σε (Section 3.3)."""
    occasions = len(factor_covariance) // len(parameters.drift)
    loadings = np.kron(np.eye(occasions), parameters.loadings)
    return (
        loadings @ factor_covariance @ loadings.T
        + np.kron(np.ones((occasions, occasions)), parameters.intercept_covariance)
        + np.kron(np.eye(occasions), np.diag(parameters.error_variances))
    )


def loglik(parameters: Parameters, panel: Panel) -> float:
    """Return the log-likelihood, constants included."""
    total = 0.0
    for residuals, observed, factor_covariance in people(parameters, panel):
        covariance = outcome_covariance(parameters, factor_covariance)[np.ix_(observed, observed)]
        total += multivariate_normal.logpdf(residuals, cov=covariance)
    return total


def measurement_gradient(parameters: Parameters, panel: Panel) -> MeasurementGradient:
    """Return ∂ℓ/∂Θ = -½ tr{(I - Σ*⁻¹YYᵀ) Σ*⁻¹ ∂Σ*/∂Θ} (Lemma 3.5), and the means' gradient.

    The derivatives of Σ* are those of supplement A.5, taken in the variances themselves.
    """
    items, factors = parameters.loadings.shape
    gradient = MeasurementGradient(*(np.zeros_like(value) for value in parameters[:4]))
    for residuals, observed, factor_covariance in people(parameters, panel):
        kept = np.ix_(observed, observed)
        precision = np.linalg.inv(outcome_covariance(parameters, factor_covariance)[kept])
        weighted = precision @ residuals
        weights = np.zeros((len(observed), len(observed)))
        weights[kept] = -0.5 * (precision - np.outer(weighted, weighted))
        identity = np.eye(len(observed) // items)

        np.add.at(gradient.means, np.flatnonzero(observed) % items, weighted)
        shared = np.kron(identity, parameters.loadings) @ factor_covariance
        for index, indicator in _indicators(items, factors):
            half = shared @ np.kron(identity, indicator.T)
            gradient.loadings[index] += np.vdot(weights, half + half.T)
        for index, indicator in _indicators(items, items):
            change = np.kron(np.ones_like(identity), indicator)
            gradient.intercept_covariance[index] += np.vdot(weights, change)
            if index[0] == index[1]:
                gradient.error_variances[index[0]] += np.vdot(weights, np.kron(identity, indicator))
    return gradient


def _indicators(rows: int, columns: int) -> Iterator[tuple[tuple[int, ...], Matrix]]:
    """Yield each position with the supplement's Jᵏ: a one there and zeros elsewhere."""
    for index in np.ndindex(rows, columns):
        indicator = np.zeros((rows, columns))
        indicator[index] = 1
        yield index, indicator
