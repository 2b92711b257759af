"""True models with the OU factor model's extensions. Their values are invented."""

from dataclasses import replace
from typing import Any

import numpy as np

from ildyn.data.panel import Panel, empty_panel
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.model.coordinates import Parts
from ildyn.kinds.ou_factor.model.specification import Specification

PEOPLE, DAYS, PROMPTS = 60, 7, 5
FACTORS = {"f": ["a", "b", "c"], "g": ["d", "e", "h"]}
MEAN_TERMS = {
    "covariates": ["age", "contact"],
    "trend": True,
    "daily_cycle": 1,
    "shifts": {"event": "event"},
}
MODELS: dict[str, dict[str, Any]] = {
    "relaxed": {
        "factors": FACTORS | {"g": ["d", "e", "h", "c"]},
        "intercepts": "factor",
        "diffusion": "full",
    },
    "zeros": {
        "intercepts": "full",
        "diffusion": "full",
        "zero_drift": {"f": ["g"]},
        "covariates": ["contact"],
        "effects": "items",
    },
    "terms": MEAN_TERMS,
    "groups": {"intercepts": "none", "drift_by": ["arm"], "categorical": ["arm"]},
}


def design(rng: np.random.Generator, people: int = PEOPLE, days: int = DAYS) -> Panel:
    """Return a diary's times and covariates, with noise for answers."""
    day, slot = np.divmod(np.arange(days * PROMPTS), PROMPTS)
    schedules = [
        (24 * day + 8 + 2.8 * (slot + rng.random(len(slot))))[rng.random(len(slot)) < 0.85]
        for _ in range(people)
    ]
    panel = empty_panel(schedules, [item for items in FACTORS.values() for item in items], "hours")
    person, rows = panel.person_of_row, panel.n_occasions
    covariates = {
        "arm": person % 2 * 1.0,
        "age": rng.normal(40, 10, people)[person],
        "contact": rng.normal(3, 1, people)[person] + rng.normal(size=rows),
        "event": 1.0 * (panel.times > rng.uniform(0.2, 0.8, people)[person] * 24 * days),
    }
    return replace(panel, values=rng.standard_normal(panel.values.shape), covariates=covariates)


def true_model(
    panel: Panel, keys: dict[str, Any], moderation: float = 0.06
) -> tuple[Problem, np.ndarray]:
    """Return a model of this design, and the coordinates of its truth."""
    problem = Problem(panel, Specification.model_validate({"factors": FACTORS, "starts": 1} | keys))
    items, terms = len(panel.items), len(problem.terms.means.names)
    rows = 2 if problem.specification.effects == "factors" else items
    parts = Parts(
        means=np.linspace(-1, 1, items),
        loadings=np.array([[0.9, 0], [0.8, 0], [0.6, 0.3], [0, 0.9], [0, 0.7], [0, -0.6]]),
        intercept_root=0.5 * np.eye(items) + 0.15 * np.tri(items, k=-1),
        level_root=np.array([[0.7, 0], [0.3, 0.6]]),
        error_root=np.array(0.6),
        correlation=np.array(0.3),
        volatility=np.array([[0.9, 0], [0.25, 0.75]]),
        rotation=np.array(0.12),
        moderation=np.array(moderation),
        effects=0.15 * np.cos(np.arange(rows * terms)).reshape(rows, terms),
    )
    return problem, problem.coordinates.join(parts)
