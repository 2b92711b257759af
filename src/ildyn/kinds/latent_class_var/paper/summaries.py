"""Tables 3 to 5 of Ernst et al., with Monte Carlo errors from a bootstrap within conditions."""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

from ildyn.arrays import Matrix, Vector
from ildyn.replication.summaries import COLUMNS

FACTORS = ["lags", "clusters", "proportion", "observations", "distance"]
OUTCOMES = ["mad", "ari", "coverage", "model_coverage"]
RESAMPLES = 2000
AS_PRINTED = "all, not centred"


def _contrasts(replicates: pd.DataFrame) -> dict[str, Vector]:
    main = {name: 2.0 * pd.factorize(replicates[name])[0] - 1 for name in FACTORS}
    return main | {f"{a} × {b}": main[a] * main[b] for a, b in itertools.combinations(main, 2)}


def anova(replicates: pd.DataFrame, outcomes: Matrix) -> dict[str, dict[str, Vector]]:
    """Return F, p and partial η² of each term, for each row of outcomes. The design is balanced."""
    size = outcomes.shape[1]
    squares = {
        term: (outcomes @ contrast) ** 2 / size for term, contrast in _contrasts(replicates).items()
    }
    residual = np.maximum(size * outcomes.var(axis=1) - sum(squares.values()), 1e-300)
    free = size - len(squares) - 1
    return {
        term: {
            "f": square * free / residual,
            "p": stats.f.sf(square * free / residual, 1, free),
            "eta": square / (square + residual),
        }
        for term, square in squares.items()
    }


def recovery(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return the tables for the authors' generator, and the overall row for the printed design."""
    centred = _tables(replicates[replicates.design == "centred"])
    printed = _tables(replicates[replicates.design == "as_printed"])
    return pd.concat([printed[printed.condition == "all"].assign(condition=AS_PRINTED), centred])


def _tables(replicates: pd.DataFrame) -> pd.DataFrame:
    replicates = replicates.sort_values([*FACTORS, "replicate"], ignore_index=True)
    each, size = replicates.replicate.nunique(), len(replicates)
    picks = np.random.default_rng(0).integers(each, size=(RESAMPLES, size))
    # The data come first, and then each resample.
    rows = np.vstack([np.arange(size), np.arange(size) // each * each + picks])
    groups = {"all": np.full(size, True)}
    for name in FACTORS:
        for level in replicates[name].unique():
            groups[f"{name} {level}"] = (replicates[name] == level).to_numpy()
    found = []

    def add(condition: str, name: str, statistic: str, values: Vector, n: int) -> None:
        error = values[1:].std() * np.sqrt(each / (each - 1))
        found.append((condition, name, statistic, values[0], error, n))

    for name in OUTCOMES:
        outcomes = replicates[name].to_numpy()[rows]
        for condition, in_group in groups.items():
            add(condition, name, "mean", outcomes[:, in_group].mean(axis=1), in_group.sum())
            add(condition, name, "sd", outcomes[:, in_group].std(axis=1, ddof=1), in_group.sum())
        for term, statistics in anova(replicates, outcomes).items() if name in OUTCOMES[:2] else ():
            for statistic, values in statistics.items():
                add(term, name, statistic, values, size)
    return pd.DataFrame(found, columns=COLUMNS)


def coverage(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return each condition's coverage. A data set's intervals hang together, so it is the unit."""
    names = np.where(replicates.row == replicates.column, "autoregression", "cross_effect")
    both = pd.concat([replicates.assign(name="all"), replicates.assign(name=names)])
    by_fit = both.groupby(["condition", "name", "replicate"], sort=False)[OUTCOMES[2:]].mean()
    table = by_fit.stack().groupby(level=[0, 1, 3], sort=False).agg(["mean", "sem", "size"])
    return table.reset_index().set_axis(COLUMNS, axis="columns")
