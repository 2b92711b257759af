"""Time zones: offsets, abbreviations, and the hours that a clock change skips or repeats."""

import functools
import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ildyn.arrays import Indices, Vector
from ildyn.errors import InputError, UndecidedError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])([01]?\d):?([0-5]\d)?(?: ?\(.*\)| ?\[.*\]| [A-Z]{2,5})?")

#: Meanings in common use that the time zone database writes as plain offsets, in hours.
_ALSO = {"Z": 0, "AST": 3, "MEZ": 1, "MESZ": 2, "SGT": 8, "BRT": -3, "BRST": -2}


def fixed_offset(text: str) -> float | None:
    """Return the seconds east of UTC in "+03", "-0530" or "GMT+1"; None for anything else."""
    if match := _OFFSET.fullmatch(text.replace("−", "-")):
        sign, hours, minutes = match.groups()
        return (int(hours) * 3600.0 + int(minutes or 0) * 60) * (-1 if sign == "-" else 1)
    return None


@functools.cache
def named_zones() -> frozenset[str]:
    return frozenset(available_timezones())


def abbreviations(zones: Iterable[str], years: Iterable[int]) -> dict[str, set[float]]:
    """Return every offset, in seconds, that each abbreviation had in those zones and years."""
    moments = [datetime(year, month, 15, tzinfo=UTC) for year in years for month in (1, 7)]
    found: dict[str, set[float]] = {}
    for zone in map(ZoneInfo, zones):
        for local in (moment.astimezone(zone) for moment in moments):
            if (offset := local.utcoffset()) is not None:
                found.setdefault(str(local.tzname()), set()).add(offset.total_seconds())
    return found


def meanings(abbreviation: str, timezone: str | None, years: list[int]) -> list[float]:
    """Return the offsets that an abbreviation may stand for; the study's zone narrows them."""
    if abbreviation in ("Z", "UTC", "GMT"):
        return [0.0]
    in_study_zone = abbreviations([timezone] if timezone else [], years).get(abbreviation)
    anywhere = _everywhere(tuple(years)).get(abbreviation, set())
    also = {_ALSO[abbreviation] * 3600.0} if abbreviation in _ALSO else set()
    return sorted(in_study_zone or anywhere | also)


@functools.cache
def _everywhere(years: tuple[int, ...]) -> dict[str, set[float]]:
    return abbreviations(named_zones(), years)


def show_offset(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02d}:{minutes:02d}"


def offsets_in(
    timezone: str,
    wall: Vector,
    rows: Indices,
    repeated_hour: str | None,
    where: Callable[[int], str],
) -> Vector:
    """Return the zone's offset at these rows of wall-clock times, in seconds since 1970."""
    whole = np.floor(wall[rows])
    naive = pd.DatetimeIndex(whole.astype("datetime64[s]"))

    def offsets(first_time: bool) -> Vector:
        flags = np.full(len(naive), first_time)
        placed = naive.tz_localize(ZoneInfo(timezone), ambiguous=flags, nonexistent="NaT")
        return np.where(placed.isna(), np.nan, whole - placed.as_unit("s").asi8)

    one, other = offsets(True), offsets(False)
    earlier, later = np.maximum(one, other), np.minimum(one, other)
    if np.isnan(earlier).any():
        raise InputError(
            f"{where(rows[np.isnan(earlier)][0])} never happened in {timezone}: the clocks "
            "jumped over it. Correct the time, or `timezone`."
        )
    if repeated_hour is None and (earlier != later).any():
        raise UndecidedError(
            f"{where(rows[earlier != later][0])} happened twice in {timezone}, when the "
            "clocks went back. Add its offset to the cell, or add `repeated_hour` under `time:`, "
            "as earlier or later.",
            ("time", "repeated_hour"),
            "Are times in the hour that the clocks repeated the earlier or later?",
        )
    return later if repeated_hour == "later" else earlier


def clock_changes(first: float, last: float) -> list[tuple[float, str]]:
    """Return the days between two times on which Europe or North America changed its clocks."""
    start, end = pd.Timestamp(first, unit="s"), pd.Timestamp(last, unit="s")
    days = pd.date_range(start, end, normalize=True)
    noons = (days + pd.Timedelta(hours=12)).as_unit("s")
    found = []
    for region, zone in [("Europe", "Europe/Berlin"), ("North America", "America/New_York")]:
        offsets = noons.asi8 - noons.tz_localize(zone).asi8
        for eve in np.flatnonzero(np.diff(offsets)):
            found.append((float(noons.asi8[eve + 1] - 10 * 3600), region))
    return sorted(found)
