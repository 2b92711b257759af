"""What a fitted OU factor model found, in sentences."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ildyn.arrays import Vector
from ildyn.errors import count
from ildyn.kinds.ou_factor.model.details import OuDetails
from ildyn.kinds.ou_factor.model.terms import BETWEEN
from ildyn.reporting.study_results import SavedModel
from ildyn.reporting.words import interval, number, sampling
from ildyn.results.record import Result


def is_clear(row: Any) -> bool:
    return bool(row.lower > 0 or row.upper < 0)


def _effect(result: Result, row: Any) -> str:
    term, label = row.column, result.label
    if term == "trend":
        cause = f"Each {result.time_unit.removesuffix('s')} in the study"
    elif term.endswith(BETWEEN):
        cause = f"Between people, one unit more of {label(term.removesuffix(BETWEEN))}"
    elif " = " in term or term.startswith("after "):
        cause = f"Being {term}" if term.startswith("after ") else f"Having {label(term)}"
    else:
        within = term in OuDetails.of(result).terms.split
        cause = f"{'Within a person, one' if within else 'One'} unit more of {label(term)}"
    unit = "SD" if OuDetails.of(result).specification.effects == "factors" else "units"
    size = f"{number(row.estimate, 2)} {unit}; {interval(row)}"
    way = ("higher" if row.estimate > 0 else "lower") if is_clear(row) else "no clear change in"
    return f"{cause} goes with {way} {label(row.row)} ({size})."


def _effects(result: Result) -> Iterator[str]:
    table = result.rows("effect")
    cyclic = table.column.str.fullmatch(r"[\d.]+-hour (co)?sine")
    shown = [row for row in table[~cyclic].itertuples() if (~cyclic).sum() <= 8 or is_clear(row)]
    yield from (_effect(result, row) for row in shown)
    if rest := (~cyclic).sum() - len(shown):
        yield f"The intervals of {count(rest, 'further effect')} include zero."
    for name, harmonics in table[cyclic].groupby("row", sort=False):
        if any(map(is_clear, harmonics.itertuples())):
            yield _cycle(result, name, harmonics.estimate.to_numpy())


def _cycle(result: Result, name: str, coefficients: Vector) -> str:
    day = OuDetails.of(result).hours
    assert day is not None
    hours = np.array(day.answered)
    angles = np.outer(hours, np.arange(1, len(coefficients) // 2 + 1)) * np.pi / 12
    curve = np.cos(angles) @ coefficients[::2] + np.sin(angles) @ coefficients[1::2]
    clock = "{:.0f}:00" if day.by_clock else "{:.0f} hours into a day that starts at time zero"
    return (
        f"Over the hours with answers, the daily cycle of {result.label(name)} spans "
        f"{number(np.ptp(curve), 2)}, and is highest near {clock.format(hours[curve.argmax()])}."
    )


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def _groups(result: Result) -> Iterator[str]:
    if "tests" not in result.tables:
        return
    for name, tests in result.tables["tests"].groupby("by", sort=False):
        whole, drift, ratio = tests.itertuples()
        by = result.label(name)
        if math.isnan(whole.p):
            yield f"There are too few people to test whether the dynamics differ by {by}."
            continue
        verdict = "The" if whole.p < 0.05 else "There is no evidence that the"
        yield (
            f"{verdict} dynamics differ by {by} (drift and shocks, {p_value(whole.p)}; drift "
            f"alone, {p_value(drift.p)}; Wald tests clustered by person)."
        )
        if ratio.p < 0.05 <= whole.p:
            yield (
                f"The likelihood ratio says otherwise ({p_value(ratio.p)}), but it mistakes "
                "differences between people for differences between groups."
            )


def _structure(result: Result) -> Iterator[str]:
    if "structures" in result.tables and "assignments" in result.tables:
        best, table = result.tables["structures"].iloc[0], result.tables["assignments"]
        found = table[table.factors == best.factors].groupby("factor")["item"].agg(list)
        given = OuDetails.of(result).specification.factors.values()
        what = "; ".join(f"[{', '.join(map(result.label, items))}]" for items in found)
        if set(map(frozenset, found)) == set(map(frozenset, given)):
            what = "this model's structure"
        if not math.isnan(best.same_structure):
            what += f", and again in {best.same_structure:.0%} of resamples"
        yield f"A search by BIC finds {count(len(found), 'factor')}: {what}."


def _dynamics(result: Result) -> Iterator[str]:
    for row in result.rows("half_life").itertuples():
        size = f"{number(row.estimate, 2)} {result.time_unit}"
        yield f"The half-life of {result.label(row.row)} is {size} ({interval(row)})."
    for row in result.rows("factor_correlation").itertuples():
        pair = f"{result.label(row.row)} and {result.label(row.column)}"
        yield f"At one moment, {pair} correlate at {number(row.estimate, 2)} ({interval(row)})."


def findings(result: Result) -> list[str]:
    """Return a sentence for each question that the model asks, then for the factors' memory."""
    topics = _groups, _effects, _dynamics, _structure, sampling
    return [sentence for topic in topics for sentence in topic(result)]


def clustering_ratios(intervals: pd.DataFrame) -> pd.Series:
    """Return the drift's standard errors clustered by person, over the model's own."""
    drift = intervals[intervals.parameter == "drift"]
    return (drift.clustered_se / drift.se).dropna()


def too_narrow(result: Result, intervals: pd.DataFrame) -> list[str]:
    """Return a caution if people differ in their dynamics more than the fit's errors allow."""
    ratio = clustering_ratios(intervals).max()
    if not ratio > 1.3 or OuDetails.of(result).specification.errors == "clustered":
        return []
    return [
        "These intervals are probably too narrow: clustered by person, the drift's standard errors "
        f"are up to {ratio:.1f} times as large. Report those, with `errors: clustered`."
    ]


def cautions(model: SavedModel) -> list[str]:
    return too_narrow(model.result, model.table("intervals"))


def _entangled(result: Result) -> Iterator[str]:
    kinds = {"factor_correlation": "The factors", "shock_correlation": "The shocks of"}
    for kind, what in kinds.items():
        for row in result.rows(kind).query("abs(estimate) > 0.9").itertuples():
            yield (
                f"{what} {result.label(row.row)} and {result.label(row.column)} correlate at "
                f"{number(row.estimate, 2)}, so one hardly ever moves with the other equal. Their "
                "effects on each other are extrapolations."
            )


def peaks(result: Result, table: pd.DataFrame) -> list[str]:
    sentences = []
    for row in table.itertuples():
        start = f"With the other factors equal, one SD more of {result.label(row.earlier)}"
        if row.effect_lower > 0 or row.effect_upper < 0:
            way = "raises" if row.effect_estimate > 0 else "lowers"
            sentences.append(
                f"{start} {way} {result.label(row.later)} most after {number(row.estimate, 2)} "
                f"{result.time_unit} ({interval(row)}), by {number(abs(row.effect_estimate), 2)} "
                "SD."
            )
        elif not math.isnan(row.lower):
            sentences.append(f"{start} has no clear effect on later {result.label(row.later)}.")
    return [*sentences, *_entangled(result)] if sentences else []
