"""The page of the latent class VAR's simulation: its sentences, tables and figure."""

import numpy as np
import pandas as pd

from ildyn.kinds.latent_class_var.paper.summaries import AS_PRINTED
from ildyn.replication.simulation_results import Simulation
from ildyn.reporting.theme import Chart, colour, flag, panels, themed


def findings(study: Simulation) -> list[str]:
    means, fits = study.summary[study.summary.statistic == "mean"], study.replicates
    designs = {
        "all": "With centred series, as in the authors' generator",
        AS_PRINTED: "With the design as printed",
    }
    sentences = []
    for condition, design in designs.items():
        overall = means[means.condition == condition].set_index("name")
        mad, ari, covered = overall.loc["mad"], overall.loc["ari"], overall.loc["coverage"]
        sentences.append(
            f"{design}, MAD is {mad.ours:.4f} ± {mad.error:.4f} (the paper has {mad.published:g}) "
            f"and ARI is {ari.ours:.3f} ± {ari.error:.3f} ({ari.published:g}). With the model's "
            f"standard errors, 95% intervals of the VAR coefficients cover {covered.ours:.1f} ± "
            f"{covered.error:.1f}% of the time."
        )
    return [
        *sentences,
        f"Of {len(fits)} fits, {(~fits.converged).sum()} did not converge and "
        f"{fits.on_boundary.sum()} lay on a boundary. None is left out.",
    ]


def _cell(row: pd.Series) -> str:
    if row["name"].endswith("coverage") or row.statistic == "f":
        return f"{row.ours:,.1f}"
    if row.statistic == "p":
        return "< 0.001" if row.ours < 1e-3 else f"{row.ours:.3f}"
    decimals = 4 if row["name"] == "mad" and row.statistic != "eta" else 3
    mark = " ≠" if row.verdict == "differs" else ""
    return f"{row.ours:.{decimals}f} ± {row.error:.{decimals}f}\n[{row.published:.3f}]{mark}"


def table(
    summary: pd.DataFrame, columns: dict[tuple[str, str], str], first: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of these (outcome, statistic) pairs, and the rows that it shows."""
    keys = zip(summary["name"], summary.statistic, strict=True)
    titles = pd.Series([columns.get(key) for key in keys], summary.index)
    rows = summary[titles.notna()]
    cells = pd.Series(rows.apply(_cell, axis=1).to_numpy(), [rows.condition, titles.dropna()])
    shown = cells.unstack(sort=False)[list(columns.values())].rename_axis(first).reset_index()
    return shown, rows.drop(columns="text")


@themed
def by_observations_and_distance(replicates: pd.DataFrame) -> Chart:
    """Draw every data set, with each group's mean and its standard error (the paper's Figure 3)."""
    figure, grid = panels(2, columns=2, height=3.0, extra=0.6)
    replicates = replicates[replicates.design == "centred"]
    table, rng = replicates.assign(root_mad=np.sqrt(replicates.mad)), np.random.default_rng(0)
    titles = {"root_mad": "Square root of MAD", "ari": "Adjusted Rand index"}
    for axes, (name, title) in zip(grid, titles.items(), strict=True):
        for (occasions, distance), cell in table.groupby(["observations", "distance"]):
            large = distance == "large"
            x, values = (occasions > 50) + 0.4 * large - 0.2, cell[name]
            jittered, marker = x + rng.uniform(-0.12, 0.12, len(cell)), "s" if large else "o"
            label = f"{distance} distance" if occasions == 50 else ""
            axes.plot(jittered, values, marker, ms=2.5, alpha=0.5, color=colour(large), label=label)
            band = values.mean() + np.array([-1, 1]) * values.sem()
            axes.fill_between([x - 0.17, x + 0.17], *band, color="black", alpha=0.25, lw=0)
            axes.hlines(values.mean(), x - 0.17, x + 0.17, color="black", lw=1)
        axes.set(title=title, xticks=[0, 1], xticklabels=[50, 150], xlabel="Observations a person")
        axes.grid(axis="y")
    handles, labels = grid[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=2, markerscale=2)
    odd = (~table.converged | table.on_boundary).sum()
    flag(figure, True, note=f"{odd} fits did not converge or lie on a boundary" if odd else "")
    return Chart(figure, table)
