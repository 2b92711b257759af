"""The paper's starting values, in the three steps of supplement C.1.1.

Each step works on the standardised scale, so that the paper's floor and cap mean the same in
any units, and returns a plain record that the workflow saves for a reviewer to open.
"""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ildyn.arrays import Matrix, Vector
from ildyn.data.factor_analysis import confirmatory
from ildyn.data.moments import correlations, well_conditioned
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.likelihood.linear_time import Likelihood
from ildyn.kinds.ou_factor.model.coordinates import Coordinates
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.numerics.mixed import fit_mixed

FLOOR = 0.1  # on starting variances and on the size of starting loadings
DRIFT_CAP = 7.0  # on the diagonal of the starting θ

Record = dict[str, Any]


def cross_sectional_model(problem: Problem) -> Record:
    """Step 1: a factor model of all occasions pooled, with the known zeros in Λ."""
    values = problem.standardised.values
    means, spreads = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    observed = well_conditioned(correlations(values - means), least=1e-3)
    model = confirmatory(observed, problem.specification.pattern, len(values))
    anchors = problem.specification.anchors
    signs = np.where(model.loadings[anchors, range(len(anchors))] < 0, -1.0, 1.0)
    return {
        "items": problem.specification.items,
        "factors": list(problem.specification.factors),
        "loadings": (model.loadings * signs * spreads[:, None]).tolist(),
        "error_variances": (model.error_variances * spreads**2).tolist(),
        "correlation": well_conditioned(model.correlation * np.outer(signs, signs), 0.05).tolist(),
        "notes": model.notes,
    }


def factor_scores(problem: Problem, cross_sectional: Record) -> Matrix:
    """Step 2: each occasion's E[η | y] under that model, from the items that were answered."""
    values = problem.standardised.values
    loadings = np.array(cross_sectional["loadings"])
    precisions = ~np.isnan(values) / np.array(cross_sectional["error_variances"])
    information = np.einsum("tk,ka,kb->tab", precisions, loadings, loadings, optimize=True)
    evidence = (precisions * np.nan_to_num(values)) @ loadings
    prior = np.linalg.inv(cross_sectional["correlation"])
    return np.linalg.solve(prior + information, evidence[..., None])[..., 0]


def mixed_models(problem: Problem, cross_sectional: Record) -> Record:
    """Steps 3 and 4: regress each item on its factor's scores, with a random intercept."""
    panel, pattern = problem.standardised, problem.specification.pattern
    scores, person = factor_scores(problem, cross_sectional), panel.person_of_row
    loadings, intercepts, errors, notes = np.zeros(pattern.shape), [], [], []
    for k, (item, answers) in enumerate(zip(panel.items, panel.values.T, strict=True)):
        rows = ~np.isnan(answers)
        predictors = scores[rows][:, pattern[k]]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            slopes, intercept, error = _mixed_model(answers[rows], predictors, person[rows])
        notes += [f"{item}: {text}" for text in sorted({str(w.message) for w in caught})]
        loadings[k, pattern[k]] = np.copysign(np.maximum(np.abs(slopes), FLOOR), slopes)
        intercepts.append(max(intercept, FLOOR))
        errors.append(max(error, FLOOR))
    return {
        "items": list(panel.items),
        "loadings": loadings.tolist(),
        "intercept_variances": intercepts,
        "error_variances": errors,
        "notes": notes,
    }


def _mixed_model(answers: Vector, scores: Matrix, person: Any) -> tuple[Vector, float, float]:
    try:
        fitted = fit_mixed(answers, scores, np.ones((len(answers), 1)), person, restricted=True)
        return fitted.effects, float(fitted.covariance[0, 0]), fitted.error_variance
    except np.linalg.LinAlgError:
        pass
    # An item that is its factor's only one is its own score, and leaves no residual to split.
    warnings.warn("the mixed model failed, so least squares stands in for it", stacklevel=1)
    slopes = np.linalg.lstsq(scores, answers)[0]
    return slopes, 0.0, float(np.var(answers - scores @ slopes))


def ou_start(problem: Problem, cross_sectional: Record, mixed: Record) -> Record:
    """Step 5: fit OU plus white noise to the scores, and keep it if it beats the default θ = I."""
    factors = len(problem.specification.factors)
    fitted = _ou_plus_white_noise(problem, factor_scores(problem, cross_sectional))
    # Slowing the whole process keeps it stable and keeps its stationary covariance.
    capped = fitted.drift * min(1.0, DRIFT_CAP / np.abs(np.diag(fitted.drift)).max())
    default = Parameters(
        means=np.zeros(len(mixed["items"])),
        loadings=np.array(mixed["loadings"]),
        intercept_covariance=np.diag(mixed["intercept_variances"]),
        error_variances=np.array(mixed["error_variances"]),
        drift=np.eye(factors),
        stationary=np.eye(factors),
    )
    candidates = {
        "empirical": default._replace(drift=capped, stationary=fitted.stationary),
        "default": default,
    }
    logliks = {
        name: problem(problem.coordinates.vector(candidate))[0] + problem.offset
        for name, candidate in candidates.items()
    }
    chosen = max(logliks, key=logliks.__getitem__)
    return {
        "white_noise_variance": float(fitted.error_variances[0]),
        "loglik": logliks,
        "chosen": chosen,
        "start": candidates[chosen].to_dict(),
    }


def _ou_plus_white_noise(problem: Problem, scores: Matrix) -> Parameters:
    """Maximise the likelihood of scores ~ N(0, Ψ + γI); Λ holds the process's scale."""
    factors = scores.shape[1]
    names = tuple(problem.specification.factors)
    likelihood = Likelihood(replace(problem.standardised, values=scores, items=names), factors)
    plain: Record = {
        "means": "zero",
        "intercepts": "none",
        "diffusion": "diagonal",
        "zero_drift": {},
    }
    plain |= {"momentary": False, "slow": False, "measurement_error": True}
    one_item_each = {"factors": {name: [name] for name in names}}
    coordinates = Coordinates(problem.specification.model_copy(update=plain | one_item_each))
    # Coordinates are (scales, noise roots, process); one γ fills all of the noise roots.
    free = np.concatenate([np.arange(factors), np.full(factors, factors)])
    free = np.append(free, factors + 1 + np.arange(factors**2))

    def loss(shared: Vector) -> tuple[float, Vector]:
        parameters, pull_back = coordinates.linearise(shared[free])
        value, gradient = likelihood(parameters)
        return -value / len(scores), -np.bincount(free, pull_back(gradient)) / len(scores)

    identity, ones = np.eye(factors), np.ones(factors)
    guess = Parameters(0 * ones, identity * 0.8, identity, ones / 10, identity / 2, identity)
    start = coordinates.vector(guess)[np.unique(free, return_index=True)[1]]
    # The bounds keep V invertible when two factors' scores are nearly the same.
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(-4, 4)] * len(start))
    return coordinates.parameters(found.x[free]).identified(list(range(factors)))
