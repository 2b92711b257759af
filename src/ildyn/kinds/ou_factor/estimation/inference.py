"""Standard errors and 95% intervals, from the observed information by the delta method.

At an interior maximum this equals inverting the Hessian in (Λ, Σu, Σε, θ), as the paper does.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ildyn.arrays import Matrix, Vector
from ildyn.errors import Caution, listing
from ildyn.kinds.ou_factor.estimation import profile
from ildyn.kinds.ou_factor.estimation.boundaries import Boundaries
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.model import process
from ildyn.numerics.optimise import Maximum
from ildyn.results.record import ESTIMATE_COLUMNS, KEY_COLUMNS

Z = NormalDist().inv_cdf(0.975)

#: A direction with less curvature than this, in rough standard errors, carries no information.
UNINFORMED = 1e-5


class Influence(NamedTuple):
    """What each person adds to the estimates, to first order: one column a person."""

    on_estimates: Matrix
    on_coordinates: Matrix
    distances: Vector  # Cook's: the squared length of that, in standard errors


class Inference(NamedTuple):
    estimates: pd.DataFrame
    drift_covariance: Matrix  # of θ's free entries, row by row
    covariance: Matrix  # of the coordinates
    model_errors: Vector  # from the information alone
    influence: Influence | None
    boundary_rows: list[int]
    warnings: list[Caution]


def infer(
    problem: Problem, maximum: Maximum, boundaries: Boundaries, clustered: bool = False
) -> Inference:
    """Return the estimates table. A row on a boundary has no standard error."""
    table, people = problem.table, problem.panel.n_people
    estimates, slopes = _linearise(problem, maximum)
    eigenvalues = maximum.curvature.eigenvalues
    spread = slopes / np.sqrt(np.maximum(eigenvalues, UNINFORMED))
    # Beside a flat ridge, the gradient that remains passes for a curvature of its own size.
    remaining = np.abs(maximum.point.gradient @ maximum.curvature.directions).max()
    flat = eigenvalues < np.clip(remaining, UNINFORMED, 1e-2)
    variances = (spread[:, ~flat] ** 2).sum(axis=1)
    keys = list(table[KEY_COLUMNS].itertuples(index=False, name=None))
    on_boundary = np.array([key in boundaries.zero or key in boundaries.pinned for key in keys])
    unknown = ~((spread[:, flat] ** 2).sum(axis=1) <= variances) & ~on_boundary
    errors = model_errors = np.where(unknown | on_boundary, np.nan, np.sqrt(variances))
    root, influence, quantile = maximum.curvature.root(UNINFORMED), None, Z
    if clustered or problem.specification.drift_by:
        pulls = (problem.by_person(maximum.point.vector)[1] @ root[:, ~flat]).T
        influence = Influence(
            spread[:, ~flat] @ pulls, root[:, ~flat] @ pulls, (pulls**2).sum(axis=0)
        )
    if influence and clustered:
        correction, quantile = np.sqrt(people / (people - 1)), float(stdtrit(people - 1, 0.975))
        spread, root = correction * influence.on_estimates, correction * influence.on_coordinates
        errors = np.linalg.norm(spread, axis=1) + 0 * model_errors

    lower, upper = _intervals(estimates, quantile * errors, table["scale"].to_numpy(dtype=str))
    for key, roots in boundaries.zero.items():
        row, limit = keys.index(key), profile.upper_limit(problem, maximum, roots)
        lower[row] = 0.0
        upper[row] = np.inf if limit is None else problem.values(limit)[row]
    table = table.assign(estimate=estimates, se=errors, lower=lower, upper=upper)

    warnings = []
    if unknown.any():
        names = [" ".join(filter(None, keys[row])) for row in np.flatnonzero(unknown)]
        warnings.append(
            Caution(
                "not_identified",
                f"the likelihood has no peak in {listing(names)}, so these have no "
                "standard error or interval. Give each factor more items, or simplify the model.",
            )
        )
    drift = spread[table.parameter == "drift"]
    return Inference(
        table[ESTIMATE_COLUMNS],
        drift @ drift.T,
        root @ root.T,
        model_errors,
        influence,
        np.flatnonzero(on_boundary).tolist(),
        warnings,
    )


def _linearise(problem: Problem, maximum: Maximum) -> tuple[Vector, Matrix]:
    """Return the reported values, and their slopes along the information's directions."""
    vector, step = maximum.point.vector, 1e-4
    centre = problem.parameters(vector)
    half_lives = process.half_lives(centre.drift, centre.stationary)
    index = np.arange(len(half_lives))

    # A half-life moves by the change in the autocorrelation there, over its rate of fall.
    at_half = process.lagged_covariance(centre.drift, centre.stationary, half_lives)
    falls = (at_half @ centre.drift.T)[index, index, index]

    def values(shifts: Matrix) -> Matrix:
        fits = [problem.fitted(vector + shift) for shift in shifts]
        drifts = np.array([fit.parameters.drift for fit in fits])[:, None]
        stationaries = np.array([fit.parameters.stationary for fit in fits])[:, None]
        lagged = process.lagged_covariance(drifts, stationaries, half_lives)
        moved = half_lives + (lagged[:, index, index, index] - 0.5) / falls
        return np.array(list(map(problem.values_of, fits, moved)))

    shifts = step * maximum.curvature.directions.T
    with np.errstate(all="ignore"):
        slopes = (values(shifts) - values(-shifts)).T / (2 * step)
    return problem.values(vector, half_lives), slopes


def _intervals(estimates: Vector, margins: Vector, scales: np.ndarray) -> Matrix:
    """Return Wald limits, each taken on a scale that keeps it inside the parameter's range."""
    reach = margins * np.array([[-1.0], [1.0]])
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
