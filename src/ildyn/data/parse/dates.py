"""Calendar dates in any usual spelling. Where day and month could be swapped, it asks."""

import contextlib
import re
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from ildyn.arrays import Vector
from ildyn.errors import InputError, UndecidedError, quote

ORDERS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, 9)
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMERIC = re.compile(r"(\d{1,4}) ?[-/.] ?(\d{1,2}) ?[-/.] ?(\d{1,4})\.?", re.ASCII)
_EPOCH = date(1970, 1, 1).toordinal()

_YEAR, _MONTH, _DAY = r"(19|20)\d\d", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_CLOCK = r"(([01]\d|2[0-3])([0-5]\d){0,2})?(\.0+)?"
_COMPACT = re.compile(_YEAR + _MONTH + _DAY + _CLOCK)
_YEAR_LAST = re.compile(f"({_DAY}{_MONTH}|{_MONTH}{_DAY}){_YEAR}{_CLOCK}")


def are_compact(texts: Sequence[str]) -> bool:
    """Return whether most are dates in digits alone, like 20210125 or 202101251430."""
    return sum(bool(_COMPACT.fullmatch(text)) for text in texts) > len(texts) / 2


def are_compact_with_year_last(texts: Sequence[str]) -> bool:
    """Return whether all are like 250120211430. As a number, one may have lost a leading zero."""
    return all(_YEAR_LAST.fullmatch(text) or _YEAR_LAST.fullmatch(f"0{text}") for text in texts)


def meanings(text: str) -> dict[str, int]:
    """Return the days since 1970 that a date has under each order that can read it."""
    text = _WEEKDAY.sub("", text.lower()).removesuffix(" at").strip(" ,")
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0+)?", text):
        text = "-".join(compact.groups())
    if numeric := _NUMERIC.fullmatch(text):
        parts = numeric.groups()
        if len(parts[0]) == 4:
            return _valid(dict.fromkeys(ORDERS, parts))
        return _valid({order: tuple(parts[i] for i in at) for order, at in ORDERS.items()})
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text), re.ASCII)
    numbers, months = [w for w in words if w.isdigit()], [w for w in words if w in _MONTHS]
    if len(words) != 3 or len(numbers) != 2 or not months:
        return {}
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _valid(dict.fromkeys(ORDERS, (year, str(_MONTHS[months[0]]), day)))


def _valid(candidates: dict[str, tuple[str, ...]]) -> dict[str, int]:
    found = {}
    for order, (year, month, day) in candidates.items():
        if len(year) in (2, 4) and len(day) <= 2:
            century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
            with contextlib.suppress(ValueError):
                found[order] = date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    return found


def read_dates(
    texts: Sequence[str], order: str | None, where: Callable[[int], str], notes: list[str]
) -> Vector:
    """Return days since 1970 for distinct dates, under the one order that fits them all."""
    found = [meanings(text) for text in texts]
    fitting = [order] if order else list(ORDERS)
    for position, options in enumerate(found):
        if not options:
            raise InputError(
                f"{where(position)} is not a date or time that ildyn can read. Write it like "
                "2020-03-16 12:04, or add it to `missing:` if it marks a missing time."
            )
        if not set(fitting) & set(options):
            why = "`date_order` says" if order else "the dates above it are"
            raise InputError(
                f"{where(position)} is not a date with the {fitting[0].replace('_', ' ')}, as "
                f"{why}. Write all dates in one order."
            )
        fitting = [candidate for candidate in fitting if candidate in options]
    for position, options in enumerate(found):
        if len({options[candidate] for candidate in fitting}) > 1:
            choices = " or ".join(fitting)
            shown = " or ".join(
                f"{date.fromordinal(_EPOCH + options[candidate]):%d %B %Y}" for candidate in fitting
            )
            raise UndecidedError(
                f"{where(position)} could be {shown}, and no date in the column settles it. "
                f"Add `date_order` under `time:`, as {choices}.",
                ("time", "date_order"),
                f"Is {quote(texts[position])} {choices}?",
            )
    if len(fitting) == 1 and not order:
        only_order = fitting[0].replace("_", " ")
        notes.append(f"Dates have the {only_order}: no other order fits them all.")
    return np.array([options[fitting[0]] for options in found], dtype=float)
