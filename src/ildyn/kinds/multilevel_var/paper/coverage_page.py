"""The page of the multilevel VAR's coverage study."""

import numpy as np
import pandas as pd

from ildyn.errors import count
from ildyn.kinds.multilevel_var.paper.coverage_design import TRUTH
from ildyn.replication.summaries import FEWEST_REPLICATES
from ildyn.reporting import theme
from ildyn.reporting.theme import Chart, flag, new_figure, themed

PARTS = {
    "mean": "Means",
    "slope": "Predictor's slopes",
    "sd": "SDs between people",
    "standardised": "Standardised, averaged",
    "people": "People's own effects",
    "centred": "Means, by observed-mean centring",
}
METHODS = {"mean": "Latent means (ildyn)", "centred": "Centred on observed means"}
EFFECTS = {
    "level": "Level of {0}",
    "lagged": "{1} → {0}",
    "log_variance": "Log innovation variance of {0}",
    "innovation_coupling": "Innovations' correlation, as Fisher's z",
    "all": "All",
}
AUTOREGRESSIONS = ["stress → stress", "worry → worry"]

#: What the study was to show, set before it ran: a range of coverages, and the largest bias.
COVERAGE, BIAS = (92, 97), 0.01


def _label(effect: str, *items: str) -> str:
    return EFFECTS[effect].format(*items)


def design() -> pd.DataFrame:
    titles = ["Mean", "Slope on one SD of the predictor", "Residual SD between people"]
    table = TRUTH.set_axis(titles, axis="columns").map("{:g}".format)
    return table.set_axis(pd.Index([_label(*key) for key in TRUTH.index], name="Effect"))


def rows_of(summary: pd.DataFrame, statistic: str) -> pd.DataFrame:
    """Return one statistic, with each name cut into its part and its effect's label."""
    rows = summary[summary.statistic == statistic]
    names = rows["name"].str.partition(": ")
    return rows.assign(part=names[0], effect=[_label(*name.split()) for name in names[2]])


def lagged_biases(summary: pd.DataFrame) -> pd.DataFrame:
    rows = rows_of(summary, "bias")
    return rows[rows.part.isin(METHODS) & rows["name"].str.contains("lagged")]


def findings(summary: pd.DataFrame, replicates: pd.DataFrame) -> list[str]:
    fits, n = replicates.drop_duplicates(["condition", "replicate"]), int(summary.n.max())
    found = [
        f"Each condition has {count(n, 'data set')}. Of {len(fits):,} fits, "
        f"{(~fits.converged).sum()} did not converge, and {(fits.warnings != 'none').sum()} warned."
    ]
    if n < FEWEST_REPLICATES:
        return [
            *found,
            "So few data sets prove nothing about bias or coverage. They only show that the study "
            "runs. Build with `--config scale=paper`, or read that scale's results in "
            "the manual's “Replication”.",
        ]
    covered, biases = rows_of(summary, "coverage"), lagged_biases(summary)
    covered = covered[covered.effect != "All"]

    def span(*parts: str) -> str:
        values = covered.ours[covered.part.isin(parts)]
        return f"{values.min():.1f} to {values.max():.1f}%"

    for answers, rows in biases[biases.effect.isin(AUTOREGRESSIONS)].groupby("condition"):
        latent, centred = (
            " and ".join(rows.ours[rows.part == part].map("{:+.3f}".format)) for part in METHODS
        )
        found.append(
            f"At {answers} answers a person, the two mean autoregressions are off by {latent}. "
            f"With centring on observed means they are off by {centred}."
        )
    main = covered.ours[covered.part.isin(["mean", "slope"])]
    return [
        *found,
        f"The 95% intervals of means and slopes cover {span('mean', 'slope')}. Of those "
        f"{len(main)} coverages, {main.between(*COVERAGE).sum()} are between {COVERAGE[0]} and "
        f"{COVERAGE[1]}%. Each has a Monte Carlo error of about {np.sqrt(95 * 5 / n):.1f} points.",
        f"The intervals cover {span('standardised')} for averaged standardised coefficients, "
        f"{span('sd')} for SDs between people, and {span('people')} for people's own effects.",
    ]


def table(rows: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """Return one row a quantity and one column a condition, with Monte Carlo errors."""
    number = f"{{:z.{decimals}f}}".format
    errors = ("\u00a0±\u00a0" + rows.error.map(number)).where(rows.error > 0, "")
    cells = rows.ours.map(number) + errors
    long = rows.assign(cell=cells, condition=rows.condition.astype(str) + " answers")
    long = pd.concat(long[long.part == part].assign(part=title) for part, title in PARTS.items())
    wide = long.pivot_table("cell", ["part", "effect"], "condition", aggfunc="first", sort=False)
    return wide.rename_axis(index=["Quantity", "Effect"], columns=None).reset_index()


def _note(rows: pd.DataFrame) -> str:
    n = int(rows.n.max())
    note = f"{count(n, 'data set')} a condition"
    return f"{note}, too few to judge" if n < FEWEST_REPLICATES else note


@themed
def biases(rows: pd.DataFrame) -> Chart:
    figure, conditions = new_figure(3.2), rows.groupby("condition")
    grid = figure.subplots(1, len(conditions), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (answers, cells) in zip(grid, conditions, strict=True):
        axes.axvspan(-BIAS, BIAS, color="#EEEEEE", lw=0)
        axes.axvline(0, color=theme.GREY, lw=0.7)
        for k, (part, method) in enumerate(METHODS.items()):
            some = cells[cells.part == part]
            y = np.arange(len(some)) + 0.24 * (k - 0.5)
            axes.errorbar(some.ours, y, xerr=2 * some.error, fmt="os"[k], ms=4, label=method)
        axes.set_yticks(range(len(some)), some.effect)
        axes.set(title=f"{answers} answers a person", xlabel="Bias of the mean lagged effect")
    axes.invert_yaxis()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    flag(figure, True, note=_note(rows))
    return Chart(figure, rows)


@themed
def coverages(rows: pd.DataFrame) -> Chart:
    rows, figure = rows[rows.effect != "All"], new_figure(3.8)
    axes, conditions = figure.subplots(), rows.groupby("condition")
    axes.axvspan(*COVERAGE, color="#EEEEEE", lw=0)
    axes.axvline(95, color=theme.GREY, lw=0.7)
    for k, (answers, cells) in enumerate(conditions):
        apart = 0.03 * cells.groupby(["part", "ours"]).cumcount()  # equal values stay visible
        y = cells.part.map(list(PARTS).index) + 0.36 * (k - len(conditions) / 2 + 0.4) + apart
        axes.plot(cells.ours, y, "os"[k % 2], ms=4, alpha=0.7, label=f"{answers} answers a person")
    axes.set_yticks(range(len(PARTS)), PARTS.values())
    axes.set(xlabel="Coverage of 95% intervals, %", ylim=(len(PARTS) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=2)
    flag(figure, True, note=_note(rows))
    return Chart(figure, rows)
