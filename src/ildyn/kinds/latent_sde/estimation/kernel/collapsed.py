"""The sampler of a linear drift, which moves the parameters with x and u integrated out.

Each step is Crank and Nicolson's, around Student's t in place of a normal (Grumitt, Karamanis and
Seljak 2024). Were the posterior that t, every step would be accepted, however long. Σu is left to
Gibbs steps, in turn with u.
"""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Array, Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel import kalman
from ildyn.kinds.latent_sde.estimation.kernel.coefficients import prior_misfit
from ildyn.kinds.latent_sde.estimation.kernel.euler import accept, link
from ildyn.kinds.latent_sde.estimation.kernel.intercepts import draw_covariance
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    WITHOUT_PATH,
    Filter,
    Grid,
    Guide,
    Prior,
    SdeSetup,
    Size,
    State,
)
from ildyn.numerics.jit import Entry, allocating, step
from ildyn.numerics.sampling.gaussian import dot, factorise, inverse, solve_lower, solve_upper

STEPS, GIBBS_STEPS = 5, 2  # of a sweep
FREEDOM, AIMED_ACCEPTANCE = 20.0, 0.25

#: Every other step has this share of the stride. Long steps alone would stick for hundreds of
#: sweeps wherever the posterior's tail is heavier than the t's.
SHORT = 0.4


@step
def _log_prior(model: SdeSetup, prior: Prior, state: State) -> float:
    """Return the log prior of all but Σu, with the variances taken in logarithms."""
    total = -prior_misfit(prior, state.coefficients)
    for k in range(len(state.diffusion)):
        psi = state.diffusion[k]
        total -= prior.shape * math.log(psi) + prior.diffusion_scale[k] / psi
    for item in range(len(state.errors)):
        error = state.errors[item]
        total -= prior.shape * math.log(error) + prior.error_scale[item] / error
        if not model.anchor[item]:
            total -= (state.means[item] - prior.means[item]) ** 2 / (2 * prior.mean_variance[item])
            squares = state.loadings[item] ** 2 / (prior.loading_ratio[item] * error)
            total -= (squares + math.log(error)) / 2
    return total


@step
def _whiten(form: Matrix, between: Matrix, band: Matrix, linear: Vector) -> float:
    """Factorise the precision of a person's u, and return its log |L|. `linear` gets L⁻¹h."""
    for i in range(len(linear)):
        linear[i] = -form[1 + i, 0]
        for j in range(i + 1):
            band[i, i - j] = form[1 + i, 1 + j] + between[i, j]
    log_root = factorise(band)
    solve_lower(band, linear)
    return log_root


@allocating
def _log_density(model: SdeSetup, prior: Prior, state: State, forms: Array) -> float:
    (between, log_det), total = inverse(state.covariance), _log_prior(model, prior, state)
    band, linear = np.zeros(between.shape), np.zeros(len(between))
    for person in range(len(forms)):
        total -= _whiten(forms[person], between, band, linear)
        total += (dot(linear, linear) - forms[person, 0, 0] - log_det) / 2
    return total


@allocating
def _evaluate(
    size: Size,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    guide: Guide,
    room: Filter,
    point: Vector,
) -> float:
    """Put these free parameters into the state, and return their log density given Σu."""
    for i in range(len(point)):
        state.vector[guide.places[i]] = math.exp(point[i]) if guide.logged[i] else point[i]
    theta = np.empty((len(model.covariates), len(state.coefficients)))
    link(model, state.coefficients, theta)
    spare = np.empty((4, 1 + len(state.errors)))
    kalman.run_filter(size, model, grid, prior, state, theta, room, spare)
    return _log_density(model, prior, state, room.forms)


@allocating
def _draw_intercepts(rng: Generator, state: State, forms: Array) -> None:
    between = inverse(state.covariance)[0]
    band = np.zeros(between.shape)
    for person in range(len(state.intercepts)):
        drawn = state.intercepts[person]
        _whiten(forms[person], between, band, drawn)
        for i in range(len(drawn)):
            drawn[i] += rng.standard_normal()
        solve_upper(band, drawn)


@Entry
def sweeps(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    guide: Guide,
    room: Filter,
    thin: int,
    tune: bool,
    out: Matrix,
) -> None:
    """Write the parameters after every `thin` sweeps, and end by drawing x at the nodes."""
    count = len(guide.places)
    point, trial, here, there = np.empty(count), np.empty(count), np.zeros(count), np.empty(count)
    for i in range(count):
        value = state.vector[guide.places[i]]
        point[i] = math.log(value) if guide.logged[i] else value
        for j in range(count):
            here[j] += guide.whitening[j, i] * (point[i] - guide.centre[i])
    present = _evaluate(size, model, grid, prior, state, guide, room, point)
    forms, power = room.forms.copy(), (FREEDOM + count) / 2
    for draw in range(len(out)):
        for _ in range(thin):
            for turn in range(STEPS):
                share = SHORT if turn % 2 else 1.0
                stride, distance = share * guide.stride[0], FREEDOM + dot(here, here)
                spread = stride * math.sqrt(distance / (2 * rng.standard_gamma(power)))
                for i in range(count):
                    there[i] = math.sqrt(1 - stride**2) * here[i] + spread * rng.standard_normal()
                for i in range(count):
                    trial[i] = guide.centre[i] + dot(guide.root[i], there)
                proposed = _evaluate(size, model, grid, prior, state, guide, room, trial)
                gain = (
                    proposed - present + power * math.log((FREEDOM + dot(there, there)) / distance)
                )
                accepted = accept(rng, state.tally, WITHOUT_PATH, gain)
                if tune and share == 1:
                    guide.stride[0] = min(
                        stride * math.exp(0.05 * (accepted - AIMED_ACCEPTANCE)), 1
                    )
                if accepted:
                    present, forms = proposed, room.forms.copy()
                    point, trial, here, there = trial, point, there, here
            for i in range(count):
                state.vector[guide.places[i]] = math.exp(point[i]) if guide.logged[i] else point[i]
            for _step in range(GIBBS_STEPS if prior.people else 0):
                _draw_intercepts(rng, state, forms)
                draw_covariance(rng, model, prior, state)
            present = _log_density(model, prior, state, forms)
        for i in range(len(state.vector)):
            out[draw, i] = state.vector[i]
    _evaluate(size, model, grid, prior, state, guide, room, point)
    kalman.draw_nodes(size, rng, grid, prior, state, room)


@Entry
def log_densities(
    size: Size,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    guide: Guide,
    room: Filter,
    points: Matrix,
    out: Vector,
) -> None:
    for n in range(len(points)):
        out[n] = _evaluate(size, model, grid, prior, state, guide, room, points[n])
