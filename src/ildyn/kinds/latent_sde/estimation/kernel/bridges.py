"""The regularised Brownian bridge samplers (supplement S1.4).

A *weight* is the log of target over proposal, without the factors that old and new share.
"""

import math

from numpy.random import Generator

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel.euler import (
    accept,
    copy_rows,
    drift_at,
    ends,
    log_of,
    misfit,
)
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    BLOCK,
    ONE_STEP,
    Grid,
    Prior,
    SdeSetup,
    Size,
    State,
    Work,
)
from ildyn.numerics.jit import inlined, step


@inlined
def bridge(
    near: float, near_gap: float, far: float, far_gap: float, alpha: float
) -> tuple[float, float]:
    """Return the proposal for a point x given its neighbours (q₁, S1.4), as ψ times its precision
    and ψ times its precision-weighted mean.

    `near` and `far` are where the two neighbours would put x. A gap of zero means there is none.
    """
    precision = 1 / near_gap if near_gap else 0.0
    other = 1 / (far_gap * (1 + alpha * far_gap * precision)) if far_gap else 0.0
    return precision + other, precision * near + other * far


@inlined
def _place(
    rng: Generator,
    path: Matrix,
    j: int,
    k: int,
    q: tuple[float, float],
    psi: float,
    times: float,
    work: Work,
    draw: bool,
    misprint: bool,
) -> float:
    """Draw x from q₁ times its readings' density (q₂, S1.6), or leave it; return its weight.

    q₁ has the variance ψ `times` the multiplier g at the point that the drift was taken from.
    """
    from_data, pull = work.precision[j, k], work.linear[j, k]
    precision = q[0] / (psi * times) + from_data
    mean = (q[1] / (psi * times) + pull) / precision
    if draw:
        path[j, k] = mean + rng.standard_normal() / math.sqrt(precision)
    x = path[j, k]
    if misprint and q[0]:
        return q[0] / psi * (x - q[1] / q[0]) ** 2 / 2
    weight = (pull - from_data * x / 2) * x + precision * (x - mean) ** 2 / 2
    return weight if times == 1 else weight - math.log(precision / (q[0] / psi + from_data)) / 2


@inlined
def _step_ahead(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    state: State,
    work: Work,
    theta: Vector,
    j: int,
    first: int,
    goal: int,
    draw: bool,
) -> float:
    """Place x at j between its predecessor and the point `goal`; count the step that led to it."""
    path, drift, weight = state.path, state.drift, 0.0
    before = max(j - 1, first)
    back, ahead = grid.elapsed[j] - grid.elapsed[before], grid.elapsed[goal] - grid.elapsed[j]
    source = before if back else goal
    drift_at(model.address, path[source], grid.times[source], theta, drift)
    for k in range(len(size)):
        near, psi = path[before, k] + drift[k] * back, state.diffusion[k]
        q = bridge(near, back, path[goal, k] - drift[k] * ahead, ahead, model.regularisation)
        times = drift[len(size) + k]
        weight += _place(rng, path, j, k, q, psi, times, work, draw, model.misprint)
        if back:
            weight -= ((path[j, k] - near) ** 2 / (psi * times * back) + log_of(times)) / 2
    return weight


@step
def one_step(
    size: Size, rng: Generator, model: SdeSetup, grid: Grid, state: State, work: Work
) -> None:
    """Update every point in turn, given its two neighbours (S1.4.1)."""
    path = state.path
    for series in range(len(grid.person)):
        (first, last), theta = ends(grid, series), work.theta[grid.person[series]]
        for j in range(first, last + 1):
            goal, gain = min(j + 1, last), 0.0
            copy_rows(size, work.spare, path, j, j)
            for draw in (False, True):
                weight = _step_ahead(
                    size, rng, model, grid, state, work, theta, j, first, goal, draw
                )
                weight -= misfit(
                    size, model.address, grid, path, theta, state.diffusion, state.drift, j, goal, 1
                )
                gain = weight - gain
            if not accept(rng, state.tally, ONE_STEP, gain):
                copy_rows(size, path, work.spare, j, j)


@inlined
def _far_end(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    work: Work,
    theta: Vector,
    before: int,
    end: int,
    after: int,
    draw: bool,
) -> float:
    """Place a block's last point. Time is reversed: the long gap back is the regularised one."""
    path, drift, weight = state.path, state.drift, 0.0
    back, ahead = grid.elapsed[end] - grid.elapsed[before], grid.elapsed[after] - grid.elapsed[end]
    source = after if ahead else before
    drift_at(model.address, path[source], grid.times[source], theta, drift)
    for k in range(len(size)):
        near, far = path[after, k] - drift[k] * ahead, path[before, k] + drift[k] * back
        q = bridge(near, ahead, far, back, model.regularisation)
        times = drift[len(size) + k] if ahead or back else 1.0
        if not (ahead or back):  # a series of one block: any fixed, wide proposal will do
            q = (
                state.diffusion[k] / prior.origin_variance[k],
                state.diffusion[k] * prior.origin[k] / prior.origin_variance[k],
            )
        weight += _place(rng, path, end, k, q, state.diffusion[k], times, work, draw, False)
    return weight


@step
def blocks(
    size: Size, rng: Generator, model: SdeSetup, grid: Grid, prior: Prior, state: State, work: Work
) -> None:
    """Update each pair of successive nodes with all points between them (S1.4.2).

    The supplement cancels the readings' densities against q₂. But q₂'s normalising constant at
    the block's first point depends on the proposed last, so the weights here keep it.
    """
    path = state.path
    for series in range(len(grid.person)):
        (first, last), theta = ends(grid, series), work.theta[grid.person[series]]
        for node in range(
            grid.series[series], max(grid.series[series + 1] - 1, grid.series[series] + 1)
        ):
            start = grid.nodes[node]
            end = grid.nodes[node + 1] if start < last else last
            after, gain = min(end + 1, last), 0.0
            # A series' first block has nothing before it, and leans on what comes after alone.
            before = start - 1 if start > first else end
            copy_rows(size, work.spare, path, start, end)
            for draw in (False, True):
                weight = _far_end(
                    size, rng, model, grid, prior, state, work, theta, before, end, after, draw
                )
                for j in range(start, end):
                    weight += _step_ahead(
                        size, rng, model, grid, state, work, theta, j, first, end, draw
                    )
                weight -= misfit(
                    size,
                    model.address,
                    grid,
                    path,
                    theta,
                    state.diffusion,
                    state.drift,
                    max(end - 1, first),
                    after,
                    1,
                )
                gain = weight - gain
            if not accept(rng, state.tally, BLOCK, gain):
                copy_rows(size, path, work.spare, start, end)
