"""Draw paths and readings from the model with a built-in drift, in plain NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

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
    multiplier: Callable[..., Any] | None = None,
) -> Matrix:
    """Return Euler-Maruyama paths from each series' start. `theta` has one row a person.

    `function` is a drift in the form of the built-in ones, and so is any `multiplier` of ψ.
    """
    firsts = grid.nodes[grid.series[:-1]]
    lengths = np.diff(firsts, append=len(grid.times))
    path = np.empty((len(grid.times), len(diffusion)))
    path[firsts] = starts
    for step in range(lengths.max() - 1):
        going = lengths > step + 1
        at, person_theta = firsts[going] + step, theta[grid.person[going]].T
        gaps = (grid.elapsed[at + 1] - grid.elapsed[at])[:, None]
        arguments = path[at].T, grid.times[at], person_theta
        pull = np.column_stack([function(*arguments, k) for k in range(len(diffusion))])
        noise = np.sqrt(diffusion * gaps) * rng.standard_normal(pull.shape)
        if multiplier:
            noise *= np.transpose([multiplier(*arguments, k) for k in range(len(diffusion))]) ** 0.5
        path[at + 1] = path[at] + pull * gaps + noise
    return path


def expected_values(model: SdeSetup, grid: Grid, prior: Prior, state: State) -> Matrix:
    """Return μ + u + Λx at each row: the readings without their errors."""
    factors = (state.path[grid.point_of_row] - prior.origin)[:, model.factor]
    intercepts = state.intercepts[model.person] if prior.people else 0
    return state.means + intercepts + state.loadings * factors


def draw_values(
    model: SdeSetup, grid: Grid, prior: Prior, state: State, rng: np.random.Generator
) -> Matrix:
    """Return readings of the state's path, missing where the model's are."""
    errors = np.sqrt(state.errors) * rng.standard_normal(model.values.shape)
    values = expected_values(model, grid, prior, state) + errors
    return np.ascontiguousarray(np.where(np.isnan(model.values), np.nan, values))


def _draw_covariance(model: SdeSetup, prior: Prior, rng: np.random.Generator) -> Matrix:
    scale = prior.intercept_scale
    if not model.covary:
        return np.diag(scale / rng.gamma(prior.shape, size=len(scale)))
    freedom = 2 * prior.shape + len(scale) - 1
    return np.atleast_2d(stats.invwishart.rvs(freedom, np.diag(2 * scale), random_state=rng))


def draw_prior(
    drift: str, model: SdeSetup, grid: Grid, prior: Prior, rng: np.random.Generator
) -> tuple[Matrix, Matrix]:
    """Return a parameter vector and a path from the prior."""
    coefficients = prior.centre + prior.spread * rng.standard_normal(prior.spread.shape)
    diffusion = prior.diffusion_scale / rng.gamma(prior.shape, size=len(prior.diffusion_scale))
    errors = prior.error_scale / rng.gamma(prior.shape, size=len(prior.error_scale))
    means = rng.normal(prior.means, np.sqrt(prior.mean_variance) * ~model.anchor)
    loadings = np.where(model.anchor, 1, rng.normal(0, np.sqrt(prior.loading_ratio * errors)))
    theta = model.covariates @ coefficients.T
    theta[:, model.logged] = np.exp(theta[:, model.logged])
    shape = len(grid.person), len(diffusion)
    starts = rng.normal(prior.origin, np.sqrt(prior.origin_variance), shape)
    vector = np.concatenate([coefficients.ravel(), diffusion, means, loadings, errors])
    if prior.people:
        covariance = _draw_covariance(model, prior, rng)
        intercepts = rng.multivariate_normal(np.zeros(len(means)), covariance, prior.people)
        starts[:, model.factor[model.anchor]] -= intercepts[grid.person][:, model.anchor]
        vector = np.concatenate([vector, intercepts, covariance], axis=None)
    first = len(model.logged) - len(diffusion)
    multiplier = (
        drifts.exponential(tuple(prior.origin), first) if model.in_diffusion.any() else None
    )
    function = drifts.FUNCTIONS[drift]
    return vector, draw_path(function, grid, theta, diffusion, starts, rng, multiplier)
