"""Effective samples a second of the latent SDE's algorithms."""

import numpy as np
import pandas as pd

from ildyn.numerics.sampling.summary import effective_sizes, r_hats

PSI = "diffusion pressure"


def algorithms(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return one row a condition. Seconds are those of sampling at the finest resolution."""
    names, rows = [name for name in replicates if " " in name], []
    for condition, runs in replicates.groupby("condition", sort=False):
        values = runs[names].to_numpy().reshape(runs.replicate.nunique(), -1, len(names))
        chains, sizes = runs.groupby("replicate").first(), pd.Series(effective_sizes(values), names)
        seconds, (people, algorithm) = chains.seconds.sum(), condition.split("-")
        rows.append(
            {
                "people": int(people),
                "algorithm": algorithm,
                "chains": len(chains),
                "draws": values.shape[1],
                "seconds": seconds,
                "psi_ess": sizes[PSI],
                "psi_rate": sizes[PSI] / seconds,
                "least_beta_rate": sizes.drop(PSI).min() / seconds,
                "median_beta_rate": sizes.drop(PSI).median() / seconds,
                "r_hat": np.max(r_hats(values)),
                "cross_acceptance": chains.cross_acceptance.mean(),
            }
        )
    return pd.DataFrame(rows)
