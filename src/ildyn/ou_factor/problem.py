"""One model and one panel, on the scale where the optimiser works.

Items are centred and divided by their within-person standard deviation, and time is counted in
median gaps. Whatever the user's units, the optimiser therefore sees the same problem.
"""

import copy
from dataclasses import replace

import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.data.panel import Panel
from ildyn.ou_factor.coordinates import Coordinates, Parts
from ildyn.ou_factor.likelihood import Likelihood
from ildyn.ou_factor.parameters import Parameters
from ildyn.ou_factor.specification import Specification
from ildyn.ou_factor.suitability import check


class Problem:
    """The log-likelihood as a function of coordinates, and the way back to the user's scale."""

    def __init__(self, panel: Panel, specification: Specification, threads: int = 1) -> None:
        self.specification = specification
        self.coordinates = Coordinates(specification)
        self.panel = panel = panel.select(specification.items)
        check(panel, specification)
        self.centres = np.nanmean(panel.values, axis=0) * (specification.means == "free")
        self.spreads = np.sqrt(panel.within_variances())
        self.median_gap = float(np.median(panel.positive_gaps()))
        self.standardised = replace(
            panel,
            values=(panel.values - self.centres) / self.spreads,
            times=panel.times / self.median_gap,
        )
        self.likelihood = Likelihood(self.standardised, len(specification.factors), threads)
        self._answers = panel.answer_counts().sum(axis=0)
        #: Add this to a standardised log-likelihood to get the user's.
        self.offset = -float(self._answers @ np.log(self.spreads))

    def __call__(self, vector: Vector) -> tuple[float, Vector]:
        """Return the standardised log-likelihood and gradient; -∞ where they cannot be computed."""
        with np.errstate(all="ignore"):
            try:
                parameters, pull_back = self.coordinates.linearise(vector)
            except np.linalg.LinAlgError:
                return -np.inf, np.zeros_like(vector)
            value, by_parameters = self.likelihood(parameters)
            gradient = pull_back(by_parameters)
        # Past this speed, rounding in θ = (σσᵀ/2 + A)V⁻¹ swamps the slow modes.
        if np.isfinite(value + gradient.sum()) and np.abs(parameters.drift).max() < 1e9:
            return value, gradient
        return -np.inf, np.zeros_like(vector)

    def with_answers(self, standardised: Panel) -> "Problem":
        """Return this problem, on this scale, for other standardised answers to the same design."""
        other = copy.copy(self)
        other.standardised = standardised
        other.panel = replace(self.panel, values=standardised.values * self.spreads + self.centres)
        other.likelihood = Likelihood(standardised, len(self.specification.factors))
        return other

    def parameters(self, vector: Vector) -> Parameters:
        """Return the model at `vector`, on the user's scale."""
        model = self.coordinates.parameters(vector)
        model = _in_units(model, self.spreads, 1 / self.median_gap)
        return model._replace(means=model.means + self.centres)

    def standardise(self, parameters: Parameters) -> Parameters:
        """Return parameters on the user's scale as the optimiser sees them."""
        centred = parameters._replace(means=parameters.means - self.centres)
        return _in_units(centred, 1 / self.spreads, self.median_gap)

    def oriented(self, vector: Vector, like: Matrix | None = None) -> Vector:
        """Return the same model with each factor's first listed item loading positively.

        With `like`, each factor points the way of those loadings instead.
        """
        parts = self.coordinates.split(vector)
        if like is None:
            like = np.eye(len(parts.loadings))[:, self.specification.anchors]
        signs = np.where((parts.loadings * like).sum(axis=0) < 0, -1.0, 1.0)
        both = np.outer(signs, signs)
        flipped = parts._replace(
            loadings=parts.loadings * signs,
            level_root=parts.level_root * both,
            correlation=parts.correlation * both,
            volatility=parts.volatility * both,
            rotation=parts.rotation * both,
        )
        return self.coordinates.join(flipped)

    def scales(self, vector: Vector) -> Vector:
        """Return a rough standard error for each coordinate, which makes them comparable."""
        parts, model = self.coordinates.split(vector), self.coordinates.parameters(vector)
        people, occasions = self.panel.n_people, self.panel.n_occasions
        signal, noise = (model.loadings**2).sum(axis=1), model.error_variances
        level = np.diag(model.intercept_covariance) + (2 * signal + noise) * people / self._answers
        volatility = np.sqrt((parts.volatility**2).sum(axis=1) + 0.1)
        square = np.ones_like(model.drift)
        by_item = np.sqrt((noise + signal / 2) / self._answers)
        return self.coordinates.join(
            Parts(
                means=np.sqrt(level / people),
                loadings=by_item[:, None] * np.ones_like(model.loadings),
                intercept_root=np.sqrt(level / (2 * people))[:, None] * np.ones(len(level)),
                level_root=square / np.sqrt(people),
                error_root=by_item * 0.8,
                correlation=2 * (1 + parts.correlation**2) ** 0.5 / np.sqrt(occasions),
                volatility=2 * volatility[:, None] * square / np.sqrt(occasions),
                rotation=np.outer(volatility, volatility) / np.sqrt(occasions),
            )
        )


def _in_units(model: Parameters, item_factors: Vector, rate_factor: float) -> Parameters:
    return model._replace(
        means=model.means * item_factors,
        loadings=model.loadings * item_factors[:, None],
        intercept_covariance=model.intercept_covariance * np.outer(item_factors, item_factors),
        error_variances=model.error_variances * item_factors**2,
        drift=model.drift * rate_factor,
    )
