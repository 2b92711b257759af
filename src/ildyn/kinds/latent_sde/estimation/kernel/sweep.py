"""The sampler's loop, for each algorithm."""

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Indices, Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel import (
    amplitude,
    bridges,
    coefficients,
    fixed_noise,
    intercepts,
    measurement,
    records,
    slides,
)
from ildyn.kinds.latent_sde.estimation.kernel.cross_resolution import cross
from ildyn.kinds.latent_sde.estimation.kernel.euler import drift_at, link
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    Grid,
    Pool,
    Prior,
    SdeSetup,
    Size,
    State,
    Work,
)
from ildyn.numerics.jit import Entry

#: The share of the multiresolution algorithm's sweeps that are cross-resolution moves.
CROSS_SHARE = 0.3

#: The share of the interweaving algorithm's sweeps that add the paper's steps for β and ψ. All
#: of them do where the warm-up has had to shorten the Gauss-Newton step below `SHORT`, as with
#: few people, whose posterior is far from normal.
PAPER_SHARE, SHORT = 0.2, 0.45


def _sweeps(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    pool: Pool,
    thin: int,
    tune: bool,
    out: Matrix,
) -> None:
    shape, ours = state.path.shape, model.algorithm == records.INTERWEAVING
    theta = np.empty((len(model.covariates), len(state.coefficients)))
    work = Work(theta, np.zeros(shape), np.zeros(shape), np.zeros(shape))
    for draw in range(len(out)):
        for _ in range(thin):
            link(model, state.coefficients, theta)
            if len(pool.vectors) and rng.random() < CROSS_SHARE:
                cross(size, rng, model, grid, state, work, pool)
                continue
            measurement.evidence(model, grid, prior, state, work)
            if model.algorithm == records.LOCAL_1 or (not ours and rng.random() < 0.5):
                bridges.one_step(size, rng, model, grid, state, work)
            else:
                bridges.blocks(size, rng, model, grid, prior, state, work)
            if ours:
                fixed_noise.tents(size, rng, model, grid, state, work)
                fixed_noise.rescale(size, rng, model, grid, prior, state, work, tune)
                coefficients.gauss_newton(size, rng, model, grid, prior, state, work, tune)
            is_needed = not ours or tune or state.strides[-1] < SHORT or model.in_diffusion.any()
            if is_needed or rng.random() < PAPER_SHARE:
                coefficients.hit_and_run(size, rng, model, grid, prior, state, work, tune)
                coefficients.draw_diffusion(size, rng, model, grid, prior, state, work)
            measurement.draw_measurement(rng, model, grid, prior, state)
            if prior.people:
                intercepts.draw_intercepts(rng, model, grid, prior, state)
                intercepts.draw_covariance(rng, model, prior, state)
                slides.slide_all(size, rng, model, grid, prior, state, work, tune)
                for item in range(len(model.anchor)):
                    if model.anchor[item]:
                        amplitude.stretch(size, rng, model, grid, prior, state, work, item, tune)
        for i in range(len(state.vector)):
            out[draw, i] = state.vector[i]


def _drifts(
    size: Size,
    address: int,
    x: Matrix,
    times: Vector,
    theta: Matrix,
    person: Indices,
    drift: Vector,
    out: Matrix,
) -> None:
    for j in range(len(x)):
        drift_at(address, x[j], times[j], theta[person[j]], drift)
        for k in range(len(size)):
            out[j, k] = drift[k]


sweeps, drifts = Entry(_sweeps), Entry(_drifts)
