"""The density of the readings under a drift that is linear in x, with x and u integrated out.

Euler's steps between two nodes then make one normal transition, so this is the same posterior as
that of the samplers of paths, on the same grid.
"""

import math

from numpy.random import Generator

from ildyn.arrays import Matrix
from ildyn.kinds.latent_sde.estimation.kernel.euler import drift_along, ends
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    Filter,
    Grid,
    Prior,
    SdeSetup,
    Size,
    State,
)
from ildyn.numerics.algebra import add, add_product, assign, product, set_diagonal
from ildyn.numerics.jit import allocating, inlined, scratch, step
from ildyn.numerics.sampling.gaussian import draw_normal, inverse, multiply


@inlined
def _compose(size: Size, grid: Grid, state: State, room: Filter, node: int, first: int) -> None:
    """Join the steps that lead to a node. A move's row 1 + a is the effect of factor a."""
    p, shift = len(size), scratch(size)[0]
    keep, move, noise, half = scratch(size), scratch(size), scratch(size), scratch(size)
    set_diagonal(p, 1.0, move)
    set_diagonal(p, 0.0, noise)
    for k in range(p):
        shift[k] = 0.0
    for j in range(grid.nodes[node - 1], grid.nodes[node]):
        gap, piece = grid.elapsed[j + 1] - grid.elapsed[j], room.pieces[j - first]
        for k in range(p):
            half[0, k] = gap * piece[0, k]
            for a in range(p):
                keep[a, k] = gap * piece[1 + a, k] + (a == k)
                half[0, k] += keep[a, k] * shift[a]
        for k in range(p):
            shift[k] = half[0, k]
        product(p, move, keep, half)
        assign(p, 1.0, half, move)
        product(p, noise, keep, half)
        product(p, keep.T, half, noise)
        for k in range(p):
            noise[k, k] += state.diffusion[k] * gap
    assign(p, 1.0, noise, room.noises[node])
    for k in range(p):
        room.moves[node, 0, k] = shift[k]
        for a in range(p):
            room.moves[node, 1 + a, k] = move[a, k]


@inlined
def _predict(size: Size, room: Filter, node: int) -> None:
    p, move, half = len(size), scratch(size), scratch(size)
    for a in range(p):
        for k in range(p):
            move[a, k] = room.moves[node, 1 + a, k]
    for row in range(room.means.shape[1]):
        for k in range(p):
            mean = 0.0 if row else room.moves[node, 0, k]
            for a in range(p):
                mean += move[a, k] * room.means[node - 1, row, a]
            room.means[node, row, k] = mean
    product(p, room.variances[node - 1], move, half)
    product(p, move.T, half, room.variances[node])
    add(p, 1.0, room.noises[node], room.variances[node])


@inlined
def _read(
    size: Size, model: SdeSetup, state: State, room: Filter, node: int, form: Matrix, spare: Matrix
) -> float:
    """Take in a node's readings, one factor at a time; return how they widen the determinant."""
    p, means, variance, width = len(size), room.means[node], room.variances[node], len(form)
    pulls, surprises, gains, widening = spare[0], spare[1], scratch(size)[0], 1.0
    for k in range(p):
        precision = 0.0
        for a in range(width):
            pulls[a] = 0.0
        for row in range(room.rows[node], room.rows[node + 1]):
            for item in range(len(model.factor)):
                apart = model.values[row, item] - state.means[item]
                if model.factor[item] == k and not math.isnan(apart):
                    weight, loading = spare[2, item], state.loadings[item]
                    precision += weight * loading**2
                    pulls[0] += weight * loading * apart
                    form[0, 0] += weight * apart**2 + spare[3, item]
                    if width > 1:
                        pulls[1 + item] -= weight * loading
                        form[1 + item, 0] -= weight * apart
                        form[1 + item, 1 + item] += weight
        if precision > 0:
            widened = 1 + precision * variance[k, k]
            share, each, widening = 1 / widened, 1 / precision, widening * widened
            for a in range(p):
                gains[a] = variance[a, k] * share
            for a in range(width):
                surprises[a] = pulls[a] - precision * means[a, k]
                for b in range(a + 1):
                    form[a, b] += (share * surprises[a] * surprises[b] - pulls[a] * pulls[b]) * each
                for b in range(p):
                    means[a, b] += gains[b] * surprises[a]
            for a in range(p):
                for b in range(p):
                    variance[a, b] -= precision * widened * gains[a] * gains[b]
    return widening


@step
def run_filter(
    size: Size,
    model: SdeSetup,
    grid: Grid,
    prior: Prior,
    state: State,
    theta: Matrix,
    room: Filter,
    spare: Matrix,
) -> None:
    """Fill the lower triangles of `room.forms`. `spare` has four rows, longer than the items."""
    for person in range(len(room.forms)):
        set_diagonal(room.forms.shape[1], 0.0, room.forms[person])
    for item in range(len(state.errors)):
        spare[2, item], spare[3, item] = 1 / state.errors[item], math.log(state.errors[item])
    for series in range(len(grid.person)):
        (first, last), person, opening = (
            ends(grid, series),
            grid.person[series],
            grid.series[series],
        )
        form, times, running = room.forms[person], grid.times[first:], 1.0
        drift_along(
            model.linear_address,
            times,
            last - first,
            theta[person],
            prior.origin,
            room.pieces,
            state.drift,
        )
        set_diagonal(len(size), 0.0, room.variances[opening])
        for k in range(len(size)):
            room.variances[opening, k, k] = prior.origin_variance[k]
            for a in range(len(form)):  # a series' first x is its prior's mean less the anchor's u
                is_anchor = a > 0 and model.anchor[a - 1] and model.factor[a - 1] == k
                room.means[opening, a, k] = -1.0 if is_anchor else 0.0
        for node in range(opening, grid.series[series + 1]):
            if node > opening:
                _compose(size, grid, state, room, node, first)
                _predict(size, room, node)
            running *= _read(size, model, state, room, node, form, spare)
            if not running < 1e100:
                form[0, 0], running = form[0, 0] + math.log(running), 1.0
        form[0, 0] += math.log(running)


@allocating
def draw_nodes(
    size: Size, rng: Generator, grid: Grid, prior: Prior, state: State, room: Filter
) -> None:
    """Draw x at the nodes from the last back, given the intercepts and a finished filter."""
    p = len(size)
    for series in range(len(grid.person)):
        later = prior.origin.copy()
        for node in range(grid.series[series + 1] - 1, grid.series[series] - 1, -1):
            precision, mean = inverse(room.variances[node])[0], room.means[node, 0].copy()
            linear = mean.copy()
            for k in range(p):
                for a in range(1, room.means.shape[1]):
                    mean[k] += room.means[node, a, k] * state.intercepts[grid.person[series], a - 1]
            for k in range(p):
                linear[k] = 0.0
                for a in range(p):
                    linear[k] += precision[k, a] * mean[a]
            if node + 1 < grid.series[series + 1]:
                move = room.moves[node + 1, 1:]
                weighted = multiply(move, inverse(room.noises[node + 1])[0], False)
                add_product(p, 1.0, weighted, move.T, precision)
                for k in range(p):
                    for a in range(p):
                        linear[k] += weighted[k, a] * (later[a] - room.moves[node + 1, 0, a])
            later = draw_normal(rng, precision, linear)
            for k in range(p):
                state.path[grid.nodes[node], k] = prior.origin[k] + later[k]
