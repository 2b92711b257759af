"""Fill nights and missed prompts with one random draw, as Ernst et al. did with Amelia II.

Like theirs, the draw heeds the time of day, the covariates and the answers before and after.
It comes from one VAR(1) for everybody, so the classes' dynamics look more alike than they are.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ildyn.arrays import Indices, Mask, Matrix
from ildyn.errors import InputError

SWEEPS = 40


class Imputer(NamedTuple):
    daily: Matrix  # (beeps + 1, items): each beep's usual deviation; zero for the night
    effects: Matrix  # (covariates, items), within people
    dynamics: Matrix
    innovations: Matrix


def _person_means(values: Matrix, person: Indices) -> Matrix:
    table = pd.DataFrame(values)
    return table.groupby(person).transform("mean").fillna(table.mean()).to_numpy()


def learn(
    values: Matrix, covariates: Matrix, person: Indices, beeps: Indices, follows: Mask, slots: int
) -> Imputer:
    residuals = values - _person_means(values, person)
    columns = np.hstack([np.eye(slots)[beeps], covariates - _person_means(covariates, person)])
    answered = zip(residuals.T, ~np.isnan(residuals.T), strict=True)
    fits = [np.linalg.lstsq(columns[seen], item[seen], rcond=1e-10)[0] for item, seen in answered]
    weights = np.column_stack(fits)
    residuals -= columns @ weights
    whole = ~np.isnan(residuals).any(axis=1)
    later = np.flatnonzero(follows & whole & np.roll(whole, 1))
    if len(later) <= 2 * values.shape[1] + 1:
        raise InputError(
            f"Only {len(later)} complete answers directly follow another, too few to impute from. "
            "Check `time`, or use `predict` in place of `impute`."
        )
    dynamics = np.linalg.lstsq(residuals[later - 1], residuals[later])[0].T
    shocks = residuals[later] - residuals[later - 1] @ dynamics.T
    return Imputer(weights[:slots], weights[slots:], dynamics, shocks.T @ shocks / len(later))


def fill(
    imputer: Imputer,
    values: Matrix,
    covariates: Matrix,
    person: Indices,
    beeps: Indices,
    follows: Mask,
    rng: np.random.Generator,
) -> Matrix:
    """Return the values with each NaN drawn given the rest, by Gibbs sampling."""
    usual = imputer.daily[beeps] + covariates @ imputer.effects
    usual += _person_means(values - usual, person)
    missing, precision = np.isnan(values), np.linalg.inv(imputer.innovations)
    # A row of zeros closes the array, and stands in for a neighbour that does not exist.
    state = np.vstack([np.where(missing, 0.0, values - usual), np.zeros(values.shape[1])])
    pull = precision @ imputer.dynamics
    ahead, followed = imputer.dynamics.T @ pull, np.append(follows[1:], False)
    gaps = np.flatnonzero(missing.any(axis=1))
    for _ in range(SWEEPS):
        for rows in (gaps[gaps % 2 == 0], gaps[gaps % 2 == 1]):
            before = state[np.where(follows[rows], rows - 1, -1)]
            after = state[np.where(followed[rows], rows + 1, -1)]
            current, inner, linear = state[rows], followed[rows], before @ pull.T + after @ pull
            for item in range(values.shape[1]):
                weight = precision[item, item] + inner * ahead[item, item]
                from_next = inner * (current @ ahead[item])
                slope = linear[:, item] - current @ precision[item] - from_next
                step = slope / weight + rng.standard_normal(len(rows)) / np.sqrt(weight)
                current[:, item] += np.where(missing[rows, item], step, 0.0)
            state[rows] = current
    return np.where(missing, state[:-1] + usual, values)
