"""The ledger's entries for Ernst et al."""

from pathlib import Path

import numpy as np
import pandas as pd

from ildyn.kinds.latent_class_var.model.details import ClassDetails
from ildyn.kinds.latent_class_var.paper.summaries import AS_PRINTED
from ildyn.replication import ledger, published
from ildyn.replication.ledger import Entry
from ildyn.replication.summaries import summary_of
from ildyn.replication.verdicts import KEYS, UNCHECKED, judge, read_numbers
from ildyn.results.record import Result

SIMULATION, STAND_IN = "simulations/class_recovery", "studies/types/latent_class_var"
DATA_SETS = 480
PRIVATE = "The data are not at hand. The page shows it for a simulated stand-in."
_GARBLED = ledger.unreadable(
    "A.11",
    "The update of the VAR coefficients",
    "In the text that we extracted from the PDF, it has a product that is not defined.",
    "derivations/class_em",
)


def cells(printed: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """Return the published means, SDs and effect sizes beside ours. F grows with the sample."""
    again = printed[printed.condition == "all"].assign(condition=AS_PRINTED)
    table = pd.concat([printed, again]).merge(summary, on=KEYS)
    is_mean_ari = (table["name"] == "ari") & (table.statistic == "mean")
    margin = np.select([table.statistic == "eta", is_mean_ari], [0.1, 0.05], table.published / 5)
    is_again, centred = table.condition == AS_PRINTED, summary[summary.condition == "all"]
    table = table.assign(
        kind=np.where(table.statistic == "sd", "spread", "mean"),
        published_n=DATA_SETS * table.n / table.n.max(),
        margin=margin,
        caveat="The paper stops EM after 25 iterations, and we do not.",
        not_counted=np.where(is_again, "it repeats a number, beside the design as printed", ""),
    )
    way = "if each series is centred, as in the authors' public generator"
    return judge(table, {way: centred.assign(condition=AS_PRINTED)})


def entries(judged: pd.DataFrame, stand_in: Result) -> list[Entry]:
    def of(item: str, about: str, chosen: pd.Series) -> Entry:
        places = {"Part C": "table-table-3", "Figure 3": "figure-observations-by-distance"}
        place = places.get(item, f"table-table-{item[-1]}")
        return ledger.from_cells(item, about, judged[chosen], SIMULATION, "summarise", place)

    def private(item: str, about: str, published: str = "", ours: str = "") -> Entry:
        rule = "fit_latent_classes"
        return Entry(item, about, published, ours, "", UNCHECKED, PRIVATE, STAND_IN, rule)

    means = judged.statistic == "mean"
    interplay = judged.condition.isin(["observations", "distance", "observations × distance"])
    by_effect_sizes = "judged by the effect sizes that it illustrates"
    selected = ClassDetails.of(stand_in).selected
    ours = f"{selected.classes} classes with lags {selected.lags} (simulated)"
    overall = []
    for condition, how in {"all": "series centred", AS_PRINTED: "design as printed"}.items():
        for name in ("mad", "ari"):
            chosen = means & (judged["name"] == name) & (judged.condition == condition)
            overall.append(of("Part C", f"Mean {name.upper()}, {how}", chosen))
    return [
        *overall,
        of("Table 3", "MAD and ARI at each level of each factor", judged.source == "Table 3"),
        of("Table 4", "Effect sizes for MAD", judged.source == "Table 4"),
        of("Table 5", "Effect sizes for ARI", judged.source == "Table 5"),
        of("Figure 3", f"Observations by distance; {by_effect_sizes}", interplay),
        private("Figure 1", "Means through the day"),
        private("Figure 2", "The VAR(3) coefficients"),
        private("Table 1", "The clusters' symptom scores"),
        private("Table 2", "The clusters' age, sex and size"),
        private("Results", "The selected model", "6 clusters, each with lag 3", ours),
    ]


def numbers(simulations: Path, tables: Path) -> pd.DataFrame:
    return cells(published.read(tables), summary_of(simulations, "class_recovery"))


def parts(simulations: Path, checks: pd.DataFrame, stand_in: Result) -> dict[str, list[Entry]]:
    judged = read_numbers(simulations / "class_recovery/numbers.csv")
    return {
        "Figures, tables and claims": entries(judged, stand_in),
        "Equations and misprints": [
            *ledger.from_checks(checks, "chapter", r"A\.(?!11)\d"),
            _GARBLED,
        ],
    }
