"""The density of the parameters given z, with the path integrated out, and its gradient.

The path's precision is a band matrix. Its factorisation gives the density, and the band of its
inverse gives the path's moments, from which Fisher's identity makes the gradient.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.ordinal_factor.estimation.kernel import records
from ildyn.kinds.ordinal_factor.estimation.kernel.dynamics import is_stationary
from ildyn.kinds.ordinal_factor.estimation.kernel.paths import whitener, window_precisions
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, Room, State
from ildyn.numerics.jit import allocating, inlined, step
from ildyn.numerics.sampling.gaussian import dot, inverse, multiply


class Moments(NamedTuple):
    """Sums of expected products of the path."""

    openings: Matrix  # of each spell's first states
    windows: Matrix  # of each later state and its lags


@step
def take_responses(model: OrdinalSetup, state: State, room: Room) -> None:
    """Sum z less the person's level, for each item and state."""
    for item in range(len(room.sums)):
        squares = 0.0
        for at in range(room.sums.shape[1]):
            room.sums[item, at] = 0.0
        for person in range(len(state.levels)):
            for row in range(model.person_rows[person], model.person_rows[person + 1]):
                if model.answers[row, item] >= 0:
                    value = state.responses[row, item] - state.levels[person, item]
                    room.sums[item, model.state_of_row[row]] += value
                    squares += value * value
        room.squares[item] = squares


@inlined
def _fill(
    factors: int,
    width: int,
    model: OrdinalSetup,
    state: State,
    room: Room,
    opening: Matrix,
    later: Matrix,
) -> None:
    """Write the path's precision and linear term. `band[i, d]` is entry (i + d, i)."""
    band, linear, size = room.band, room.linear, width - factors
    for i in range(len(linear)):
        linear[i] = 0.0
        for d in range(width):
            band[i, d] = 0.0
    for spell in range(len(model.spells) - 1):
        first, last = model.spells[spell] * factors, model.spells[spell + 1] * factors
        for i in range(size):
            for d in range(size - i):
                band[first + i, d] += opening[i + d, i]
        for at in range(first, last - size, factors):
            for i in range(width):
                for d in range(width - i):
                    band[at + i, d] += later[i + d, i]
    for item in range(len(state.errors)):
        for k in range(factors):
            weight = state.loadings[item, k] / state.errors[item]
            for j in range(k, factors if weight else 0):
                product = weight * state.loadings[item, j]
                for at in range(room.sums.shape[1] if product else 0):
                    band[at * factors + k, j - k] += product * room.counts[item, at]
            for at in range(room.sums.shape[1] if weight else 0):
                linear[at * factors + k] += weight * room.sums[item, at]


@inlined
def _eliminate(width: int, room: Room) -> float:
    """Factorise the precision P as LDLᵀ in place, and return hᵀP⁻¹h - log |P|.

    The diagonal then holds D⁻¹, and the linear term h has become L⁻¹h.
    """
    band, linear, total, product = room.band, room.linear, 0.0, 1.0
    for i in range(len(linear) - width):
        share = 1 / band[i, 0]
        for e in range(1, width):
            multiple = band[i, e] * share
            for d in range(e, width):
                band[i + e, d - e] -= multiple * band[i, d]
            linear[i + e] -= multiple * linear[i]
            band[i, e] = multiple
        band[i, 0] = share
        total, product = total + share * linear[i] ** 2, product * share
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@inlined
def _fill_moments(
    factors: int, width: int, model: OrdinalSetup, room: Room, moments: Moments
) -> None:
    """Find the path's mean, and the band of its second moments (Takahashi's recursion)."""
    band, means, second, size = room.band, room.means, room.second, width - factors
    for i in range(len(means) - width - 1, -1, -1):
        mean, variance = room.linear[i] * band[i, 0], band[i, 0]
        for d in range(1, width):
            covariance = 0.0
            for e in range(1, width):
                covariance -= band[i, e] * second[i + min(d, e), abs(d - e)]
            second[i, d] = covariance
            mean, variance = mean - band[i, d] * means[i + d], variance - band[i, d] * covariance
        means[i], second[i, 0] = mean, variance
    for i in range(len(means) - width):
        for d in range(width):
            second[i, d] += means[i] * means[i + d]
    for spell in range(len(model.spells) - 1):
        first, last = model.spells[spell] * factors, model.spells[spell + 1] * factors
        for i in range(size):
            for d in range(size - i):
                moments.openings[i + d, i] += second[first + i, d]
        for at in range(first, last - size, factors):
            for i in range(width):
                for d in range(width - i):
                    moments.windows[i + d, i] += second[at + i, d]
    for sums in moments:
        for i in range(len(sums)):
            for j in range(i):
                sums[j, i] = sums[i, j]


@inlined
def _integrate(
    factors: int,
    width: int,
    model: OrdinalSetup,
    state: State,
    room: Room,
    precisions: tuple[Matrix, Matrix],
    moments: Moments,
) -> float:
    _fill(factors, width, model, state, room, precisions[0], precisions[1])
    twice = _eliminate(width, room)
    _fill_moments(factors, width, model, room, moments)
    return twice


