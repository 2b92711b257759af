"""First partitions of the people: rational, pseudo-random, and taken from another solution."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.cluster.vq import kmeans2, vq
from scipy.optimize import linear_sum_assignment

from ildyn.arrays import Array, Indices, Matrix
from ildyn.kinds.latent_class_var.estimation.em import crisp
from ildyn.kinds.latent_class_var.likelihood import steps
from ildyn.kinds.latent_class_var.likelihood.products import Products
from ildyn.kinds.latent_class_var.likelihood.steps import Lags, Mixture


def coefficients_by_person(data: Products, lag: int) -> Matrix:
    """Return each person's own B and A, by least squares.

    Her rows are joined by as many average rows as an equation has coefficients, so that a short
    record, or a covariate that is constant for her, gives finite values.
    """
    m, q, counts = data.n_items, data.n_regressors, data.counts[lag]
    average = data.packed[lag].sum(axis=0) / counts.sum()
    sums = data.unpack(data.packed[lag] + (m * lag + q) * average, lag)
    y, x = slice(m), slice(m, m + q)
    effects = np.linalg.solve(sums[:, x, x] + 1e-6 * np.eye(q), sums[:, x, y]).mT
    products = steps.residual_products(sums, effects, lag)
    dynamics = np.linalg.solve(products[:, m:, m:] + 1e-6 * np.eye(m * lag), products[:, m:, y])
    return np.hstack([effects.reshape(len(sums), -1), dynamics.reshape(len(sums), -1)])


def rational(coefficients: Matrix, classes: int, rng: np.random.Generator) -> Indices:
    """Return the best of five k-means partitions."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="One of the clusters is empty")
        tries = [kmeans2(coefficients, _centres(coefficients, classes, rng)) for _ in range(5)]
    squares = [((coefficients - centres[labels]) ** 2).sum() for centres, labels in tries]
    return tries[np.argmin(squares)][1]


def _centres(coefficients: Matrix, classes: int, rng: np.random.Generator) -> Matrix:
    return coefficients[rng.choice(len(coefficients), classes, replace=False)]


def pseudo_random(coefficients: Matrix, classes: int, rng: np.random.Generator) -> Indices:
    """Draw one person a class, and give everybody to the nearest of them."""
    return vq(coefficients, _centres(coefficients, classes, rng), check_finite=False)[0]


def shaken(posterior: Matrix, rng: np.random.Generator) -> Indices:
    """Return the most probable classes, with a tenth to three fifths of them drawn anew."""
    classes, people = posterior.shape
    moved = rng.random(people) < rng.uniform(0.1, 0.6)
    return np.where(moved, rng.integers(classes, size=people), posterior.argmax(axis=0))


def assign_lags(data: Products, memberships: Array, lags: Lags) -> Array:
    """Reorder each start's classes so that long lags go to those that gain most likelihood.

    The paper's footnote 7 goes by the size of the coefficients, which favours small classes,
    whose estimates are noisy.
    """
    if len(set(lags)) == 1:
        return memberships
    apart, costs = replace(data, equal=frozenset()), {}
    rows = memberships @ data.counts[max(lags)]
    for lag in set(lags):
        model = steps.from_memberships(apart, memberships, (lag,) * len(lags))
        costs[lag] = np.linalg.slogdet(model.innovations)[1] * rows
    by_start = np.stack([costs[lag] for lag in lags], axis=1)
    orders = np.array([linear_sum_assignment(start_costs)[1] for start_costs in by_start])
    return memberships[np.arange(len(orders))[:, None], orders]


def initial(
    data: Products, labels: list[Indices], lags: Lags, weights: Matrix | None = None
) -> Mixture:
    """Return initial values from partitions. A label of -1 is a person in no class."""
    memberships = crisp(np.array(labels), len(lags)) + 1e-6
    if weights is not None:
        memberships *= weights[:, None]
    return steps.from_memberships(data, assign_lags(data, memberships, lags), lags)
