"""One Markov chain: a dispersed start, and the sweeps from there."""

import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.data.panel import empty_panel
from ildyn.kinds.ordinal_factor.estimation.kernel import records
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State
from ildyn.kinds.ordinal_factor.estimation.kernel.sweep import RECORDED, sweeps
from ildyn.kinds.ordinal_factor.model.layout import arrange, olsson
from ildyn.kinds.ordinal_factor.model.quantities import Draws, quantities
from ildyn.kinds.ordinal_factor.model.specification import Specification
from ildyn.results.record import Key

#: A binary item's unique variance, which sets the unit of its z.
BINARY_ERROR = 0.5


def start(model: OrdinalSetup, thresholds: Matrix, lags: int, rng: np.random.Generator) -> State:
    """Return a random start, far more dispersed than a posterior."""
    (items, factors), people = model.pattern.shape, len(model.person_rows) - 1
    dynamics = np.zeros((factors, factors * lags))
    dynamics[:, -factors:] = np.diag(rng.uniform(-0.2, 0.8, factors))
    width = thresholds.shape[1]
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
        proposal=np.eye(dynamics.size + factors * (factors + 1) // 2) / np.sqrt(model.spells[-1]),
        stride=np.full(1, 0.5),
        tally=np.zeros((len(records.MOVES), 2)),
    )


def advance(
    rng: np.random.Generator,
    model: OrdinalSetup,
    state: State,
    draws: int,
    thin: int,
    tune: bool = False,
) -> Draws:
    """Run the sampler in place, and return the parameters after every `thin` sweeps."""
    parts = [getattr(state, name) for name in RECORDED]
    ends = np.cumsum([part.size for part in parts])
    rows = np.empty((draws, ends[-1]))
    sweeps((), rng, model, state, thin, tune, rows)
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
        self._seen: list[Vector] = []

    def _learn(self, found: Draws) -> None:
        """Shape the collapsed step like the later half of the warm-up so far."""
        below = found.correlation[:, *np.tril_indices(found.correlation.shape[1], -1)]
        scales = np.log(np.linalg.norm(found.loadings, axis=1))
        self._seen += list(np.hstack([scales, found.dynamics.reshape(len(below), -1), below]))
        self.state.tally[:] = 0
        if len(self._seen) >= 100:
            covariance = np.cov(self._seen[len(self._seen) // 2 :], rowvar=False)
            ridge = np.diag(0.02 * np.diag(covariance) + 1e-10)
            self.state.proposal[:] = np.linalg.cholesky(covariance + ridge)

    def advance(self, draws: int, thin: int, tune: bool) -> Matrix:
        found = advance(self._rng, self.model, self.state, draws, thin, tune)
        if tune:
            self._learn(found)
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
