"""Simulated diaries that break the paper's assumptions as real ones do, with invented values."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd

from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.estimation.boundaries import Boundaries
from ildyn.kinds.ou_factor.estimation.fit import fit, outcome
from ildyn.kinds.ou_factor.estimation.inference import infer
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.search import maximum_at
from ildyn.kinds.ou_factor.model.details import OuDetails
from ildyn.kinds.ou_factor.model.draft import RELAXED
from ildyn.kinds.ou_factor.model.parameters import Parameters, paper_parameters
from ildyn.kinds.ou_factor.model.simulate import simulate
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.paper.beyond_designs import DAYS, FACTORS, design
from ildyn.replication.seeds import replicate_rng

#: The standard deviation of the logarithm of people's speeds, where they differ.
SPEEDS = 0.6

#: So many days of diaries stand for the population.
POPULATION_DAYS = 140_000

LONG_DAYS = 40

DEFAULT = Specification(factors=FACTORS, starts=1)


def _model(drift: list[list[float]]) -> Parameters:
    loadings = np.kron(np.eye(2), [[0.9], [0.8], [0.7]])
    shocks = np.sqrt(2 * np.diag(drift))
    model = paper_parameters(loadings, np.full(6, 0.5), np.full(6, 0.4), np.array(drift), shocks)
    return model.identified(DEFAULT.anchors)


#: Drift is per hour.
COUPLED = _model([[0.25, 0.06], [0.04, 0.15]])
MOMENTARY = _model([[0.2, 0], [0, 0.15]])._replace(momentary=np.array([[0.5, 0.3], [0.3, 0.5]]))


def diary(
    model: Parameters, people: int, rng: np.random.Generator, speeds: float = 0.0, days: int = DAYS
) -> Panel:
    """Return five prompts a day. A faster person is one whose clock runs faster."""
    panel = design(rng, people, days)
    speed = np.exp(rng.normal(0, speeds, people))[panel.person_of_row]
    return replace(
        simulate(model, replace(panel, times=panel.times * speed), rng), times=panel.times
    )


@functools.cache
def _pooled_drift(seed: int, days: int) -> np.ndarray:
    """Return what one drift for everybody tends to, when people's speeds differ."""
    rng = replicate_rng(seed, "diary population", "", 0)
    everybody = diary(COUPLED, POPULATION_DAYS // days, rng, SPEEDS, days)
    pooled = fit(everybody, DEFAULT.model_copy(update={"errors": "model"}), checked=False)
    return OuDetails.of(pooled).parameters.drift


def _drift_rows(estimates: pd.DataFrame, method: str, truth: np.ndarray) -> pd.DataFrame:
    rows = estimates[estimates.parameter == "drift"]
    named = rows.assign(name=rows.row + " ← " + rows.column, method=method, truth=truth.ravel())
    return named[["method", "name", "truth", "estimate", "se", "lower", "upper"]]


def coverage(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Return the drift's intervals by both kinds of error, and the names of the fit's warnings."""
    people, differ = int(condition.partition("-")[0]), "differing" in condition
    days = LONG_DAYS if condition.endswith("long") else DAYS
    rng = replicate_rng(seed, "diary coverage", condition, number)
    panel = diary(COUPLED, people, rng, SPEEDS if differ else 0.0, days)
    result, problem = fit(panel, DEFAULT), Problem(panel, DEFAULT)
    maximum = maximum_at(problem, OuDetails.of(result).coordinates)
    papers = infer(problem, maximum, Boundaries(), None, clustered=False).estimates
    truth = _pooled_drift(seed, days) if differ else COUPLED.drift
    table = pd.concat(
        [_drift_rows(result.estimates, "clustered", truth), _drift_rows(papers, "model", truth)]
    )
    table["warnings"] = " ".join(result.warning_names) or "none"
    return table.assign(condition=condition, replicate=number, **outcome(result))


def cross_effects(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Return the drift by the paper's model and the drafted one, where a part is momentary."""
    panel = diary(
        MOMENTARY, int(condition), replicate_rng(seed, "diary momentary", condition, number)
    )
    tables = []
    for method, keys in {"paper's": {}, "drafted": RELAXED}.items():
        result = fit(panel, Specification.model_validate({"factors": FACTORS} | keys))
        table = _drift_rows(result.estimates, method, MOMENTARY.drift)
        table["warnings"] = " ".join(result.warning_names) or "none"
        tables.append(table.assign(condition=condition, replicate=number, **outcome(result)))
    return pd.concat(tables)
