"""The autoregressions B, the innovations' correlation D, and the spells' initial covariance."""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix
from ildyn.kinds.ordinal_factor.estimation.kernel import records
from ildyn.kinds.ordinal_factor.estimation.kernel.paths import whitener
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State
from ildyn.numerics.jit import allocating
from ildyn.numerics.sampling.gaussian import (
    copy_into,
    dot,
    draw_inverse_wishart,
    draw_normal,
    inverse,
    multiply,
)


@allocating
def is_stationary(dynamics: Matrix) -> bool:
    """Return whether the companion matrix's powers die out, by squaring it."""
    factors, size = dynamics.shape
    power = np.zeros((size, size))
    for i in range(size - factors):
        power[i, i + factors] = 1.0
    copy_into(power[size - factors :], dynamics)
    for _ in range(24):
        squares = dot(power.reshape(-1), power.reshape(-1))
        if not 1 <= squares < 1e100:
            return squares < 1
        power = multiply(power, power, False)
    return False


@allocating
def _draw_rows(rng: Generator, model: OrdinalSetup, state: State, products: Matrix) -> None:
    """Draw each row of B given the others. The prior allows only stationary processes."""
    dynamics, (factors, size) = state.dynamics, state.dynamics.shape
    weights = state.correlation if model.misprint else inverse(state.correlation)[0]
    for i in range(factors):
        precision, linear, trial = np.zeros((size, size)), np.zeros(size), dynamics.copy()
        for a in range(size):
            for b in range(size):
                precision[a, b] = weights[i, i] * products[a, b]
            precision[a, a] += 1 / records.DYNAMICS_VARIANCE
            for j in range(factors):
                others = dot(dynamics[j], products[a]) if j != i else 0.0
                linear[a] += weights[i, j] * (products[a, size + j] - others)
        drawn = draw_normal(rng, precision, linear)
        for a in range(size):
            trial[i, a] = drawn[a]
        state.tally[2, 1] += 1
        if is_stationary(trial):
            state.tally[2, 0] += 1
            copy_into(dynamics, trial)


@allocating
def _log_density(correlation: Matrix, squares: Matrix, count: int) -> float:
    precision, log_det = inverse(correlation)
    return -(count * log_det + dot(precision.reshape(-1), squares.reshape(-1))) / 2


@allocating
def _draw_correlation(rng: Generator, state: State, squares: Matrix, count: int) -> None:
    """Move each entry of D by Metropolis, under a prior that is uniform on correlation matrices."""
    correlation, step = state.correlation, 1.5 / math.sqrt(count + 4)
    present = _log_density(correlation, squares, count)
    for _ in range(4):
        for i in range(len(correlation)):
            for j in range(i):
                trial = correlation.copy()
                trial[i, j] = trial[j, i] = trial[i, j] + step * rng.standard_normal()
                proposed = _log_density(trial, squares, count)
                state.tally[1, 1] += 1
                if proposed - present > -rng.standard_exponential():
                    state.tally[1, 0] += 1
                    copy_into(correlation, trial)
                    present = proposed


@allocating
def draw_dynamics(rng: Generator, model: OrdinalSetup, state: State) -> None:
    (factors, size), path, count = state.dynamics.shape, state.path.reshape(-1), 0
    openings, products = np.zeros((size, size)), np.zeros((size + factors, size + factors))
    for spell in range(len(model.spells) - 1):
        first, last = model.spells[spell] * factors, model.spells[spell + 1] * factors
        for i in range(size):
            for j in range(size):
                openings[i, j] += path[first + i] * path[first + j]
        for at in range(first, last - size, factors):
            count += 1
            for i in range(size + factors):
                for j in range(size + factors):
                    products[i, j] += path[at + i] * path[at + j]
    _draw_rows(rng, model, state, products)
    filters = whitener(state.dynamics)
    half, squares = multiply(filters, products, False), np.zeros((factors, factors))
    for i in range(factors):
        for j in range(factors):
            squares[i, j] = dot(half[i], filters[j])
    _draw_correlation(rng, state, squares, count)
    for i in range(size):
        openings[i, i] += records.INITIAL_SCALE
    freedom = size + records.INITIAL_FREEDOM + len(model.spells) - 1
    copy_into(state.initial, draw_inverse_wishart(rng, openings, freedom))
