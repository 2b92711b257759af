"""The factor scores f. Their joint conditional is normal, with a band matrix as its precision."""

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State
from ildyn.numerics.jit import allocating
from ildyn.numerics.sampling.gaussian import dot, draw_banded, draw_normal, inverse, multiply


@allocating
def whitener(dynamics: Matrix) -> Matrix:
    """Return (-B_L … -B₁, I), which turns a window of the path into its last innovation."""
    factors, size = dynamics.shape
    out = np.zeros((factors, size + factors))
    for k in range(factors):
        out[k, size + k] = 1.0
        for j in range(size):
            out[k, j] = -dynamics[k, j]
    return out


@allocating
def window_precisions(
    dynamics: Matrix, correlation: Matrix, initial: Matrix
) -> tuple[Matrix, Matrix]:
    """Return what a spell's start, and each later window, adds to the path's precision."""
    filters = whitener(dynamics)
    weighted = multiply(inverse(correlation)[0], filters, False)
    return inverse(initial)[0], multiply(filters, weighted, True)


@allocating
def _add_prior(
    model: OrdinalSetup, dynamics: Matrix, correlation: Matrix, initial: Matrix, band: Matrix
) -> None:
    """Add the precision that the dynamics give the states."""
    factors, size = dynamics.shape
    opening, later = window_precisions(dynamics, correlation, initial)
    for spell in range(len(model.spells) - 1):
        first, last = model.spells[spell] * factors, model.spells[spell + 1] * factors
        for i in range(size):
            for j in range(i + 1):
                band[first + i, i - j] += opening[i, j]
        for at in range(first, last - size, factors):
            for i in range(size + factors):
                for j in range(i + 1):
                    band[at + i, i - j] += later[i, j]


@allocating
def _evidence(model: OrdinalSetup, state: State) -> tuple[Matrix, Vector]:
    """Return the band of the precision, and the linear term, that z gives the states."""
    (factors, size), loadings, answers = state.dynamics.shape, state.loadings, model.answers
    band, linear = np.zeros((state.path.size, size + factors)), np.zeros(state.path.size)
    responses, state_of_row = state.responses, model.state_of_row
    for item in range(len(loadings)):
        for k in range(factors):
            weight = loadings[item, k] / state.errors[item]
            for person in range(len(state.levels) if weight else 0):
                level = state.levels[person, item]
                for row in range(model.person_rows[person], model.person_rows[person + 1]):
                    if answers[row, item] >= 0:
                        at = state_of_row[row] * factors + k
                        linear[at] += weight * (responses[row, item] - level)
                        for j in range(k + 1):
                            band[at, k - j] += weight * loadings[item, j]
    return band, linear


@allocating
def draw_each_state(rng: Generator, model: OrdinalSetup, state: State) -> None:
    """Draw each f(t) given its neighbours, as the paper does."""
    band, linear = _evidence(model, state)
    _add_prior(model, state.dynamics, state.correlation, state.initial, band)
    path, factors = state.path.reshape(-1), len(state.dynamics)
    precision, pull = np.zeros((factors, factors)), np.zeros(factors)
    for at in range(0, len(path), factors):
        for k in range(factors):
            i, pull[k] = at + k, linear[at + k]
            for d in range(k + 1):
                precision[k, d] = band[i, d]
            for d in range(k + 1, min(i + 1, band.shape[1])):
                pull[k] -= band[i, d] * path[i - d]
            for d in range(factors - k, min(len(path) - i, band.shape[1])):
                pull[k] -= band[i + d, d] * path[i + d]
        draw_banded(rng, precision, pull)
        for k in range(factors):
            path[at + k] = pull[k]


@allocating
def trade_with_levels(
    rng: Generator, model: OrdinalSetup, state: State, level_precision: Matrix
) -> None:
    """Add c to a person's whole path and take Λc from her levels, which leaves z's mean alone."""
    (factors, size), path, loadings = state.dynamics.shape, state.path.reshape(-1), state.loadings
    opening, later = window_precisions(state.dynamics, state.correlation, state.initial)
    pulls = multiply(loadings, level_precision, True)
    for person in range(len(state.levels)):
        spells = model.spells[model.person_spells[person] : model.person_spells[person + 1] + 1]
        precision, linear = multiply(pulls, loadings, False), np.zeros(factors)
        for k in range(factors):
            linear[k] = dot(pulls[k], state.levels[person]) - dot(pulls[k], state.means)
        starts, windows, count = np.zeros(size), np.zeros(size + factors), 0
        for spell in range(len(spells) - 1):
            for i in range(size):
                starts[i] += path[spells[spell] * factors + i]
            for at in range(spells[spell] * factors, spells[spell + 1] * factors - size, factors):
                count += 1
                for i in range(size + factors):
                    windows[i] += path[at + i]
        for weights, sums, times in ((opening, starts, len(spells) - 1), (later, windows, count)):
            for i in range(len(sums)):
                linear[i % factors] -= dot(weights[i], sums)
                for j in range(len(sums)):
                    precision[i % factors, j % factors] += times * weights[i, j]
        shift = draw_normal(rng, precision, linear)
        for at in range(spells[0], spells[-1]):
            for k in range(factors):
                path[at * factors + k] += shift[k]
        for item in range(len(loadings)):
            state.levels[person, item] -= dot(loadings[item], shift)
