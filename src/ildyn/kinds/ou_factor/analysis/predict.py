"""Scores, intercepts, residuals and forecasts of any people, at a fit's estimates."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ildyn.arrays import Indices, Mask, Matrix, Vector
from ildyn.data.panel import Panel
from ildyn.errors import Caution, DataWarning, InputError, count, listing
from ildyn.kinds.ou_factor.estimation.inference import Z
from ildyn.kinds.ou_factor.likelihood.smoothing import Moments, smooth
from ildyn.kinds.ou_factor.model import terms
from ildyn.kinds.ou_factor.model.details import OuDetails
from ildyn.kinds.ou_factor.model.fitted import Fitted
from ildyn.results import new_data
from ildyn.results.record import Result, labelled
from ildyn.study.schema import SECONDS_IN

#: People are smoothed in sets of about this many numbers, to spare memory.
NUMBERS_AT_ONCE = 4_000_000


def moments(fitted: Fitted, panel: Panel) -> Moments:
    shift, groups = fitted.parts(panel)
    centred = replace(panel, values=panel.values - shift)
    (items, factors) = fitted.parameters.loadings.shape
    found = Moments._make(
        np.empty((panel.n_occasions, w)) for w in [items + factors] * 4 + [items] * 2
    )
    for people, parameters in groups:
        pieces = (
            panel.occasions_per_person[people].sum() * (items + factors) ** 2 // NUMBERS_AT_ONCE + 1
        )
        for some in np.array_split(people, min(pieces, len(people))):
            for whole, part in zip(found, smooth(parameters, centred.of_people(some)), strict=True):
                whole[panel.rows_of(some)] = part
    return found._replace(predicted=found.predicted + shift)


def _with_rows(panel: Panel, series: Indices, times: Vector) -> tuple[Panel, Mask]:
    """Return the panel with rows that have no answers at these times, and which those are."""
    sizes = np.diff(panel.series_offsets)
    every = np.append(np.repeat(np.arange(len(sizes)), sizes), series)
    order = np.lexsort((np.append(panel.times, times), every))
    offsets = np.searchsorted(every[order], np.arange(len(sizes) + 1))
    calendar, last = {}, panel.series_offsets[1:][series] - 1
    for name in panel.calendar.keys() & {"clock", "origin"}:
        moved = (
            (times - panel.times[last]) * SECONDS_IN[panel.time_unit] / 3600
            if name == "clock"
            else 0
        )
        calendar[name] = np.append(panel.calendar[name], panel.calendar[name][last] + moved)[order]
    longer = replace(
        panel,
        values=np.vstack([panel.values, np.full((len(times), len(panel.items)), np.nan)])[order],
        times=np.append(panel.times, times)[order],
        person_offsets=offsets[np.searchsorted(panel.series_offsets, panel.person_offsets)],
        series_offsets=offsets,
        covariates={
            name: np.append(column, np.nan * times)[order]
            for name, column in panel.covariates.items()
        },
        calendar=calendar,
    )
    return longer, order >= panel.n_occasions


def _without_incomplete(panel: Panel, lacking: Mask) -> Panel:
    """Return the panel with no answers in the rows that lack a covariate. Their times stay."""
    if (never := np.logical_and.reduceat(lacking, panel.person_offsets[:-1])).any():
        raise InputError(
            f"No row of {listing(np.array(panel.people)[never])} has all of the model's "
            "covariates. Fill them in, or leave those people out with `filter`."
        )
    if lacking.any():
        people = listing(np.array(panel.people)[np.unique(panel.person_of_row[lacking])])
        rows = count(int(lacking.sum()), "row")
        message = Caution(
            "incomplete_rows", f"a covariate is missing in {rows} of {people}, which are not used."
        )
        warnings.warn(message, DataWarning, stacklevel=4)
    return replace(panel, values=np.where(lacking[:, None], np.nan, panel.values))


def _long(keys: pd.DataFrame, what: str, names: Sequence[str], **columns: Matrix) -> pd.DataFrame:
    table = keys.loc[keys.index.repeat(len(names))].reset_index(drop=True)
    return table.assign(
        **{what: np.tile(np.array(names, dtype=object), len(keys))},
        **{k: v.ravel() for k, v in columns.items()},
    )


def _with_limits(means: Matrix, variances: Matrix) -> dict[str, Matrix]:
    spread = np.sqrt(np.maximum(variances, 0))
    return {
        "estimate": means,
        "sd": spread,
        "lower": means - Z * spread,
        "upper": means + Z * spread,
    }


def _numbers(name: str, values: Sequence[float]) -> Vector:
    try:
        found = np.unique(np.array(values, dtype=float))
    except (TypeError, ValueError):
        found = np.array([np.nan])
    if not (found.size and np.isfinite(found).all() and (name == "at" or found[0] >= 0)):
        raise InputError(
            f"Give `{name}` as numbers in the study's time "
            f"unit{'' if name == 'at' else ', from zero'}."
        )
    return found


def predict(
    result: Result,
    panel: Panel,
    at: Sequence[float] | None = None,
    ahead: Sequence[float] | None = None,
) -> dict[str, pd.DataFrame]:
    """Return tidy tables. `at` counts from a series' first answer, `ahead` from the last."""
    fitted = Fitted.of(result)
    specification, factors = fitted.specification, list(fitted.specification.factors)
    new_data.check(result, panel, [*specification.items, *specification.covariate_places])
    panel = _without_incomplete(*terms.with_covariates(panel, specification))
    states, keys, size = moments(fitted, panel), panel.keys(), len(factors)
    firsts, spread = panel.person_offsets[:-1], np.sqrt(states.predicted_variance)
    residuals = {
        "observed": panel.values,
        "predicted": states.predicted,
        "sd": spread,
        "residual": (panel.values - states.predicted) / spread,
    }
    levels = _with_limits(states.smoothed[firsts, size:], states.smoothed_variance[firsts, size:])
    tables = {
        "intercepts": _long(pd.DataFrame({"person": panel.people}), "item", panel.items, **levels),
        "residuals": _long(keys, "item", panel.items, **residuals).dropna(
            subset="observed", ignore_index=True
        ),
    }
    if at is not None:
        since, starts = _numbers("at", at), panel.times[panel.series_offsets[:-1]]
        if since[0] < 0 and (specification.trend or specification.shifts):
            raise InputError("With a trend or shifts, `at` cannot lie before the first answer.")
        longer, new = _with_rows(
            panel,
            np.repeat(np.arange(len(starts)), len(since)),
            np.add.outer(starts, since).ravel(),
        )
        states, keys = (
            Moments._make(part[new] for part in moments(fitted, longer)),
            longer.keys()[new],
        )
    filtered = {
        "filtered": states.filtered[:, :size],
        "filtered_sd": np.sqrt(np.maximum(states.filtered_variance[:, :size], 0)),
    }
    tables["scores"] = _long(
        keys,
        "factor",
        factors,
        **_with_limits(states.smoothed[:, :size], states.smoothed_variance[:, :size]),
        **filtered,
    )
    leads = (
        OuDetails.of(result).median_gap * np.array([1.0, 2, 4, 8])
        if ahead is None
        else _numbers("ahead", ahead)
    )
    last_series = np.searchsorted(panel.series_offsets, panel.person_offsets[1:]) - 1
    longer, new = _with_rows(
        panel,
        np.repeat(last_series, len(leads)),
        np.add.outer(panel.times[panel.person_offsets[1:] - 1], leads).ravel(),
    )
    states = moments(fitted, longer)
    keys = longer.keys()[new].assign(ahead=np.tile(leads, panel.n_people))
    tables["forecasts"] = _long(
        keys,
        "item",
        panel.items,
        **_with_limits(states.predicted[new], states.predicted_variance[new]),
    )
    return {
        name: labelled(table, result.simulated or panel.simulated) for name, table in tables.items()
    }
