"""The page of the ordinal model's recovery simulation."""

import numpy as np
import pandas as pd

from ildyn.reporting import theme
from ildyn.reporting.theme import Chart, colour, flag, panels, themed

METHODS = {"ordinal": "as ordinal", "continuous": "as continuous"}


def _unconverged(replicates: pd.DataFrame) -> str:
    fits = replicates.groupby(["condition", "method", "replicate"]).converged.first()
    return f"{(~fits).sum()} of {len(fits)} fits did not converge"


def findings(summary: pd.DataFrame, replicates: pd.DataFrame) -> list[str]:
    sentences, loadings = [], summary[summary["name"] == "loadings"]
    for condition, rows in loadings.groupby("condition", sort=False):
        value = rows.set_index("statistic").ours
        sentences.append(
            f"With {condition} items, loadings are off by {value.bias_ordinal:+.3f} and their "
            f"intervals cover {value.coverage_ordinal:.0f}% of the time. Taken as continuous: "
            f"{value.bias_continuous:+.3f} and {value.coverage_continuous:.0f}%."
        )
    return [
        *sentences,
        f"{_unconverged(replicates)} within the default limit of sweeps. None is left out.",
    ]


def table(summary: pd.DataFrame) -> pd.DataFrame:
    summary = summary[summary["name"] != "fits"]
    text = [
        f"{row.ours:+.3f} ± {row.error:.3f}"
        if row.statistic.startswith("bias")
        else f"{row.ours:.0f} ± {row.error:.0f}"
        for row in summary.itertuples()
    ]
    cells = summary.assign(text=text)
    wide = cells.pivot(index=["condition", "name"], columns="statistic", values="text")
    titles = {f"bias_{method}": f"Bias {how}" for method, how in METHODS.items()}
    titles |= {f"coverage_{method}": f"Coverage, %, {how}" for method, how in METHODS.items()}
    shown = wide[list(titles)].rename(columns=titles)
    return shown.rename_axis(["Items", "Parameters"]).reset_index()


@themed
def biases(summary: pd.DataFrame, replicates: pd.DataFrame) -> Chart:
    """Draw the mean error of each sort of parameter, with two Monte Carlo errors."""
    table = summary[summary.statistic.str.startswith("bias")].fillna({"error": 0})
    lowest, highest = (table.ours - 2 * table.error).min(), (table.ours + 2 * table.error).max()
    figure, grid = panels(table.condition.nunique(), columns=3, height=2.4, extra=0.7)
    for axes, (condition, biases) in zip(grid, table.groupby("condition", sort=False), strict=True):
        for k, (method, label) in enumerate(METHODS.items()):
            rows = biases[biases.statistic == f"bias_{method}"]
            y = np.arange(len(rows)) + 0.24 * k - 0.12
            axes.errorbar(
                rows.ours, y, xerr=2 * rows.error, fmt="os"[k], ms=4, color=colour(k), label=label
            )
        axes.axvline(0, color=theme.GREY, lw=0.7)
        axes.set_yticks(range(len(rows)), rows["name"] if axes is grid[0] else [""] * len(rows))
        axes.set(title=f"{condition.capitalize()} items", ylim=(len(rows) - 0.5, -0.5))
        axes.set_xlim(lowest - 0.02, max(highest, 0) + 0.02)
        axes.grid(axis="y")
    grid[1].set_xlabel("Mean error; negative is towards zero")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    flag(figure, True, note=_unconverged(replicates) if not replicates.converged.all() else "")
    return Chart(figure, table)
