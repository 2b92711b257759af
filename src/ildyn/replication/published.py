"""The papers' own numbers, from data/published."""

from pathlib import Path

import pandas as pd


def read(path: Path) -> pd.DataFrame:
    """Return the table, with `rounding`: how far a value may be from the one printed."""
    table = pd.read_csv(path, dtype=str)
    decimals = table.published.str.partition(".")[2].str.len()
    return table.assign(published=table.published.astype(float), rounding=0.5 * 0.1**decimals)


def wide(path: Path, source: str) -> pd.DataFrame:
    """Return one source's values, with a row a condition and a column a statistic."""
    table = read(path).query("source == @source")
    return table.pivot(index="condition", columns="statistic", values="published")
