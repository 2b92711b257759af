"""Draw the curves of scaling.py. It is apart, so that matplotlib adds nothing to their memory."""

from pathlib import Path

import pandas as pd

from ildyn.kinds.registry import KINDS
from ildyn.reporting.theme import Chart, colour, flag, new_figure, save, themed

AXES = {"occasions": "Occasions a person", "factors": "Factors, or classes"}


@themed
def curves(table: pd.DataFrame) -> Chart:
    figure = new_figure(5)
    grid = figure.subplots(2, 4, sharex="col", sharey="row")
    for column, (name, timings) in zip(grid.T, table.groupby("varied", sort=False), strict=True):
        for axes, cost in zip(column, ("seconds", "megabytes"), strict=True):
            for number, (kind, curve) in enumerate(timings.groupby("model", sort=False)):
                style = {"color": colour(number), "marker": "os^D"[number], "markersize": 4}
                axes.plot(curve["size"], curve[cost], label=KINDS[kind].title, **style)
            axes.set_xscale("log")
            axes.set_xticks(sizes := timings["size"].unique(), map(str, sizes))
            axes.minorticks_off()
            axes.grid(axis="y")
        column[1].set_xlabel(AXES.get(name, name.capitalize()))
    grid[0, 0].set(yscale="log", ylabel="Seconds")
    grid[0, 0].yaxis.set_major_formatter("{x:g}")
    grid[1, 0].set(yscale="log", ylabel="Peak memory, MB")
    grid[1, 0].set_yticks(ticks := [250, 500, 1000, 2000], map(str, ticks))
    grid[1, 0].minorticks_off()
    figure.legend(handles=list(grid[0, 0].lines), loc="outside lower center", ncols=4)
    flag(figure, simulated=True)
    return Chart(figure, table.assign(simulated=True))


def write(table: pd.DataFrame, stem: Path) -> None:
    save(curves(table), stem)