@allocating
def _of_covariance(covariance: Matrix, squares: Matrix, count: float) -> tuple[float, Matrix]:
    """Return count × log |S|, and the gradient in S's lower triangle, doubled on its diagonal."""
    precision, log_det = inverse(covariance)
    slopes = multiply(precision, multiply(squares, precision, False), False)
    for i in range(len(slopes)):
        for j in range(len(slopes)):
            slopes[i, j] -= count * precision[i, j]
    return count * log_det, slopes


@step
def _of_items(model: OrdinalSetup, state: State, room: Room, gradient: Vector) -> float:
    """Write the gradient in Λ, log Q and the means; return twice their part of the log density."""
    (items, factors), twice = state.loadings.shape, 0.0
    for item in range(items):
        loadings, error, answers = state.loadings[item], state.errors[item], room.answers[item]
        squares, apart = room.squares[item], 0.0
        for at in range(room.sums.shape[1] if model.free_mean[item] else 0):
            apart += room.sums[item, at]
            for k in range(factors):
                apart -= room.counts[item, at] * loadings[k] * room.means[at * factors + k]
        pull = state.means[item] / records.MEAN_VARIANCE
        gradient[items * (factors + 1) + item] = apart / error - pull
        twice -= pull * state.means[item]
        for k in range(factors):
            with_response = with_fit = 0.0
            for at in range(room.sums.shape[1] if model.pattern[item, k] else 0):
                with_response += room.sums[item, at] * room.means[at * factors + k]
            for j in range(factors if model.pattern[item, k] else 0):
                total, first, below = 0.0, min(j, k), abs(j - k)
                for at in range(room.sums.shape[1] if loadings[j] else 0):
                    total += room.counts[item, at] * room.second[at * factors + first, below]
                with_fit += total * loadings[j]
            pull = loadings[k] / records.LOADING_VARIANCE
            gradient[item * factors + k] = (with_response - with_fit) / error - pull
            squares += loadings[k] * (with_fit - 2 * with_response)
            twice -= pull * loadings[k]
        power, scale = answers + 2 * records.ERROR_SHAPE, 2 * records.ERROR_SCALE
        gradient[items * factors + item] = ((squares + scale) / error - power) / 2
        twice -= power * math.log(error) + (room.squares[item] + scale) / error
    return twice


@allocating
def log_density(model: OrdinalSetup, state: State, room: Room, gradient: Vector) -> float:
    """Return the log density, and write its gradient in the order of `chain.moved`."""
    (factors, size), spells = state.dynamics.shape, len(model.spells) - 1
    if not is_stationary(state.dynamics):
        return -np.inf
    width = size + factors
    precisions = window_precisions(state.dynamics, state.correlation, state.initial)
    moments = Moments(np.zeros((size, size)), np.zeros((width, width)))
    if factors == 2 and width == 4:  # with constant sizes, the compiler unrolls the loops
        twice = _integrate(2, 4, model, state, room, precisions, moments)
    elif width == 2:
        twice = _integrate(1, 2, model, state, room, precisions, moments)
    else:
        twice = _integrate(factors, width, model, state, room, precisions, moments)
    twice += _of_items(model, state, room, gradient)

    filters, at = whitener(state.dynamics), state.loadings.size + 2 * len(state.errors)
    with_past, squares = multiply(filters, moments.windows, False), np.empty((factors, factors))
    by_dynamics = multiply(inverse(state.correlation)[0], with_past, False)
    for i in range(factors):
        for j in range(factors):
            squares[i, j] = dot(with_past[i], filters[j])
        for j in range(size):
            pull = state.dynamics[i, j] / records.DYNAMICS_VARIANCE
            gradient[at], at = by_dynamics[i, j] - pull, at + 1
            twice -= pull * state.dynamics[i, j]
    for i in range(size):
        moments.openings[i, i] += records.INITIAL_SCALE
        twice -= records.INITIAL_SCALE * precisions[0][i, i]
    innovations = float(model.spells[-1] - spells * (size // factors))
    for log_det, slopes in (
        _of_covariance(state.correlation, squares, innovations),
        _of_covariance(
            state.initial, moments.openings, spells + 2 * size + records.INITIAL_FREEDOM + 1
        ),
    ):
        twice -= log_det
        for i in range(len(slopes)):
            for j in range(i + 1):
                gradient[at], at = slopes[i, j] / (1 + (i == j)), at + 1
    return twice / 2


@step
def draw_path(rng: Generator, state: State, room: Room) -> None:
    """Draw all states at once, from the factorisation that `log_density` has left."""
    band, drawn, factors = room.band, room.means, state.path.shape[1]
    for i in range(state.path.size - 1, -1, -1):
        value = room.linear[i] * band[i, 0] + math.sqrt(band[i, 0]) * rng.standard_normal()
        for d in range(1, band.shape[1]):
            value -= band[i, d] * drawn[i + d]
        drawn[i] = value
    for at in range(len(state.path)):
        for k in range(factors):
            state.path[at, k] = drawn[at * factors + k]
