"""Each person's cross-products of (y, x) and their lags, which are all that EM needs.

They are computed once, so the cost of an iteration does not depend on the series' lengths.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ildyn.arrays import Array, Indices, Matrix, Vector
from ildyn.kinds.latent_class_var.model.design import Design
from ildyn.kinds.latent_class_var.model.specification import Specification

#: The weight of the answers' plain means, where only they can settle the time of day's effects.
PIN = 1e-4


class Scales(NamedTuple):
    """What is subtracted from (y, x), and what it is then divided by."""

    centres: Vector
    spreads: Vector


def scales(design: Design, specification: Specification) -> Scales:
    """Standardise, so that no threshold or distance depends on the columns' units."""
    answers, regressors = pd.DataFrame(design.answers), design.regressors[:, 1:]
    within = (answers - answers.groupby(design.person).transform("mean")).std(ddof=0)
    # Classes that share their mean at x = 0 but not their slopes share it nowhere else.
    movable = "means" not in specification.equal or "effects" in specification.equal
    return Scales(
        np.concatenate([answers.mean(), [0], regressors.mean(axis=0) * movable]),
        np.concatenate([within, [1], regressors.std(axis=0)]),
    )


@functools.cache
def _triangle(size: int) -> tuple[Indices, Vector, Indices]:
    """Return the upper triangle's flat places, how often each counts, and the way back."""
    rows, columns = np.triu_indices(size)
    back = np.zeros((size, size), dtype=np.int64)
    back[rows, columns] = back[columns, rows] = np.arange(len(rows))
    return rows * size + columns, 2.0 - (rows == columns), back


class Sums(NamedTuple):
    """Products that are summed over people, with one set of weights a start."""

    lagged: Array  # Σ z zᵀ
    counts: Vector  # of the rows in it
    plain: Array  # the products of (y, x) over all rows, predicted or not


@dataclass(frozen=True)
class Products:
    """Σ z zᵀ for z = (y_t, x_t, …, y_{t-p}, x_{t-p}), by lag order p, for people with any row."""

    packed: dict[int, Matrix]  # (people, upper triangle)
    counts: dict[int, Vector]  # T_ik
    plain: Array  # (people, columns, columns)
    people: Indices  # of the panel
    n_items: int
    n_regressors: int
    log_scale: float  # of one row's density, from the standardised scale to the user's
    equal: frozenset[str] = frozenset()
    pin: float = 0.0

    @property
    def n_people(self) -> int:
        return len(self.people)

    def width(self, lag: int) -> int:
        return (lag + 1) * (self.n_items + self.n_regressors)

    def unpack(self, packed: Array, lag: int) -> Array:
        return packed.take(_triangle(self.width(lag))[2], axis=-1)

    def weighted(self, weights: Matrix, lag: int) -> Sums:
        lagged = self.unpack(weights @ self.packed[lag], lag)
        return Sums(lagged, weights @ self.counts[lag], np.tensordot(weights, self.plain, 1))

    def each(self, lag: int) -> Sums:
        return Sums(self.unpack(self.packed[lag], lag), self.counts[lag], self.plain)

    def quadratic(self, forms: Array, lag: int) -> Matrix:
        """Return Σ zᵀ F z for each symmetric F and each person."""
        places, repeats, _ = _triangle(self.width(lag))
        return (forms.reshape(len(forms), -1).take(places, axis=1) * repeats) @ self.packed[lag].T


def products(design: Design, specification: Specification, by: Scales) -> Products:
    items, longest = design.answers.shape[1], max(specification.orders)
    columns = (np.hstack([design.answers, design.regressors]) - by.centres) / by.spreads
    people, counts = np.unique(design.person[design.depth >= longest]), {}
    packed: dict[int, Matrix] = {}
    for lag in specification.orders:
        rows = np.flatnonzero(design.depth >= (lag if specification.sample == "own" else longest))
        limits = np.searchsorted(design.person[rows], [people, people + 1])
        places = _triangle((lag + 1) * columns.shape[1])[0]
        packed[lag] = np.empty((len(people), len(places)))
        for number, (first, last) in enumerate(limits.T):
            windows = rows[first:last, None] - np.arange(lag + 1)
            person_rows = columns[windows].reshape(last - first, -1)
            packed[lag][number] = (person_rows.T @ person_rows).take(places)
        counts[lag] = (limits[1] - limits[0]).astype(float)
    bounds = np.searchsorted(design.person, [people, people + 1]).T
    plain = np.array([columns[first:last].T @ columns[first:last] for first, last in bounds])
    log_scale = float(np.log(by.spreads[:items]).sum())
    regressors, equal = design.regressors.shape[1], frozenset(specification.equal)
    plain = plain.reshape(len(people), *columns.shape[1:] * 2)
    return Products(packed, counts, plain, people, items, regressors, log_scale, equal)
