"""The reported quantities, from the sampler's parameter vectors."""

from collections.abc import Iterator

import numpy as np

from ildyn.arrays import Array, Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel.records import Prior
from ildyn.kinds.latent_sde.estimation.problem import Problem
from ildyn.results.record import Key


def split(prior: Prior, vectors: Array) -> tuple[Array, Array, Array, Array, Array, Array, Array]:
    """Return views of β, ψ, μ, Λ, Σε, u and Σu along the last axis."""
    items, varying = prior.means.shape, prior.intercept_scale.shape
    shapes = [prior.spread.shape, prior.origin.shape, items, items, items]
    shapes += [(prior.people, *items), varying * 2]
    parts = np.split(vectors, np.cumsum([np.prod(shape) for shape in shapes[:-1]]), axis=-1)
    coefficients, diffusion, means, loadings, errors, intercepts, covariance = (
        part.reshape(*vectors.shape[:-1], *shape) for part, shape in zip(parts, shapes, strict=True)
    )
    return coefficients, diffusion, means, loadings, errors, intercepts, covariance


def quantities(problem: Problem, vectors: Matrix) -> Iterator[tuple[Key, Vector]]:
    """Yield each quantity's draws. An effect is per unit of its covariate, on the link's scale."""
    prior, model, items = problem.prior, problem.model(), problem.panel.items
    coefficients, diffusion, means, loadings, errors, _, covariance = split(prior, vectors)
    for k, name in enumerate(problem.unknowns):
        typical = coefficients[:, k, 0]
        yield ("typical", name, ""), np.exp(typical) if model.logged[k] else typical
    for k, name in enumerate(problem.unknowns):
        for c in np.flatnonzero(prior.spread[k, 1:]):
            key = ("log_effect" if model.logged[k] else "effect", name, problem.covariate_names[c])
            yield key, coefficients[:, k, c + 1] / problem.covariate_spreads[c]
    for k, factor in enumerate(problem.factors):
        yield ("diffusion", factor, ""), diffusion[:, k]
    for i in np.flatnonzero(~model.anchor):
        yield ("loading", items[i], problem.factors[model.factor[i]]), loadings[:, i]
    for i in np.flatnonzero(~model.anchor):
        origin = prior.origin[model.factor[i]]
        yield ("intercept", items[i], ""), means[:, i] - loadings[:, i] * origin
    for item, variance in zip(items, errors.T, strict=True):
        yield ("error_variance", item, ""), variance
    for i, j in zip(*np.triu_indices(len(prior.intercept_scale)), strict=True):
        if model.covary or i == j:
            yield ("intercept_covariance", items[i], items[j]), covariance[:, i, j]
