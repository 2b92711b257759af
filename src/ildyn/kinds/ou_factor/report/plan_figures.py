"""The precision and power of planned studies."""

import textwrap
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ildyn.kinds.ou_factor.analysis import planning
from ildyn.progress import Progress
from ildyn.reporting import theme
from ildyn.reporting.console import table_text
from ildyn.reporting.theme import Chart, colour, flag, panels, short, themed
from ildyn.reporting.words import number, per
from ildyn.results.record import Result

_OTHERS = ["days", "prompts", "compliance"]
CAPTION = (
    "Each point summarises {replicates} simulated studies, with prompts at random times in a "
    "12-hour day. Precision is the median half-width of the 95% interval. Power is how often it "
    "excludes zero on the right side, ± one Monte Carlo error. A positive drift pulls down."
)


def _shown(table: pd.DataFrame, labels: dict[str, str], unit: str) -> pd.DataFrame:
    """Return the half-lives and the parameters that link two factors, each with a title."""
    table = table[(table.parameter == "half_life") | (table.row != table.column)]
    first, second = (
        table[key].map(lambda name: labels.get(name, name)) for key in ("row", "column")
    )
    titles = {"half_life": "Half-life of " + first, "drift": "Drift of " + first + " ← " + second}
    title = "Correlation of " + first + ", " + second
    for parameter, words in titles.items():
        title = title.mask(table.parameter == parameter, words)
    units = table.parameter.map({"half_life": unit, "drift": per(unit)}).fillna("")
    return table.assign(title=title, unit=units)


@themed
def designs(table: pd.DataFrame, labels: dict[str, str], unit: str) -> Chart:
    shown = _shown(table, labels, unit)
    groups = [group for _, group in shown.groupby("title", sort=False)]
    views = [(group, "margin") for group in groups]
    views += [(group, "power") for group in groups if group.power.notna().any()]
    legend_height = 0.7 + 0.1 * len(shown.groupby(_OTHERS))
    figure, grid = panels(len(views), columns=3, height=2.1, extra=legend_height)
    for axes, (group, what) in zip(grid, views, strict=True):
        is_power = what == "power"
        for k, ((days, prompts, compliance), rows) in enumerate(group.groupby(_OTHERS)):
            errors = (rows.power * (1 - rows.power) / rows.replicates) ** 0.5 if is_power else None
            label = f"{days} days, {prompts} a day, {compliance:.0%} answered"
            style: dict[str, Any] = {"ms": 3.5, "lw": 1, "color": colour(k), "label": label}
            axes.errorbar(rows.people, rows[what], errors, fmt="osD^v"[k % 5] + "-", **style)
        first = group.iloc[0]
        assumed = f"assumed {number(first.truth, 2)} {first.unit}"
        axes.set_title(f"{short(first.title, 34)}\n{assumed}", size=8.5)
        ylabel = "Power" if is_power else "Precision, ±"
        axes.set(xlabel="People", xticks=group.people.unique(), ylabel=ylabel)
        axes.set_ylim(0, 1.03 if is_power else None)
        if is_power:
            axes.axhline(0.8, color=theme.GREY, lw=0.7, ls=":")
        axes.grid(axis="y")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    irregular = table.groupby(["people", *_OTHERS]).irregular.first().sum()
    note = f"{irregular} fits did not converge or lie on a boundary" if irregular else ""
    flag(figure, True, note=note)
    return Chart(figure, table)


def designs_table(table: pd.DataFrame, labels: dict[str, str], unit: str) -> pd.DataFrame:
    shown = _shown(table, labels, unit)
    columns = {
        "Parameter": shown.title + shown.unit.map(lambda name: name and f" ({name})"),
        "Assumed": shown.truth.map(lambda value: number(value, 2)),
        "People": shown.people,
        "Days": shown.days,
        "Prompts": shown.prompts,
        "Answered": shown.compliance.map("{:.0%}".format),
        "Precision, ±": shown.margin.map(lambda value: number(value, 2)),
        "Power": shown.power.map(lambda power: "–" if pd.isna(power) else f"{power:.0%}"),
        "Irregular fits": shown.irregular,
    }
    return pd.DataFrame(columns).sort_values("Parameter", kind="stable")


class PlannedStudies:
    """The `Planning` of `ildyn plan`, from a pilot fit or from assumed half-lives."""

    def __init__(self, pilot: Result | None, keys: Mapping[str, Any]) -> None:
        self._truth, self._designs = planning.settings(pilot, keys)

    def simulate(self, threads: int, progress: Progress) -> pd.DataFrame:
        return planning.plan(self._truth, self._designs, threads, progress)

    def present(self, table: pd.DataFrame) -> tuple[Chart, str]:
        shown = table, self._truth.labels, self._truth.time_unit
        caption = textwrap.fill(CAPTION.format(replicates=self._designs.replicates), 100)
        parts = [f"Simulated from {self._truth.source}.", table_text(designs_table(*shown))]
        return designs(*shown), "\n\n".join([*parts, caption])
