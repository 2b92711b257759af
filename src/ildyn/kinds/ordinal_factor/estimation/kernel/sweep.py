"""The sampler's loop."""

from numpy.random import Generator

from ildyn.arrays import Matrix
from ildyn.kinds.ordinal_factor.estimation.kernel import (
    categories,
    collapsed,
    measurement,
    paths,
    responses,
)
from ildyn.kinds.ordinal_factor.estimation.kernel.dynamics import draw_dynamics
from ildyn.kinds.ordinal_factor.estimation.kernel.records import (
    NO_LEVELS,
    Answered,
    OrdinalSetup,
    Room,
    State,
)
from ildyn.numerics.jit import Entry
from ildyn.numerics.sampling import gaussian

#: The parameters, in the order in which `sweeps` writes them into a row.
RECORDED = (
    "means",
    "level_covariance",
    "loadings",
    "errors",
    "thresholds",
    "dynamics",
    "correlation",
    "initial",
)


def _sweeps(
    _: tuple[()],
    rng: Generator,
    model: OrdinalSetup,
    state: State,
    room: Room,
    taken: Answered,
    thin: int,
    tune: bool,
    out: Matrix,
) -> None:
    for draw in range(len(out)):
        for _sweep in range(thin):
            level_precision = gaussian.inverse(state.level_covariance)[0]
            if not model.continuous:
                centres = responses.expected(model, state)
                if model.sample_thresholds:
                    responses.draw_thresholds(rng, model, state, centres, tune)
                for item in range(len(state.errors) if model.block else 0):
                    for k in range(len(state.dynamics)):
                        if model.pattern[item, k]:
                            categories.draw_item(rng, model, state, centres, item, k, taken)
                responses.draw_responses(rng, model, state, centres)
                if model.levels != NO_LEVELS:
                    responses.slide_levels(rng, model, state, level_precision)
            if model.block:
                collapsed.draw_with_path(rng, model, state, room, tune)
            else:
                paths.draw_each_state(rng, model, state)
            sums, counts = measurement.draw_items(rng, model, state)
            if model.levels == NO_LEVELS:
                measurement.draw_common_means(rng, model, state, sums, counts)
            else:
                measurement.draw_levels(rng, state, sums, counts, level_precision)
                paths.trade_with_levels(rng, model, state, level_precision)
                measurement.draw_population(rng, model, state, level_precision)
            draw_dynamics(rng, model, state)
        at = 0
        for part in (
            state.means,
            state.level_covariance.reshape(-1),
            state.loadings.reshape(-1),
            state.errors,
            state.thresholds.reshape(-1),
            state.dynamics.reshape(-1),
            state.correlation.reshape(-1),
            state.initial.reshape(-1),
        ):
            for value in part:
                out[draw, at] = value
                at += 1


sweeps = Entry(_sweeps)
