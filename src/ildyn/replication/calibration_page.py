"""What a page on simulation-based calibration shows."""

import numpy as np
import pandas as pd
from scipy import stats

from ildyn.replication import calibration, ledger
from ildyn.reporting import theme
from ildyn.reporting.theme import Chart, flag, panels, short, themed


def findings(summary: pd.DataFrame) -> list[str]:
    verdict, worst = ledger.rank_verdict(summary), summary.loc[summary.ours.idxmin()]
    opening = {
        ledger.AGREES: "The ranks are uniform, as far as these replicates can tell.",
        ledger.DIFFERS: "The ranks are not uniform.",
        ledger.INCONCLUSIVE: "These are too few replicates for a verdict.",
    }
    return [
        opening[verdict],
        f"Of {len(summary)} quantities, {(summary.ours < 0.05).sum()} have p below 0.05, where "
        f"chance gives about {0.05 * len(summary):.0f}. The least is {worst.ours:.2g}, for "
        f"{worst['name'].replace('_', ' ')} in “{worst.condition}”; the limit is "
        f"{ledger.FAMILY_LEVEL / len(summary):.1g}.",
    ]


def table(summary: pd.DataFrame) -> pd.DataFrame:
    quantities = summary["name"].str.replace("_", " ")
    cells = summary.assign(p=summary.ours.map("{:.3f}".format), Quantity=quantities)
    return cells.pivot(index="Quantity", columns="condition", values="p").reset_index()


@themed
def histograms(replicates: pd.DataFrame, summary: pd.DataFrame) -> Chart:
    """Draw the ranks of each variant's three least uniform quantities."""
    worst = summary.sort_values(["condition", "ours"]).groupby("condition").head(3)
    (figure, grid), numbers = panels(len(worst), columns=3, height=1.8, extra=0.6), []
    edges = np.linspace(0, calibration.RANKED_DRAWS + 1, calibration.BINS + 1)
    by_quantity = replicates.groupby(["condition", "name"])["rank"]
    for axes, row in zip(grid, worst.itertuples(), strict=True):
        ranks = by_quantity.get_group((row.condition, row.name))
        counts = calibration.rank_counts(ranks)
        band = stats.binom.interval(0.99, len(ranks), 1 / calibration.BINS)
        axes.axhspan(*band, color=theme.LIGHT, lw=0)
        axes.stairs(counts, edges, lw=1.5)
        quantity = short(row.name.replace("_", " "), 34)
        axes.set_title(f"{row.condition}; p = {row.ours:.2g}\n{quantity}", size=8.5)
        keys = {"condition": row.condition, "name": row.name}
        numbers.append(pd.DataFrame({**keys, "from": edges[:-1], "count": counts}))
    figure.supxlabel(f"Rank of the truth among {calibration.RANKED_DRAWS} draws")
    figure.supylabel("Replicates")
    flag(figure, True)
    return Chart(figure, pd.concat(numbers))
