"""The two pictures that derivations draw."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from ildyn.arrays import Matrix
from ildyn.reporting.theme import SIGNED, Chart, colour, flag, new_figure, themed


@themed
def lines(
    curves: pd.DataFrame, y: str, log_x: bool = False, log_y: bool = False, simulated: bool = False
) -> Chart:
    """Draw each column against the first. A column with few values is drawn with markers."""
    figure = new_figure(3.0)
    axes, x = figure.subplots(), curves.columns[0]
    for position, name in enumerate(curves.columns[1:]):
        curve = curves[[x, name]].dropna()
        style, marker = ["-", "--", "-.", ":"][position % 4], "o" if len(curve) < 40 else ""
        ink = colour(position)
        axes.plot(curve[x], curve[name], color=ink, ls=style, marker=marker, ms=4, label=name)
    axes.set(xlabel=x, ylabel=y)
    axes.set(xscale="log" if log_x else "linear", yscale="log" if log_y else "linear")
    if curves[x].dtype.kind == "i" and not log_x:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    # The theme turns formulas off, and Matplotlib's own logarithmic labels are formulas.
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    axes.grid()
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    flag(figure, simulated)
    return Chart(figure, curves)


@themed
def heatmaps(named: Mapping[str, Matrix]) -> Chart:
    """Draw matrices side by side. Entries that are zero to rounding are grey."""
    figure, numbers = new_figure(3.3), []
    grid = figure.subplots(1, len(named), squeeze=False)[0]
    for axes, (title, matrix) in zip(grid, named.items(), strict=True):
        size = np.abs(matrix).max()
        shown = np.where(np.abs(matrix) < 1e-10 * size, np.nan, matrix)
        figure.colorbar(axes.imshow(shown, cmap=SIGNED, vmin=-size, vmax=size), shrink=0.8)
        axes.set(title=title, xticks=[], yticks=[])
        numbers.append(pd.DataFrame(matrix).stack().rename_axis(["row", "column"]).rename(title))
    return Chart(figure, pd.concat(numbers, axis=1).reset_index())
