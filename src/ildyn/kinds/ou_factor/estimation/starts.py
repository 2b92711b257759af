"""Quick starting values from moments, and scattered ones for restarts."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ildyn.arrays import Mask, Matrix, Vector
from ildyn.data.moments import pairwise_products, well_conditioned
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.model.coordinates import Parts
from ildyn.kinds.ou_factor.model.parameters import Parameters


def moment_start(problem: Problem) -> Parameters:
    """Return standardised starting values from within-person covariances at lags zero and one."""
    if not (answers := problem.coordinates.answers):
        return _of_moments(problem, problem.standardised)
    rough = answers.rough_responses(problem.standardised)
    spreads = np.sqrt(rough.within_variances())
    model = _of_moments(problem, replace(rough, values=rough.values / spreads))
    # Few categories hide much of a response's variance, so an ordinal item's error starts smaller.
    ordinal = answers.are("ordinal")
    sizes = np.where(ordinal, 1.2 / np.sqrt(np.maximum(model.error_variances, 0.3)), spreads)
    model = model.in_units(sizes, 1.0)
    whole = np.sqrt(1 + (model.loadings**2).sum(axis=1) + np.diag(model.intercept_covariance))
    below = [np.cumsum(answers.shares(k, problem.panel))[:-1] for k in answers.which("ordinal")]
    thresholds = ndtri(np.concatenate([[], *below])) * whole[answers.threshold_items]
    return model._replace(thresholds=thresholds)


def _of_moments(problem: Problem, panel: Panel) -> Parameters:
    pattern = problem.specification.pattern
    deviations = panel.deviations()
    within = _correlations(deviations)
    loadings = np.column_stack([_principal_axis(within, items) for items in pattern.T])
    loadings /= np.maximum(pattern.sum(axis=1, keepdims=True), 1)  # a cross-loading shares its item
    errors = np.clip(1 - (loadings**2).sum(axis=1), 0.1, 1)

    # Bartlett's weights make each composite its factor plus noise.
    weights = loadings / errors[:, None]
    weights /= (weights * loadings).sum(axis=0)
    correlation = well_conditioned(np.clip(weights.T @ within @ weights, -0.8, 0.8), least=0.2)

    # Taking out a person's mean lowers an autocorrelation by about 1/(her occasions).
    later = deviations[1:].copy()
    later[np.isinf(panel.gaps()[1:])] = np.nan
    lagged = pairwise_products(deviations[:-1], later)
    persistence = np.diag(weights.T @ lagged @ weights) + panel.n_people / panel.n_occasions
    rates = -np.log(np.clip(persistence, 0.1, 0.9))

    levels = panel.person_means()
    means = np.nanmean(levels, axis=0) * (problem.specification.means == "free")
    between = np.nanmean((levels - means) ** 2, axis=0) - panel.n_people / panel.n_occasions
    return Parameters(
        means=means,
        loadings=loadings,
        intercept_covariance=np.diag(np.maximum(between, 0.1)),
        error_variances=errors,
        drift=np.diag(rates) @ np.linalg.inv(correlation),
        stationary=correlation,
    )


def scattered_start(problem: Problem, start: Vector, number: int) -> Vector:
    """Return restart `number`, from 1: the first start with other dynamics. It is deterministic.

    Rival optima differ in which factors are slow, and so in whether a factor or the intercepts
    explain why people differ. The restarts therefore alternate between slower and faster. They
    also differ in which of its items a factor follows, so every third favours the other ones.
    """
    rng = np.random.default_rng(number)
    parts = problem.coordinates.split(start)
    if number % 3 == 0:
        parts = _on_other_items(problem, parts)
    factors = len(parts.rotation)
    slower = number % 2 == 1
    if problem.specification.errorless.any():
        # No error absorbs a wild start's misfit, and the climb from one takes thousands of steps.
        speeds = np.exp(rng.normal(-0.5 if slower else 0.3, 0.2, factors))
        return problem.coordinates.join(parts._replace(volatility=parts.volatility * speeds))
    speeds = np.exp(rng.normal(-1.2 if slower else 0.5, 0.5, factors))
    volatility = np.sqrt((parts.volatility**2).sum(axis=1)) * speeds
    scattered = parts._replace(
        loadings=parts.loadings * (1.5 if slower else 1),
        intercept_root=parts.intercept_root * (0.7 if slower else 1),
        correlation=parts.correlation * rng.uniform(0, 1.5, (factors, factors)),
        volatility=np.diag(volatility),
        rotation=np.outer(volatility, volatility) * rng.normal(0, 0.7, (factors, factors)),
    )
    return problem.coordinates.join(scattered)


def has_rival_items(problem: Problem, start: Vector) -> bool:
    """Return whether some factor could follow other items than those that lead it at `start`."""
    parts = problem.coordinates.split(start)
    return not np.array_equal(_on_other_items(problem, parts).loadings, parts.loadings)


def _on_other_items(problem: Problem, parts: Parts) -> Parts:
    """Move each factor to the items that it leaves correlated, where there are such."""
    within = _correlations(problem.standardised.deviations())
    loadings, error_root = parts.loadings.copy(), parts.error_root.copy()
    for factor, factor_items in enumerate(problem.specification.pattern.T):
        values, vectors = np.linalg.eigh(within[np.ix_(factor_items, factor_items)])
        if factor_items.sum() >= 4 and values[-2] > 1:
            # In the plane of the first two axes, the direction with none of the leading item.
            leader = np.argmax(np.abs(vectors[:, -1]))
            rival = vectors[:, -2] * vectors[leader, -1] - vectors[:, -1] * vectors[leader, -2]
            loadings[factor_items, factor] = 0.8 * rival / np.abs(rival).max()
            error_root[factor_items] = np.sqrt(1 - loadings[factor_items, factor] ** 2)
    return parts._replace(loadings=loadings, error_root=error_root)


def _correlations(deviations: Matrix) -> Matrix:
    products = pairwise_products(deviations, deviations)
    spreads = np.sqrt(np.diag(products))
    return products / np.outer(spreads, spreads)


def _principal_axis(correlation: Matrix, factor_items: Mask) -> Vector:
    """Return one factor's loadings on its own items, by iterated principal axes."""
    block = correlation[np.ix_(factor_items, factor_items)]
    loadings = np.zeros(len(factor_items))
    communalities = np.full(len(block), 0.5)
    for _ in range(10):
        np.fill_diagonal(block, communalities)
        values, vectors = np.linalg.eigh(block)
        axis = vectors[:, -1]
        loadings[factor_items] = axis * np.sqrt(values[-1]) * np.copysign(1, axis[0])
        communalities = np.clip(loadings[factor_items] ** 2, 0.05, 0.9)
    return loadings
