"""Summaries of the ordinal model's simulations. No replicate is left out."""

import numpy as np
import pandas as pd

from ildyn.replication.calibration import uniformity
from ildyn.replication.summaries import COLUMNS, percent

SOON = 10_000  # sweeps


def grouped(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return each fit's mean error and coverage for each sort of parameter."""
    words = replicates["name"].str.split(expand=True)
    lag = np.where(words[1] == words[2], "autoregressions", "cross-lags")
    names = {"standardised_loading": "loadings", "innovation_correlation": "innovation correlation"}
    table = replicates.assign(
        sort=replicates.parameter.map(names).fillna(pd.Series(lag, replicates.index)),
        # Signed so that a negative error is one towards zero.
        bias=(replicates.estimate - replicates.truth) * np.sign(replicates.truth),
        coverage=100.0 * replicates.truth.between(replicates.lower, replicates.upper),
    )
    keys = ["condition", "sort", "method", "replicate"]
    return table.groupby(keys, sort=False)[["bias", "coverage"]].mean().reset_index()


def recovery(replicates: pd.DataFrame) -> pd.DataFrame:
    groups = grouped(replicates).groupby(["condition", "sort", "method"], sort=False)
    rows = [
        (condition, sort, f"{name}_{method}", fits[name].mean(), fits[name].sem(), len(fits))
        for (condition, sort, method), fits in groups
        for name in ("bias", "coverage")
    ]
    fits = replicates.groupby(["condition", "method", "replicate"]).first()
    endings = {
        "converged": fits.converged,
        "converged_soon": fits.converged & (fits.sweeps <= SOON),
    }
    rows += [("all", "fits", name, *percent(hits)) for name, hits in endings.items()]
    return pd.DataFrame(rows, columns=COLUMNS)


BY_EXPERIMENT = {"ordinal_recovery": recovery, "ordinal_calibration": uniformity}
