"""Figures of a fitted ordinal dynamic factor model."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ildyn.errors import InputError
from ildyn.kinds.ordinal_factor.model.details import OrdinalDetails
from ildyn.reporting import sampler_figures
from ildyn.reporting.report import Plots
from ildyn.reporting.theme import Chart, colour, flag, panels, short, themed
from ildyn.results.record import Result


def estimates(result: Result) -> Chart:
    lags = [f"lag_{lag + 1}" for lag in range(OrdinalDetails.of(result).specification.lags)]
    shown = ["standardised_loading", *lags, "innovation_correlation"]
    return sampler_figures.intervals(result, shown)


def _against_prediction(axes: Axes, rows: pd.DataFrame) -> None:
    x = np.arange(len(rows))
    heights, label = rows.upper - rows.lower, "95% of what the model predicts"
    axes.bar(x, heights, 0.7, bottom=rows.lower, color=colour(0), alpha=0.35, label=label)
    axes.plot(x, rows.observed, "D", ms=3.5, color=colour(1), label="observed")
    axes.set_xticks(x, rows["at"], size=9 if len(rows) < 10 else 6)
    axes.use_sticky_edges = False
    axes.grid(axis="y")


def _checks(result: Result, statistic: str, across: str, up: str) -> Chart:
    table = result.table("predictive")
    table = table[table.statistic == statistic]
    if table.empty:
        raise InputError("Too few answers follow another for lagged correlations to be drawn.")
    groups = list(table.groupby(["item", "earlier"], sort=False))
    figure, grid = panels(len(groups), columns=4, height=1.7, extra=0.9)
    for axes, ((item, earlier), rows) in zip(grid, groups, strict=True):
        _against_prediction(axes, rows)
        after = f"\n← {short(result.label(earlier), 19)}" if earlier not in ("", item) else ""
        axes.set_title(short(result.label(item), 21) + after, size=9)
        axes.sharey(grid[0])
        axes.set_xlabel(across)
    lowest = table[["lower", "observed"]].min(axis=None)
    highest = table[["upper", "observed"]].max(axis=None)
    grid[0].set_ylim(min(lowest - 0.02, 0), highest + 0.04)
    figure.supylabel(up)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    flag(figure, result.simulated, result.status)
    return Chart(figure, table)


@themed
def categories(result: Result) -> Chart:
    return _checks(result, "share", "Answer", "Share of answers")


@themed
def associations(result: Result) -> Chart:
    return _checks(result, "correlation", "Lag (prompts)", "Correlation within people")


PLOTS: Plots = {
    "estimates": estimates,
    "trajectories": sampler_figures.trajectories,
    "categories": categories,
    "associations": associations,
    "traces": sampler_figures.traces,
}
