"""What a fitted latent SDE model found, in sentences."""

import math
import re
from typing import Any

import pandas as pd

from ildyn.kinds.latent_sde.model.details import SdeDetails
from ildyn.reporting.words import interval, number, per, sampling
from ildyn.results.record import Result

_DRIFTS = {
    "ou": "The drift is Ornstein-Uhlenbeck.",
    "dual_ou": "The drift is the dual OU, our reconstruction of the one that Lu et al. used.",
    "day_night": "The drift is our dual OU around the clock, after Lu et al.",
    "double_well": "The drift is a double well.",
}


def name(result: Result, parameter: str) -> str:
    return result.labels.get(parameter, parameter.replace("_", " "))


def effect_rows(result: Result) -> pd.DataFrame:
    """Return the covariates' effects, on drift parameters and on their logarithms."""
    return result.estimates[result.estimates.parameter.str.endswith("effect")]


def _clock(hour: float) -> str:
    minutes = round(60 * hour) % 1440
    return f"{minutes // 60}:{minutes % 60:02d}"


def _typical(result: Result, row: Any, drift: str) -> str:
    start = f"For the average person, {name(result, row.row)} is"
    if drift == "day_night" and row.row.endswith(("bedtime", "waking")):
        low, high = _clock(row.lower), _clock(row.upper)
        return f"{start} {_clock(row.estimate)} (95% interval {low} to {high})."
    unit = ""
    if drift in _DRIFTS and re.search(r"(rate|steepness)$|rate_from_", row.row):
        by_clock = drift == "day_night" and row.row.endswith("steepness")
        unit = " " + per("hours" if by_clock else result.time_unit)
    elif drift in _DRIFTS and row.row.endswith("midpoint"):
        unit = f" {result.time_unit} after a series begins"
    return f"{start} {number(row.estimate)}{unit} ({interval(row, 3)})."


def _effect(result: Result, row: Any) -> str:
    cause = row.column if " = " in row.column else f"one unit more of {result.label(row.column)}"
    start = f"With {cause}, {name(result, row.row)} changes by"
    if row.parameter == "effect":
        return f"{start} {number(row.estimate, 2)} ({interval(row)})."
    logs = row.lower, row.estimate, row.upper
    low, middle, high = (number(100 * math.expm1(min(log, 50)), 2) for log in logs)
    return f"{start} {middle}% (95% interval {low} to {high})."


def _intercepts(result: Result, item: str) -> str:
    rows = result.rows("intercept_covariance")
    row = rows[(rows.row == item) & (rows.column == item)].iloc[0]
    low, middle, high = (number(math.sqrt(v), 2) for v in (row.lower, row.estimate, row.upper))
    return (
        f"People's intercepts of {result.label(item)} have a standard deviation of {middle} "
        f"(95% interval {low} to {high})."
    )


def findings(result: Result) -> list[str]:
    details, effects = SdeDetails.of(result), effect_rows(result)
    specification = details.specification
    drift = f"“{specification.drift}”" if details.own_drift else specification.drift
    units = " and ".join(result.label(items[0]) for items in specification.factors.values())
    opening = _DRIFTS.get(drift, f"The drift is your own, {drift}.")
    opening += f" The process has the units of {units}."
    if specification.centre:
        opening += " Each person's readings are shifted to have the overall means."
    sentences = [_typical(result, row, drift) for row in result.rows("typical").itertuples()]
    clear = effects[(effects.lower > 0) | (effects.upper < 0)]
    sentences += [_effect(result, row) for row in clear.itertuples()]
    if unclear := len(effects) - len(clear):
        sentences.append(
            f"The intervals of {unclear} of the {len(effects)} covariate effects include zero."
        )
    sentences += [
        f"The diffusion variance ψ of {result.label(row.row)} is {number(row.estimate)} "
        f"{per(result.time_unit)} ({interval(row, 3)})."
        for row in result.rows("diffusion").itertuples()
    ]
    if specification.intercepts != "none":
        sentences += [_intercepts(result, items[0]) for items in specification.factors.values()]
    return [opening, *sentences, *sampling(result)]
