"""Coordinates in which every real vector is a valid model, so no constraint is ever active.

With V a correlation matrix, σσᵀ positive semidefinite and A skew-symmetric, θ = (σσᵀ/2 + A)V⁻¹
has stationary covariance V, and every stable θ is of this form. Variances enter through their
roots, not their logarithms: a variance of zero is then a finite point, with a regular maximum.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ildyn.arrays import Mask, Matrix, Vector
from ildyn.ou_factor.parameters import Parameters
from ildyn.ou_factor.specification import Specification

#: The least error variance, as a share of the item's within-person variance.
ERROR_FLOOR = 1e-6

Pullback = Callable[[Parameters], Vector]


class Parts(NamedTuple):
    """The arrays whose free entries, in this order, make up a vector of coordinates."""

    means: Vector
    loadings: Matrix
    intercept_root: Matrix  # Σu = RRᵀ + ΛΦΛᵀ
    level_root: Matrix  # of Φ, the covariance of people's usual factor levels
    error_root: Vector  # Σε = floor + root²
    correlation: Matrix  # below a unit diagonal; its rows, normalised, are V's Cholesky factor
    volatility: Matrix  # σ
    rotation: Matrix  # A, below the diagonal


class Coordinates:
    """The map between one specification's free coordinates and `Parameters`."""

    def __init__(self, specification: Specification) -> None:
        pattern = specification.pattern
        items, factors = pattern.shape
        intercepts = specification.intercepts
        below = np.tri(factors, k=-1, dtype=bool)
        # A factor's only item has no intercept of its own beside the factor's level.
        has_company = pattern @ (pattern.sum(axis=0) > 1)
        self._free: list[Mask] = [
            np.full(items, specification.means == "free"),
            pattern,
            np.diag(has_company) if intercepts == "factor" else _root_mask(items, intercepts),
            _root_mask(factors, "full" if intercepts == "factor" else "none"),
            np.ones(items, dtype=bool),
            below,
            _root_mask(factors, specification.diffusion),
            below,
        ]
        ends = np.cumsum([0] + [mask.sum() for mask in self._free]).tolist()
        self._slices = [slice(*pair) for pair in itertools.pairwise(ends)]
        self._identity = np.eye(factors)
        self.size: int = ends[-1]
        self.measurement = slice(0, ends[5])
        self.structural = slice(ends[5], ends[-1])

    def split(self, vector: Vector) -> Parts:
        parts = Parts._make(np.zeros(mask.shape) for mask in self._free)
        for part, mask, where in zip(parts, self._free, self._slices, strict=True):
            part[mask] = vector[where]
        return parts

    def join(self, parts: Parts) -> Vector:
        return np.concatenate([part[mask] for part, mask in zip(parts, self._free, strict=True)])

    def parameters(self, vector: Vector) -> Parameters:
        return self.linearise(vector)[0]

    def linearise(self, vector: Vector) -> tuple[Parameters, Pullback]:
        """Return the parameters, and the chain rule that takes their gradient to coordinates."""
        parts = self.split(vector)
        rows = parts.correlation + self._identity
        lengths = np.sqrt((rows**2).sum(axis=1, keepdims=True))
        cholesky = rows / lengths
        stationary = cholesky @ cholesky.T
        inverse = np.linalg.inv(stationary)
        half = parts.volatility @ parts.volatility.T / 2 + parts.rotation - parts.rotation.T
        drift = half @ inverse
        levels = parts.loadings @ parts.level_root
        parameters = Parameters(
            means=parts.means,
            loadings=parts.loadings,
            intercept_covariance=parts.intercept_root @ parts.intercept_root.T + levels @ levels.T,
            error_variances=ERROR_FLOOR + parts.error_root**2,
            drift=drift,
            stationary=stationary,
        )

        def pull_back(gradient: Parameters) -> Vector:
            by_intercepts = gradient.intercept_covariance + gradient.intercept_covariance.T
            by_levels = by_intercepts @ levels
            by_half = gradient.drift @ inverse
            by_stationary = gradient.stationary - drift.T @ by_half
            by_cholesky = (by_stationary + by_stationary.T) @ cholesky
            along = (by_cholesky * cholesky).sum(axis=1, keepdims=True)
            return self.join(
                Parts(
                    means=gradient.means,
                    loadings=gradient.loadings + by_levels @ parts.level_root.T,
                    intercept_root=by_intercepts @ parts.intercept_root,
                    level_root=parts.loadings.T @ by_levels,
                    error_root=2 * parts.error_root * gradient.error_variances,
                    correlation=(by_cholesky - along * cholesky) / lengths,
                    volatility=(by_half + by_half.T) @ parts.volatility / 2,
                    rotation=by_half - by_half.T,
                )
            )

        return parameters, pull_back

    def vector(self, parameters: Parameters) -> Vector:
        """Return coordinates for starting values that have unit factor variances.

        Zero is a stationary point of every root, so each variance starts a little above it.
        Only the diagonals of Σu and σσᵀ are used.
        """
        cholesky = np.linalg.cholesky(parameters.stationary)
        half = parameters.drift @ parameters.stationary
        intercepts = np.maximum(np.diag(parameters.intercept_covariance), 1e-3)
        return self.join(
            Parts(
                means=parameters.means,
                loadings=parameters.loadings,
                intercept_root=np.diag(np.sqrt(intercepts)),
                level_root=self._identity / 2,
                error_root=np.sqrt(np.maximum(parameters.error_variances - ERROR_FLOOR, 1e-3)),
                correlation=cholesky / np.diag(cholesky)[:, None],
                volatility=np.diag(np.sqrt(np.maximum(2 * np.diag(half), 1e-4))),
                rotation=(half - half.T) / 2,
            )
        )


def _root_mask(size: int, form: str) -> Mask:
    if form == "full":
        return np.tri(size, dtype=bool)
    return np.eye(size, dtype=bool) & (form == "diagonal")
