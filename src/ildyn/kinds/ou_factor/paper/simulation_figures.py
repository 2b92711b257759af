"""Figures of the simulation studies."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.stats import binomtest

from ildyn.kinds.ou_factor.paper.simulation_tables import symbol
from ildyn.reporting import theme
from ildyn.reporting.theme import Chart, colour, flag, new_figure, themed

#: Parameters that share an axis.
FAMILIES = {"loading": 4, "intercept_variance|error_variance": 8, "drift|volatility": 6}


def _status(replicates: pd.DataFrame, group: str) -> str:
    fits = replicates.groupby([group, "replicate"])[["converged", "on_boundary"]].first()
    counts = {"did not converge": (~fits.converged).sum(), "on a boundary": fits.on_boundary.sum()}
    notes = "".join(f", {n:,} {words}" for words, n in counts.items() if n)
    return f"{len(fits):,} fits{notes}"


def _boxes(
    axes: Axes, values: list[np.ndarray], positions: np.ndarray, ink: str, width: float
) -> None:
    style: dict[str, Any] = {
        f"{part}props": {"color": ink} for part in ("box", "whisker", "median")
    }
    style["flierprops"] = {"marker": ".", "markersize": 2, "markeredgecolor": ink, "alpha": 0.5}
    axes.boxplot(
        values, positions=positions, widths=width, manage_ticks=False, showcaps=False, **style
    )


@themed
def estimates(replicates: pd.DataFrame, group: str, relative: bool = False) -> Chart:
    """Draw each parameter's estimates as box plots, one colour a group, with the truth marked."""
    errors = 100 * (replicates.estimate - replicates.truth) / replicates.truth
    table = replicates.assign(
        value=errors if relative else replicates.estimate,
        target=0.0 if relative else replicates.truth,
    )
    groups = list(table[group].unique())
    figure = new_figure(6.6)
    for axes, family in zip(figure.subplots(len(FAMILIES)), FAMILIES, strict=True):
        family_rows = table[table["name"].str.match(family)]
        names, width = family_rows["name"].unique(), 0.8 / len(groups)
        for rank, label in enumerate(groups):
            by_name = family_rows[family_rows[group] == label].groupby("name", sort=False)
            positions = np.arange(len(names)) + (rank - (len(groups) - 1) / 2) * width
            values = [rows.value.to_numpy() for _, rows in by_name]
            _boxes(axes, values, positions, colour(rank), 0.8 * width)
            axes.plot(positions, by_name.target.first(), "kD", ms=2.5, zorder=4)
        axes.set_xticks(range(len(names)), map(symbol, names))
        axes.set_ylabel("Error, % of the truth" if relative else "Estimate")
        axes.grid(axis="y")
        low, high = family_rows.value.quantile([0.01, 0.99])
        on_scale = family_rows.value.between(2 * low - high, 2 * high - low)
        if outside := int((~on_scale).sum()):
            axes.set_ylim(*1.05 * family_rows.value[on_scale].agg(["min", "max"]))
            axes.set_title(f"{outside:,} estimates lie off the scale")
    handles = [Line2D([], [], color=colour(rank)) for rank in range(len(groups))]
    handles.append(Line2D([], [], color="k", marker="D", ms=3, ls=""))
    figure.legend(handles, [*groups, "truth"], loc="outside lower center", ncols=len(handles))
    flag(figure, True, note=_status(replicates, group))
    numbers = table.groupby([group, "name"], sort=False).value.describe()
    return Chart(figure, numbers.reset_index())


@themed
def errors_against_spread(summary: pd.DataFrame, replicates: pd.DataFrame) -> Chart:
    """Draw the mean standard error over the estimates' standard deviation, ours and the paper's."""
    wide = summary.pivot(
        index=["condition", "name"], columns="statistic", values=["ours", "error", "published"]
    )
    ours, error, theirs = wide["ours"], wide["error"], wide["published"]
    ratio, published = ours.mean_se / ours.empirical_sd, theirs.mean_se / theirs.empirical_sd
    relative_error = np.hypot(error.mean_se / ours.mean_se, error.empirical_sd / ours.empirical_sd)
    table = pd.DataFrame({"ratio": ratio, "published": published, "error": ratio * relative_error})
    bars = 1.96 * table.error
    return _by_setting(table, "ratio", bars, summary, replicates, label="Mean SE / SD", ideal=1)


@themed
def coverage(summary: pd.DataFrame, replicates: pd.DataFrame) -> Chart:
    """Draw how often the 95% intervals hold the truth, ours and the paper's."""
    rows = summary[summary.statistic == "coverage"].set_index(["condition", "name"])
    hits = (rows.ours / 100 * rows.n).round().to_numpy(dtype=int)
    # The normal interval would have no width at 100%.
    limits = [binomtest(k, n).proportion_ci() for k, n in zip(hits, map(int, rows.n), strict=True)]
    table = rows[["ours", "n", "published"]].rename(columns={"ours": "coverage"})
    table[["lower", "upper"]] = 100 * np.array([(limit.low, limit.high) for limit in limits])
    bars = table[["lower", "upper"]].sub(table.coverage, axis=0).abs()
    return _by_setting(table, "coverage", bars, summary, replicates, label="Coverage, %", ideal=95)


def _by_setting(
    table: pd.DataFrame,
    ours: str,
    bars: pd.Series | pd.DataFrame,
    summary: pd.DataFrame,
    replicates: pd.DataFrame,
    label: str,
    ideal: float,
) -> Chart:
    """Draw a column with its bars, beside `published`. Rows are by condition and name."""
    names = [name for name in summary["name"].unique() if not name.startswith(("factor", "half"))]
    conditions, positions = summary.condition.unique(), np.arange(len(names))
    figure = new_figure(1.5 * len(conditions) + 1.0)
    grid = figure.subplots(len(conditions), squeeze=False, sharex=True)[:, 0]
    for axes, condition in zip(grid, conditions, strict=True):
        setting, lengths = (
            table.loc[condition].loc[names],
            bars.loc[condition].loc[names].to_numpy(),
        )
        dots = axes.errorbar(positions - 0.1, setting[ours], lengths.T, fmt="o", ms=4)
        (crosses,) = axes.plot(positions + 0.15, setting.published, "x", color=colour(1), ms=5)
        axes.axhline(ideal, color=theme.GREY, lw=0.7)
        axes.set(title=f"Setting {condition[-1]}", ylabel=label)
    grid[-1].set_xticks(positions, map(symbol, names))
    labels = ["ours, with its 95% Monte Carlo interval", "the paper's"]
    figure.legend([dots, crosses], labels, loc="outside lower center", ncols=2)
    flag(figure, True, note=_status(replicates, "condition"))
    return Chart(figure, table.reset_index())


@themed
def seconds(replicates: pd.DataFrame) -> Chart:
    times = replicates.groupby(["method", "replicate"], sort=False).seconds.first().reset_index()
    figure = new_figure(2.0)
    axes, methods = figure.subplots(), times.method.unique()
    for rank, method in enumerate(methods):
        method_seconds = times.seconds[times.method == method]
        heights = rank + np.linspace(-0.2, 0.2, len(method_seconds))
        axes.plot(method_seconds, heights, "o", ms=3, color=colour(rank))
    xlabel = "Seconds for one data set, on one core (log scale)"
    axes.set(xscale="log", xlabel=xlabel, ylim=(len(methods) - 0.5, -0.5))
    axes.set_yticks(range(len(methods)), methods)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.grid(axis="x")
    flag(figure, True, note=_status(replicates, "method"))
    return Chart(figure, times)
