"""The ordinal sampler on data drawn from its own prior: a joint-distribution test, and ranks."""

from typing import Any

import numpy as np
import pandas as pd

from ildyn.arrays import Matrix, Vector
from ildyn.data.panel import empty_panel
from ildyn.kinds.ordinal_factor.estimation import chain
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State
from ildyn.kinds.ordinal_factor.model import simulate
from ildyn.kinds.ordinal_factor.model.layout import arrange
from ildyn.kinds.ordinal_factor.model.quantities import Draws, quantities
from ildyn.kinds.ordinal_factor.model.specification import Specification
from ildyn.replication import calibration
from ildyn.replication.seeds import replicate_rng

FACTORS = {"f": ["a", "b"], "g": ["c", "d"]}
CATEGORIES = np.array([3, 2, 5, 4])
VARIANTS: dict[str, dict[str, Any]] = {
    "paper": {"intercepts": "none", "update": "single"},
    "default": {},
    "sampled": {"thresholds": "sampled", "intercepts": "diagonal", "lags": 2},
}
WARMUP, THIN = 500, 40


def small_study(
    people: int, steps: list[int], **keys: Any
) -> tuple[Specification, OrdinalSetup, Matrix]:
    """Return a design whose rows lie `steps` apart, with some answers missing, and thresholds."""
    specification = Specification.model_validate({"factors": FACTORS} | keys)
    panel = empty_panel([np.arange(float(len(steps)))] * people, specification.items, "prompts")
    answers = np.zeros(panel.values.shape, dtype=np.int64)
    answers[1::5, 2] = -1
    thresholds = np.full((len(CATEGORIES), CATEGORIES.max() + 1), np.inf)
    for cuts, size in zip(thresholds, CATEGORIES, strict=True):
        cuts[:size] = [-np.inf, *np.linspace(-0.6, 1.1, size - 1)]
    model = arrange(panel, specification, answers, CATEGORIES, np.tile(steps, people))
    return specification, model, thresholds


def _with_new_answers(model: OrdinalSetup, state: State, rng: np.random.Generator) -> OrdinalSetup:
    state.responses[:], answers = simulate.draw_answers(model, state, rng)
    return model._replace(answers=answers)


def _statistics(model: OrdinalSetup, state: State) -> Vector:
    """Return bounded functions of the state, and of how well it fits the path and the answers."""
    lags, path = state.dynamics.shape[1] // len(state.dynamics), state.path
    at = np.setdiff1d(np.arange(len(path)), model.spells[:-1, None] + np.arange(lags))
    past = path[at[:, None] + np.arange(-lags, 0)].reshape(len(at), -1)
    shocks = path[at] - past @ state.dynamics.T
    levels = np.repeat(state.levels, np.diff(model.person_rows), axis=0)
    errors = state.responses - levels - path[model.state_of_row] @ state.loadings.T
    error_fits = (errors[model.answers.min(axis=1) >= 0] ** 2 / state.errors).mean(axis=0)
    fits = [(shocks @ np.linalg.inv(state.correlation) * shocks).mean(), *error_fits]
    parts = [state.means, state.level_covariance, state.loadings]
    parts += [state.dynamics, state.correlation, state.initial]
    parts += [state.levels[0], path[:2], state.thresholds, np.log(state.errors), np.log(fits)]
    values = np.tanh(np.concatenate([np.ravel(part) for part in parts]))
    return np.concatenate([values, values**2])


def joint_test(chains: int, seed: int, misprint: bool = False, **keys: Any) -> Vector:
    """Return the z scores of Geweke's test for the variant that `keys` describe."""
    specification, design, thresholds = small_study(2, [0, 1, 1, 2, 1, 0, 0, 1, 1], **keys)
    rng, before, after = np.random.default_rng(seed), [], []
    for _ in range(chains):
        model = design._replace(misprint=misprint)
        state = simulate.draw_prior(design, thresholds, specification.lags, rng)
        for turn in range(3):
            model = _with_new_answers(model, state, rng)
            if turn == 0:
                before.append(_statistics(model, state))
            chain.advance(rng, model, state, 1, 8)
        after.append(_statistics(model, state))
    scores = calibration.drift_scores(np.array(before), np.array(after))
    return scores[scores != 0]


def replicate(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Draw a truth and its data, sample from a dispersed start, and rank the truth."""
    steps = [0, 1, 1, 1, 2, 1, 1, 1] * 2
    specification, model, thresholds = small_study(4, steps, **VARIANTS[condition])
    rng = replicate_rng(seed, "ordinal calibration", condition, number)
    labels = [np.arange(1.0, n + 1) for n in CATEGORIES]
    truth = simulate.draw_prior(model, thresholds, specification.lags, rng)
    model = _with_new_answers(model, truth, rng)
    start = chain.start(model, thresholds, specification.lags, rng)
    sampler = chain.Chain(model, start, specification, labels, rng)
    for _ in range(2):
        sampler.advance(WARMUP // 2, 1, tune=True)
    drawn = sampler.advance(calibration.RANKED_DRAWS, THIN, tune=False)
    true = dict(quantities(Draws.of(truth), model, specification, labels))
    ranks = (drawn < np.concatenate(list(true.values()))).sum(axis=0)
    names = [" ".join(filter(None, key)) for key in true]
    return pd.DataFrame({"condition": condition, "replicate": number, "name": names, "rank": ranks})
