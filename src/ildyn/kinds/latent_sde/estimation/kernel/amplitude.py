"""A move of a factor's amplitude, which a noisy anchor ties to ψ and the loadings.

Each person's path is stretched by c around its mean, ψ by c², and the loadings by 1/c. Her
intercepts make up the rest, so that of the factor's readings only the anchor's fit changes.
"""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel.euler import accept, adapt, ends, whole_misfit
from ildyn.kinds.latent_sde.estimation.kernel.intercepts import intercept_misfit
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    AMPLITUDE,
    Grid,
    Prior,
    SdeSetup,
    Size,
    State,
    Work,
)
from ildyn.numerics.jit import allocating, step
from ildyn.numerics.sampling.gaussian import copy_into


@allocating
def _stretch_path(grid: Grid, path: Matrix, k: int, by: float, people: int) -> Vector:
    """Stretch factor k in place around each person's mean of it, and return those means."""
    means, points = np.zeros(people), np.zeros(people)
    for series in range(len(grid.person)):
        (first, last), person = ends(grid, series), grid.person[series]
        for j in range(first, last + 1):
            points[person] += 1
            means[person] += (path[j, k] - means[person]) / points[person]
    for series in range(len(grid.person)):
        first, last = ends(grid, series)
        for j in range(first, last + 1):
            path[j, k] += (by - 1) * (path[j, k] - means[grid.person[series]])
    return means


@step
def _anchor_misfit(
    model: SdeSetup, grid: Grid, prior: Prior, state: State, path: Matrix, anchor: int
) -> float:
    """Return the misfit of the anchor's readings, and of each series' first state."""
    k, total = model.factor[anchor], 0.0
    for row in range(len(model.values)):
        expected = path[grid.point_of_row[row], k] + state.intercepts[model.person[row], anchor]
        if not math.isnan(model.values[row, anchor]):
            total += (model.values[row, anchor] - expected) ** 2 / state.errors[anchor]
    for series in range(len(grid.person)):
        expected = path[ends(grid, series)[0], k] + state.intercepts[grid.person[series], anchor]
        total += (expected - prior.origin[k]) ** 2 / prior.origin_variance[k]
    return total / 2


@allocating
def stretch(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    work: Work,
    anchor: int,
    tune: bool,
) -> None:
    k = model.factor[anchor]
    which = len(state.coefficients) + 3 * len(size) + k
    change = state.strides[which] * rng.standard_normal()
    by, path, psi = math.exp(change), work.spare, state.diffusion.copy()
    loadings, intercepts = state.loadings.copy(), state.intercepts.copy()
    copy_into(path, state.path)
    means = _stretch_path(grid, path, k, by, prior.people)
    psi[k] *= by**2
    # The path's Jacobian cancels its steps' 1/√ψ, but for one a series less one a person.
    gain = change * (len(grid.person) - prior.people - 2 * prior.shape)
    gain -= prior.diffusion_scale[k] * (1 / psi[k] - 1 / state.diffusion[k])
    for item in range(len(loadings)):
        if model.factor[item] == k and item != anchor:
            old, new = loadings[item], loadings[item] / by
            loadings[item], variance = new, prior.loading_ratio[item] * state.errors[item]
            gain += (old**2 - new**2) / (2 * variance) - change
            for person in range(prior.people):
                intercepts[person, item] += (old - new) * (means[person] - prior.origin[k])
    gain += whole_misfit(size, model, grid, state.path, work.theta, state.diffusion, state.drift, 1)
    gain -= whole_misfit(size, model, grid, path, work.theta, psi, state.drift, 1)
    gain += _anchor_misfit(model, grid, prior, state, state.path, anchor)
    gain -= _anchor_misfit(model, grid, prior, state, path, anchor)
    gain += intercept_misfit(model, prior, state.intercepts, state.covariance)
    gain -= intercept_misfit(model, prior, intercepts, state.covariance)
    accepted = accept(rng, state.tally, AMPLITUDE, gain)
    adapt(state, which, accepted, 0.44, tune)
    if accepted:
        copy_into(state.path, path)
        copy_into(state.intercepts, intercepts)
        state.diffusion[k] = psi[k]
        for item in range(len(loadings)):
            state.loadings[item] = loadings[item]
