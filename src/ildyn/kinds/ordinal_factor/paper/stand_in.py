"""A simulated diary with ordinal answers. The values are invented: the appendix has none."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from ildyn.arrays import Indices
from ildyn.data.panel import Panel, empty_panel
from ildyn.kinds.ordinal_factor.estimation import chain
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State
from ildyn.kinds.ordinal_factor.model import simulate
from ildyn.kinds.ordinal_factor.model.layout import arrange
from ildyn.kinds.ordinal_factor.model.quantities import stationary_covariance
from ildyn.kinds.ordinal_factor.model.specification import Specification
from ildyn.replication.seeds import replicate_rng

FACTORS = {"distress": ["tense", "sad", "angry"], "energy": ["alert", "active", "eager"]}
DYNAMICS, CORRELATION = np.array([[0.6, 0.1], [-0.2, 0.5]]), np.array([[1, -0.3], [-0.3, 1]])
STANDARDISED_LOADINGS = np.array([0.85, 0.8, 0.75, 0.85, 0.8, 0.75])
EVEN, FLOOR = [0.1, 0.2, 0.4, 0.2, 0.1], [0.7, 0.15, 0.08, 0.04, 0.03]


def draw(
    people: int, steps: Indices, shares: list[list[float]], between: float, rng: np.random.Generator
) -> tuple[Panel, OrdinalSetup, State]:
    """Return answers from 1 and their truth. z has variance one, `between` of it between people."""
    specification = Specification(factors=FACTORS)
    times = np.cumsum(np.maximum(steps, 1)) - 1.0
    panel = empty_panel([times] * people, specification.items, "prompts")
    sizes = np.array([len(item_shares) for item_shares in shares])
    blank = panel.values.astype(np.int64)
    model = arrange(panel, specification, blank, sizes, np.tile(steps, people))
    thresholds = np.full((len(sizes), sizes.max() + 1), np.inf)
    for cuts, item_shares in zip(thresholds, shares, strict=True):
        cuts[: len(item_shares)] = special.ndtri(np.cumsum([0, *item_shares[:-1]]))
    steady = stationary_covariance(DYNAMICS, CORRELATION)
    within = STANDARDISED_LOADINGS[:, None] * np.sqrt(1 - between)
    level_correlation = 0.5 * np.eye(6) + 0.5 * model.pattern @ model.pattern.T
    truth = chain.start(model, thresholds, 1, rng)._replace(
        level_covariance=max(between, 1e-12) * level_correlation,
        loadings=model.pattern * within / np.sqrt(np.diag(steady)),
        errors=(1 - between) * (1 - STANDARDISED_LOADINGS**2),
        dynamics=DYNAMICS,
        correlation=CORRELATION,
        initial=steady,
    )
    levels = simulate.draw_levels(model, truth, rng)
    truth = truth._replace(levels=levels, path=simulate.draw_path(model, truth, rng))
    return replace(panel, values=simulate.draw_answers(model, truth, rng)[1] + 1.0), model, truth


def table(seed: int, people: int = 30, days: int = 8) -> pd.DataFrame:
    """Return five prompts a day, with missed prompts and items, and with two to five categories."""
    rng = replicate_rng(seed, "ordinal stand-in", "", 0)
    shares = [[0.45, 0.25, 0.15, 0.1, 0.05], FLOOR, [0.8, 0.2], EVEN, [0.3, 0.4, 0.3], EVEN]
    panel, _, _ = draw(people, np.tile([0, 1, 1, 1, 1], days), shares, 0.3, rng)
    answers = pd.DataFrame(panel.values, columns=list(panel.items))
    missing = (rng.random(answers.shape) < 0.02) | (rng.random((len(answers), 1)) < 0.15)
    day, beep = np.divmod(panel.times.astype(int), 5)
    keys = pd.DataFrame({"person": panel.person_of_row + 1, "day": day + 1, "beep": beep + 1})
    return keys.join(answers.mask(missing).astype("Int64")).assign(simulated=True)
