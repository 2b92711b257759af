"""The manual's tables on the multilevel VAR's simulations."""

from pathlib import Path

import pandas as pd

from ildyn.replication.manual_tables import by_condition, ranges
from ildyn.replication.summaries import summary_of


def _coverage(store: Path) -> pd.DataFrame:
    def covered(part: str) -> tuple[str, str]:
        return f"statistic == 'coverage' and name.str.match('{part}: (?!all)')", ".1f"

    def bias(part: str) -> tuple[str, str]:
        names = [f"{part}: lagged {item} {item}" for item in ("stress", "worry")]
        return f"statistic == 'bias' and name in {names}", ".3f"

    rows = {
        "Bias of the two mean autoregressions": bias("mean"),
        "The same after centring on observed means": bias("centred"),
        "Coverage of the means, %": covered("mean"),
        "Of the predictor's slopes": covered("slope"),
        "Of the SDs between people": covered("sd"),
        "Of people's own effects": covered("people"),
    }
    columns = by_condition({"30": "30", "60": "60"})
    return ranges(summary_of(store, "var_coverage"), "Answers a person", rows, columns)


def _choice(store: Path) -> pd.DataFrame:
    summary = pd.concat(summary_of(store, f"{name}_choice") for name in ("var", "class"))
    picks = summary.ours.map("{:.0f}".format).groupby([summary.condition, summary["name"]])
    truths = {
        "continuum": "A normal continuum",
        "close": "Two types, with autoregressions of 0.1 and 0.5",
        "distinct": "The same types, with means 4 SD apart too",
    }
    searches = {
        "multilevel": "Multilevel VAR",
        "plain": "Latent class VAR",
        "centred": "The same, centred and by BIC",
    }
    table = picks.agg(", ".join).unstack().loc[list(truths), list(searches)]
    return table.rename(index=truths, columns=searches).rename_axis("The truth").reset_index()


TABLES = {"var-coverage": _coverage, "var-choice": _choice}
