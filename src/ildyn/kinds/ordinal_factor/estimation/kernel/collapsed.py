"""A Hamiltonian step for the parameters with the path integrated out, and then the path.

Given a whole path, these are known far better than the data know them, so their Gibbs steps are
short. The step is scaled by the likelihood's own curvature, which the warm-up measures.
"""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Vector
from ildyn.kinds.ordinal_factor.estimation.kernel import marginal
from ildyn.kinds.ordinal_factor.estimation.kernel.records import (
    COLLAPSED,
    OrdinalSetup,
    Room,
    State,
)
from ildyn.numerics.jit import allocating, step
from ildyn.numerics.sampling.gaussian import copy_into, dot

LEAPS, AIMED_ACCEPTANCE, LONGEST_LEAP = 2, 0.75, 0.9

#: The share of the warm-up's sweeps that measure the curvature, and their finite difference.
MEASURING, NUDGE = 0.05, 1e-6


@step
def _shift(state: State, room: Room, item: int, shift: float) -> None:
    """Raise an item's mean, and with it everybody's level."""
    state.means[item] += shift
    for person in range(len(state.levels)):
        state.levels[person, item] += shift
    for at in range(room.sums.shape[1] if shift else 0):
        room.squares[item] += shift * (shift * room.counts[item, at] - 2 * room.sums[item, at])
        room.sums[item, at] -= shift * room.counts[item, at]


@step
def _move(state: State, room: Room, change: Vector, times: float) -> None:
    """Add a multiple of `change`, whose entries are those of `chain.moved`."""
    items, factors = state.loadings.shape
    for item in range(items):
        state.errors[item] *= math.exp(times * change[items * factors + item])
        for k in range(factors):
            state.loadings[item, k] += times * change[item * factors + k]
        _shift(state, room, item, times * change[items * (factors + 1) + item])
    at = items * (factors + 2)
    for i in range(factors):
        for j in range(state.dynamics.shape[1]):
            state.dynamics[i, j], at = state.dynamics[i, j] + times * change[at], at + 1
    for matrix in (state.correlation, state.initial):
        for i in range(len(matrix)):
            for j in range(i + 1):
                matrix[i, j] = matrix[j, i] = matrix[i, j] + times * change[at]
                at += 1


@allocating
def _measure(model: OrdinalSetup, state: State, room: Room, gradient: Vector) -> None:
    """Add the observed information to `state.information`."""
    nudge, nudged = np.zeros(len(gradient)), np.zeros(len(gradient))
    for i in range(len(gradient)):
        if dot(state.proposal[i], state.proposal[i]):
            nudge[i] = NUDGE
            _move(state, room, nudge, 1.0)
            is_sound = math.isfinite(marginal.log_density(model, state, room, nudged))
            _move(state, room, nudge, -1.0)
            nudge[i] = 0.0
            for j in range(len(gradient) if is_sound else 0):
                state.information[i, j] += (gradient[j] - nudged[j]) / NUDGE
    state.tally[COLLAPSED, 2] += 1


@allocating
def draw_with_path(
    rng: Generator, model: OrdinalSetup, state: State, room: Room, tune: bool
) -> None:
    root = state.proposal
    gradient, change, errors = np.zeros(len(root)), np.zeros(len(root)), state.errors.copy()
    matrices = state.loadings, state.dynamics, state.correlation, state.initial
    before = matrices[0].copy(), matrices[1].copy(), matrices[2].copy(), matrices[3].copy()
    levels, means = state.levels.copy(), state.means.copy()
    momentum, length = np.empty(root.shape[1]), state.stride[0] * (0.7 + 0.6 * rng.random())
    for j in range(len(momentum)):
        momentum[j] = rng.standard_normal()
    marginal.take_responses(model, state, room)
    gain, value = dot(momentum, momentum) / 2, 0.0
    for leap in range(LEAPS + 1):
        value = marginal.log_density(model, state, room, gradient)
        if not math.isfinite(value):
            break
        if leap == 0:
            gain -= value
            if tune and rng.random() < MEASURING:
                _measure(model, state, room, gradient)
        kick = length if 0 < leap < LEAPS else length / 2
        for i in range(len(root)):
            for j in range(len(momentum)):
                momentum[j] += kick * root[i, j] * gradient[i]
        if leap < LEAPS:
            for i in range(len(root)):
                change[i] = length * dot(root[i], momentum)
            _move(state, room, change, 1.0)
    accepted = gain + value - dot(momentum, momentum) / 2 > -rng.standard_exponential()
    state.tally[COLLAPSED, 0] += accepted
    state.tally[COLLAPSED, 1] += 1
    if tune:
        tuned = state.stride[0] * math.exp(0.1 * (accepted - AIMED_ACCEPTANCE))
        state.stride[0] = min(tuned, LONGEST_LEAP)
    if not accepted:
        for i in range(len(matrices)):
            copy_into(matrices[i], before[i])
        copy_into(state.levels, levels)
        for item in range(len(errors)):
            state.errors[item], state.means[item] = errors[item], means[item]
        marginal.take_responses(model, state, room)
        marginal.log_density(model, state, room, gradient)
    marginal.draw_path(rng, state, room)
