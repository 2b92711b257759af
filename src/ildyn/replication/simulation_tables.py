"""Tables of the simulation studies, with the published number beside ours."""

import re

import pandas as pd

from ildyn.replication.verdicts import DIFFERS, KEYS
from ildyn.reporting.words import number

LEGEND = "Cells give ours ± its Monte Carlo error, and [the paper's]; ≠ marks a difference."


def beside(summary: pd.DataFrame, judged: pd.DataFrame) -> pd.DataFrame:
    """Return the summary with the published values, and each row as the `text` of a cell."""
    table = summary.merge(judged[[*KEYS, "source", "published", "verdict"]], on=KEYS, how="left")

    def text(row: pd.Series) -> str:
        if pd.isna(row.ours):
            ours = "–"
        elif re.match("chosen|stopped|at_limit|converged|on_boundary", row.statistic):
            ours = f"{row.ours:.0f}" + (f" ± {row.error:.0f}" if row.error > 0 else "")
        else:
            decimals = 2 if row.statistic in ("truth", "relative_bias") else 3
            decimals = 1 if "coverage" in row.statistic else decimals
            ours = f"{row.ours:.{decimals}f}"
            if row.statistic != "truth":
                ours += f" ± {row.error:.{decimals}f}"
        theirs = "" if pd.isna(row.published) else f" [{row.published:g}]"
        return ours + theirs + (" ≠" if row.verdict == DIFFERS else "")

    return table.assign(text=table.apply(text, axis=1))


def plain(table: pd.DataFrame) -> pd.DataFrame:
    """Return any table with readable headings and rounded numbers."""
    rounded = {name: table[name].map(number) for name in table.select_dtypes("float")}
    return table.assign(**rounded).rename(columns=lambda name: name.replace("_", " ").capitalize())
