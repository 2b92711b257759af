"""The observed information (Louis's formula), and each person's influence on the estimates.

A class's parameters are B and A row by row, then the upper triangle of Σ.
"""

from typing import NamedTuple

import numpy as np

from ildyn.arrays import Indices, Matrix, Vector
from ildyn.kinds.latent_class_var.estimation.em import Runs
from ildyn.kinds.latent_class_var.likelihood import steps
from ildyn.kinds.latent_class_var.likelihood.products import Products, Sums
from ildyn.kinds.latent_class_var.likelihood.steps import Lags, Mixture


class Curvature(NamedTuple):
    """Of each class's parameters followed by all the logits of τ."""

    covariances: list[Matrix]  # the inverse of the information
    influence: list[Matrix]  # the Newton step that each person's score asks for
    n_parameters: int
    distances: Vector  # that step's squared length in standard errors, over all classes

    @property
    def design_effect(self) -> float:
        """Return the sandwich's variances over the model's, on average: one if the model holds."""
        return float(self.distances.sum() / self.n_parameters)


def flatten(model: Mixture, k: int, lag: int) -> Matrix:
    """Return one class's parameters, in one row a start."""
    m = model.innovations.shape[-1]
    upper = model.innovations[:, k][:, *np.triu_indices(m)]
    matrices = model.effects[:, k], model.dynamics[:, k, :, : m * lag]
    return np.hstack([*(matrix[:, row] for matrix in matrices for row in range(m)), upper])


def changes(fitted: Mixture, refits: Mixture, lags: Lags) -> list[Matrix]:
    """Return each class's parameters and the logits, less those of each refit."""
    # The logits' change is taken to first order, which stays finite if a class empties.
    logits = 1 - refits.proportions / fitted.proportions
    return [
        np.hstack([flatten(fitted, k, lag) - flatten(refits, k, lag), logits])
        for k, lag in enumerate(lags)
    ]


def scores(data: Products, vectors: Matrix, sums: Sums, lag: int) -> Matrix:
    """Return one class's gradient (A.15 to A.17), for many parameter vectors or many sums."""
    m, q, size = data.n_items, data.n_regressors, max(len(vectors), len(sums.counts))
    vectors, upper = np.broadcast_to(vectors, (size, vectors.shape[1])), np.triu_indices(m)
    effects = vectors[:, : m * q].reshape(size, m, q)
    dynamics = vectors[:, m * q : m * (q + m * lag)].reshape(size, m, -1)
    innovations = np.empty((size, m, m))
    innovations[:, *upper] = innovations[:, *upper[::-1]] = vectors[:, m * (q + m * lag) :]
    precision, mapping = np.linalg.inv(innovations), steps.innovation_map(effects, dynamics, lag)
    pulled = precision @ (mapping @ sums.lagged)  # Σ⁻¹ Σ u zᵀ
    with_y, with_x = np.split(pulled.reshape(size, m, lag + 1, m + q), [m], axis=3)
    by_dynamics = (with_y - with_x @ effects.mT[:, None])[:, :, 1:]
    filters = steps.whitener(dynamics, lag).reshape(size, -1, m)
    by_effects = filters.mT @ with_x.reshape(size, -1, q)
    by_effects += data.pin * (sums.plain[:, :m, m:] - effects @ sums.plain[:, m:, m:])
    by_innovations = pulled @ mapping.mT @ precision - sums.counts[:, None, None] * precision
    halves = np.where(upper[0] == upper[1], 0.5, 1.0)
    flat = [part.reshape(size, -1) for part in (by_effects, by_dynamics)]
    return np.hstack([*flat, by_innovations[:, *upper] * halves])


def _positions(data: Products, lags: Lags) -> list[Indices]:
    """Return where each class's parameters, then the logits, stand among the free ones."""
    m, labels = data.n_items, []
    for k, lag in enumerate(lags):
        blocks = [
            steps.shared_effects(data),
            np.full(m * m * lag, "dynamics" in data.equal),
            np.full(m * (m + 1) // 2, "innovations" in data.equal),
            np.full(len(lags), True),
        ]
        shared = [(b, i, same) for b, block in enumerate(blocks) for i, same in enumerate(block)]
        labels.append([(b, i, 0 if same else k) for b, i, same in shared])
    free = {label: i for i, label in enumerate(sorted(set().union(*labels)))}
    return [np.array([free[label] for label in class_labels]) for class_labels in labels]


def curvature(data: Products, solution: Runs, lags: Lags) -> Curvature:
    model, posterior, classes = solution.model, solution.posterior[0], len(lags)
    positions, shares = _positions(data, lags), model.proportions[0]
    size = max(places.max() for places in positions) + 1
    information, by_person = np.zeros((size, size)), np.zeros((data.n_people, size))
    for k, lag in enumerate(lags):
        vector, places = flatten(model, k, lag)[0], positions[k]
        each = scores(data, vector[None], data.each(lag), lag)
        each = np.hstack([each, np.tile(np.eye(classes)[k] - shares, (data.n_people, 1))])
        by_person[:, places] += posterior[k][:, None] * each
        block = -(posterior[k] * each.T) @ each
        sums = data.weighted(posterior[k][None], lag)
        step = 1e-4 * min(np.linalg.eigvalsh(model.innovations[0, k])[0], 1)
        moves = step * np.eye(len(vector))
        down, up = (scores(data, vector + way * moves, sums, lag) for way in (-1, 1))
        block[:-classes, :-classes] += (down - up).T / (2 * step)
        by_logits = np.diag(shares) - np.outer(shares, shares)
        block[-classes:, -classes:] += posterior[k].sum() * by_logits
        information[np.ix_(places, places)] += block
    information += by_person.T @ by_person
    # The last logit is held fixed. What the data leave open gets a vast variance, not an error.
    inverse, free = np.zeros_like(information), information[:-1, :-1]
    inverse[:-1, :-1] = np.linalg.inv(free + 1e-8 * np.eye(size - 1))
    influence = by_person @ inverse.T
    return Curvature(
        [inverse[np.ix_(places, places)] for places in positions],
        [influence[:, places] for places in positions],
        size - 1,
        np.abs((influence * by_person).sum(axis=1)),
    )
