"""The one rule by which a published number agrees with ours, differs, or is left open."""

import bisect
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ildyn.results.files import read_csv

AGREES, DIFFERS, INCONCLUSIVE, UNCHECKED = "agrees", "differs", "inconclusive", "cannot be checked"
VERDICTS = (AGREES, DIFFERS, INCONCLUSIVE, UNCHECKED)
UNEXPLAINED = "Not explained."

#: The chance that Monte Carlo error alone makes any of a paper's results differ.
FAMILY_LEVEL = 0.05

KEYS = ["condition", "name", "statistic"]


def _hits(cell: Any) -> tuple[int, int, int, int]:
    """Return our count and size, and the paper's."""
    sizes = np.array([cell.n, cell.published_n]).round()
    hits = np.array([cell.ours, cell.published]) * (sizes / 100 if cell.kind == "percent" else 1)
    return round(hits[0]), int(sizes[0]), round(hits[1]), int(sizes[1])


@functools.cache
def _fisher(ours: int, size: int, theirs: int, their_size: int) -> float:
    return float(stats.fisher_exact([[ours, theirs], [size - ours, their_size - theirs]]).pvalue)


def _error(cell: Any) -> float:
    """The paper's number has Monte Carlo error too: ours, at its count of replicates."""
    return cell.error * np.sqrt(1 + cell.n / cell.published_n) if cell.error > 0 else np.nan


def p_value(cell: Any) -> float:
    """Return the chance of so large a difference, if both studies estimate one number.

    `kind` is exact, mean, spread, percent or count. The paper's rounding is allowed for. Spreads
    are compared by their ratio: a few wild estimates make an SD's error almost half of that SD, so
    no distance between two SDs would ever be significant.
    """
    apart = max(abs(cell.ours - cell.published) - cell.rounding, 0.0)
    if cell.kind == "exact":
        return float(apart < 1e-12)
    if np.isnan(cell.ours):
        return np.nan
    if cell.kind == "mean":
        return float(2 * stats.t.sf(apart / _error(cell), cell.n - 1))
    if cell.kind == "spread":
        nearest = cell.ours + np.sign(cell.published - cell.ours) * apart
        ratio = abs(np.log(nearest / cell.ours))
        return float(2 * stats.t.sf(ratio / _error(cell) * cell.ours, cell.n - 1))
    return _fisher(*_hits(cell))


def detectable(cell: Any, level: float) -> float:
    """Return how far our number would have had to lie from the paper's in order to differ.

    Where the ways up and down are unequal, that is the longer of those that are open to it.
    """
    if cell.kind == "exact":
        return cell.rounding
    if np.isnan(cell.ours):
        return np.inf
    if cell.kind in ("mean", "spread"):
        reach = stats.t.isf(level / 2, cell.n - 1) * _error(cell)
        if cell.kind == "spread":
            with np.errstate(over="ignore"):
                reach = (cell.published + cell.rounding) * np.expm1(reach / cell.ours)
        return np.inf if np.isnan(reach) else float(reach + cell.rounding)
    _, size, theirs, their_size = _hits(cell)
    even, distances = theirs * size / their_size, []
    for way in (range(int(np.ceil(even)), size + 1), range(int(even), -1, -1)):
        at = bisect.bisect(way, False, key=lambda n: _fisher(n, size, theirs, their_size) < level)
        distances += [abs(count - even) for count in way[at : at + 1]]
    return max(distances, default=np.inf) * (100 / size if cell.kind == "percent" else 1)


def judge(cells: pd.DataFrame, otherwise: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Add each cell's p-value, detectable difference, verdict and reason.

    A cell needs the `margin` beyond which a difference matters, and `not_counted`: why it is no
    result of its own, or "". `otherwise` has the summaries of the same study done in other ways.
    """
    level = FAMILY_LEVEL / max((cells.not_counted == "").sum(), 1)
    p = np.array([p_value(cell) for cell in cells.itertuples()])
    reach = np.array([detectable(cell, level) for cell in cells.itertuples()])
    is_sharp = (reach <= cells.margin) | (cells.kind == "exact")
    verdicts = np.select([p < level, is_sharp], [DIFFERS, AGREES], INCONCLUSIVE)
    cells = cells.assign(p=p, level=level, verdict=verdicts, reason="", detectable=reach)
    differing = cells[cells.verdict == DIFFERS]
    cells.loc[differing.index, "reason"] = [
        _reason(differing.loc[[row]], otherwise) for row in differing.index
    ]
    return cells


def _reason(cell: pd.DataFrame, otherwise: Mapping[str, pd.DataFrame]) -> str:
    """Name the other ways that remove this very difference: it halves, and p passes 0.05."""
    apart, found = abs(cell.ours.item() - cell.published.item()), []
    for way, summary in otherwise.items():
        for other in cell.drop(columns=["ours", "error", "n"]).merge(summary, on=KEYS).itertuples():
            if p_value(other) > 0.05 and abs(other.ours - other.published) < apart / 2:
                found.append(way)
    return f"The difference goes away {', and also '.join(found)}." if found else UNEXPLAINED


def read_numbers(path: Path) -> pd.DataFrame:
    """Read a saved table of what `judge` returned."""
    return read_csv(path, ["reason", "not_counted", "caveat"])
