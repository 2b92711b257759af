"""Latent paths as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ildyn.arrays import Array
from ildyn.data.panel import Panel


def trajectories(panel: Panel, factors: Sequence[str], paths: Array) -> pd.DataFrame:
    """Return the posterior median and 95% band of paths of shape (draws, rows, factors)."""
    low, middle, high = np.quantile(paths, [0.025, 0.5, 0.975], axis=0).astype(float)
    keys = panel.keys()
    return pd.concat(
        [
            keys.assign(factor=name, estimate=middle[:, k], lower=low[:, k], upper=high[:, k])
            for k, name in enumerate(factors)
        ],
        ignore_index=True,
    )
