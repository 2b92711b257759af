"""The parameters of y(t) = μ + Λη(t) + u + ε(t), where η is a stationary OU process."""

from typing import NamedTuple

import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.ou_factor.model.process import stationary_covariance


class Parameters(NamedTuple):
    """One point of the model. A gradient has the same fields, each entry taken on its own.

    The process is held as θ and V, from which σσᵀ follows; in a fit V is a correlation matrix.
    """

    means: Vector  # μ, (items,)
    loadings: Matrix  # Λ, (items, factors)
    intercept_covariance: Matrix  # Σu, (items, items), positive semidefinite
    error_variances: Vector  # the diagonal of Σε, (items,), positive
    drift: Matrix  # θ, (factors, factors)
    stationary: Matrix  # V, (factors, factors)

    @property
    def diffusion(self) -> Matrix:
        """Return σσᵀ = θV + Vθᵀ."""
        half = self.drift @ self.stationary
        return half + half.T

    def with_factors_scaled(self, constants: Vector) -> "Parameters":
        """Return the same model for the factors `constants * η` (Lemma 3.4); -1 flips a sign."""
        return self._replace(
            loadings=self.loadings / constants,
            drift=self.drift * np.outer(constants, 1 / constants),
            stationary=self.stationary * np.outer(constants, constants),
        )

    def identified(self, anchors: list[int]) -> "Parameters":
        """Return the same model with unit variances and each factor's anchor item positive."""
        leading = self.loadings[anchors, np.arange(len(anchors))]
        signs = np.where(leading < 0, -1.0, 1.0)
        return self.with_factors_scaled(signs / np.sqrt(np.diag(self.stationary)))

    def to_dict(self) -> dict[str, list[float]]:
        return {name: value.tolist() for name, value in self._asdict().items()}

    @classmethod
    def from_dict(cls, stored: dict[str, list[float]]) -> "Parameters":
        return cls(*(np.array(stored[name], dtype=float) for name in cls._fields))


def paper_parameters(
    loadings: Matrix,
    intercept_variances: Vector,
    error_variances: Vector,
    drift: Matrix,
    volatility: Vector,
) -> Parameters:
    """Return the model as the paper writes it: no means, and diagonal Σu, Σε and σ."""
    drift = np.array(drift, dtype=float)
    return Parameters(
        means=np.zeros(len(loadings)),
        loadings=np.array(loadings, dtype=float),
        intercept_covariance=np.diag(np.array(intercept_variances, dtype=float)),
        error_variances=np.array(error_variances, dtype=float),
        drift=drift,
        stationary=stationary_covariance(drift, np.diag(np.square(volatility, dtype=float))),
    )
