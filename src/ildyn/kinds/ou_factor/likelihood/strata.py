"""The likelihood of a model with terms: a sum over sets of people who share their dynamics."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.ou_factor.likelihood.linear_time import Likelihood
from ildyn.kinds.ou_factor.model.coordinates import Coordinates
from ildyn.kinds.ou_factor.model.parameters import Parameters


class Slopes(NamedTuple):
    """The log-likelihood's gradient in three things."""

    coordinates: Vector
    parameters: Parameters
    means: Matrix  # of each row


class Stratum(NamedTuple):
    likelihood: Likelihood
    regressors: Matrix  # x of its rows
    person: Vector  # w

    def slopes(
        self,
        coordinates: Coordinates,
        vector: Vector,
        added: Mapping[str, Matrix],
        shift: Matrix | float = 0.0,
    ) -> Slopes:
        """Return the gradients of a larger model: with these `added` to parameters and to means."""
        model, pull_back = coordinates.linearise(vector, self.person)
        held = model._asdict()
        sums = {
            name: held[name] + more if held[name].size else more for name, more in added.items()
        }
        shift = shift + self.regressors @ coordinates.effects(vector).T
        gradient = self.likelihood(model._replace(**sums), shift)[1]
        by_shift = self.likelihood.by_shift
        return Slopes(pull_back(gradient, by_shift.T @ self.regressors), gradient, by_shift)

    def evaluate(self, coordinates: Coordinates, vector: Vector) -> tuple[float, Vector]:
        """Return the log-likelihood and its gradient; -∞ where they cannot be computed."""
        with np.errstate(all="ignore"):
            try:
                parameters, pull_back = coordinates.linearise(vector, self.person)
            except np.linalg.LinAlgError:
                return -np.inf, np.zeros_like(vector)
            if self.regressors.size:
                shift = self.regressors @ coordinates.effects(vector).T
                value, by_parameters = self.likelihood(parameters, shift)
                gradient = pull_back(by_parameters, self.likelihood.by_shift.T @ self.regressors)
            else:
                value, by_parameters = self.likelihood(parameters)
                gradient = pull_back(by_parameters)
        # Past this speed, rounding in θ = (σσᵀ/2 + A)V⁻¹ swamps the slow modes.
        if np.isfinite(value + gradient.sum()) and np.abs(parameters.drift).max() < 1e9:
            return value, gradient
        return -np.inf, np.zeros_like(vector)
