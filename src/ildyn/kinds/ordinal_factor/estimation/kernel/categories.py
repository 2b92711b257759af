"""An item's loading, error and mean given the path, with z integrated out.

Where most answers lie in one category, z is mostly what the present parameters make of it, and
Gibbs steps given z hardly move. This step proposes from the categories' own likelihood, around one
step of Fisher's scoring. Each lane takes an answer.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.ordinal_factor.estimation.kernel import records
from ildyn.kinds.ordinal_factor.estimation.kernel.records import (
    ITEMS,
    Answered,
    OrdinalSetup,
    State,
)
from ildyn.numerics.algebra import grow, logarithm_of
from ildyn.numerics.jit import allocating, inlined, step
from ildyn.numerics.lane_functions import exponential, mills_ratio
from ildyn.numerics.lanes import LANES, Lanes, if_above, in_lanes, lane, scratch
from ildyn.numerics.sampling.gaussian import dot, factorise, solve_lower, solve_upper

#: This many standard deviations stand for an open end of the scale.
_OPEN = 1e3

_THREE = (0, 0, 0)


class _Local(NamedTuple):
    """The density near one point, in the change of the loading, of the mean and of log √Q."""

    value: float
    root: Matrix  # of the information, as `factorise` leaves it
    log_root: float
    step: Vector


@step
def _take(
    model: OrdinalSetup, state: State, centres: Matrix, item: int, k: int, taken: Answered
) -> int:
    """Put each answer's limits, less its expected z, and its factor in lanes; return the rows."""
    count = 0
    for row in range(len(centres)):
        category = model.answers[row, item]
        if category >= 0:
            at, centre = (count // LANES, count % LANES), centres[row, item]
            taken.lows[at] = max(state.thresholds[item, category] - centre, -_OPEN)
            taken.highs[at] = min(state.thresholds[item, category + 1] - centre, _OPEN)
            taken.factors[at] = state.path[model.state_of_row[row], k]
            count += 1
    while count % LANES:
        at, count = (count // LANES, count % LANES), count + 1
        taken.lows[at], taken.highs[at], taken.factors[at] = -_OPEN, _OPEN, 0.0
    return count // LANES


@inlined
def _total(value: Lanes) -> float:
    total = 0.0
    for position in range(LANES):
        total += lane(value, position)
    return total


@step
def _score(
    answers: Answered, rows: int, change: Vector, spread: float, gradient: Vector, band: Matrix
) -> float:
    """Return the log-likelihood, and add its gradient and the products of the answers' scores."""
    scale, logarithm, running = math.exp(-change[2]) / spread, 0.0, 1.0
    sums, products, scores = scratch(_THREE)[0], scratch(_THREE), scratch(_THREE)[0]
    for a in range(3):
        sums[a] = 0.0
        for b in range(3):
            products[a, b] = 0.0
    for row in range(rows):
        shift = change[0] * answers.factors[row] + change[1]
        low, high = (answers.lows[row] - shift) * scale, (answers.highs[row] - shift) * scale
        at_low, at_high = exponential(-0.5 * low * low), exponential(-0.5 * high * high)
        # Each tail is the smaller one, with the sign of its side, so that no difference cancels.
        low_side, high_side = if_above(low, 0.0, 1.0, -1.0), if_above(high, 0.0, 1.0, -1.0)
        mass = low_side * at_low * mills_ratio(low_side * low)
        mass -= high_side * at_high * mills_ratio(high_side * high)
        mass += (high_side - low_side) * math.sqrt(math.pi / 2)
        share = 1.0 / mass
        logarithm, running = grow(logarithm, running, share * math.sqrt(2 * math.pi))
        scores[1] = (at_low - at_high) * share * scale
        scores[0] = scores[1] * answers.factors[row]
        scores[2] = (low * at_low - high * at_high) * share
        for a in range(3):
            sums[a] += scores[a]
            for b in range(a + 1):
                products[a, b] += scores[a] * scores[b]
    for a in range(3):
        gradient[a] += _total(sums[a])
        for b in range(a + 1):
            band[a, a - b] += _total(products[a, b])
    return -_total(logarithm + logarithm_of(running))


@allocating
def _local(
    model: OrdinalSetup, state: State, item: int, k: int, answers: Answered, rows: int, at: Vector
) -> _Local:
    loading, mean = state.loadings[item, k] + at[0], state.means[item] + at[1]
    pull = records.ERROR_SCALE / state.errors[item] * math.exp(-2 * at[2])
    gradient, band = np.empty(3), np.zeros((3, 3))
    band[0, 0], band[1, 0] = 1 / records.LOADING_VARIANCE, 1 / records.MEAN_VARIANCE
    gradient[0], gradient[1] = -loading * band[0, 0], -mean * band[1, 0]
    gradient[2], band[2, 0] = 2 * (pull - records.ERROR_SHAPE), 4 * pull + 1
    value = (loading * gradient[0] + mean * gradient[1]) / 2 - pull
    value += _score(answers, rows, at, math.sqrt(state.errors[item]), gradient, band)
    if not model.free_mean[item]:
        gradient[1], band[1, 0], band[1, 1], band[2, 1] = 0.0, 1.0, 0.0, 0.0
    if not model.free_error[item]:
        gradient[2], band[2, 0], band[2, 1], band[2, 2] = 0.0, 1.0, 0.0, 0.0
    log_root = factorise(band)
    solve_lower(band, gradient)
    solve_upper(band, gradient)
    return _Local(value - 2 * records.ERROR_SHAPE * at[2], band, log_root, gradient)


@allocating
def draw_item(
    rng: Generator,
    model: OrdinalSetup,
    state: State,
    centres: Matrix,
    item: int,
    k: int,
    taken: Answered,
) -> None:
    """Move the item's loading on factor k, with what else is free. `centres` is kept up to date."""
    rows, answers, change = (
        _take(model, state, centres, item, k, taken),
        in_lanes(taken),
        np.zeros(3),
    )
    here = _local(model, state, item, k, answers, rows, change)
    change[0] = rng.standard_normal()
    change[1] = rng.standard_normal() * model.free_mean[item]
    change[2] = rng.standard_normal() * model.free_error[item]
    gain = dot(change, change) / 2 - here.value - here.log_root
    solve_upper(here.root, change)
    for a in range(3):
        change[a] += here.step[a]
    there = _local(model, state, item, k, answers, rows, change)
    gain += there.value + there.log_root
    for a in range(3):  # the noise that the way back needs is Lᵀ times what is left
        noise = (change[a] + there.step[a]) / there.root[a, 0]
        for b in range(a + 1, 3):
            noise += there.root[b, b - a] * (change[b] + there.step[b])
        gain -= noise**2 / 2
    state.tally[ITEMS, 1] += 1
    if gain > -rng.standard_exponential():
        state.tally[ITEMS, 0] += 1
        state.loadings[item, k] += change[0]
        state.means[item] += change[1]
        state.errors[item] *= math.exp(2 * change[2])
        for person in range(len(state.levels)):
            state.levels[person, item] += change[1]
        for row in range(len(centres)):
            centres[row, item] += change[0] * state.path[model.state_of_row[row], k] + change[1]
