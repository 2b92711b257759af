"""The page on types or degrees: the searches of two kinds, side by side."""

import numpy as np
import pandas as pd

from ildyn.errors import count
from ildyn.replication.summaries import FEWEST_REPLICATES
from ildyn.replication.types_or_degrees import COUNTS
from ildyn.reporting.theme import Chart, colour, flag, new_figure, themed

SEARCHES = {
    "multilevel": "Multilevel VAR",
    "plain": "Latent class VAR",
    "centred": "Latent class VAR, centred",
}

#: Each condition's title, and its true number of classes.
TRUTHS = {
    "continuum": ("No types", 1),
    "close": ("Two close types", 2),
    "distinct": ("Two distinct types", 2),
}


def _classes(number: int) -> str:
    return count(number, "class", "classes")


def findings(summary: pd.DataFrame, replicates: pd.DataFrame) -> list[str]:
    found = []
    for condition, rows in replicates.groupby("condition", sort=False):
        (title, truth), n = TRUTHS[str(condition)], rows.replicate.nunique()
        right = (rows.classes == truth).groupby(rows.search).sum()
        found.append(
            f"{title}: of {count(n, 'data set')}, the multilevel VAR picks {_classes(truth)} in "
            f"{right['multilevel']}. The latent class VAR does so in {right['plain']}, and in "
            f"{right['centred']} if the answers are centred."
        )
    failed = (~replicates.converged).sum()
    found.append(f"Of the {len(replicates):,} chosen fits, {failed} did not converge.")
    if summary.n.min() < FEWEST_REPLICATES:
        found.append(
            "So few data sets prove nothing about how often a search is right. Build with "
            "`--config scale=paper`, or read that scale's results in the manual's “Replication”."
        )
    return found


def table(summary: pd.DataFrame) -> pd.DataFrame:
    summary = summary.reset_index(drop=True)
    errors = summary.error.map("\u00a0±\u00a0{:.0f}".format).where(summary.error > 0, "")
    cells = summary.assign(cell=summary.ours.map("{:.0f}".format) + errors)
    wide = cells.pivot(index=["condition", "name"], columns="statistic", values="cell")
    rows = [
        (TRUTHS[condition][0], title, *wide.xs((condition, search)))
        for condition in summary.condition.unique()
        for search, title in SEARCHES.items()
    ]
    return pd.DataFrame(rows, columns=["Truth", "Search", *map(_classes, COUNTS)])


@themed
def picks(summary: pd.DataFrame) -> Chart:
    figure, conditions = new_figure(2.7), summary.groupby("condition", sort=False)
    grid = figure.subplots(1, len(conditions), sharey=True, squeeze=False)[0]
    for axes, (condition, rows) in zip(grid, conditions, strict=True):
        shares, left = rows.pivot(index="name", columns="statistic", values="ours"), np.zeros(3)
        for k, number in enumerate(COUNTS):
            widths = shares.loc[list(SEARCHES), f"picks_{number}"].to_numpy()
            bars = axes.barh(
                [*SEARCHES.values()], widths, 0.65, left, color=colour(k), label=_classes(number)
            )
            labels = [f"{width:.0f}" if width >= 10 else "" for width in widths]
            axes.bar_label(bars, labels, label_type="center", color="white", weight="bold")
            left = left + widths
        title = f"{TRUTHS[str(condition)][0]}\n{count(int(rows.n.max()), 'data set')}"
        axes.set(title=title, xlabel="Data sets, %", xlim=(0, 100))
    axes.invert_yaxis()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    flag(figure, True, note="Too few to judge" if summary.n.min() < FEWEST_REPLICATES else "")
    return Chart(figure, summary)
