"""Draw paths and answers from the model, and parameters from the prior, in plain NumPy."""

import numpy as np

from ildyn.arrays import Indices, Matrix
from ildyn.kinds.ordinal_factor.estimation import chain
from ildyn.kinds.ordinal_factor.estimation.kernel import records
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State


def draw_path(model: OrdinalSetup, state: State, rng: np.random.Generator) -> Matrix:
    factors, size = state.dynamics.shape
    firsts, lengths = model.spells[:-1], np.diff(model.spells)
    lags = size // factors
    normals = rng.standard_normal((model.spells[-1], factors))
    path = normals @ np.linalg.cholesky(state.correlation).T
    openings = rng.standard_normal((len(firsts), size)) @ np.linalg.cholesky(state.initial).T
    path[firsts[:, None] + np.arange(lags)] = openings.reshape(-1, lags, factors)
    for step in range(lags, lengths.max()):
        at = firsts[lengths > step] + step
        path[at] += path[at[:, None] + np.arange(-lags, 0)].reshape(-1, size) @ state.dynamics.T
    return path


def draw_levels(model: OrdinalSetup, state: State, rng: np.random.Generator) -> Matrix:
    apart = rng.standard_normal(state.levels.shape) @ np.linalg.cholesky(state.level_covariance).T
    return state.means + apart * (model.levels != records.NO_LEVELS)


def draw_answers(
    model: OrdinalSetup, state: State, rng: np.random.Generator
) -> tuple[Matrix, Indices]:
    """Return z and y given the path and levels, with y missing where the model's answers are."""
    levels = np.repeat(state.levels, np.diff(model.person_rows), axis=0)
    noise = rng.standard_normal(levels.shape) * np.sqrt(state.errors)
    responses = levels + state.path[model.state_of_row] @ state.loadings.T + noise
    answers = (responses[:, :, None] > state.thresholds[:, 1:]).sum(axis=2)
    return responses, np.where(model.answers < 0, -1, answers)


def _stationary(dynamics: Matrix) -> bool:
    companion = np.vstack([np.eye(dynamics.shape[1])[len(dynamics) :], dynamics])
    return bool(np.abs(np.linalg.eigvals(companion)).max() < 1)


def _inverse_wishart(size: int, freedom: float, scale: float, rng: np.random.Generator) -> Matrix:
    rows = rng.standard_normal((round(freedom), size))
    return scale * np.linalg.inv(rows.T @ rows)


def draw_prior(
    model: OrdinalSetup, thresholds: Matrix, lags: int, rng: np.random.Generator
) -> State:
    """Return parameters, levels and a path from the prior. `thresholds` has the fixed ones."""
    state = chain.start(model, thresholds, lags, rng)
    (items, factors), size = model.pattern.shape, state.dynamics.shape[1]
    while True:
        dynamics = rng.normal(0, records.DYNAMICS_VARIANCE**0.5, (factors, size))
        if _stationary(dynamics):
            break
    while True:
        lower = np.tril(rng.uniform(-1, 1, (factors, factors)), -1)
        if np.linalg.eigvalsh(correlation := lower + lower.T + np.eye(factors))[0] > 0:
            break
    for cuts, top in zip(state.thresholds, model.categories - 1, strict=True):
        if model.sample_thresholds and top > 2:
            cuts[2:top] = np.sort(rng.uniform(cuts[1], cuts[top], top - 2))
    errors = records.ERROR_SCALE / rng.gamma(records.ERROR_SHAPE, size=items)
    levels = _inverse_wishart(items, items + 1, records.LEVEL_SCALE, rng)
    means = rng.normal(0, records.MEAN_VARIANCE**0.5, items) * model.free_mean
    if model.levels != records.FULL:
        levels = np.diag(records.LEVEL_SCALE / rng.chisquare(2, items))
    state = state._replace(
        means=means,
        level_covariance=levels,
        loadings=rng.normal(0, records.LOADING_VARIANCE**0.5, (items, factors)) * model.pattern,
        errors=np.where(model.free_error, errors, chain.BINARY_ERROR),
        dynamics=dynamics,
        correlation=correlation,
        initial=_inverse_wishart(size, size + records.INITIAL_FREEDOM, records.INITIAL_SCALE, rng),
        steps=np.full(state.steps.shape, 0.25),
    )
    return state._replace(levels=draw_levels(model, state, rng), path=draw_path(model, state, rng))
