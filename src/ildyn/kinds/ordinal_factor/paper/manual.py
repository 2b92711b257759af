"""The manual's tables on the ordinal model's simulations."""

from pathlib import Path

import pandas as pd

from ildyn.replication.manual_tables import by_condition, ranges
from ildyn.replication.summaries import summary_of


def _recovery(store: Path) -> pd.DataFrame:
    rows: dict[str, tuple[str, str]] = {}
    for method, how in {"ordinal": "", "continuous": ", if taken as continuous"}.items():
        rows |= {
            f"Bias of the loadings{how}": (
                f"name == 'loadings' and statistic == 'bias_{method}'",
                ".3f",
            ),
            f"Their coverage{how}, %": (
                f"name == 'loadings' and statistic == 'coverage_{method}'",
                ".0f",
            ),
        }
    rows["Bias of the autoregressions"] = (
        "name == 'autoregressions' and statistic == 'bias_ordinal'",
        ".3f",
    )
    items = {"Five symmetric categories": "symmetric", "Five skewed": "skewed", "Two": "binary"}
    return ranges(summary_of(store, "ordinal_recovery"), "", rows, by_condition(items))


def _sampler(store: Path) -> pd.DataFrame:
    ranks = summary_of(store, "ordinal_calibration").ours
    ended = summary_of(store, "ordinal_recovery").query("name == 'fits'").set_index("statistic")
    rows = {
        "Recovery fits that converged": f"{ended.ours.converged:.1f}% of {ended.n.converged}",
        "Those that did so within 10,000 sweeps": f"{ended.ours.converged_soon:.1f}%",
        "Ranks with p below 0.05": f"{(ranks < 0.05).sum()} of {len(ranks)}",
        "The least p": f"{ranks.min():.2g}",
    }
    return pd.DataFrame(rows.items(), columns=["The sampler", "Result"])


TABLES = {"ordinal-recovery": _recovery, "ordinal-sampler": _sampler}
