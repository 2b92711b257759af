"""Moves that shift paths and intercepts together.

The readings fix u + Λx far better than either part, so Gibbs steps alone would crawl. A *slide*
raises a person's whole path and lowers her intercepts to match. That leaves the readings' density
and the prior of her first state alone, and changes those of her path and her intercepts.
"""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel.euler import accept, adapt, ends, link, misfit
from ildyn.kinds.latent_sde.estimation.kernel.intercepts import intercept_misfit
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    SLIDE_LEVELS,
    SLIDE_PERSON,
    SLIDE_SPREAD,
    Grid,
    Prior,
    SdeSetup,
    Size,
    State,
    Work,
)
from ildyn.numerics.jit import allocating, step
from ildyn.numerics.sampling.gaussian import (
    copy_into,
    dot,
    draw_normal,
    inverse,
    multiply,
)

#: The share of a person's slides that are as long as the data are wide, to reach another well.
LEAP_SHARE = 0.1


@allocating
def _path_misfits(
    size: Size, model: SdeSetup, grid: Grid, state: State, work: Work, theta: Matrix, rises: Matrix
) -> Vector:
    """Return each person's misfit, were her path higher by her row of `rises`."""
    misfits, path, psi = np.zeros(len(rises)), work.spare, state.diffusion
    for series in range(len(grid.person)):
        (first, last), person = ends(grid, series), grid.person[series]
        for j in range(first, last + 1):
            for k in range(len(size)):
                path[j, k] = state.path[j, k] + rises[person, k]
        misfits[person] += misfit(
            size, model.address, grid, path, theta[person], psi, state.drift, first, last, 1
        )
    return misfits


@step
def _slide(model: SdeSetup, grid: Grid, state: State, rises: Matrix) -> None:
    for series in range(len(grid.person)):
        first, last = ends(grid, series)
        for j in range(first, last + 1):
            for k in range(rises.shape[1]):
                state.path[j, k] += rises[grid.person[series], k]
    _lower(model, state, rises, state.intercepts)


@step
def _lower(model: SdeSetup, state: State, rises: Matrix, intercepts: Matrix) -> None:
    for person in range(len(rises)):
        for item in range(len(model.factor)):
            intercepts[person, item] -= state.loadings[item] * rises[person, model.factor[item]]


@allocating
def _slide_people(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    work: Work,
    misfits: Vector,
    k: int,
    tune: bool,
) -> None:
    """Slide each person along factor k, by a random walk. `misfits` is kept up to date."""
    rises, which = np.zeros((prior.people, len(size))), len(state.coefficients) + len(size) + k
    for person in range(prior.people):
        stride = 1.0 if rng.random() < LEAP_SHARE else state.strides[which]
        rises[person, k] = stride * math.sqrt(prior.origin_variance[k]) * rng.standard_normal()
    old, new, precision = state.intercepts, state.intercepts.copy(), inverse(state.covariance)[0]
    _lower(model, state, rises, new)
    old_pulls, new_pulls = multiply(old, precision, False), multiply(new, precision, False)
    proposed = _path_misfits(size, model, grid, state, work, work.theta, rises)
    for person in range(prior.people):
        gain = (dot(old[person], old_pulls[person]) - dot(new[person], new_pulls[person])) / 2
        accepted = accept(rng, state.tally, SLIDE_PERSON, gain + misfits[person] - proposed[person])
        adapt(state, which, accepted, 0.44, tune)
        if accepted:
            misfits[person] = proposed[person]
        else:
            rises[person, k] = 0.0
    _slide(model, grid, state, rises)


@step
def _gain(misfits: Vector, proposed: Vector) -> float:
    total = 0.0
    for person in range(len(misfits)):
        total += misfits[person] - proposed[person]
    return total


@allocating
def _slide_spread(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    work: Work,
    misfits: Vector,
    anchor: int,
    tune: bool,
) -> None:
    """Stretch an anchor's intercepts by slides, and Σu with them. Where people hardly differ, u
    and Σu otherwise hold each other in place.
    """
    k, items = model.factor[anchor], len(model.factor)
    which, block = len(state.coefficients) + 2 * len(size) + k, items if model.covary else 1
    change = state.strides[which] * rng.standard_normal()
    rises, intercepts = np.zeros((prior.people, len(size))), state.intercepts.copy()
    for person in range(prior.people):
        rises[person, k] = -math.expm1(change) * intercepts[person, anchor]
    _lower(model, state, rises, intercepts)
    stretch = np.zeros((items, items))  # the new intercepts are u times this, if they covary
    for item in range(items):
        stretch[item, item] = 1.0
        if item == anchor or (model.covary and model.factor[item] == k):
            stretch[anchor, item] += math.expm1(change) * state.loadings[item]
    covariance = multiply(stretch, multiply(state.covariance, stretch, False), True)
    proposed = _path_misfits(size, model, grid, state, work, work.theta, rises)
    gain = _gain(misfits, proposed) + change * (prior.people + block + 1)  # the Jacobian
    gain += intercept_misfit(model, prior, state.intercepts, state.covariance)
    gain -= intercept_misfit(model, prior, intercepts, covariance)
    accepted = accept(rng, state.tally, SLIDE_SPREAD, gain)
    adapt(state, which, accepted, 0.44, tune)
    if accepted:
        _slide(model, grid, state, rises)
        copy_into(state.covariance, covariance)
        for person in range(prior.people):
            misfits[person] = proposed[person]


