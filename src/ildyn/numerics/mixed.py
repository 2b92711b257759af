"""A linear mixed model with one grouping, by its profiled deviance (Bates et al. 2015).

It works on each person's sums of products, and so takes milliseconds where statsmodels takes a
second. The tests hold the two to the same maximum.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ildyn.arrays import Indices, Matrix, Vector


class Mixed(NamedTuple):
    effects: Vector
    covariance: Matrix  # of the random effects
    error_variance: float
    loglik: float
    converged: bool


def fit_mixed(
    answers: Vector, fixed: Matrix, random: Matrix, person: Indices, restricted: bool = False
) -> Mixed:
    """Fit by maximum likelihood, or its `restricted` form. A person's rows lie together.

    Raises `LinAlgError` if the fixed effects leave no residual.
    """
    both, firsts = np.column_stack([fixed, answers]), np.flatnonzero(np.diff(person, prepend=-1))
    within = np.add.reduceat(random[:, :, None] * random[:, None], firsts)
    across = np.add.reduceat(random[:, :, None] * both[:, None], firsts)
    products, size = both.T @ both, random.shape[1]
    freedom, below = len(answers) - fixed.shape[1] * restricted, np.tri(size, dtype=bool)

    def profiled(entries: Vector) -> Mixed:
        """`entries` are those of a root of the covariance, in units of the error's SD."""
        root = np.zeros((size, size))
        root[below] = entries
        widened = np.linalg.cholesky(np.eye(size) + root.T @ within @ root)
        explained = np.linalg.solve(widened, root.T @ across).reshape(-1, len(products))
        left = np.linalg.cholesky(products - explained.T @ explained)
        variance = left[-1, -1] ** 2 / freedom
        if variance < 1e-12 * products[-1, -1] / freedom:
            raise np.linalg.LinAlgError("The fixed effects leave no residual.")
        log_roots = np.log(np.diagonal(widened, axis1=1, axis2=2)).sum()
        log_roots += restricted * np.log(np.diag(left)[:-1]).sum()
        effects = np.linalg.solve(left[:-1, :-1].T, left[-1, :-1])
        loglik = -log_roots - freedom * (1 + np.log(2 * np.pi * variance)) / 2
        return Mixed(effects, variance * root @ root.T, float(variance), float(loglik), True)

    def loss(entries: Vector) -> float:
        return -profiled(entries).loglik / len(firsts)

    start = np.eye(size)[below] / 2
    found = minimize(loss, start, method="BFGS", jac="3-point", options={"gtol": 1e-7})
    return profiled(found.x)._replace(converged=bool(np.abs(found.jac).max() < 1e-4))
