"""The manual's table on the simulation of Ernst et al."""

from pathlib import Path

import pandas as pd

from ildyn.kinds.latent_class_var.paper.summaries import AS_PRINTED
from ildyn.replication.manual_tables import by_condition, ranges
from ildyn.replication.verdicts import read_numbers


def _recovery(store: Path) -> pd.DataFrame:
    means = {name: f"name == '{name.lower()}' and statistic == 'mean'" for name in ("MAD", "ARI")}
    rows = {name: (query, ".4f" if name == "MAD" else ".3f") for name, query in means.items()}
    columns = by_condition({"Each series centred": "all", "The design as printed": AS_PRINTED})
    columns = {"Published": "condition == 'all'; published", **columns}
    return ranges(read_numbers(store / "class_recovery/numbers.csv"), "Mean", rows, columns)


TABLES = {"class-recovery": _recovery}
