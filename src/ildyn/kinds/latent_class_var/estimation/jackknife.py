"""Errors that are clustered by person: how far the estimates move when each is left out."""

import numpy as np

from ildyn.arrays import Indices, Matrix, Vector
from ildyn.kinds.latent_class_var.estimation import em
from ildyn.kinds.latent_class_var.estimation.information import Curvature, changes
from ildyn.kinds.latent_class_var.likelihood.products import Products
from ildyn.kinds.latent_class_var.likelihood.steps import Lags

#: The model is refitted without each of this many people, those with the most influence.
#: The others move it so little that one Newton step does as well.
MOST_REFITS = 100

_AT_ONCE = 25


def _refitted(data: Products, solution: em.Runs, lags: Lags, people: Indices) -> list[Matrix]:
    """Return the estimates less those without each of these people, by EM from the solution."""
    weights = 1.0 * (np.arange(data.n_people) != people[:, None])
    fitted = solution.model
    refits = em.run(data, fitted.take(0 * people), lags, None, 200, 1e-6, weights).model
    return changes(fitted, refits, lags)


def covariances(data: Products, solution: em.Runs, lags: Lags, local: Curvature) -> list[Matrix]:
    """Return the jackknife's covariance of each class's parameters, followed by the logits."""
    moves = [influence.copy() for influence in local.influence]
    chosen = np.argsort(-local.distances, kind="stable")[:MOST_REFITS]
    for first in range(0, len(chosen), _AT_ONCE):
        people = chosen[first : first + _AT_ONCE]
        for class_moves, exact in zip(moves, _refitted(data, solution, lags, people), strict=True):
            class_moves[people] = exact
    sizes = np.maximum(solution.posterior[0].sum(axis=1), 1)
    return [(1 - 1 / size) * move.T @ move for size, move in zip(sizes, moves, strict=True)]


def degrees_of_freedom(membership: Vector, rows: Vector) -> float:
    """Return a class's people less one; fewer if some have most of the rows (Satterthwaite)."""
    return max(float((membership @ rows) ** 2 / (membership @ rows**2)) - 1, 1)
