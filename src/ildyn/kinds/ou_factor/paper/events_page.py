"""The page on the simulations of inputs, changes and events."""

import numpy as np
import pandas as pd

from ildyn.errors import count
from ildyn.kinds.ou_factor.paper.events import ALONE, CARRIED, OURS, TWO_STAGE
from ildyn.kinds.ou_factor.paper.simulation_tables import how_fits_ended, only_a_trial
from ildyn.replication.summaries import FEWEST_REPLICATES
from ildyn.reporting import theme
from ildyn.reporting.theme import Chart, colour, flag, panels, themed
from ildyn.reporting.words import number

OF_INPUTS = {"inputs": "Same effects", "differing": "Effects differ", "change": "A change"}
OF_EVENTS = {"lapse": "First lapse", "lapses": "Recurrent lapses", "dropout": "Dropout"}
METHODS = [OURS, TWO_STAGE, CARRIED, ALONE]


def rows_of(summary: pd.DataFrame, conditions: dict[str, str]) -> pd.DataFrame:
    """Return one row for each condition, estimate and method."""
    rows = summary[summary.condition.isin(list(conditions))]
    keys = ["condition", "name"]
    wide = rows.pivot_table(["ours", "error"], keys, "statistic", sort=False, dropna=False)
    wide = wide.set_axis([f"{what}_error" if of == "error" else what for of, what in wide], axis=1)
    wide = wide.dropna(subset="truth").reset_index().drop(columns="truth_error")
    names = wide["name"].str.partition(": ")
    return wide.assign(condition=wide.condition.map(conditions), name=names[0], method=names[2])


def findings(summary: pd.DataFrame, replicates: pd.DataFrame) -> list[str]:
    fits = replicates[replicates.method == OURS].drop_duplicates(["condition", "replicate"])
    found = [how_fits_ended(fits)]
    if (n := int(summary.n.min())) < FEWEST_REPLICATES:
        return [*found, only_a_trial(n, "Events")]
    inputs, events = rows_of(summary, OF_INPUTS), rows_of(summary, OF_EVENTS)
    found.append(
        f"The intervals of inputs and changes cover {inputs.coverage.min():.1f} to "
        f"{inputs.coverage.max():.1f}%."
    )
    for method, rows in events[events["name"] == "log hazard ratio"].groupby("method", sort=False):
        bias = 100 * (rows["mean"] / rows.truth - 1)
        found.append(
            f"With {method}, the log hazard ratio is off by {bias.min():+z.0f} to "
            f"{bias.max():+z.0f}%, and its intervals cover {rows.coverage.min():.1f} to "
            f"{rows.coverage.max():.1f}%."
        )
    return found


def table(rows: pd.DataFrame) -> pd.DataFrame:
    def with_error(what: str, decimals: int) -> pd.Series:
        shown, errors = f"{{:z.{decimals}f}}".format, rows[f"{what}_error"]
        return rows[what].map(shown) + ("\u00a0±\u00a0" + errors.map(shown)).where(errors > 0, "")

    shown = {"Design": rows.condition, "Estimate of": rows["name"], "Method": rows.method}
    shown |= {
        "Truth": rows.truth.map(lambda value: number(value, 2)),
        "Mean": with_error("mean", 4),
    }
    whole = pd.DataFrame(shown | {"Coverage, %": with_error("coverage", 1)})
    return whole if rows.method.nunique() > 1 else whole.drop(columns="Method")


@themed
def estimates(replicates: pd.DataFrame) -> Chart:
    rows = replicates[replicates.condition.isin(list(OF_EVENTS))]
    groups = list(rows.groupby(["condition", "name"], sort=False))
    figure, grid = panels(len(groups), columns=2, height=1.9, extra=0.8)
    is_few, handles = rows.replicate.nunique() < FEWEST_REPLICATES, {}
    for axes, ((condition, name), group) in zip(grid, groups, strict=True):
        axes.axvline(group.truth.iloc[0], color=theme.GREY, lw=0.9)
        shown = [method for method in METHODS if method in set(group.method)]
        for place, method in enumerate(shown):
            fits, k = group[group.method == method].sort_values("estimate"), METHODS.index(method)
            heights = place + 0.8 * ((np.arange(len(fits)) + 0.5) / len(fits) - 0.5)
            axes.hlines(
                heights, fits.lower, fits.upper, color=colour(k), alpha=0.15 + 0.85 * is_few
            )
            (handles[method],) = axes.plot(
                fits.estimate, heights, "osD^"[k], color=colour(k), ms=4 if is_few else 1.5
            )
        axes.set(
            title=OF_EVENTS[condition],
            xlabel=name.capitalize(),
            yticks=[],
            ylim=(len(shown) - 0.5, -0.5),
        )
    figure.legend(
        handles.values(),
        handles,
        loc="outside lower center",
        ncols=4,
        markerscale=1 if is_few else 3,
    )
    flag(
        figure,
        True,
        note=count(rows.replicate.nunique(), "data set")
        + (", too few to judge" if is_few else " each"),
    )
    return Chart(figure, rows)
