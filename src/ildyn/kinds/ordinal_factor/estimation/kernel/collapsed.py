"""A Metropolis step with the path integrated out, before the block update draws it.

Given a whole path, B, D and each factor's scale are known far better than the data know them,
so their Gibbs steps are short. The band's Cholesky factor gives the density of z without it.
"""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.ordinal_factor.estimation.kernel import records
from ildyn.kinds.ordinal_factor.estimation.kernel.dynamics import is_stationary
from ildyn.kinds.ordinal_factor.estimation.kernel.paths import add_prior
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State
from ildyn.numerics.jit import allocating, step
from ildyn.numerics.sampling.gaussian import copy_into, dot, factorise, inverse, solve_lower

TRIES = 2


@step
def _rescale(
    scales: Vector, band: Matrix, linear: Vector, loadings: Matrix, initial: Matrix
) -> None:
    """Multiply each factor's loadings by its scale, and change the rest to match."""
    factors = len(scales)
    for k in range(factors):
        for at in range(k, len(linear), factors):
            linear[at] *= scales[k]
            for j in range(k + 1):
                band[at, k - j] *= scales[k] * scales[j]
        for item in range(len(loadings)):
            loadings[item, k] *= scales[k]
    for i in range(len(initial)):
        for j in range(len(initial)):
            initial[i, j] /= scales[i % factors] * scales[j % factors]


@allocating
def _log_density(
    model: OrdinalSetup,
    state: State,
    dynamics: Matrix,
    correlation: Matrix,
    scales: Vector,
    band: Matrix,
    linear: Vector,
) -> float:
    """Return the log density of B, D and the log scales. `band` and `linear` come from z."""
    (factors, size), spells = dynamics.shape, len(model.spells) - 1
    whole, whitened, loadings, initial = (
        band.copy(),
        linear.copy(),
        state.loadings.copy(),
        state.initial.copy(),
    )
    _rescale(scales, whole, whitened, loadings, initial)
    add_prior(model, dynamics, correlation, initial, whole)
    twice = -2 * factorise(whole)
    solve_lower(whole, whitened)
    precision, log_det = inverse(initial)
    twice += dot(whitened, whitened) - (spells + 2 * size + records.INITIAL_FREEDOM + 1) * log_det
    twice -= (model.spells[-1] - spells * (size // factors)) * inverse(correlation)[1]
    twice -= dot(dynamics.reshape(-1), dynamics.reshape(-1)) / records.DYNAMICS_VARIANCE
    twice -= dot(loadings.reshape(-1), loadings.reshape(-1)) / records.LOADING_VARIANCE
    for i in range(size):
        twice -= records.INITIAL_SCALE * precision[i, i]
    for k in range(factors):  # the Jacobian of the loadings and of Σ₀
        power = -(size // factors) * (size + 1)
        for item in range(len(loadings)):
            power += model.pattern[item, k]
        twice += 2 * power * math.log(scales[k])
    return twice / 2


@allocating
def draw_without_path(
    rng: Generator, model: OrdinalSetup, state: State, band: Matrix, linear: Vector, tune: bool
) -> None:
    """Propose along `state.proposal`, whose rows are the log scales, B, and D's lower triangle."""
    proposal, (factors, size) = state.proposal, state.dynamics.shape
    scales, noise = np.ones(factors), np.empty(len(proposal))
    present = _log_density(model, state, state.dynamics, state.correlation, scales, band, linear)
    for _ in range(TRIES):
        dynamics, correlation, trial = (
            state.dynamics.copy(),
            state.correlation.copy(),
            scales.copy(),
        )
        for i in range(len(noise)):
            noise[i] = state.stride[0] * rng.standard_normal()
        at, proposed = factors * (size + 1), -np.inf
        for i in range(factors):
            trial[i] *= math.exp(dot(proposal[i], noise))
            for j in range(size):
                dynamics[i, j] += dot(proposal[factors + i * size + j], noise)
            for j in range(i):
                correlation[i, j] = correlation[j, i] = correlation[i, j] + dot(proposal[at], noise)
                at += 1
        if is_stationary(dynamics):
            proposed = _log_density(model, state, dynamics, correlation, trial, band, linear)
        accepted = proposed - present > -rng.standard_exponential()
        state.tally[3, 0] += accepted
        state.tally[3, 1] += 1
        state.stride[0] *= math.exp(0.05 * (accepted - 0.3) * tune)
        if accepted:
            copy_into(state.dynamics, dynamics)
            copy_into(state.correlation, correlation)
            present, scales = proposed, trial
    _rescale(scales, band, linear, state.loadings, state.initial)
