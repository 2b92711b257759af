"""Suggest factors by exploratory factor analysis of the within-person correlations."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ildyn import limits
from ildyn.arrays import Matrix
from ildyn.data.factor_analysis import exploratory
from ildyn.data.moments import correlations, well_conditioned

#: An item joins its strongest factor if it loads at least this much.
LEAST_LOADING = 0.3

#: The most factors to suggest. Each costs dynamics that a diary may not be able to show.
MOST_FACTORS = 4


class Structure(NamedTuple):
    factors: list[dict[str, float]]  # each factor's items with their loadings, strongest first
    passed: dict[str, list[str]]  # the items left out, by reason


def suggest_structure(deviations: pd.DataFrame) -> Structure:
    """Suggest factors and their items, from answers centred on each person's means."""
    observed = correlations(deviations.to_numpy()[:, : limits.ITEMS])
    kept = _independent(np.nan_to_num(observed))
    names = [deviations.columns[position] for position in kept]
    considered, surplus = deviations.columns[: limits.ITEMS], deviations.columns[limits.ITEMS :]
    passed = {"determined by other items": [name for name in considered if name not in names]}
    passed[f"past the limit of {limits.ITEMS} items"] = list(surplus)
    correlation = well_conditioned(observed[np.ix_(kept, kept)], least=0.01)

    factors = [dict.fromkeys(names, np.nan)]
    if len(names) >= 3:
        rows = int(np.median(deviations.notna().sum()))
        for number in range(min(_parallel_analysis(correlation, rows), MOST_FACTORS), 0, -1):
            found = _assign(exploratory(correlation, number), names)
            if all(len(items) >= 2 for items in found):
                factors = sorted(found, key=len, reverse=True)
                break
    used = {item for items in factors for item in items}
    passed[f"loading below {LEAST_LOADING}"] = [name for name in names if name not in used]
    return Structure(factors, {reason: items for reason, items in passed.items() if items})


def _independent(correlation: Matrix) -> list[int]:
    """Return the items' positions, without any that earlier items determine, like a sum score."""
    kept: list[int] = []
    for item in range(len(correlation)):
        shared, among_kept = correlation[kept, item], correlation[np.ix_(kept, kept)]
        explained = shared @ np.linalg.lstsq(among_kept, shared)[0] if kept else 0
        if explained < 0.97:
            kept.append(item)
    return kept


def _parallel_analysis(correlation: Matrix, rows: int) -> int:
    """Return how many leading eigenvalues beat the 95th percentile of pure noise (Horn's rule)."""
    rng = np.random.default_rng(0)
    size = (min(max(rows, 3), 5000), len(correlation))
    noise = [np.linalg.eigvalsh(np.corrcoef(rng.standard_normal(size).T)) for _ in range(40)]
    beats = (np.linalg.eigvalsh(correlation) > np.quantile(noise, 0.95, axis=0))[::-1]
    return max(int(np.argmin(beats)), 1)


def _assign(loadings: Matrix, names: list[str]) -> list[dict[str, float]]:
    sizes = np.abs(loadings)
    factors = []
    for factor, column in enumerate(loadings.T):
        members = [k for k in np.argsort(-sizes[:, factor]) if sizes[k].argmax() == factor]
        members = [k for k in members if sizes[k, factor] >= LEAST_LOADING]
        factors.append({names[k]: float(column[k] * np.sign(column[members[0]])) for k in members})
    return factors
