"""The likelihood as the paper writes it, one observation at a time: an oracle and a lesson."""

import numpy as np
from scipy import special, stats

from ildyn.arrays import Array, Matrix, Vector
from ildyn.kinds.latent_class_var.model.simulate import Class


def lagged(deviations: Array, lag: int, skip: int) -> tuple[Array, Array]:
    """Return w_t and w̃_{t-1} = (w_{t-1}, …, w_{t-p}), without each person's first `skip` rows."""
    last = deviations.shape[1]
    past = [deviations[:, skip - a : last - a] for a in range(1, lag + 1)]
    return deviations[:, skip:], np.concatenate(past, axis=2)


def innovations(group: Class, answers: Array, regressors: Array, skip: int | None = None) -> Array:
    """Return u_t for y and x of shape (people, occasions, columns)."""
    lag = group.dynamics.shape[1] // len(group.dynamics)
    now, past = lagged(answers - regressors @ group.effects.T, lag, skip or lag)
    return now - past @ group.dynamics.T


def log_densities(
    classes: list[Class], answers: Array, regressors: Array, skip: int | None = None
) -> Matrix:
    """Return each person's log-likelihood in each class: (classes, people)."""
    densities = []
    for group in classes:
        shocks = innovations(group, answers, regressors, skip)
        by_row = stats.multivariate_normal(cov=group.innovations).logpdf(shocks)
        densities.append(by_row.reshape(len(shocks), -1).sum(axis=1))
    return np.array(densities)


def loglik(proportions: Vector, densities: Matrix) -> Vector:
    """Return each person's term of equation 6."""
    return special.logsumexp(np.log(proportions)[:, None] + densities, axis=0)
