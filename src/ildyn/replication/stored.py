"""A simulation's stored run: its files, and whether a build's first replicates are the same."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ildyn.results.files import atomic, read_csv, write_csv

#: The column that names each row's condition, as the workflow's batches do.
BATCH = "batch_condition"

MATCHES, DIFFERS = "matches", "differs"

#: How far a rerun may lie from the stored numbers, in their SDs over replicates. Likelihood fits
#: are held to their largest difference. Markov chains take other paths after the least change in
#: rounding, so they are held to their median one, which would be near 1 for other data.
LIMITS = {False: 0.05, True: 0.3}

#: Columns that say what a fit cost, and not what it found.
_EFFORT = ["seconds", "coarser_seconds", "sweeps", "draws", "r_hat", "ess", "divergences"]


def _short(value: float) -> str:
    """Return six digits, or three decimals: criteria compare log-likelihoods by their last ones."""
    return f"{value:.6g}" if abs(value) < 1000 else f"{value:.3f}"


class Run(NamedTuple):
    about: dict[str, str]  # commit, date, seed, options, processor_seconds, and versions
    replicates: pd.DataFrame
    summary: pd.DataFrame

    def save(self, folder: Path, rows: int | None) -> None:
        """Keep the summary whole, and so many `rows` of each replicate to six digits or more."""
        write_csv(folder / "run.csv", pd.DataFrame(self.about.items(), columns=["key", "value"]))
        write_csv(folder / "summary.csv", self.summary)
        kept = self.replicates.groupby([BATCH, "replicate"]).head(rows or len(self.replicates))
        with atomic(folder / "replicates.csv.xz") as partial:
            kept.to_csv(partial, index=False, float_format=_short, lineterminator="\n")

    @classmethod
    def load(cls, folder: Path) -> "Run | None":
        if not (folder / "run.csv").is_file():
            return None
        about = read_csv(folder / "run.csv", ["key", "value"]).set_index("key").value.to_dict()
        replicates = pd.read_csv(
            folder / "replicates.csv.xz", dtype={BATCH: str}, keep_default_na=False, na_values=[""]
        )
        return cls(about, replicates, read_csv(folder / "summary.csv", []))


def of_batches(batches: list[Path]) -> pd.DataFrame:
    tables = [read_csv(batch, []).assign(**{BATCH: batch.parent.name}) for batch in batches]
    return pd.concat(tables, ignore_index=True)


def sizes(replicates: pd.DataFrame) -> pd.Series:
    """Return the number of replicates of each condition."""
    return replicates.groupby(BATCH, sort=False).replicate.nunique()


def holds_more(stored: pd.DataFrame, own: pd.DataFrame) -> bool:
    """Return whether the stored run has all of the build's replicates, and others besides."""
    surplus = sizes(stored).sub(sizes(own), fill_value=0)
    return bool(surplus.min() >= 0 and surplus.max() > 0)


def _cells(replicates: pd.DataFrame, rows: int | None) -> pd.DataFrame:
    """Return the numbers by condition, replicate and row, up to so many `rows`."""
    by = [replicates[BATCH], replicates.replicate]
    numbers = replicates.select_dtypes("number").drop(
        columns=[*_EFFORT, "replicate"], errors="ignore"
    )
    numbers = numbers.set_index([*by, numbers.groupby(by).cumcount().rename("row")])
    return numbers.query("row < @rows") if rows else numbers


def beside(stored: pd.DataFrame, own: pd.DataFrame, rows: int | None) -> pd.DataFrame:
    """Return each number that the build has found again, and its distance from the stored one.

    `rows` is given where a replicate's rows are the draws of a chain, which count by their mean.
    """
    old, new = _cells(stored, rows), _cells(own, rows)
    spreads = old.groupby([BATCH] if rows else [BATCH, "row"]).transform("std")
    if rows:
        old, new, spreads = (
            table.groupby([BATCH, "replicate"]).mean().assign(row=0).set_index("row", append=True)
            for table in (old, new, spreads)
        )
    new = new[new.index.droplevel("row").isin(old.index.droplevel("row"))]
    old, spreads = (table.reindex_like(new) for table in (old, spreads))
    parts = {"stored": old, "rerun": new, "spread": spreads}
    table = pd.DataFrame(
        {name: part.rename_axis(columns="column").stack() for name, part in parts.items()}
    )
    table = table.dropna(subset=["stored", "rerun"], how="all")
    is_same = np.isclose(table.rerun, table.stored, rtol=1e-5, atol=1e-9)
    with np.errstate(all="ignore"):
        apart = ((table.rerun - table.stored).abs() / table.spread).fillna(np.inf)
    table = table.assign(distance=apart.mask(is_same, 0.0))
    varies = ~is_same | (table.spread > 1e-9 * table.stored.abs())
    table = table.drop(columns="spread").assign(varies=varies).reset_index()
    place = own.groupby([BATCH, "replicate"]).cumcount()
    methods = own.assign(row=place, method=own.get("method", ""))
    return table.merge(methods[[BATCH, "replicate", "row", "method"]])


def verdict(pairs: pd.DataFrame, is_sampled: bool) -> dict[str, Any]:
    """Judge chains by the method that is furthest off, so that another's match cannot hide it."""
    medians = pairs[pairs.varies].groupby("method").distance.median()
    distance = medians.max() if is_sampled else pairs.distance.max()
    return {
        "numbers": len(pairs),
        "measure": "median" if is_sampled else "largest",
        "distance": distance,
        "limit": LIMITS[is_sampled],
        "verdict": MATCHES if distance <= LIMITS[is_sampled] else DIFFERS,
    }
