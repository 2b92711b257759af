"""The replication ledger: published numbers beside ours, with computed verdicts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ildyn.errors import count

AGREES, DIFFERS, UNCHECKED = "agrees", "differs", "cannot be checked"

#: The chance that Monte Carlo error alone makes any comparison of the ledger differ.
FAMILY_LEVEL = 0.05

#: With fewer replicates than this, a number gets no verdict: nearly anything would agree.
FEWEST_REPLICATES = 20
FEWEST_RANKS = 50  # five a bin

KEYS = ["condition", "name", "statistic"]


class Entry(NamedTuple):
    """One figure, table or claim."""

    item: str
    about: str
    published: str
    ours: str
    error: str
    verdict: str
    reason: str
    page: str  # under reports/notebooks
    rule: str
    timed: bool = False  # it reports a clock time, which `ildyn verify` leaves out


def p_value(cell: Any) -> float:
    """Return the chance of so large a difference, if both studies estimate one number.

    The paper's number has Monte Carlo error too, which is taken to be ours at its count of
    replicates, and it is rounded. `kind` is exact, mean, percent or count.
    """
    apart = max(abs(cell.ours - cell.published) - cell.rounding, 0.0)
    if cell.kind == "exact":
        return float(apart < 1e-12)
    if cell.n < FEWEST_REPLICATES:
        return np.nan
    if cell.kind == "mean":
        error = cell.error * np.sqrt(1 + cell.n / cell.published_n)
        return float(2 * stats.t.sf(apart / error, cell.n - 1)) if error > 0 else np.nan
    sizes = np.array([cell.n, cell.published_n])
    hits = np.array([cell.ours, cell.published]) * (sizes / 100 if cell.kind == "percent" else 1)
    return float(stats.fisher_exact([hits.round(), sizes - hits.round()]).pvalue)


def judge(cells: pd.DataFrame, reason: Callable[[Any], str]) -> pd.DataFrame:
    """Add each cell's p-value and verdict, by Bonferroni's rule over the random comparisons."""
    cells = cells.assign(p=[p_value(cell) for cell in cells.itertuples()])
    level = FAMILY_LEVEL / max((cells.kind != "exact").sum(), 1)
    verdicts = np.select([cells.p.isna(), cells.p < level], [UNCHECKED, DIFFERS], AGREES)
    cells = cells.assign(level=level, verdict=verdicts)
    reasons = [reason(cell) if cell.verdict == DIFFERS else "" for cell in cells.itertuples()]
    return cells.assign(reason=reasons)


def from_cells(item: str, about: str, cells: pd.DataFrame, page: str, rule: str) -> Entry:
    """Return the entry of many numbers, which shows the pair that is furthest apart."""
    tested = cells[cells.verdict != UNCHECKED]
    differing, enough = tested[tested.verdict == DIFFERS], len(tested) > len(cells) / 2
    worst = tested.loc[tested.p.idxmin()] if enough else cells.loc[cells.n.idxmax()]
    label = " ".join(worst[KEYS]).replace("_", " ")
    if enough:
        verdict = DIFFERS if len(differing) else AGREES
        reasons = list(dict.fromkeys(differing.reason))
        if len(cells) > 1:
            agreeing = len(tested) - len(differing)
            reasons.insert(0, f"{agreeing} of {len(tested)} numbers agree. Shown: {label}.")
        reason = " ".join(reasons)
    else:
        verdict, reason = UNCHECKED, f"Too few replicates at this scale. Shown: {label}."
    error = ""
    if worst.kind != "exact":
        size = f"n\u00a0=\u00a0{worst.n:,.0f}"
        error = size if np.isnan(worst.error) else f"{worst.error:.2g}, {size}"
    published, ours = f"{worst.published:g}", f"{worst.ours:.4g}"
    timed = bool((cells["name"] == "time").any())
    return Entry(item, about, published, ours, error, verdict, reason, page, rule, timed)


def from_checks(checks: pd.DataFrame, rule: str, sources: str = "Lemma") -> list[Entry]:
    """Return an entry for each checked source that matches `sources`, and for each misprint."""
    misprinted = checks.source[checks.printed_error.notna()]
    sound = checks.source.str.match(sources) & ~checks.source.isin(misprinted)
    entries = []
    for source, passed in checks[sound].groupby("source", sort=False):
        ours, page = f"off by {passed.error.max():.0e}", passed.page.iloc[0]
        reason = f"{count(len(passed), 'check')}; a failure would stop the build."
        entries.append(Entry(source, "Holds as printed", "", ours, "", AGREES, reason, page, rule))
    for row in checks.dropna(subset="printed_error").itertuples():
        about, ours = "A formula or statement", f"off by {row.error:.1g}"
        printed = (
            f"off by {row.printed_error:.0%}" if row.printed_error < 10 else "off tenfold or more"
        )
        entries.append(
            Entry(row.source, about, printed, ours, "", DIFFERS, row.claim, row.page, rule)
        )
    return entries


def rank_verdict(ranks: pd.DataFrame) -> str:
    """Judge the p-values of simulation-based calibration together, by Bonferroni's rule."""
    if ranks.n.min() < FEWEST_RANKS:
        return UNCHECKED
    return AGREES if ranks.ours.min() >= FAMILY_LEVEL / len(ranks) else DIFFERS


def from_ranks(item: str, about: str, ranks: pd.DataFrame, page: str) -> Entry:
    verdict, limit = rank_verdict(ranks), FAMILY_LEVEL / len(ranks)
    ours, error = f"least p {ranks.ours.min():.2g}", f"n\u00a0=\u00a0{ranks.n.min():,}"
    reason = f"{len(ranks)} quantities; one differs if its p is below {limit:.1g}."
    if verdict == UNCHECKED:
        reason = "Too few replicates at this scale."
    return Entry(item, about, "uniform ranks", ours, error, verdict, reason, page, "summarise")