@allocating
def _draw_level_changes(rng: Generator, model: SdeSetup, prior: Prior, state: State) -> Vector:
    """Regress u on the covariates. Return a change for each of `model.levels`, then for each μ."""
    levels, items, width = len(model.levels), len(model.factor), model.covariates.shape[1]
    count = levels + items
    along, columns = np.zeros((count, items)), np.zeros(count, np.int64)  # u falls by along × w
    for m in range(levels):
        columns[m] = m % width
        for item in range(items):
            if model.factor[item] == m // width and dot(model.levels[m], model.levels[m]):
                along[m, item] = state.loadings[item]
    for item in range(items):
        along[levels + item, item] = not model.anchor[item]
    pulls = multiply(along, inverse(state.covariance)[0], False)
    sums = multiply(model.covariates, state.intercepts, True)
    products = multiply(model.covariates, model.covariates, True)
    precision, linear = np.empty((count, count)), np.empty(count)
    for m in range(count):
        c = columns[m]
        linear[m] = dot(pulls[m], sums[c])
        for n in range(count):
            precision[m, n] = dot(pulls[m], along[n]) * products[c, columns[n]]
        if not dot(along[m], along[m]):  # it moves nothing, so any draw will do
            precision[m, m] = 1.0
        elif m >= levels:
            item = m - levels
            precision[m, m] += 1 / prior.mean_variance[item]
            linear[m] -= (state.means[item] - prior.means[item]) / prior.mean_variance[item]
        else:
            for a in range(len(prior.spread)):
                if model.levels[m, a]:
                    weight = model.levels[m, a] / prior.spread[a, c] ** 2
                    linear[m] -= weight * (state.coefficients[a, c] - prior.centre[a, c])
                    for n in range(c, levels, width):
                        precision[m, n] += weight * model.levels[n, a]
    changes = draw_normal(rng, precision, linear)
    for m in range(count):
        changes[m] *= dot(along[m], along[m]) > 0
    return changes


@allocating
def _slide_levels(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    work: Work,
    misfits: Vector,
) -> None:
    """Slide everybody together with the drift's levels, the covariates' effects on them, and μ.

    The paths' density should not change, but is checked, for a user's drift may do anything.
    """
    changes, width = _draw_level_changes(rng, model, prior, state), model.covariates.shape[1]
    trial, theta = state.coefficients.copy(), work.theta.copy()
    rises = np.zeros((prior.people, len(size)))
    for m in range(len(model.levels)):
        for a in range(len(trial)):
            trial[a, m % width] += changes[m] * model.levels[m, a]
        for person in range(prior.people):
            rises[person, m // width] += changes[m] * model.covariates[person, m % width]
    link(model, trial, theta)
    proposed = _path_misfits(size, model, grid, state, work, theta, rises)
    if accept(rng, state.tally, SLIDE_LEVELS, _gain(misfits, proposed)):
        _slide(model, grid, state, rises)
        copy_into(state.coefficients, trial)
        copy_into(work.theta, theta)
        for item in range(len(model.factor)):
            state.means[item] += changes[len(model.levels) + item]
            for person in range(prior.people):
                state.intercepts[person, item] -= changes[len(model.levels) + item]


@allocating
def slide_all(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    work: Work,
    tune: bool,
) -> None:
    no_rises = np.zeros((prior.people, len(size)))
    misfits = _path_misfits(size, model, grid, state, work, work.theta, no_rises)
    for item in range(len(model.factor)):
        if model.anchor[item]:
            k = model.factor[item]
            _slide_people(size, rng, model, grid, prior, state, work, misfits, k, tune)
            _slide_spread(size, rng, model, grid, prior, state, work, misfits, item, tune)
    _slide_levels(size, rng, model, grid, prior, state, work, misfits)
