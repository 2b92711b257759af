"""Moves that carry the imputed points along, and so work as well on any grid.

Between two nodes, a path is the straight line plus √ψ times a standard bridge. These moves hold
that bridge, the driving noise, fixed (Roberts and Stramer 2001).
"""

import math

from numpy.random import Generator

from ildyn.arrays import Matrix
from ildyn.kinds.latent_sde.estimation.kernel.bridges import bridge
from ildyn.kinds.latent_sde.estimation.kernel.euler import (
    accept,
    adapt,
    copy_rows,
    drift_at,
    misfit,
    whole_misfit,
)
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    FIXED_NOISE,
    TENT,
    Grid,
    Prior,
    SdeSetup,
    Size,
    State,
    Work,
)
from ildyn.numerics.jit import allocating, scratch, step

TRIES = 2

#: The share of the nodes' proposals that are a random walk. The others ignore where the node is,
#: and so are never accepted from far in a tail, where a poor start can leave it.
WALK_SHARE = 0.1


@step
def tents(
    size: Size, rng: Generator, model: SdeSetup, grid: Grid, state: State, work: Work
) -> None:
    """Redraw each node given the nodes on both sides, and tilt the lines to them."""
    path, spare, elapsed, address = state.path, work.spare, grid.elapsed, model.address
    psi, drift = state.diffusion, state.drift
    for series in range(len(grid.person)):
        theta, behind = work.theta[grid.person[series]], 0.0
        for node in range(grid.series[series], grid.series[series + 1]):
            j, left = grid.nodes[node], grid.nodes[max(node - 1, grid.series[series])]
            right = grid.nodes[min(node + 1, grid.series[series + 1] - 1)]
            back, ahead, gain = elapsed[j] - elapsed[left], elapsed[right] - elapsed[j], 0.0
            walk = rng.random() < WALK_SHARE
            copy_rows(size, spare, path, left, right)
            for k in range(len(size)):
                weight, pull = bridge(path[left, k], back, path[right, k], ahead, 0.0)
                precision, old = weight / psi[k] + work.precision[j, k], path[j, k]
                centre = old if walk else (pull / psi[k] + work.linear[j, k]) / precision
                new = centre + (1 + walk) * rng.standard_normal() / math.sqrt(precision)
                if walk:
                    gain += (new - old) * (
                        work.linear[j, k] - work.precision[j, k] * (new + old) / 2
                    )
                else:  # the readings cancel, which leaves the driftless part of the proposal
                    gain += (new - old) * (weight * (new + old) / 2 - pull) / psi[k]
                spare[j, k] = new
                for i in range(left + 1, j):
                    spare[i, k] += (new - old) * (i - left) / (j - left)
                for i in range(j + 1, right):
                    spare[i, k] += (new - old) * (right - i) / (right - j)
            old_ahead = misfit(size, address, grid, path, theta, psi, drift, j, right, 1)
            new_ahead = misfit(size, address, grid, spare, theta, psi, drift, j, right, 1)
            gain += (
                behind
                + old_ahead
                - new_ahead
                - misfit(size, address, grid, spare, theta, psi, drift, left, j, 1)
            )
            behind = old_ahead
            if accept(rng, state.tally, TENT, gain):
                copy_rows(size, path, spare, left, right)
                behind = new_ahead


@allocating
def rescale(
    size: Size,
    rng: Generator,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    work: Work,
    tune: bool,
) -> None:
    """Propose a new ψ, and stretch the path's distance from its straight lines to match."""
    path, spare, nodes = state.path, work.spare, grid.nodes
    present = whole_misfit(size, model, grid, path, work.theta, state.diffusion, state.drift, 1)
    for turn in range(TRIES * len(size)):
        k, diffusion = turn % len(size), state.diffusion.copy()
        which = len(state.coefficients) + k
        change = state.strides[which] * rng.standard_normal()
        diffusion[k] *= math.exp(change)
        stretch = math.exp(change / 2) - 1
        copy_rows(size, spare, path, 0, len(path) - 1)
        for node in range(len(nodes) - 1):
            left, right = nodes[node], nodes[node + 1]
            slope = (path[right, k] - path[left, k]) / (right - left)
            for i in range(left + 1, right):
                spare[i, k] += stretch * (path[i, k] - path[left, k] - slope * (i - left))
        proposed = whole_misfit(size, model, grid, spare, work.theta, diffusion, state.drift, 1)
        # The imputed points' Jacobian cancels their steps' 1/√ψ; one a pair of nodes is left.
        gain = present - proposed - change * (prior.shape + (len(nodes) - len(grid.person)) / 2)
        gain -= prior.diffusion_scale[k] * (1 / diffusion[k] - 1 / state.diffusion[k])
        accepted = accept(rng, state.tally, FIXED_NOISE, gain)
        adapt(state, which, accepted, 0.44, tune)
        if accepted:
            present, state.diffusion[k] = proposed, diffusion[k]
            copy_rows(size, path, spare, 0, len(path) - 1)


@step
def with_same_noise(
    size: Size, model: SdeSetup, grid: Grid, state: State, work: Work, theta: Matrix
) -> float:
    """Write to `work.spare` the path that the same noise makes under another θ's g.

    Each imputed point keeps its standardised distance from the line to the next node (Golightly
    and Wilkinson 2008). Return the log of the Jacobian.
    """
    old, new, drift, total = state.path, work.spare, state.drift, 0.0
    before, factors = scratch(size)[0], len(size)
    copy_rows(size, new, old, 0, len(old) - 1)
    for series in range(len(grid.person)):
        person = grid.person[series]
        for node in range(grid.series[series], grid.series[series + 1] - 1):
            right = grid.nodes[node + 1]
            for j in range(grid.nodes[node], right - 1):
                drift_at(model.address, old[j], grid.times[j], work.theta[person], drift)
                for k in range(factors):
                    before[k] = drift[factors + k]
                drift_at(model.address, new[j], grid.times[j], theta[person], drift)
                for k in range(factors):
                    stretch, share = math.sqrt(drift[factors + k] / before[k]), 1 / (right - j)
                    noise = old[j + 1, k] - old[j, k] - share * (old[right, k] - old[j, k])
                    new[j + 1, k] = (
                        new[j, k] + share * (old[right, k] - new[j, k]) + stretch * noise
                    )
                    total += math.log(stretch)
    return total
