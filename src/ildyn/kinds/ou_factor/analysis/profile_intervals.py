"""Profile-likelihood intervals of any row of the estimates table."""

import numpy as np

from ildyn.arrays import Vector
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.model import process
from ildyn.numerics.optimise import Maximum, climb, evaluate

#: How much harder than the likelihood the penalty holds the quantity.
STIFFNESS = 30.0


def interval(problem: Problem, maximum: Maximum, row: int, drop: float) -> tuple[float, float]:
    """Return the values at which the profile has fallen by `drop`; NaN where none was found.

    The maximum of the likelihood less a penalty on the quantity's distance from a target lies on
    the profile, whatever the target. Secants move the target until the fall is right.
    """
    best = maximum.point
    root = maximum.curvature.root(least=1e-2)
    scales = problem.scales(maximum.point.vector)
    is_half_life = problem.table.parameter[row] == "half_life"
    spare = None if is_half_life else np.ones(len(problem.specification.factors))
    is_shared = row < len(problem.quantities.table())
    first = row - int(np.argmax(problem.table.parameter == "half_life"))

    def value(vector: Vector) -> float:
        if is_half_life:
            model = problem.parameters(vector)
            return float(np.log(process.half_life(model.drift, model.stationary, first)))
        if is_shared:  # which spares the groups' half-lives
            return float(problem.quantities.values(problem.fitted(vector).parameters, spare)[row])
        return float(problem.values(vector, spare)[row])

    def slopes(vector: Vector, here: float, among: np.ndarray) -> Vector:
        found = np.zeros(len(vector))
        for i in among:
            nudged = vector + 1e-6 * scales * (np.arange(len(vector)) == i)
            found[i] = (value(nudged) - here) / (1e-6 * scales[i])
        return found

    centre = value(best.vector)
    nearby = best.vector + scales / 10
    moving = np.flatnonzero(slopes(nearby, value(nearby), np.arange(len(scales))))
    along = slopes(best.vector, centre, moving) @ root
    error = float(np.linalg.norm(along))
    if not 0 < error < np.inf:
        return np.nan, np.nan
    narrowed = root - np.outer(root @ along, along) / error**2 * (1 - (1 + STIFFNESS) ** -0.5)

    def limit(way: float) -> float:
        reach, vector, reached = way * np.sqrt(2 * drop), best.vector, 0.0
        for _ in range(10):
            target = centre + error * reach * (1 + 1 / STIFFNESS)

            def penalised(trial: Vector, target: float = target) -> tuple[float, Vector]:
                height, gradient = problem(trial)
                if not np.isfinite(height) or not np.isfinite(here := value(trial)):
                    return -np.inf, gradient
                pull = STIFFNESS * (here - target) / error**2
                penalty = pull * (here - target) / 2
                return height - penalty, gradient - pull * slopes(trial, here, moving)

            ahead = evaluate(penalised, vector + root @ along / error * (reach - reached))
            start = max(ahead, evaluate(penalised, vector), key=lambda point: point.value)
            vector = climb(penalised, start, narrowed, 2e-2, iterations=40)[0].vector
            reached = reach
            ratio = np.sqrt(drop / max(best.value - problem(vector)[0], 1e-9))
            if abs(ratio - 1) < 0.01:
                return centre + (value(vector) - centre) * ratio
            reach *= np.clip(ratio, 0.4, 2)
        return np.nan

    with np.errstate(all="ignore"):
        low, high = limit(-1), limit(1)
    return (float(np.exp(low)), float(np.exp(high))) if is_half_life else (low, high)
