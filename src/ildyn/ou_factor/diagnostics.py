"""Named warnings about a fit. docs/ou-factor.md says what to do about each."""

from typing import NamedTuple

import numpy as np

from ildyn.arrays import Vector
from ildyn.errors import count, listing, quote
from ildyn.ou_factor.optimise import Maximum
from ildyn.ou_factor.problem import Problem
from ildyn.ou_factor.search import SAME_OPTIMUM, Ending

#: A root within this many rough standard errors of zero is on the boundary.
AT_ZERO = 0.05


class Boundaries(NamedTuple):
    warnings: list[str]
    rows: set[tuple[str, str, str]]  # of the estimates table, whose value is zero


def boundaries(problem: Problem, vector: Vector) -> Boundaries:
    """Return where the estimate sits on the edge of the model's parameter space."""
    specification, coordinates = problem.specification, problem.coordinates
    items, factors = specification.items, list(specification.factors)
    away = coordinates.split(np.abs(vector) / problem.scales(vector) >= AT_ZERO)
    found = Boundaries([], set())

    def note(name: str, text: str) -> None:
        found.warnings.append(f"boundary_{name}: {text}")

    if specification.intercepts != "none":
        zero = [i for i, row in zip(items, away.intercept_root, strict=True) if not row.any()]
        own = "own " if specification.intercepts == "factor" else ""
        if zero:
            note("intercept_variance", f"the {own}intercept variance of {listing(zero)} is zero.")
        if not own:
            found.rows.update(("intercept_covariance", item, item) for item in zero)
        if specification.intercepts == "full" and not np.diag(away.intercept_root).all():
            note("intercept_covariance", "the intercepts' covariance is singular.")
        if own and not np.diag(away.level_root).all():
            note("intercept_covariance", "the covariance of people's factor levels is singular.")
    if zero := [i for i, root in zip(items, away.error_root, strict=True) if not root]:
        note("error_variance", f"the error variance of {listing(zero)} is zero.")
        found.rows.update(("error_variance", item, "") for item in zero)
    if zero := [f for f, row in zip(factors, away.volatility, strict=True) if not row.any()]:
        note("volatility", f"the volatility of {listing(zero)} is zero: no shocks of its own.")
        found.rows.update(("volatility", factor, "") for factor in zero)
    elif not np.diag(away.volatility).all():
        note("shock_correlation", "the factors' shocks are perfectly correlated.")

    model, panel = problem.parameters(vector), problem.panel
    if np.linalg.eigvalsh(model.stationary)[0] < 0.01:
        note("correlation", "the factors are all but collinear. Fewer factors would fit as well.")
    rates = np.linalg.eigvals(model.drift).real
    short = np.quantile(panel.positive_gaps(), 0.05)
    if rates.max() * short > np.log(100):
        note(
            "fast_mode",
            f"one mode halves in {np.log(2) / rates.max():.2g} {panel.time_unit}, while 95% of "
            f"the gaps are at least {short:.2g}. The data cannot tell it from noise, and the "
            "drift's entries are poorly determined.",
        )
    if rates.min() * problem.panel.series_spans().max() < 0.01:
        note("slow_mode", "one mode does not decay within the study, so it acts as an intercept.")
    return found


def search_warnings(maximum: Maximum, endings: list[Ending]) -> list[str]:
    """Return what the search says about whether this is the maximum."""
    found = []
    if maximum.curvature.is_saddle:
        found.append("not_converged: the search ended at a saddle point, not at a maximum.")
    elif not maximum.converged:
        found.append(
            "not_converged: the gradient is not zero; a Newton step promises "
            f"{maximum.gain:.2g} more log-likelihood."
        )
    best = max(ending.loglik for ending in endings)
    drops = [best - ending.loglik for ending in endings if ending.stationary]
    if rivals := [drop for drop in drops if drop > SAME_OPTIMUM]:
        reached = sum(best - ending.loglik <= SAME_OPTIMUM for ending in endings)
        found.append(
            f"second_optimum: {reached} of {count(len(endings), 'start')} reached this optimum. "
            f"The next best is {min(rivals):.2f} log-likelihood units lower. Raise `starts:` to "
            "look for a higher one."
        )
    return found


def design_warnings(problem: Problem, vector: Vector, half_lives: Vector) -> list[str]:
    """Return where the fitted dynamics reach past what the times of the study can show."""
    found, unit = [], problem.panel.time_unit
    turning = np.linalg.eigvals(problem.parameters(vector).drift).imag.max()
    if turning * problem.median_gap > np.pi:
        found.append(
            f"fast_oscillation: the factors cycle every {2 * np.pi / turning:.2g} {unit}, less "
            "than two median gaps. A slower cycle may fit the data equally well."
        )
    longest = problem.panel.series_spans().max()
    for factor, half_life in zip(problem.specification.factors, half_lives, strict=True):
        if half_life > longest:
            found.append(
                f"long_half_life: the half-life of {quote(factor)} is longer than any person was "
                f"followed ({longest:.3g} {unit}), so it is an extrapolation."
            )
    return found
