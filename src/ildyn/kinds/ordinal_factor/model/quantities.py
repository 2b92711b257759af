"""The reported quantities, from the sampler's draws."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ildyn.arrays import Array, Vector
from ildyn.kinds.ordinal_factor.estimation.kernel import records
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State
from ildyn.kinds.ordinal_factor.model.specification import Specification
from ildyn.results.record import Key

#: After this many steps, a spell is taken to be in its steady state.
SETTLED = 30


class Draws(NamedTuple):
    """The parameters of `State`, each with a first axis of draws."""

    means: Array
    level_covariance: Array
    loadings: Array
    errors: Array
    thresholds: Array
    dynamics: Array
    correlation: Array
    initial: Array

    @classmethod
    def of(cls, state: State) -> "Draws":
        """Return a state's parameters as a single draw."""
        return cls._make(getattr(state, name)[None] for name in cls._fields)


def _companion(dynamics: Array, correlation: Array) -> tuple[Array, Array]:
    """Return the transition and the noise of the last L states, stacked from the oldest."""
    *batch, factors, size = dynamics.shape
    older = np.broadcast_to(np.eye(size)[factors:], (*batch, size - factors, size))
    noise = np.zeros((*batch, size, size))
    noise[..., -factors:, -factors:] = correlation
    return np.concatenate([older, dynamics], axis=-2), noise


def stationary_covariance(dynamics: Array, correlation: Array) -> Array:
    """Return the steady covariance of (f(t-L+1) … f(t)), by doubling the horizon."""
    power, total = _companion(dynamics, correlation)
    for _ in range(26):
        total, power = total + power @ total @ power.mT, power @ power
        if np.abs(power).max() < 1e-9:
            break
    return total


def answered_covariance(draws: Draws, model: OrdinalSetup) -> Array:
    """Return the factors' covariance, averaged over the answered rows' places in their spells.

    A spell starts from Σ₀, and a short one never reaches the steady state.
    """
    (_, factors, size), states = draws.dynamics.shape, model.state_of_row
    places = states - model.spells[np.searchsorted(model.spells, states, side="right") - 1]
    shares = np.bincount(places)[:SETTLED] / len(places)
    move, noise = _companion(draws.dynamics, draws.correlation)
    steady = stationary_covariance(draws.dynamics, draws.correlation)
    total = (1 - shares.sum()) * steady[:, -factors:, -factors:]
    window = draws.initial
    for place, share in enumerate(shares):
        if place * factors >= size:
            window = move @ window @ move.mT + noise
        at = min(place * factors, size - factors)
        total += share * window[:, at : at + factors, at : at + factors]
    return total


def signs(loadings: Array, specification: Specification) -> Array:
    """Return ±1 for each factor, so that its first item loads positively."""
    return np.where(loadings[..., specification.anchors, range(loadings.shape[-1])] < 0, -1.0, 1.0)


def quantities(
    draws: Draws, model: OrdinalSetup, specification: Specification, categories: list[Vector]
) -> Iterator[tuple[Key, Vector]]:
    """Yield each quantity's draws. Where an item's mean is free, z is scaled to variance one."""
    items, factors = specification.items, list(specification.factors)
    size, turn = len(factors), signs(draws.loadings, specification)
    covariance = answered_covariance(draws, model)
    within = np.einsum("dik,dkl,dil->di", draws.loadings, covariance, draws.loadings) + draws.errors
    has_levels = model.levels != records.NO_LEVELS
    between = np.diagonal(draws.level_covariance, axis1=1, axis2=2) * has_levels
    units = np.where(model.free_mean, np.sqrt(within + between), 1.0)
    spreads = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    for name, scale in [
        ("loading", 1 / units[:, :, None]),
        ("standardised_loading", spreads[:, None] / np.sqrt(within)[:, :, None]),
    ]:
        loadings = draws.loadings * turn[:, None] * scale
        for i, k in np.argwhere(model.pattern):
            yield (name, items[i], factors[k]), loadings[:, i, k]
    for lag, i, j in itertools.product(range(1, specification.lags + 1), range(size), range(size)):
        entry = draws.dynamics[:, i, (specification.lags - lag) * size + j]
        yield (f"lag_{lag}", factors[i], factors[j]), entry * turn[:, i] * turn[:, j]
    for name, matrix in [
        ("innovation_correlation", draws.correlation),
        ("factor_correlation", covariance / spreads[:, None] / spreads[:, :, None]),
    ]:
        for i, j in itertools.combinations(range(size), 2):
            yield (name, factors[i], factors[j]), matrix[:, i, j] * turn[:, i] * turn[:, j]
    for i, item in enumerate(items):
        yield ("error_variance", item, ""), draws.errors[:, i] / units[:, i] ** 2
    for i, j in itertools.combinations_with_replacement(range(len(items)), 2):
        if model.levels == records.FULL or (model.levels == records.DIAGONAL and i == j):
            entry = draws.level_covariance[:, i, j] / (units[:, i] * units[:, j])
            yield ("intercept_covariance", items[i], items[j]), entry
    for i in np.flatnonzero(model.free_mean):
        for k, (below, above) in enumerate(itertools.pairwise(categories[i]), start=1):
            cut = (draws.thresholds[:, i, k] - draws.means[:, i]) / units[:, i]
            yield ("threshold", items[i], f"{below:g}|{above:g}"), cut
