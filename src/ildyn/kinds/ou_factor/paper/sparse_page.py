"""What the recovery page says of the sparse design's long tail, and of the paper's algorithm."""

from pathlib import Path

import pandas as pd

from ildyn.kinds.ou_factor.paper.sparse_causes import DESIGNS, SEARCHES
from ildyn.kinds.ou_factor.paper.summaries import FAR
from ildyn.replication.manual_tables import by_condition, ranges
from ildyn.replication.summaries import summary_of
from ildyn.replication.verdicts import read_numbers
from ildyn.results.files import read_csv

PAPER = "The paper"

_STATISTICS = {
    "Bias, %": ("relative_bias", ".0f"),
    "Median": ("median", ".2f"),
    "SD": ("empirical_sd", ".2f"),
    "Mean SE": ("mean_se", ".2f"),
    "Coverage, %": ("coverage", ".1f"),
    f"Above {FAR}, %": ("far", ".1f"),
    "Shortfall": ("shortfall", ".2f"),
}


def with_published(results: str | Path) -> pd.DataFrame:
    """Return the statistics of θ22 by each way, and the paper's as one more."""
    printed = read_numbers(Path(results) / "numbers.csv").query("condition == 'non_ild-1'")
    theirs = printed[["name", "statistic"]].assign(condition=PAPER, ours=printed.published)
    return pd.concat([theirs, summary_of(Path(results), "sparse_causes")]).query(
        "name == 'drift_22'"
    )


def table(summary: pd.DataFrame) -> pd.DataFrame:
    rows = {title: (f"statistic == {name!r}", form) for title, (name, form) in _STATISTICS.items()}
    ways = by_condition({way: way for way in summary.condition.unique()})
    return ranges(summary, "Way", rows, ways).set_index("Way").T.rename_axis("Way").reset_index()


def findings(summary: pd.DataFrame) -> list[str]:
    value = summary.pivot(index="condition", columns="statistic", values="ours")
    best, rule, early, from_truth, paper = (
        value.loc[way]
        for way in [*(SEARCHES[n] for n in ("maximum", "rule", "early", "early_from_truth")), PAPER]
    )
    designs = value.loc[list(DESIGNS)].empirical_sd
    sentences = [
        f"At the maximum, θ22 has an SD of {best.empirical_sd:.2f} over data sets, and by the "
        f"paper's stopping rule {rule.empirical_sd:.2f}. The paper reports "
        f"{paper.empirical_sd:.2f}, which is less than its own mean standard error of "
        f"{paper.mean_se:.2f}.",
        f"Blocks that stop early end {early.shortfall:.2f} below the maximum log-likelihood on "
        f"average, and give an SD of {early.empirical_sd:.2f} with a bias of "
        f"{_percent(early.relative_bias)}. Started at the truth, they give "
        f"{from_truth.empirical_sd:.2f} and {_percent(from_truth.relative_bias)}. The paper's "
        f"bias is {paper.relative_bias:.0f}%.",
        f"The other designs give SDs from {designs.min():.2f} to {designs.max():.2f}.",
    ]
    if best.far:
        sentences.append(
            f"{best.far:.1f}% of the maxima lie above {FAR}. Of those, {best.far_on_boundary:.0f}% "
            f"are flagged as on a boundary, and {best.far_covered:.0f}% have an interval so wide "
            "that it holds the truth."
        )
    return sentences


def _percent(value: float) -> str:
    return f"{value:.0f}%".replace("-", "−")


def by_block(results: str | Path) -> pd.DataFrame:
    """Return, for each condition, how closely the two algorithms end on the same data sets."""
    hybrid, block = (
        read_csv(Path(results, name, "replicates.csv"), []).set_index(
            ["condition", "replicate", "name"]
        )
        for name in ("ou_recovery", "ou_recovery_block")
    )
    fits = ["condition", "replicate"]
    apart = ((block.estimate - hybrid.estimate).abs() / hybrid.se).groupby(fits).max().dropna()
    groups = apart.groupby("condition")
    columns = {
        "data_sets": groups.size(),
        "median_gap": groups.median(),
        "gaps_above_a_tenth": groups.agg(lambda fits: (fits > 0.1).sum()),
        "block_not_converged": (~block.converged).groupby(fits).any().groupby("condition").sum(),
    }
    return pd.DataFrame(columns).reset_index()
