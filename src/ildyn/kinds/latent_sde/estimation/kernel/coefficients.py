"""Draw the diffusion ψ and the drift's coefficients β, given the path (supplement S1.5)."""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Indices, Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel.euler import (
    accept,
    adapt,
    drift_at,
    ends,
    link,
    log_of,
    whole_misfit,
)
from ildyn.kinds.latent_sde.estimation.kernel.fixed_noise import with_same_noise
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    HIT_AND_RUN,
    INTERWEAVING,
    NEWTON,
    Grid,
    Prior,
    SdeSetup,
    Size,
    State,
    Work,
)
from ildyn.numerics.jit import allocating, step
from ildyn.numerics.sampling.gaussian import copy_into, dot, factorise, solve_lower, solve_upper


@allocating
def draw_diffusion(
    size: Size, rng: Generator, model: SdeSetup, grid: Grid, prior: Prior, state: State, work: Work
) -> None:
    """Draw ψ from its inverse gamma. Every imputed step counts as data, so it moves little."""
    path, drift, squares = state.path, state.drift, np.zeros(len(size))
    for series in range(len(grid.person)):
        (first, last), theta = ends(grid, series), work.theta[grid.person[series]]
        for j in range(first, last):
            drift_at(model.address, path[j], grid.times[j], theta, drift)
            gap = grid.elapsed[j + 1] - grid.elapsed[j]
            for k in range(len(size)):
                innovation = path[j + 1, k] - path[j, k] - drift[k] * gap
                squares[k] += innovation**2 / (gap * drift[len(size) + k])
    for k in range(len(size)):
        shape = prior.shape + (len(path) - len(grid.person)) / 2
        state.diffusion[k] = (prior.diffusion_scale[k] + squares[k] / 2) / rng.standard_gamma(shape)


@step
def prior_misfit(prior: Prior, coefficients: Matrix) -> float:
    total = 0.0
    for k in range(coefficients.shape[0]):
        for c in range(coefficients.shape[1]):
            if prior.spread[k, c]:
                total += ((coefficients[k, c] - prior.centre[k, c]) / prior.spread[k, c]) ** 2
    return total / 2


@allocating
def hit_and_run(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    work: Work,
    tune: bool,
) -> None:
    """Move each β in turn, a normal distance along a uniform direction (Chen and Schmeiser).

    A fine path pins whatever g depends on, so the interweaving algorithm carries it along.
    """
    theta, direction = work.theta.copy(), np.zeros(prior.spread.shape[1])
    present = whole_misfit(size, model, grid, state.path, theta, state.diffusion, state.drift, 1)
    present += prior_misfit(prior, state.coefficients)
    for k in range(len(prior.spread)):
        for c in range(len(direction)):
            direction[c] = rng.standard_normal() * (prior.spread[k, c] > 0)
        distance = state.strides[k] * rng.standard_normal() / math.sqrt(dot(direction, direction))
        trial = state.coefficients.copy()
        for c in range(len(direction)):
            trial[k, c] += distance * direction[c]
        link(model, trial, theta)
        path, jacobian = state.path, 0.0
        carries = model.in_diffusion[k] and model.algorithm == INTERWEAVING
        if carries:
            path, jacobian = work.spare, with_same_noise(size, model, grid, state, work, theta)
        proposed = whole_misfit(size, model, grid, path, theta, state.diffusion, state.drift, 1)
        proposed += prior_misfit(prior, trial)
        accepted = accept(rng, state.tally, HIT_AND_RUN, present - proposed + jacobian)
        adapt(state, k, accepted, 0.4, tune)
        if accepted:
            present = proposed
            copy_into(state.coefficients, trial)
            copy_into(work.theta, theta)
            if carries:
                copy_into(state.path, path)


