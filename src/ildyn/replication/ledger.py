"""The rows of the replication ledger: each figure, table, formula and claim of a paper."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ildyn.errors import count
from ildyn.replication.verdicts import (
    AGREES,
    DIFFERS,
    FAMILY_LEVEL,
    INCONCLUSIVE,
    KEYS,
    UNCHECKED,
)

FEWEST_RANKS = 50  # five a bin

EXTRACTED = (
    "We read the paper as text extracted from a PDF, so this may be the extraction's slip and not "
    "the authors'."
)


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
    place: str = ""  # the anchor on that page
    numbers: str = ""  # its rows in the paper's numbers.csv, from 0, with spaces between


def anchor(source: str) -> str:
    """Return the anchor of a derivation's first check of this source."""
    return "check-" + re.sub(r"\W+", "-", source).strip("-")


def tally(cells: pd.DataFrame) -> str:
    """Return "3 agree, 1 differs and 0 are inconclusive"."""
    agree, differ, other = ((cells.verdict == v).sum() for v in (AGREES, DIFFERS, INCONCLUSIVE))
    return (
        f"{count(agree, 'agrees', 'agree')}, {count(differ, 'differs', 'differ')} and "
        f"{count(other, 'is', 'are')} inconclusive"
    )


def from_cells(
    item: str, about: str, cells: pd.DataFrame, page: str, rule: str, place: str = ""
) -> Entry:
    """Return the entry of many numbers. It shows the least likely pair that has its verdict.

    A row is judged by its results, or by all of its numbers if none counts as a result.
    """
    counted = cells[cells.not_counted == ""]
    judged = counted if len(counted) else cells
    verdict = AGREES if (judged.verdict == AGREES).mean() > 0.5 else INCONCLUSIVE
    verdict = DIFFERS if (judged.verdict == DIFFERS).any() else verdict
    shown = judged[judged.verdict == verdict].sort_values("p", kind="stable").iloc[0]
    reasons = judged.reason[judged.verdict == DIFFERS].value_counts()
    sentences = [f"{reason.removesuffix('.')} ({n} of them)." for reason, n in reasons.items()]
    if len(judged) > 1:
        label = " ".join(shown[KEYS]).replace("_", " ")
        sentences.insert(0, f"Of {len(judged)} numbers, {tally(judged)}. Shown: {label}.")
    else:
        sentences = list(reasons.index)
    if not len(counted):
        sentences.append(f"It is not counted among the results: {shown.not_counted}.")
    error = ""
    if shown.kind != "exact":
        size = f"n\u00a0=\u00a0{shown.n:,.0f}"
        error = size if np.isnan(shown.error) else f"{shown.error:.2g}, {size}"
        if verdict != DIFFERS:
            sentences.append(
                f"Only a difference above {shown.detectable:.2g} could have been detected."
                if np.isfinite(shown.detectable)
                else "These replicates are too few to detect any difference."
            )
    reason = " ".join([*sentences, *filter(None, dict.fromkeys(judged.caveat))])
    pair, timed = (
        (f"{shown.published:g}", f"{shown.ours:.4g}"),
        bool((cells["name"] == "time").any()),
    )
    rows = " ".join(map(str, cells.index))
    return Entry(item, about, *pair, error, verdict, reason, page, rule, timed, place, rows)


def from_checks(checks: pd.DataFrame, rule: str, sources: str = "Lemma") -> list[Entry]:
    """Return an entry for each checked source that matches `sources`, and for each misprint."""
    misprinted = checks.source[checks.printed_error.notna()]
    sound = checks.source.str.match(sources) & ~checks.source.isin(misprinted)
    entries = []
    for source, passed in checks[sound].groupby("source", sort=False):
        ours, page = f"off by {passed.error.max():.0e}", passed.page.iloc[0]
        reason = f"{count(len(passed), 'check')}; a failure would stop the build."
        entry = Entry(source, "Holds as printed", "", ours, "", AGREES, reason, page, rule)
        entries.append(entry._replace(place=anchor(source)))
    for row in checks.dropna(subset="printed_error").itertuples():
        about, ours = "A formula or statement in our copy", f"off by {row.error:.1g}"
        printed = (
            f"off by {row.printed_error:.0%}" if row.printed_error < 10 else "off tenfold or more"
        )
        reason = f"{row.claim} {EXTRACTED}"
        entry = Entry(row.source, about, printed, ours, "", DIFFERS, reason, row.page, rule)
        entries.append(entry._replace(place=anchor(f"misprint {row.source}")))
    return entries


def unreadable(item: str, about: str, why: str, page: str) -> Entry:
    """Return the entry of a formula that our copy has garbled, and that we do not test."""
    reason = f"{why} We cannot tell what was printed, so we count no error."
    return Entry(item, about, "", "", "", UNCHECKED, reason, page, "chapter")


def rank_verdict(ranks: pd.DataFrame) -> str:
    """Judge the p-values of simulation-based calibration together, by Bonferroni's rule."""
    if ranks.n.min() < FEWEST_RANKS:
        return INCONCLUSIVE
    return AGREES if ranks.ours.min() >= FAMILY_LEVEL / len(ranks) else DIFFERS


def from_ranks(item: str, about: str, ranks: pd.DataFrame, page: str) -> Entry:
    verdict, limit = rank_verdict(ranks), FAMILY_LEVEL / len(ranks)
    ours, error = f"least p {ranks.ours.min():.2g}", f"n\u00a0=\u00a0{ranks.n.min():,}"
    reason = f"{len(ranks)} quantities; one differs if its p is below {limit:.1g}."
    if verdict == INCONCLUSIVE:
        reason = f"A verdict needs {FEWEST_RANKS} replicates."
    entry = Entry(item, about, "uniform ranks", ours, error, verdict, reason, page, "summarise")
    return entry._replace(place="figure-ranks")
