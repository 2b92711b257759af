"""Maximise a smooth function with a gradient, and judge the result by that gradient."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ildyn.arrays import Matrix, Vector

Objective = Callable[[Vector], tuple[float, Vector]]

#: A fit has converged when a Newton step promises less log-likelihood than this.
CONVERGED_GAIN = 1e-3

#: Curvature below this, in rough standard errors, is within the noise of differencing.
FLAT = 1e-6


class Point(NamedTuple):
    vector: Vector
    value: float
    gradient: Vector


class Curvature(NamedTuple):
    """The observed information, as eigenvalues along directions of one rough standard error."""

    eigenvalues: Vector
    directions: Matrix

    def root(self, least: float = FLAT) -> Matrix:
        """Return R with RRᵀ the inverse information, taking no curvature as less than `least`."""
        return self.directions / np.sqrt(np.maximum(np.abs(self.eigenvalues), least))

    def gain(self, gradient: Vector) -> float:
        """Return the rise that a Newton step promises: half the squared Newton decrement."""
        return float(((gradient @ self.root()) ** 2).sum() / 2)

    @property
    def is_saddle(self) -> bool:
        return bool(self.eigenvalues[0] < -1e-3)

    @property
    def has_peak(self) -> bool:
        """Return whether the likelihood falls away clearly, and not too steeply, on every side."""
        return bool(self.eigenvalues[0] > 1e-3 and self.eigenvalues[-1] < 1e5 * self.eigenvalues[0])


class Maximum(NamedTuple):
    point: Point
    curvature: Curvature
    escape: float = np.inf  # what stepping along the most negative curvature gains, if tried

    @property
    def is_saddle(self) -> bool:
        """Where a rate has run off to infinity, rounding can fake a negative curvature."""
        return self.curvature.is_saddle and self.escape >= CONVERGED_GAIN

    @property
    def gain(self) -> float:
        return self.curvature.gain(self.point.gradient)

    @property
    def converged(self) -> bool:
        return self.gain < CONVERGED_GAIN and not self.is_saddle


def evaluate(objective: Objective, vector: Vector) -> Point:
    return Point(vector, *objective(vector))


def climb(
    objective: Objective,
    start: Point,
    root: Matrix,
    tolerance: float,
    iterations: int = 1000,
    until: Callable[[Point], bool] | None = None,
) -> tuple[Point, Matrix]:
    """Run BFGS over `start.vector + root @ z`, until the gradient in z is below `tolerance`.

    Return the best point seen, and a root of the inverse curvature that BFGS has learned. The
    search also ends as soon as `until` holds for that point.
    """
    best = start
    # A smaller gradient promises less than the value's rounding error, and line searches stall.
    tolerance = max(tolerance, np.sqrt(1e-13 * abs(start.value)))

    def loss(z: Vector) -> tuple[float, Vector]:
        nonlocal best
        point = evaluate(objective, start.vector + root @ z) if z.any() else start
        if point.value > best.value:
            best = point
        return start.value - point.value, -point.gradient @ root

    def look(_: Vector) -> None:
        if until and until(best):
            raise StopIteration

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # A line search that stalls is no verdict: callers judge the gradient.
        warnings.simplefilter("ignore", RuntimeWarning)
        options = {"gtol": tolerance, "maxiter": iterations}
        origin, watch = np.zeros(root.shape[1]), look if until else None
        found = minimize(loss, origin, jac=True, method="BFGS", options=options, callback=watch)
    if not np.isfinite(found.hess_inv).all():
        return best, root
    values, vectors = np.linalg.eigh(found.hess_inv)
    return best, root @ vectors * np.sqrt(np.clip(values, 1e-6, 1e6))


def curvature(
    objective: Objective,
    vector: Vector,
    scales: Vector,
    expect_peak: bool = True,
    step: float = 1e-5,
) -> Curvature:
    """Return the observed information, by differences of the exact gradient.

    One-sided differences take half the evaluations, and are kept where every direction has a
    clear peak. Elsewhere their rounding error matters, so central ones with a longer step follow.
    """

    def gradients(length: float) -> Matrix:
        return np.array([objective(vector + shift)[1] for shift in np.diag(length * scales)])

    def of(slopes: Matrix) -> Curvature:
        information = -slopes * scales
        eigenvalues, vectors = np.linalg.eigh((information + information.T) / 2)
        return Curvature(eigenvalues, scales[:, None] * vectors)

    if expect_peak and (found := of((gradients(step) - objective(vector)[1]) / step)).has_peak:
        return found
    return of((gradients(1e-3) - gradients(-1e-3)) / 2e-3)


def polish(
    objective: Objective, point: Point, scales: Callable[[Vector], Vector], step: float = 1e-5
) -> Maximum:
    """Finish with the true curvature, leave any saddle, and return the curvature at the end."""
    local = curvature(objective, point.vector, scales(point.vector), step=step)
    for _ in range(6):
        start = point
        if local.is_saddle:
            point = _off_saddle(objective, point, local)
        point, _ = climb(objective, point, local.root(), tolerance=1e-5)
        if point.value - start.value < 1e-6:
            break
        local = curvature(objective, point.vector, scales(point.vector), local.has_peak, step)
    return tested(objective, point, local)


def tested(objective: Objective, point: Point, local: Curvature) -> Maximum:
    """Return the point as a maximum, having tried any way out that its curvature suggests."""
    away = _off_saddle(objective, point, local) if local.is_saddle else point
    return Maximum(point, local, escape=away.value - point.value)


def _off_saddle(objective: Objective, point: Point, local: Curvature) -> Point:
    steps = [sign * 4.0**power for power in range(-1, 3) for sign in (1, -1)]
    trials = [evaluate(objective, point.vector + s * local.directions[:, 0]) for s in steps]
    return max([point, *trials], key=lambda trial: trial.value)
