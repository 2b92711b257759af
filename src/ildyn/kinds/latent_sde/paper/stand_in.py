"""A simulated ambulatory blood-pressure study. Its values are invented."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ildyn.data.panel import Panel, empty_panel
from ildyn.kinds.latent_sde.model.drifts import dual_ou
from ildyn.kinds.latent_sde.model.grid import grid_of
from ildyn.kinds.latent_sde.model.simulate import draw_path
from ildyn.replication.seeds import replicate_rng

ITEMS, COVARIATES = ["systolic", "diastolic", "heart_rate"], ["age", "treated"]
MODEL = {"factors": {"pressure": ITEMS}, "drift": "dual_ou", "covariates": COVARIATES}
MODEL |= {"intercepts": "none"}

#: Each dual OU parameter for the average person, and its effects of a year of age and of treatment.
#: Those of rates and of the steepness are on the log scale.
DRIFT = {
    "first_rate": (0.7, 0.0, 0.3),
    "first_level": (112.0, 0.4, -7.0),
    "second_rate": (0.5, -0.015, 0.0),
    "second_level": (134.0, 0.2, -4.0),
    "midpoint": (9.0, -0.03, 0.0),
    "steepness": (2.0, 0.0, 0.0),
}
POSITIVE = np.array([name.endswith(("rate", "steepness")) for name in DRIFT])
DIFFUSION = 64.0
INTERCEPTS = np.array([0, 5, 20])
LOADINGS = np.array([1, 0.6, 0.42])
ERRORS = np.array([16, 12, 25])


def truth() -> dict[tuple[str, str, str], float]:
    found = {("diffusion", "pressure", ""): DIFFUSION}
    for (name, (typical, *effects)), positive in zip(DRIFT.items(), POSITIVE, strict=True):
        found["typical", name, ""] = typical
        for covariate, effect in zip(COVARIATES, effects, strict=True):
            found["log_effect" if positive else "effect", name, covariate] = effect
    return found


def panel(people: int, rng: np.random.Generator) -> Panel:
    """Return 24 hours from bedtime, with about 50 readings a person, from a very fine grid."""
    schedules = [np.cumsum([0, *rng.uniform(0.3, 0.55, 56)]) for _ in range(people)]
    taken = [schedule[rng.random(len(schedule)) < 0.88] for schedule in schedules]
    design = empty_panel([(times - times[0]).round(3) for times in taken], ITEMS, "hours")
    covariates = np.column_stack([rng.normal(52, 11, people).round(), np.arange(people) % 2])
    values = np.array(list(DRIFT.values()))
    effects = (covariates - covariates.mean(axis=0)) @ values[:, 1:].T
    theta = np.where(POSITIVE, values[:, 0] * np.exp(effects * POSITIVE), values[:, 0] + effects)
    grid, starts = grid_of(design, 0.004, 0, clock=False), rng.normal(theta[:, [3]], 8)
    x = draw_path(dual_ou, grid, theta, np.array([DIFFUSION]), starts, rng)[grid.point_of_row]
    readings = (INTERCEPTS + LOADINGS * x + rng.normal(0, np.sqrt(ERRORS), (len(x), 3))).round(1)
    readings[:, 1:][rng.random((len(x), 2)) < 0.03] = np.nan
    by_row = dict(zip(COVARIATES, covariates[design.person_of_row].T, strict=True))
    return replace(design, values=readings, covariates=by_row)


def table(seed: int, people: int = 30) -> pd.DataFrame:
    frame = panel(people, replicate_rng(seed, "sde stand-in", "", 0)).to_frame().reset_index()
    return frame.drop(columns="series").rename(columns={"time": "hours"}).assign(simulated=True)
