"""From the process's coordinates to θ and V, with the chain rule back.

With V a correlation matrix, σσᵀ positive semidefinite and A skew-symmetric, θ = (σσᵀ/2 + A)V⁻¹
has stationary covariance V, and every stable θ is of this form. It has no place for a zero in θ,
so a model with `zero_drift` has coordinates of its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ildyn.arrays import Matrix
from ildyn.kinds.ou_factor.model.process import is_stable, kronecker_sum


class Process(NamedTuple):
    drift: Matrix
    stationary: Matrix
    #: From the gradients in those two, to the gradients in the three arrays of coordinates.
    pull_back: Callable[[Matrix, Matrix], tuple[Matrix, Matrix, Matrix]]


def unconstrained(correlation: Matrix, volatility: Matrix, rotation: Matrix) -> Process:
    rows = correlation + np.eye(len(correlation))
    lengths = np.sqrt((rows**2).sum(axis=1, keepdims=True))
    cholesky = rows / lengths
    stationary = cholesky @ cholesky.T
    inverse = np.linalg.inv(stationary)
    drift = (volatility @ volatility.T / 2 + rotation - rotation.T) @ inverse

    def pull_back(by_drift: Matrix, by_stationary: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        by_half = by_drift @ inverse
        by_stationary = by_stationary - drift.T @ by_half
        by_cholesky = (by_stationary + by_stationary.T) @ cholesky
        along = (by_cholesky * cholesky).sum(axis=1, keepdims=True)
        return (
            (by_cholesky - along * cholesky) / lengths,
            (by_half + by_half.T) @ volatility / 2,
            by_half - by_half.T,
        )

    return Process(drift, stationary, pull_back)


def with_zeros(correlation: Matrix, volatility: Matrix, cross: Matrix) -> Process:
    """Take θ's off-diagonal as given and its diagonal as that of σσᵀ/2; then rescale (Lemma 3.4).

    Rescaling keeps zeros. An unstable θ raises `LinAlgError`, and `correlation` is not used.
    """
    diffusion = volatility @ volatility.T
    raw = cross + np.diag(np.diag(diffusion)) / 2
    if not is_stable(raw):
        raise np.linalg.LinAlgError("The drift is not stable.")
    lyapunov = kronecker_sum(raw, raw)
    covariance = np.linalg.solve(lyapunov, diffusion.ravel()).reshape(raw.shape)
    constants = np.diag(covariance) ** -0.5
    ratios, products = np.outer(constants, 1 / constants), np.outer(constants, constants)
    drift, stationary = raw * ratios, covariance * products

    def pull_back(by_drift: Matrix, by_stationary: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        first, second = by_drift * drift, by_stationary * stationary
        by_logs = (first - first.T + second + second.T).sum(axis=1)
        by_covariance = by_stationary * products - np.diag(by_logs * constants**2) / 2
        symmetric = (by_covariance + by_covariance.T).ravel() / 2
        adjoint = np.linalg.solve(lyapunov.T, symmetric).reshape(raw.shape)
        by_raw = by_drift * ratios - 2 * adjoint @ covariance
        return 0 * correlation, (2 * adjoint + np.diag(np.diag(by_raw))) @ volatility, by_raw

    return Process(drift, stationary, pull_back)