@allocating
def _linearised(
    size: Size,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    coefficients: Matrix,
    free: Indices,
) -> tuple[float, float, Matrix, Vector]:
    """Return the misfit, log |L|, L and the Gauss-Newton step in the `free` coefficients, where L
    is the Cholesky factor of their precision once the drift is linearised.
    """
    (count, width), path, drift = coefficients.shape, state.path, state.drift
    thetas, total = np.empty((len(model.covariates), count)), prior_misfit(prior, coefficients)
    band, gradient = np.zeros((len(free), len(free))), np.zeros(len(free))
    nudged, slopes, base = (
        np.empty((count, count)),
        np.empty((len(size), count)),
        np.empty(2 * len(size)),
    )
    link(model, coefficients, thetas)
    for series in range(len(grid.person)):
        (first, last), person = ends(grid, series), grid.person[series]
        theta, products, pulls = thetas[person], np.zeros((count, count)), np.zeros(count)
        for a in range(count):
            for b in range(count):
                nudged[a, b] = theta[b]
            nudged[a, a] += 1e-6 * prior.spread[a, 0] * (theta[a] if model.logged[a] else 1.0)
        for j in range(first, last):
            gap = grid.elapsed[j + 1] - grid.elapsed[j]
            drift_at(model.address, path[j], grid.times[j], theta, drift)
            for k in range(len(base)):
                base[k] = drift[k]
            for a in range(count):
                drift_at(model.address, path[j], grid.times[j], nudged[a], drift)
                for k in range(len(size)):
                    slopes[k, a] = drift[k] - base[k]
            for k in range(len(size)):
                residual, weight = (
                    path[j + 1, k] - path[j, k] - base[k] * gap,
                    1 / (state.diffusion[k] * base[len(size) + k]),
                )
                total += weight * residual**2 / (2 * gap) + log_of(base[len(size) + k]) / 2
                for a in range(count):
                    pulls[a] += weight * slopes[k, a] * residual
                    for b in range(a + 1):
                        products[a, b] += weight * gap * slopes[k, a] * slopes[k, b]
        for i in range(len(free)):
            a = free[i] // width
            left = model.covariates[person, free[i] % width] / (1e-6 * prior.spread[a, 0])
            gradient[i] += left * pulls[a]
            for h in range(i + 1):
                b = free[h] // width
                right = model.covariates[person, free[h] % width] / (1e-6 * prior.spread[b, 0])
                band[i, i - h] += left * right * products[a, b]
    for i in range(len(free)):
        a, c = free[i] // width, free[i] % width
        band[i, 0] += prior.spread[a, c] ** -2
        gradient[i] -= (coefficients[a, c] - prior.centre[a, c]) / prior.spread[a, c] ** 2
    log_root = factorise(band)
    solve_lower(band, gradient)
    solve_upper(band, gradient)
    return total, log_root, band, gradient


@allocating
def gauss_newton(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    work: Work,
    tune: bool,
) -> None:
    """Propose the drift's β at once, part of the way to a draw from its linearised conditional."""
    moved = prior.spread.copy()
    for a in range(len(moved)):
        for c in range(moved.shape[1]):
            moved[a, c] *= not model.in_diffusion[a]
    free, which = np.flatnonzero(moved.reshape(-1)), len(state.strides) - 1
    state.strides[which] = min(state.strides[which], 1.0)
    spread, trial = state.strides[which], state.coefficients.copy()
    share, flat = 1 - math.sqrt(1 - spread**2), trial.reshape(-1)
    present, log_root, band, towards = _linearised(size, model, grid, prior, state, trial, free)
    move = np.empty(len(free))
    for i in range(len(free)):
        move[i] = rng.standard_normal()
    gain = present - log_root + dot(move, move) / 2
    solve_upper(band, move)
    for i in range(len(free)):
        move[i] = share * towards[i] + spread * move[i]
        flat[free[i]] += move[i]
    proposed, log_root, band, towards = _linearised(size, model, grid, prior, state, trial, free)
    gain += log_root - proposed
    for i in range(len(free)):  # the noise that the way back needs is Lᵀ times what is left
        noise = (move[i] + share * towards[i]) / band[i, 0]
        for h in range(i + 1, len(free)):
            noise += band[h, h - i] * (move[h] + share * towards[h])
        gain -= (noise / spread) ** 2 / 2
    accepted = accept(rng, state.tally, NEWTON, gain)
    adapt(state, which, accepted, 0.5, tune)
    if accepted:
        copy_into(state.coefficients, trial)
        link(model, trial, work.theta)
