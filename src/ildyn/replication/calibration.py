"""Two tests that a sampler draws from the posterior it claims."""

import numpy as np
import pandas as pd
from scipy import stats

from ildyn.arrays import Matrix, Vector
from ildyn.replication.summaries import COLUMNS

#: Simulation-based calibration ranks the truth among this many draws, and counts ranks in bins.
RANKED_DRAWS, BINS = 99, 10


def drift_scores(before: Matrix, after: Matrix) -> Vector:
    """Return a z score for each statistic's mean change, over independent short chains.

    This is Geweke's (2004) joint-distribution test. A chain starts from the joint distribution of
    parameters and data, and alternates the sampler with new data, so nothing should change.
    """
    change = after - before
    deviation = np.maximum(change.std(axis=0, ddof=1), 1e-12)
    return change.mean(axis=0) / deviation * np.sqrt(len(change))


def score_limit(statistics: int, level: float = 0.001) -> float:
    """Return the size that a right sampler's largest z score passes with a chance of `level`."""
    return float(stats.norm.isf(level / 2 / statistics))


def rank_counts(ranks: pd.Series) -> Vector:
    return np.bincount(ranks * BINS // (RANKED_DRAWS + 1), minlength=BINS).astype(float)


def uniformity(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return the p-value of a chi-squared test of each quantity's ranks (Talts et al. 2018)."""
    rows = [
        (*key, "p", stats.chisquare(rank_counts(ranks["rank"])).pvalue, np.nan, len(ranks))
        for key, ranks in replicates.groupby(["condition", "name"], sort=False)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
