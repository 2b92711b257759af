"""The ledger's entries for Zhang and Nesselroade, whose appendix has formulas but no results."""

from pathlib import Path

import pandas as pd

from ildyn.replication import ledger
from ildyn.replication.ledger import Entry
from ildyn.replication.summaries import summary_of
from ildyn.replication.verdicts import UNCHECKED
from ildyn.results.record import Result


def entries(ranks: pd.DataFrame, recovery: pd.DataFrame) -> list[Entry]:
    skewed = recovery[(recovery.condition == "skewed") & (recovery["name"] == "loadings")]
    biases = skewed.set_index("statistic")
    ordinal, continuous = biases.loc["bias_ordinal"], biases.loc["bias_continuous"]
    claim = "The corrected sampler draws from the posterior"
    return [
        ledger.from_ranks("Appendix", claim, ranks, "simulations/ordinal_calibration"),
        Entry(
            "Main text",
            "Simulation and application",
            "",
            f"skewed items' loadings are off by {ordinal.ours:+.3f}, or {continuous.ours:+.3f} if "
            "taken as continuous",
            f"{continuous.error:.2g}, n\u00a0=\u00a0{continuous.n}",
            UNCHECKED,
            "Only the appendix is at hand. The design, data and priors are ours.",
            "simulations/ordinal_recovery",
            "summarise",
            place="table-recovery",
        ),
    ]


def parts(simulations: Path, checks: pd.DataFrame, stand_in: Result) -> dict[str, list[Entry]]:
    summaries = (summary_of(simulations, f"ordinal_{name}") for name in ("calibration", "recovery"))
    return {
        "The sampler": entries(*summaries),
        "Conditionals and misprints": ledger.from_checks(checks, "chapter", "z|Equation|D"),
    }
