"""The manual's table on the latent SDE's algorithms."""

from pathlib import Path

import pandas as pd

from ildyn.kinds.latent_sde.paper.algorithms_page import table
from ildyn.replication.summaries import summary_of


def _algorithms(store: Path) -> pd.DataFrame:
    summary = summary_of(store, "sde_algorithms")
    accepted = summary.cross_acceptance.map("{:.1%}".format, na_action="ignore").fillna("")
    return table(summary).drop(columns="Seconds").assign(**{"Coarser draws accepted": accepted})


TABLES = {"sde-algorithms": _algorithms}
