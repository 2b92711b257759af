"""The underlying responses z, and the thresholds that cut them into categories."""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State
from ildyn.numerics.jit import allocating, step
from ildyn.numerics.sampling.gaussian import between, truncated


@allocating
def expected(model: OrdinalSetup, state: State) -> Matrix:
    """Return level + Λf for each row and item."""
    loadings, path, levels, state_of_row = (
        state.loadings,
        state.path,
        state.levels,
        model.state_of_row,
    )
    out = np.empty(model.answers.shape)
    for person in range(len(levels)):
        for row in range(model.person_rows[person], model.person_rows[person + 1]):
            for item in range(len(loadings)):
                total = levels[person, item]
                for k in range(loadings.shape[1]):
                    total += loadings[item, k] * path[state_of_row[row], k]
                out[row, item] = total
    return out


@allocating
def draw_thresholds(
    rng: Generator, model: OrdinalSetup, state: State, centres: Matrix, tune: bool
) -> None:
    """Move each item's inner thresholds together, with z integrated out (Cowles 1996).

    Given z, a threshold is wedged between two neighbours and hardly moves. The outer two stay
    fixed: they set the origin and the unit of z.
    """
    answers = model.answers
    for item in range(len(state.errors)):
        top, old = model.categories[item] - 1, state.thresholds[item]
        if top < 3:
            continue
        new, scale, gain = old.copy(), 1 / math.sqrt(state.errors[item]), 0.0
        for k in range(2, top):
            new[k] += state.steps[item, k] * rng.standard_normal()
        for k in range(1, top):
            gain = gain if new[k] < new[k + 1] else -np.inf
        for row in range(len(answers) if gain == 0 else 0):
            k, centre = answers[row, item], centres[row, item]
            if 0 < k < top:
                after = between((new[k] - centre) * scale, (new[k + 1] - centre) * scale)
                before = between((old[k] - centre) * scale, (old[k + 1] - centre) * scale)
                gain += math.log(after / before)
        accepted = gain > -rng.standard_exponential()
        state.tally[0, 0] += accepted
        state.tally[0, 1] += 1
        for k in range(2, top):
            old[k] = new[k] if accepted else old[k]
            state.steps[item, k] *= math.exp(0.05 * (accepted - 0.35) * tune)


@step
def draw_responses(rng: Generator, model: OrdinalSetup, state: State, centres: Matrix) -> None:
    """Draw each z from its normal, truncated to its category. Q is diagonal, so one at a time."""
    answers, thresholds, responses = model.answers, state.thresholds, state.responses
    for item in range(answers.shape[1]):
        spread = math.sqrt(state.errors[item])
        scale = 1 / spread
        for row in range(len(answers)):
            k, centre = answers[row, item], centres[row, item]
            if k >= 0:
                low, high = thresholds[item, k] - centre, thresholds[item, k + 1] - centre
                responses[row, item] = centre + spread * truncated(rng, low * scale, high * scale)


@step
def slide_levels(rng: Generator, model: OrdinalSetup, state: State, precision: Matrix) -> None:
    """Move a person's level and all her z together, as far as their categories allow.

    Without this, the level of someone who always gives the lowest answer moves very slowly.
    """
    answers, thresholds, responses, levels = (
        model.answers,
        state.thresholds,
        state.responses,
        state.levels,
    )
    for person in range(len(levels)):
        first, last = model.person_rows[person], model.person_rows[person + 1]
        for item in range(answers.shape[1]):
            low, high, centre = -np.inf, np.inf, 0.0
            for row in range(first, last):
                k = answers[row, item]
                if k >= 0:
                    low = max(low, thresholds[item, k] - responses[row, item])
                    high = min(high, thresholds[item, k + 1] - responses[row, item])
            for other in range(answers.shape[1]):
                centre -= precision[item, other] * (levels[person, other] - state.means[other])
            centre, scale = centre / precision[item, item], math.sqrt(precision[item, item])
            shift = centre + truncated(rng, (low - centre) * scale, (high - centre) * scale) / scale
            levels[person, item] += shift
            for row in range(first, last):
                responses[row, item] += shift
