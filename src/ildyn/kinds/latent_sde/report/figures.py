"""Figures and tables of a fitted latent SDE model."""

import pandas as pd
from matplotlib.ticker import MaxNLocator

from ildyn.errors import InputError
from ildyn.kinds.latent_sde.model.details import SdeDetails
from ildyn.kinds.latent_sde.report.findings import effect_rows, name, raising
from ildyn.reporting import sampler_figures, theme
from ildyn.reporting.population.tables import span
from ildyn.reporting.report import Plots
from ildyn.reporting.theme import Chart, colour, flag, new_figure, panels, short, themed
from ildyn.reporting.words import number
from ildyn.results.record import Result

SHOWN_ITEMS = 4


def _title(result: Result, parameter: str, row: str) -> str:
    if parameter == "diffusion":
        return f"innovation variance of {result.label(row)}"
    return name(result, row)


@themed
def resolutions(result: Result) -> Chart:
    """Draw ψ and the drift's typical parameters at each resolution."""
    table = result.table("resolutions")
    table = table[table.parameter.isin(["typical", "diffusion"])]
    groups = list(raising(result, table).groupby(["parameter", "row"], sort=False))
    figure, grid = panels(len(groups), columns=4, height=1.7, extra=0.7)
    for axes, ((parameter, row), by_resolution) in zip(grid, groups, strict=True):
        axes.vlines(by_resolution.resolution, by_resolution.lower, by_resolution.upper)
        axes.plot(by_resolution.resolution, by_resolution.estimate, "o-", ms=4, lw=0.8)
        rough = by_resolution[by_resolution.r_hat > 1.05]
        axes.plot(rough.resolution, rough.estimate, "o", ms=4, mfc="white", color=colour(0))
        title = _title(result, parameter, row)
        axes.set_title(short(title, 22, lines=2), size=8.5)
        axes.set_xticks(by_resolution.resolution)
        axes.margins(x=0.15)
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.grid(axis="y")
    hollow = ". Hollow points have an R-hat above 1.05." if (table.r_hat > 1.05).any() else ""
    figure.supxlabel(f"Resolution (each halves the grid's time step){hollow}")
    flag(figure, result.simulated, result.status)
    return Chart(figure, table)


@themed
def effects(result: Result) -> Chart:
    """Draw the covariates' effects, one panel a drift parameter."""
    table = effect_rows(result)
    if table.empty:
        raise InputError("This model has no covariates, so there are no effects to draw.")
    groups = list(raising(result, table).groupby("row", sort=False))
    height = 0.9 + 0.25 * table.column.nunique()
    figure, grid = panels(len(groups), columns=3, height=height, extra=0.4)
    for axes, (row, rows) in zip(grid, groups, strict=True):
        scale = rows.column.map(SdeDetails.of(result).covariate_spreads)
        axes.hlines(range(len(rows)), rows.lower * scale, rows.upper * scale, lw=1.5)
        axes.plot(rows.estimate * scale, range(len(rows)), "o", ms=4.5)
        axes.axvline(0, color=theme.GREY, lw=0.7, zorder=0)
        labels = [short(result.label(covariate), 16) for covariate in rows.column]
        axes.set_yticks(range(len(rows)), labels)
        title = ("log " if rows.parameter.iloc[0] == "log_effect" else "") + name(result, row)
        axes.set(title=short(title, 24, lines=2), ylim=(len(rows) - 0.5, -0.5))
        axes.xaxis.set_major_locator(MaxNLocator(4))
    figure.supxlabel("Change with one standard deviation of the covariate")
    flag(figure, result.simulated, result.status)
    return Chart(figure, table)


@themed
def fitted(result: Result) -> Chart:
    """Draw three people's readings and fitted values (the supplement's Figure S3)."""
    table, items = result.table("fitted"), result.items[:SHOWN_ITEMS]
    shown = sampler_figures.shown_series(table[table["item"].isin(items)])
    figure = new_figure(1.7 * len(shown) + 1.0)
    grid = figure.subplots(len(shown), len(items), squeeze=False, sharey="col")
    for row, rows in zip(grid, shown, strict=True):
        for axes, item in zip(row, items, strict=True):
            values = rows[rows["item"] == item]
            time = values.time - values.time.min()
            axes.fill_between(time, values.lower, values.upper, alpha=0.3, lw=0, label="95% band")
            axes.plot(time, values.estimate, lw=1, label="posterior median")
            axes.plot(time, values.observed, ".", ms=3, color="black", label="reading")
            axes.set_title(short(result.label(item), 24) if row[0] is grid[0, 0] else "")
        row[0].set_ylabel(f"Person {short(rows.person.iloc[0], 12)}")
    grid[-1, len(items) // 2].set_xlabel(f"Time since the first reading ({result.time_unit})")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    flag(figure, result.simulated, result.status)
    return Chart(figure, pd.concat(shown))


def headline(result: Result) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the average person's dynamics with their intervals, to show and to save."""
    rows = pd.concat([raising(result, result.rows("typical")), result.rows("diffusion")])
    names = [_title(result, row.parameter, row.row) for row in rows.itertuples()]
    columns = {
        "Parameter": names,
        "Estimate": list(map(number, rows.estimate)),
        "95% CI": [span(row.lower, row.upper, 3) for row in rows.itertuples()],
    }
    return pd.DataFrame(columns), rows[["estimate", "lower", "upper"]].assign(quantity=names)


def grids_table(result: Result) -> pd.DataFrame:
    """Return one column a resolution: its grid, its diagnostics, and each move's acceptance."""
    table = result.table("grids")
    rows = {
        "Grid points": table.points.map("{:,}".format),
        f"Longest step ({result.time_unit})": table.longest_step.map(number),
        "Rate × step": table.stiffness.map("{:.2f}".format),
        "Sweeps per chain": table.sweeps.map("{:,}".format),
        "Largest R-hat": table.r_hat.map("{:.3f}".format),
    }
    for move in table.columns[table.columns.get_loc("r_hat") + 1 :]:
        if table[move].notna().any():
            rows[f"Accepted: {move}"] = table[move].map("{:.1%}".format, na_action="ignore")
    return pd.DataFrame(rows).set_axis(table.resolution).T.rename_axis("Resolution").reset_index()


PLOTS: Plots = {
    "estimates": resolutions,
    "effects": effects,
    "fitted": fitted,
    "trajectories": lambda fit: sampler_figures.trajectories(fit, units="First item's units"),
    "traces": sampler_figures.traces,
}
