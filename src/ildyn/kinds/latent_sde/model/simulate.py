"""Draw paths and readings from the model with a built-in drift, in plain NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ildyn.arrays import Matrix
from ildyn.kinds.latent_sde.estimation.kernel.records import Grid, Prior, SdeSetup, State
from ildyn.kinds.latent_sde.model import drifts


def draw_path(
    function: Callable[..., Any],
    grid: Grid,
    theta: Matrix,
    diffusion: Matrix,
    starts: Matrix,
    rng: np.random.Generator,
) -> Matrix:
    """Return Euler-Maruyama paths from each series' start. `theta` has one row a person.

    `function` is a drift in the form of the built-in ones.
    """
    firsts = grid.nodes[grid.series[:-1]]
    lengths = np.diff(firsts, append=len(grid.times))
    path = np.empty((len(grid.times), len(diffusion)))
    path[firsts] = starts
    for step in range(lengths.max() - 1):
        at, person_theta = firsts[lengths > step + 1] + step, theta[grid.person[lengths > step + 1]]
        gaps = (grid.elapsed[at + 1] - grid.elapsed[at])[:, None]
        pull = np.column_stack(
            [function(path[at].T, grid.times[at], person_theta.T, k) for k in range(len(diffusion))]
        )
        path[at + 1] = (
            path[at] + pull * gaps + np.sqrt(diffusion * gaps) * rng.standard_normal(pull.shape)
        )
    return path


def draw_values(
    model: SdeSetup, grid: Grid, prior: Prior, state: State, rng: np.random.Generator
) -> Matrix:
    """Return readings of the state's path, missing where the model's are."""
    factors = (state.path[grid.point_of_row] - prior.origin)[:, model.factor]
    values = (
        state.means
        + state.loadings * factors
        + np.sqrt(state.errors) * rng.standard_normal(factors.shape)
    )
    return np.ascontiguousarray(np.where(np.isnan(model.values), np.nan, values))


def draw_prior(
    drift: str, model: SdeSetup, grid: Grid, prior: Prior, rng: np.random.Generator
) -> tuple[Matrix, Matrix]:
    """Return a parameter vector and a path from the prior."""
    coefficients = prior.centre + prior.spread * rng.standard_normal(prior.spread.shape)
    diffusion, errors = (
        scale / rng.gamma(prior.shape, size=len(scale))
        for scale in (prior.diffusion_scale, prior.error_scale)
    )
    means = rng.normal(prior.means, np.sqrt(prior.mean_variance) * ~model.anchor)
    loadings = np.where(model.anchor, 1, rng.normal(0, np.sqrt(prior.loading_ratio * errors)))
    theta = model.covariates @ coefficients.T
    theta[:, model.logged] = np.exp(theta[:, model.logged])
    starts = rng.normal(
        prior.origin, np.sqrt(prior.origin_variance), (len(grid.person), len(diffusion))
    )
    vector = np.concatenate([coefficients.ravel(), diffusion, means, loadings, errors])
    return vector, draw_path(drifts.FUNCTIONS[drift], grid, theta, diffusion, starts, rng)
