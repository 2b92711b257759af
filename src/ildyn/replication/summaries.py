"""The form of a simulation's summary: our value, its Monte Carlo error, and the replicates."""

from pathlib import Path

import numpy as np
import pandas as pd

from ildyn.results.files import read_csv

#: With fewer replicates than this, a page draws no conclusion.
FEWEST_REPLICATES = 20

COLUMNS = ["condition", "name", "statistic", "ours", "error", "n"]


def average(values: pd.Series) -> tuple[float, float, int]:
    """Return the mean, its Monte Carlo error, and the number of values."""
    return values.mean(), values.std() / np.sqrt(len(values)), len(values)


def percent(hits: pd.Series) -> tuple[float, float, int]:
    """Return the percentage of hits, its Monte Carlo error, and the number of tries."""
    if not len(hits):
        return np.nan, np.nan, 0
    share = hits.mean()
    return 100 * share, 100 * np.sqrt(share * (1 - share) / len(hits)), len(hits)


def summary_of(simulations: Path, experiment: str) -> pd.DataFrame:
    return read_csv(simulations / experiment / "summary.csv", [])
