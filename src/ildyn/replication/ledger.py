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
    return cells.assign(
        reason=[reason(c) if c.verdict == DIFFERS else "" for c in cells.itertuples()]
    )


def from_cells(item: str, about: str, cells: pd.DataFrame, page: str, rule: str) -> Entry:
    """Return the entry of many numbers, which shows the pair that is furthest apart."""
    tested = cells[cells.verdict != UNCHECKED]
    differing, enough = tested[tested.verdict == DIFFERS], len(tested) > len(cells) / 2
    worst = tested.loc[tested.p.idxmin()] if enough else cells.loc[cells.n.idxmax()]
    label = " ".join(worst[KEYS]).replace("_", " ")
    tally = f"{len(tested) - len(differing)} of {len(tested)} numbers agree. Shown: {label}."
    reasons = ([tally] if len(cells) > 1 else []) + list(dict.fromkeys(differing.reason))
    reasons = reasons if enough else [f"Too few replicates at this scale. Shown: {label}."]
    error = "" if np.isnan(worst.error) or worst.kind == "exact" else f"{worst.error:.2g}, "
    return Entry(
        item,
        about,
        f"{worst.published:g}",
        f"{worst.ours:.4g}",
        "" if worst.kind == "exact" else f"{error}n\u00a0=\u00a0{worst.n:,.0f}",
        UNCHECKED if not enough else DIFFERS if len(differing) else AGREES,
        " ".join(reasons),
        page,
        rule,
        timed=bool((cells["name"] == "time").any()),
    )


def from_checks(checks: pd.DataFrame, rule: str, sources: str = "Lemma") -> list[Entry]:
    """Return an entry for each checked source that matches `sources`, and for each misprint."""
    misprinted = checks.source[checks.printed_error.notna()]
    sound = checks.source.str.match(sources) & ~checks.source.isin(misprinted)
    entries = [
        Entry(
            source,
            "Holds as printed",
            "",
            f"off by {passed.error.max():.0e}",
            "",
            AGREES,
            f"{count(len(passed), 'check')}; a failure would stop the build.",
            passed.page.iloc[0],
            rule,
        )
        for source, passed in checks[sound].groupby("source", sort=False)
    ]
    return entries + [
        Entry(
            row.source,
            "A formula or statement",
            f"off by {row.printed_error:.0%}" if row.printed_error < 10 else "off tenfold or more",
            f"off by {row.error:.1g}",
            "",
            DIFFERS,
            row.claim,
            row.page,
            rule,
        )
        for row in checks.dropna(subset="printed_error").itertuples()
    ]


def rank_verdict(ranks: pd.DataFrame) -> str:
    """Judge the p-values of simulation-based calibration together, by Bonferroni's rule."""
    if ranks.n.min() < FEWEST_RANKS:
        return UNCHECKED
    return AGREES if ranks.ours.min() >= FAMILY_LEVEL / len(ranks) else DIFFERS


def from_ranks(item: str, about: str, ranks: pd.DataFrame, page: str) -> Entry:
    verdict, limit = rank_verdict(ranks), FAMILY_LEVEL / len(ranks)
    return Entry(
        item,
        about,
        "uniform ranks",
        f"least p {ranks.ours.min():.2g}",
        f"n\u00a0=\u00a0{ranks.n.min():,}",
        verdict,
        "Too few replicates at this scale."
        if verdict == UNCHECKED
        else f"{len(ranks)} quantities; one differs if its p is below {limit:.1g}.",
        page,
        "summarise",
    )
