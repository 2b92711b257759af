"""The paper's block coordinate descent (Section 3.5 and supplement C.1.2).

The blocks, the rescaling and the stopping rule are the paper's. Each block's maximum is found
by BFGS with exact gradients, where the paper uses R's nlm and nlminb, and θ need only be
stable, where the paper also keeps its diagonal positive.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.numerics.optimise import Point, climb, evaluate

MOST_SWEEPS = 200
STOPPING_TOLERANCE = 1e-6
BLOCK_ITERATIONS = 100  # of one block's search, as in R's nlm


class Sweep(NamedTuple):
    point: Point
    after_measurement: float  # the log-likelihood between the two blocks
    gain: float
    relative_change: float


def sweeps(problem: Problem, point: Point, tolerance: float = 1e-5) -> Iterator[Sweep]:
    """Yield sweeps until the paper's rule stops them. `tolerance` is each block's own."""
    scales = problem.scales(point.vector)
    measurement_root = np.diag(scales)[:, problem.coordinates.measurement]
    factor_scales = np.full(len(problem.specification.factors), problem.panel.n_occasions**-0.5)
    structural_root = np.diag(np.append(scales[problem.coordinates.structural], factor_scales))
    for _ in range(MOST_SWEEPS):
        before = point
        middle, measurement_root = climb(
            problem, point, measurement_root, tolerance, BLOCK_ITERATIONS
        )
        point, structural_root = structural_step(problem, middle, structural_root, tolerance)
        old, new = _all_estimates(problem, before.vector), _all_estimates(problem, point.vector)
        # The paper divides by Θ; a negative estimate would then pass whatever its change.
        change = np.abs(new - old)[new != 0] / np.abs(new[new != 0])
        sweep = Sweep(point, middle.value, point.value - before.value, float(change.max()))
        yield sweep
        # The paper's stopping rule: either the estimates or the likelihood stand still.
        if sweep.relative_change < STOPPING_TOLERANCE or sweep.gain < STOPPING_TOLERANCE:
            return


def structural_step(
    problem: Problem, point: Point, root: Matrix, tolerance: float
) -> tuple[Point, Matrix]:
    """Maximise over all of θ and σ with Λ fixed, then rescale to unit variances (Lemma 3.4).

    Any stable (θ, σ) is a unit-variance process times the lemma's constants, so the search runs
    over that process and the constants' logarithms. The rescaling moves the constants into Λ.
    """
    coordinates = problem.coordinates
    fixed = coordinates.split(point.vector)
    factors = len(fixed.rotation)

    roots = ("level_root", "momentary_root", "slow_root")  # in the factors' units

    def rescaled(block: Vector) -> Vector:
        sizes = np.exp(block[-factors:])
        shrunk = {name: getattr(fixed, name) / sizes[:, None] for name in roots}
        vector = coordinates.join(fixed._replace(loadings=fixed.loadings * sizes, **shrunk))
        vector[coordinates.structural] = block[:-factors]
        return vector

    def objective(block: Vector) -> tuple[float, Vector]:
        vector = rescaled(block)
        value, gradient = problem(vector)
        by_logs = coordinates.split(gradient * vector)
        by_roots = sum(getattr(by_logs, name).sum(axis=1) for name in roots)
        return value, np.append(
            gradient[coordinates.structural], by_logs.loadings.sum(axis=0) - by_roots
        )

    start = np.append(point.vector[coordinates.structural], np.zeros(factors))
    best, root = climb(objective, evaluate(objective, start), root, tolerance, BLOCK_ITERATIONS)
    return evaluate(problem, rescaled(best.vector)), root


def _all_estimates(problem: Problem, vector: Vector) -> Vector:
    """Return the paper's Θ: all entries of Λ, Σu, Σε, θ and σ."""
    model = problem.coordinates.parameters(vector)
    volatility = problem.coordinates.split(vector).volatility
    return np.concatenate([value.ravel() for value in (*model[1:5], volatility)])
