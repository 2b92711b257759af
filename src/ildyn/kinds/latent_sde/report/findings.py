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
        unit = " " + per(
            "hours" if drift == "day_night" and row.row.endswith("steepness") else result.time_unit
        )
    elif drift in _DRIFTS and row.row.endswith("midpoint"):
        unit = f" {result.time_unit} after a series begins"
    return f"{start} {number(row.estimate)}{unit} ({interval(row, 3)})."


def _effect(result: Result, row: Any) -> str:
    cause = row.column if " = " in row.column else f"one unit more of {result.label(row.column)}"
    start = f"With {cause}, {name(result, row.row)} changes by"
    if row.parameter == "effect":
        return f"{start} {number(row.estimate, 2)} ({interval(row)})."
    low, middle, high = (
        number(100 * math.expm1(min(v, 50)), 2) for v in (row.lower, row.estimate, row.upper)
    )
    return f"{start} {middle}% (95% interval {low} to {high})."


def findings(result: Result) -> list[str]:
    specification = SdeDetails.of(result).specification
    drift, effects = specification.drift, effect_rows(result)
    drift = f"“{drift}”" if SdeDetails.of(result).own_drift else drift
    units = " and ".join(result.label(items[0]) for items in specification.factors.values())
    clear = effects[(effects.lower > 0) | (effects.upper < 0)]
    return [
        f"{_DRIFTS.get(drift, f'The drift is your own, {drift}.')} The process has the units of "
        f"{units}."
        + (
            " Each person's readings are shifted to have the overall means."
            if specification.centre
            else ""
        ),
        *(_typical(result, row, drift) for row in result.rows("typical").itertuples()),
        *(_effect(result, row) for row in clear.itertuples()),
        *(
            [
                f"The intervals of {len(effects) - len(clear)} of the {len(effects)} covariate "
                "effects include zero."
            ]
            if len(effects) > len(clear)
            else []
        ),
        *(
            f"The diffusion variance ψ of {result.label(row.row)} is {number(row.estimate)} "
            f"{per(result.time_unit)} ({interval(row, 3)})."
            for row in result.rows("diffusion").itertuples()
        ),
        *sampling(result),
    ]
