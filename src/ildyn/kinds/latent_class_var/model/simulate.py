"""The model on the user's scale, and data drawn from it (Ernst et al., equations 1 to 5)."""

from typing import NamedTuple

import numpy as np

from ildyn.arrays import Array, Indices, Matrix

BURN_IN = 100


class Class(NamedTuple):
    effects: Matrix  # B
    dynamics: Matrix  # A = (A₁ … A_p)
    innovations: Matrix  # Σ


def radius(dynamics: Matrix) -> float:
    """Return the companion matrix's largest eigenvalue in size. The VAR is stable below one."""
    items, size = dynamics.shape
    return float(np.abs(np.linalg.eigvals(np.vstack([dynamics, np.eye(size)[:-items]]))).max())


def simulate(
    classes: list[Class], labels: Indices, regressors: Array, rng: np.random.Generator
) -> Array:
    """Return y for x of shape (people, occasions, regressors), from each class's steady state."""
    people, occasions, _ = regressors.shape
    answers = np.empty((people, occasions, len(classes[0].innovations)))
    for k, (effects, dynamics, innovations) in enumerate(classes):
        members, items = labels == k, len(innovations)
        shocks = rng.standard_normal((BURN_IN + occasions, members.sum(), items))
        state, path = np.zeros((members.sum(), dynamics.shape[1])), []
        for shock in shocks @ np.linalg.cholesky(innovations).T:
            path.append(state @ dynamics.T + shock)
            state = np.hstack([path[-1], state[:, :-items]])
        answers[members] = np.stack(path[BURN_IN:], axis=1) + regressors[members] @ effects.T
    return answers
