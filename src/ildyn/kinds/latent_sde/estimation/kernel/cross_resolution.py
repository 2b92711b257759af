"""The cross-resolution sampler (supplement S1.3): a whole coarser draw, refined by bridges."""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel.bridges import bridge
from ildyn.kinds.latent_sde.estimation.kernel.euler import (
    accept,
    copy_rows,
    drift_at,
    ends,
    link,
    log_of,
    whole_misfit,
)
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    CROSS,
    Grid,
    Pool,
    SdeSetup,
    Size,
    State,
    Work,
)
from ildyn.numerics.jit import allocating, step


@step
def _weight(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    path: Matrix,
    theta: Matrix,
    diffusion: Vector,
    drift: Vector,
    draw: bool,
) -> float:
    """Return the log of a path's density on the fine grid, over that on the coarse grid and that
    of the midpoints' proposal. The powers of ψ in the three cancel.
    """
    weight = 0.0
    for series in range(len(grid.person)):
        first, last = ends(grid, series)
        for j in range(first + 1, last, 2):
            gap = grid.elapsed[j] - grid.elapsed[j - 1]
            drift_at(
                model.address, path[j - 1], grid.times[j - 1], theta[grid.person[series]], drift
            )
            for k in range(len(size)):
                near, far = path[j - 1, k] + drift[k] * gap, path[j + 1, k] - drift[k] * gap
                precision, pull = bridge(near, gap, far, gap, model.regularisation)
                mean, precision = pull / precision, precision / diffusion[k]
                precision /= drift[len(size) + k]
                if draw:
                    path[j, k] = mean + rng.standard_normal() / math.sqrt(precision)
                weight += (precision * (path[j, k] - mean) ** 2 + log_of(drift[len(size) + k])) / 2
    for stride in (1, 2):
        weight += (2 * stride - 3) * whole_misfit(
            size, model, grid, path, theta, diffusion, drift, stride
        )
    return weight


@allocating
def cross(
    size: Size, rng: Generator, model: SdeSetup, grid: Grid, state: State, work: Work, pool: Pool
) -> None:
    pick, theta, at = int(rng.random() * len(pool.vectors)), np.empty(work.theta.shape), 0
    vector, coarse, count = pool.vectors[pick], pool.paths[pick], state.coefficients.size
    for series in range(len(grid.person)):
        first, last = ends(grid, series)
        for j in range(first, last + 1, 2):
            for k in range(len(size)):
                work.spare[j, k] = coarse[at, k]
            at += 1
    link(model, vector[:count].reshape(state.coefficients.shape), theta)
    diffusion = vector[count : count + len(size)]
    gain = _weight(size, rng, model, grid, work.spare, theta, diffusion, state.drift, True)
    gain -= _weight(
        size, rng, model, grid, state.path, work.theta, state.diffusion, state.drift, False
    )
    if accept(rng, state.tally, CROSS, gain):
        copy_rows(size, state.path, work.spare, 0, len(state.path) - 1)
        for i in range(len(vector)):
            state.vector[i] = vector[i]
