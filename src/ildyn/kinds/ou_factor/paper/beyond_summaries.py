"""Summaries of the simulations that go beyond the OU paper. No replicate is left out."""

import pandas as pd

from ildyn.replication.summaries import COLUMNS, percent


def coverage(replicates: pd.DataFrame) -> pd.DataFrame:
    groups = replicates.groupby(["condition", "name"], sort=False)
    rows = [
        (*key, "coverage", *percent(own.truth.between(own.lower, own.upper))) for key, own in groups
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def groups(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return how often each test rejects at 5%. One without a p-value counts as a rejection."""
    tests = replicates.groupby(["condition", "test", "of"], sort=False)
    return pd.DataFrame([(*key, *percent(~(own.p >= 0.05))) for key, own in tests], columns=COLUMNS)


def structure(replicates: pd.DataFrame) -> pd.DataFrame:
    hits = {"the true structure": replicates.right, "two factors": replicates.factors == 2}
    return pd.DataFrame(
        [("emotions", name, "found", *percent(own)) for name, own in hits.items()], columns=COLUMNS
    )
