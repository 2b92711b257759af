"""Standard errors and 95% intervals, from the observed information by the delta method.

At an interior maximum this equals inverting the Hessian in (Λ, Σu, Σε, θ), as the paper does.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from ildyn.arrays import Matrix, Vector
from ildyn.errors import listing
from ildyn.ou_factor import process
from ildyn.ou_factor.coordinates import ERROR_FLOOR
from ildyn.ou_factor.optimise import Maximum
from ildyn.ou_factor.parameters import Parameters
from ildyn.ou_factor.problem import Problem
from ildyn.ou_factor.quantities import Quantities
from ildyn.results.record import ESTIMATE_COLUMNS, KEY_COLUMNS

Z = NormalDist().inv_cdf(0.975)

#: A direction with less curvature than this, in rough standard errors, carries no information.
UNINFORMED = 1e-5


class Inference(NamedTuple):
    estimates: pd.DataFrame
    drift_covariance: Matrix  # of θ's entries, row by row
    warnings: list[str]


def infer(problem: Problem, maximum: Maximum, at_zero: set[tuple[str, str, str]]) -> Inference:
    """Return the estimates table. `at_zero` names the rows that sit on a boundary."""
    quantities = Quantities(problem.specification)
    table = quantities.table()
    estimates, slopes = _linearise(problem, maximum, quantities)
    eigenvalues = maximum.curvature.eigenvalues
    spread = slopes / np.sqrt(np.maximum(eigenvalues, UNINFORMED))
    flat = eigenvalues < UNINFORMED
    variances = (spread[:, ~flat] ** 2).sum(axis=1)
    keys = list(table[KEY_COLUMNS].itertuples(index=False, name=None))
    on_boundary = np.array([key in at_zero for key in keys])
    unknown = ~((spread[:, flat] ** 2).sum(axis=1) <= variances) & ~on_boundary
    errors = np.where(unknown | on_boundary, np.nan, np.sqrt(variances))

    lower, upper = _intervals(estimates, errors, table["scale"].to_numpy(dtype=str))
    limits = _limits_at_zero(problem, maximum)
    for row in np.flatnonzero(on_boundary):
        lower[row], upper[row] = 0.0, max(limits[keys[row][:2]], estimates[row])
    table = table.assign(estimate=estimates, se=errors, lower=lower, upper=upper)

    warnings = []
    if unknown.any():
        names = [" ".join(filter(None, keys[row])) for row in np.flatnonzero(unknown)]
        warnings.append(
            f"not_identified: the likelihood has no peak in {listing(names)}, so these have no "
            "standard error or interval. Give each factor more items, or simplify the model."
        )
    drift = spread[table.parameter == "drift"]
    return Inference(table[ESTIMATE_COLUMNS], drift @ drift.T, warnings)


def _linearise(problem: Problem, maximum: Maximum, quantities: Quantities) -> tuple[Vector, Matrix]:
    """Return the reported values, and their slopes along the information's directions."""
    vector, step = maximum.point.vector, 1e-4
    centre = problem.parameters(vector)
    half_lives = process.half_lives(centre.drift, centre.stationary)
    index = np.arange(len(half_lives))

    def autocorrelations(model: Parameters) -> Vector:
        lagged = process.lagged_covariance(model.drift, model.stationary, half_lives)
        return lagged[index, index, index]

    # A half-life moves by the change in the autocorrelation there, over its rate of fall.
    at_half = process.lagged_covariance(centre.drift, centre.stationary, half_lives)
    falls = (at_half @ centre.drift.T)[index, index, index]

    def values(shift: Vector) -> Vector:
        model = problem.parameters(vector + shift)
        return quantities.values(model, half_lives + (autocorrelations(model) - 0.5) / falls)

    with np.errstate(all="ignore"):
        slopes = [values(step * d) - values(-step * d) for d in maximum.curvature.directions.T]
    return quantities.values(centre, half_lives), np.array(slopes).T / (2 * step)


def _intervals(estimates: Vector, errors: Vector, scales: np.ndarray) -> Matrix:
    """Return Wald limits, each taken on a scale that keeps it inside the parameter's range."""
    reach = Z * errors * np.array([[-1.0], [1.0]])
    with np.errstate(all="ignore"):
        root, inside = np.sqrt(estimates), np.clip(estimates, -1 + 1e-12, 1 - 1e-12)
        limits = {
            "identity": estimates + reach,
            "positive": np.maximum(estimates + reach, 0),
            "root": np.maximum(root + reach / (2 * root), 0) ** 2,
            "correlation": np.tanh(np.arctanh(inside) + reach / (1 - inside**2)),
            "log": estimates * np.exp(reach / estimates),
        }
    return np.select([scales == name for name in limits], list(limits.values()))


def _limits_at_zero(problem: Problem, maximum: Maximum) -> dict[tuple[str, ...], float]:
    """Return the upper limit that each variance has if its estimate is zero.

    The log-likelihood is quadratic in the root there, so the root's Wald limit is where it has
    fallen by 1.92: the profile-likelihood limit, to that order.
    """
    reach = problem.coordinates.split(Z**2 * (maximum.curvature.root(UNINFORMED) ** 2).sum(axis=1))
    items, factors = problem.specification.items, problem.specification.factors
    limits = [
        ("intercept_covariance", items, reach.intercept_root.sum(axis=1) * problem.spreads**2),
        ("error_variance", items, (ERROR_FLOOR + reach.error_root) * problem.spreads**2),
        ("volatility", factors, np.sqrt(reach.volatility.sum(axis=1) / problem.median_gap)),
    ]
    return {
        (parameter, name): limit
        for parameter, names, values in limits
        for name, limit in zip(names, values, strict=True)
    }
