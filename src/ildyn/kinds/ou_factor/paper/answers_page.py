"""The page on what a floor does, and on the key `answers`."""

import numpy as np
import pandas as pd

from ildyn.errors import count
from ildyn.kinds.ou_factor.paper.answers import AS_GIVEN, AS_NORMAL
from ildyn.kinds.ou_factor.paper.simulation_tables import how_fits_ended, only_a_trial
from ildyn.replication.summaries import FEWEST_REPLICATES
from ildyn.reporting import theme
from ildyn.reporting.theme import Chart, colour, flag, new_figure, themed

MODELS = {AS_GIVEN: "Answers as given", AS_NORMAL: "Answers taken as normal"}
SLOPES = {"speed": "Slope of log speed", "spread": "Slope of log within-person SD"}

#: What the study was to show, set before it ran: the largest bias, and a range of coverages.
BIAS, COVERAGE = 5, (92, 97)


def rows_of(summary: pd.DataFrame, condition: str) -> pd.DataFrame:
    rows = summary[summary.condition == condition]
    names = rows["name"].str.partition(": ")
    return rows.assign(name=names[0].replace(SLOPES), model=names[2])


def _values(rows: pd.DataFrame, model: str, statistic: str) -> pd.Series:
    return rows[(rows.model == model) & (rows.statistic == statistic)].set_index("name").ours


def findings(summary: pd.DataFrame, replicates: pd.DataFrame) -> list[str]:
    fits = replicates[replicates["name"] != "speed"]
    found = [how_fits_ended(fits)]
    if (n := int(summary.n.min())) < FEWEST_REPLICATES:
        return [*found, only_a_trial(n, "Ratings, floors and counts")]
    halves, slopes = rows_of(summary, "recovery"), rows_of(summary, "artefact")
    for model, title in MODELS.items():
        bias, coverage = (_values(halves, model, what) for what in ("bias", "coverage"))
        wrong = 100 - _values(slopes, model, "coverage")
        found.append(
            f"{title}: the half-life is off by {bias.min():+.1f} to {bias.max():+.1f}%, and its "
            f"intervals cover {coverage.min():.1f} to {coverage.max():.1f}%. The trait seems to "
            f"predict variability in {wrong[SLOPES['spread']]:.0f}% of studies, and inertia in "
            f"{wrong[SLOPES['speed']]:.0f}%, where chance gives 5%."
        )
    return found


def table(rows: pd.DataFrame, bias: str, decimals: int) -> pd.DataFrame:
    shown = {"Design" if rows.condition.iloc[0] == "recovery" else "Effect": rows["name"].unique()}
    for model in MODELS:
        for statistic, title, places in [("bias", bias, decimals), ("coverage", "Coverage, %", 1)]:
            cells = rows[(rows.model == model) & (rows.statistic == statistic)]
            number = f"{{:z.{places}f}}".format
            errors = ("\u00a0±\u00a0" + cells.error.map(number)).where(cells.error > 0, "")
            shown[f"{title} ({model})"] = (cells.ours.map(number) + errors).to_numpy()
    return pd.DataFrame(shown)


def _note(n: int) -> str:
    return count(n, "data set") + (", too few to judge" if n < FEWEST_REPLICATES else " each")


@themed
def half_lives(rows: pd.DataFrame) -> Chart:
    figure = new_figure(3.8)
    grid, names = figure.subplots(1, 2, sharey=True), rows["name"].unique()
    about = [
        ("bias", "Bias of the half-life, %", (-BIAS, BIAS), 0),
        ("coverage", "Coverage of its 95% interval, %", COVERAGE, 95),
    ]
    for axes, (statistic, title, band, aim) in zip(grid, about, strict=True):
        axes.axvspan(*band, color="#EEEEEE", lw=0)
        axes.axvline(aim, color=theme.GREY, lw=0.7)
        for k, (model, label) in enumerate(MODELS.items()):
            cells = rows[(rows.model == model) & (rows.statistic == statistic)]
            heights = np.arange(len(cells)) + 0.24 * (k - 0.5)
            axes.errorbar(cells.ours, heights, xerr=2 * cells.error, fmt="os"[k], ms=4, label=label)
        axes.set_xlabel(title)
        axes.use_sticky_edges = False
    grid[0].set_yticks(range(len(names)), names)
    grid[0].invert_yaxis()
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    flag(figure, True, note=_note(int(rows.n.max())))
    return Chart(figure, rows)


@themed
def artefact(replicates: pd.DataFrame) -> Chart:
    rows, figure = replicates[replicates.condition == "artefact"], new_figure(3.4)
    grid = figure.subplots(1, 2, sharey=True)
    for axes, effect in zip(grid, ["spread", "speed"], strict=True):
        axes.axvline(0, color=theme.GREY, lw=0.7)
        for k, (model, label) in enumerate(MODELS.items()):
            fits = rows[(rows.model == model) & (rows["name"] == effect)].sort_values("estimate")
            heights = k + 0.8 * ((np.arange(len(fits)) + 0.5) / len(fits) - 0.5)
            is_few = len(fits) < FEWEST_REPLICATES
            axes.hlines(heights, fits.lower, fits.upper, color=colour(k), alpha=0.3 + 0.7 * is_few)
            axes.plot(fits.estimate, heights, "os"[k], ms=4 if is_few else 1.5, label=label)
        axes.set(xlabel=f"{SLOPES[effect]}\non one SD of the trait", yticks=[], ylim=(1.5, -0.5))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    flag(figure, True, note=_note(rows.replicate.nunique()))
    return Chart(figure, rows)
