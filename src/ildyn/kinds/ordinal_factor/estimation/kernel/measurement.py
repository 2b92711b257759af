"""The loadings, unique variances, and people's levels."""

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix
from ildyn.kinds.ordinal_factor.estimation.kernel import records
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State
from ildyn.numerics.jit import allocating
from ildyn.numerics.sampling.gaussian import (
    add_outer,
    copy_into,
    dot,
    draw_inverse_wishart,
    draw_normal,
)


@allocating
def draw_items(rng: Generator, model: OrdinalSetup, state: State) -> tuple[Matrix, Matrix]:
    """Draw loadings and error variances. Return the sums and counts that `draw_levels` needs."""
    answers, path, responses, state_of_row = (
        model.answers,
        state.path,
        state.responses,
        model.state_of_row,
    )
    sums, counts = np.zeros(state.levels.shape), np.zeros(state.levels.shape)
    for item in range(len(state.errors)):
        free = np.flatnonzero(model.pattern[item])
        products, linear = np.zeros((len(free), len(free))), np.zeros(len(free))
        totals, squares, size = np.zeros((len(sums), len(free))), 0.0, 0.0
        for person in range(len(sums)):
            level = state.levels[person, item]
            for row in range(model.person_rows[person], model.person_rows[person + 1]):
                if answers[row, item] >= 0:
                    at, value = state_of_row[row], responses[row, item] - level
                    squares += value**2
                    counts[person, item] += 1
                    sums[person, item] += responses[row, item]
                    for a in range(len(free)):
                        totals[person, a] += path[at, free[a]]
                        linear[a] += path[at, free[a]] * value
                        for b in range(len(free)):
                            products[a, b] += path[at, free[a]] * path[at, free[b]]
            size += counts[person, item]
        precision, error = products / state.errors[item], state.errors[item]
        for a in range(len(free)):
            precision[a, a] += 1 / records.LOADING_VARIANCE
        drawn = draw_normal(rng, precision, linear / error)
        for a in range(len(free)):
            state.loadings[item, free[a]] = drawn[a]
            squares += drawn[a] * (dot(products[a], drawn) - 2 * linear[a])
        if model.free_error[item]:
            shape = records.ERROR_SHAPE + size / 2
            state.errors[item] = (records.ERROR_SCALE + squares / 2) / rng.standard_gamma(shape)
        for person in range(len(sums)):
            sums[person, item] -= dot(totals[person], drawn)
    return sums, counts


@allocating
def draw_common_means(
    rng: Generator, model: OrdinalSetup, state: State, sums: Matrix, counts: Matrix
) -> None:
    """Draw the free means of a model in which everybody has the same levels."""
    for item in np.flatnonzero(model.free_mean):
        precision, linear = 1 / records.MEAN_VARIANCE, 0.0
        for person in range(len(sums)):
            precision += counts[person, item] / state.errors[item]
            linear += sums[person, item] / state.errors[item]
        state.means[item] = linear / precision + rng.standard_normal() / np.sqrt(precision)
        for person in range(len(sums)):
            state.levels[person, item] = state.means[item]


@allocating
def draw_levels(rng: Generator, state: State, sums: Matrix, counts: Matrix, prior: Matrix) -> None:
    linear = np.zeros(len(prior))
    for person in range(len(sums)):
        precision = prior.copy()
        for item in range(len(prior)):
            precision[item, item] += counts[person, item] / state.errors[item]
            linear[item] = sums[person, item] / state.errors[item] + dot(prior[item], state.means)
        drawn = draw_normal(rng, precision, linear)
        for item in range(len(prior)):
            state.levels[person, item] = drawn[item]


@allocating
def draw_population(rng: Generator, model: OrdinalSetup, state: State, prior: Matrix) -> None:
    """Draw the free means of people's levels, then their covariance."""
    (people, items), free = state.levels.shape, np.flatnonzero(model.free_mean)
    precision, linear = np.zeros((len(free), len(free))), np.zeros(len(free))
    for a in range(len(free)):
        precision[a, a] = 1 / records.MEAN_VARIANCE
        for b in range(len(free)):
            precision[a, b] += people * prior[free[a], free[b]]
        for person in range(people):
            linear[a] += dot(prior[free[a]], state.levels[person])
    drawn, scale = draw_normal(rng, precision, linear), np.zeros((items, items))
    for a in range(len(free)):
        state.means[free[a]] = drawn[a]
    for person in range(people):
        apart = state.levels[person] - state.means
        add_outer(scale, 1.0, apart, apart)
    for item in range(items):
        scale[item, item] += records.LEVEL_SCALE
        if model.levels == records.DIAGONAL:
            state.level_covariance[item, item] = (
                scale[item, item] / 2 / rng.standard_gamma(1 + people / 2)
            )
    if model.levels == records.FULL:
        copy_into(state.level_covariance, draw_inverse_wishart(rng, scale, items + 1.0 + people))
