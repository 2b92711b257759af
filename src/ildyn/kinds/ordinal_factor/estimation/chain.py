"""One Markov chain: a dispersed start, and the sweeps from there."""

from typing import Any

import numpy as np

from ildyn.arrays import Mask, Matrix, Vector
from ildyn.data.panel import empty_panel
from ildyn.kinds.ordinal_factor.estimation.kernel import records
from ildyn.kinds.ordinal_factor.estimation.kernel.records import Answered, OrdinalSetup, Room, State
from ildyn.kinds.ordinal_factor.estimation.kernel.sweep import RECORDED, sweeps
from ildyn.kinds.ordinal_factor.model.layout import arrange, olsson
from ildyn.kinds.ordinal_factor.model.quantities import Draws, quantities
from ildyn.kinds.ordinal_factor.model.specification import Specification
from ildyn.numerics.lanes import LANES
from ildyn.results.record import Key

#: A binary item's unique variance, which sets the unit of its z.
BINARY_ERROR = 0.5


def moved(model: OrdinalSetup, lags: int) -> Mask:
    """Return what the collapsed step moves, of Λ, log Q, the means, B, and D's and Σ₀'s triangles.

    With few spells, Σ₀ is mostly its prior, whose long tails would shorten the step.
    """
    factors = model.pattern.shape[1]
    size, (rows, columns) = factors * lags, np.tril_indices(factors)
    initial = np.full(size * (size + 1) // 2, len(model.spells) > 20 * size)
    parts = [
        model.pattern,
        model.free_error,
        model.free_mean,
        np.full(factors * size, True),
        rows > columns,
        initial,
    ]
    return np.concatenate(parts, axis=None)


def start(model: OrdinalSetup, thresholds: Matrix, lags: int, rng: np.random.Generator) -> State:
    """Return a random start, far more dispersed than a posterior."""
    (items, factors), people = model.pattern.shape, len(model.person_rows) - 1
    dynamics = np.zeros((factors, factors * lags))
    dynamics[:, -factors:] = np.diag(rng.uniform(-0.2, 0.8, factors))
    width, free = thresholds.shape[1], moved(model, lags)
    counts = np.array([np.bincount(item[item >= 0], minlength=width) for item in model.answers.T])
    return State(
        responses=np.zeros(model.answers.shape),
        path=np.zeros((model.spells[-1], factors)),
        levels=rng.normal(0, 0.3, (people, items)) * (model.levels != records.NO_LEVELS),
        means=np.zeros(items),
        level_covariance=np.diag(rng.uniform(0.1, 0.8, items)),
        loadings=rng.uniform(0.2, 0.9, model.pattern.shape) * model.pattern,
        errors=np.where(model.free_error, rng.uniform(0.2, 0.9, items), BINARY_ERROR),
        thresholds=thresholds.copy(),
        dynamics=dynamics,
        correlation=np.eye(factors),
        initial=np.eye(factors * lags),
        steps=0.4 / np.sqrt(1.0 + counts + np.roll(counts, 1, axis=1)),
        proposal=np.ascontiguousarray(np.eye(len(free))[:, free]) / np.sqrt(model.spells[-1]),
        stride=np.full(1, 0.3),
        information=np.zeros((len(free), len(free))),
        tally=np.zeros((len(records.MOVES), 3)),
    )


def room_for(model: OrdinalSetup, state: State) -> tuple[Room, Answered]:
    (states, factors), items = state.path.shape, len(state.errors)
    counts = np.array(
        [np.bincount(model.state_of_row, seen, states) for seen in model.answers.T >= 0]
    )
    width = factors + state.dynamics.shape[1]
    band, vector = (states * factors + width, width), states * factors + width
    shapes: list[Any] = [counts.shape, items, band, vector, vector, band]
    taken = np.zeros((3, -(-len(model.answers) // LANES), LANES))
    return Room._make([counts, counts.sum(axis=1), *map(np.zeros, shapes)]), Answered(*taken)


def advance(
    rng: np.random.Generator,
    model: OrdinalSetup,
    state: State,
    draws: int,
    thin: int,
    tune: bool = False,
    room: tuple[Room, Answered] | None = None,
) -> Draws:
    """Run the sampler in place, and return the parameters after every `thin` sweeps."""
    parts = [getattr(state, name) for name in RECORDED]
    ends = np.cumsum([part.size for part in parts])
    rows = np.empty((draws, ends[-1]))
    sweeps((), rng, model, state, *(room or room_for(model, state)), thin, tune, rows)
    columns = zip(np.split(rows, ends[:-1], axis=1), parts, strict=True)
    return Draws._make(flat.reshape(draws, *part.shape) for flat, part in columns)


class Chain:
    def __init__(
        self,
        model: OrdinalSetup,
        state: State,
        specification: Specification,
        categories: list[Vector],
        rng: np.random.Generator,
    ) -> None:
        self.model, self.state, self._rng = model, state, rng
        self._specification, self._categories = specification, categories
        self.keys: list[Key] = []
        self._room = room_for(model, state)
        self._seen: list[Matrix] = []

    def _learn(self) -> None:
        """Shape the collapsed step by the curvature in the later half of the warm-up so far."""
        state, free = self.state, self.state.proposal.any(axis=1)
        if measured := state.tally[records.COLLAPSED, 2]:
            self._seen.append(state.information[np.ix_(free, free)] / measured)
            information = np.mean(self._seen[len(self._seen) // 2 :], axis=0)
            scales = np.maximum(np.abs(np.diag(information)), 1) ** -0.5
            values, vectors = np.linalg.eigh(
                (information + information.T) / 2 * np.outer(scales, scales)
            )
            # The symmetric root does not depend on the signs that LAPACK gives the vectors.
            root = vectors / np.maximum(np.abs(values), 1e-3) ** 0.5 @ vectors.T
            state.proposal[free] = scales[:, None] * root
        state.information[:] = state.tally[:] = 0

    def advance(self, draws: int, thin: int, tune: bool) -> Matrix:
        found = advance(self._rng, self.model, self.state, draws, thin, tune, self._room)
        if tune:
            self._learn()
        named = dict(quantities(found, self.model, self._specification, self._categories))
        self.keys = list(named)
        return np.column_stack(list(named.values()))

    def snapshot(self) -> State:
        """Return the state without z, and with the path at the answered rows alone."""
        path = self.state.path[self.model.state_of_row].astype(np.float32)
        return State._make(map(np.copy, self.state._replace(responses=np.empty((0, 0)), path=path)))


def warm() -> None:
    """Compile the sampler, or load it."""
    specification, rng = Specification(factors={"f": ["y"]}), np.random.default_rng(0)
    panel, both = empty_panel([np.arange(2.0)], ["y"], "prompts"), np.arange(2)
    model = arrange(panel, specification, both[:, None], np.array([2]), both)
    advance(rng, model, start(model, olsson(model), 1, rng), 0, 1)
