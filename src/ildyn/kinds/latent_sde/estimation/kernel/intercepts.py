"""Gibbs steps for people's intercepts u and their covariance Σu, which the paper's model lacks."""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix
from ildyn.kinds.latent_sde.estimation.kernel.euler import ends
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    Grid,
    Prior,
    SdeSetup,
    State,
)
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
def draw_intercepts(
    rng: Generator, model: SdeSetup, grid: Grid, prior: Prior, state: State
) -> None:
    weights, linear = np.zeros(state.intercepts.shape), np.zeros(state.intercepts.shape)
    for item in range(len(model.factor)):
        k = model.factor[item]
        for row in range(len(model.values)):
            x = state.path[grid.point_of_row[row], k] - prior.origin[k]
            residual = model.values[row, item] - state.means[item] - state.loadings[item] * x
            if not math.isnan(residual):
                weights[model.person[row], item] += 1 / state.errors[item]
                linear[model.person[row], item] += residual / state.errors[item]
        for series in range(len(grid.person) if model.anchor[item] else 0):
            x = state.path[ends(grid, series)[0], k] - prior.origin[k]
            weights[grid.person[series], item] += 1 / prior.origin_variance[k]
            linear[grid.person[series], item] -= x / prior.origin_variance[k]
    between = inverse(state.covariance)[0]
    for person in range(len(linear)):
        precision = between.copy()
        for item in range(len(precision)):
            precision[item, item] += weights[person, item]
        drawn = draw_normal(rng, precision, linear[person])
        for item in range(len(drawn)):
            state.intercepts[person, item] = drawn[item]


@allocating
def _scatter(prior: Prior, intercepts: Matrix) -> Matrix:
    """Return uᵀu, with what the prior of Σu adds to it."""
    scatter = multiply(intercepts, intercepts, True)
    for item in range(len(scatter)):
        scatter[item, item] += 2 * prior.intercept_scale[item]
    return scatter


@allocating
def draw_covariance(rng: Generator, model: SdeSetup, prior: Prior, state: State) -> None:
    scatter, freedom = _scatter(prior, state.intercepts), 2 * prior.shape + prior.people
    if model.covary:
        copy_into(state.covariance, draw_inverse_wishart(rng, scatter, freedom + len(scatter) - 1))
        return
    for item in range(len(scatter)):
        state.covariance[item, item] = scatter[item, item] / 2 / rng.standard_gamma(freedom / 2)


@allocating
def intercept_misfit(
    model: SdeSetup, prior: Prior, intercepts: Matrix, covariance: Matrix
) -> float:
    """Return minus the log density of u and Σu."""
    (precision, log_det), scatter = inverse(covariance), _scatter(prior, intercepts)
    total = (prior.people / 2 + prior.shape + (len(scatter) if model.covary else 1)) * log_det
    for item in range(len(scatter)):
        total += dot(precision[item], scatter[item]) / 2
    return total
