"""One scale for every factor model: unit variances within a person, and a step of one prompt."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ildyn.arrays import Array
from ildyn.data.panel import Panel
from ildyn.reporting.study_results import SavedModel
from ildyn.results.record import KEY_COLUMNS, Result
from ildyn.study.model import FactorModel


class Standardised(NamedTuple):
    """A model whose factors and items have variance one. Each array may lead with draws."""

    effects: Array  # (the factor now, the factor one prompt earlier)
    correlation: Array  # (factors, factors)
    loadings: Array  # (items, factors)

    @property
    def item_effects(self) -> Array:
        """Return the VAR(1) of the items that these factors imply: Γ(1) Γ(0)⁻¹.

        It is what a regression on the last answers would find, with endless data.
        """
        shared = self.loadings @ self.correlation @ self.loadings.mT
        now = np.where(np.eye(shared.shape[-1], dtype=bool), 1.0, shared)
        lagged = self.loadings @ self.effects @ self.correlation @ self.loadings.mT
        return np.linalg.solve(now, lagged.mT).mT


def standardise(step: Array, covariance: Array, loadings: Array, errors: Array) -> Standardised:
    """Rescale factors that move by the matrix `step`, and have the steady `covariance`."""
    spreads = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    rows, columns = spreads[..., :, None], spreads[..., None, :]
    within = ((loadings @ covariance) * loadings).sum(axis=-1) + errors
    return Standardised(
        effects=step * columns / rows,
        correlation=covariance / rows / columns,
        loadings=loadings * columns / np.sqrt(within)[..., None],
    )


def _entries(model: Standardised, names: FactorModel) -> dict[tuple[str, str, str], Array]:
    factors, items = list(names.factors), names.items
    places, item_effects = range(len(factors)), model.item_effects
    entries = {}
    for i, j in [*zip(places, places, strict=True), *itertools.permutations(places, 2)]:
        entries["effect", factors[i], factors[j]] = model.effects[..., i, j]
    for i, j in itertools.combinations(places, 2):
        entries["correlation", factors[i], factors[j]] = model.correlation[..., i, j]
    for i, k in np.argwhere(names.pattern):
        entries["loading", items[i], factors[k]] = model.loadings[..., i, k]
    for i, item in enumerate(items):
        entries["item_effect", item, item] = item_effects[..., i, i]
    return entries


def as_table(names: FactorModel, point: Standardised, draws: Standardised | None) -> pd.DataFrame:
    """Return the means of `point`, which may be draws itself, and the intervals of `draws`."""
    drawn = _entries(draws, names) if draws else {}
    rows = [
        (*key, values.mean(), *(np.quantile(drawn[key], [0.025, 0.975]) if drawn else [np.nan] * 2))
        for key, values in _entries(point, names).items()
    ]
    return pd.DataFrame(rows, columns=[*KEY_COLUMNS, "estimate", "lower", "upper"])


class Contender(NamedTuple):
    """How another kind's fits stand beside those of a page that compares models."""

    kind: str
    answers: Callable[[Result, Panel, float], pd.DataFrame]  # on the common scale, across a gap
    suits: Callable[[Result], bool] = lambda _: True
    explains: Callable[[Result], str] | None = None  # what its likelihood is of, if not all answers
    candidates: Callable[[SavedModel], pd.DataFrame] | None = None  # that its own search ranked
    selection: Callable[[Result], str] = lambda _: ""  # a sentence on what that search chose
