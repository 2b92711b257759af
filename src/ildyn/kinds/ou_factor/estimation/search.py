"""Find the maximum by the chosen method, then restart elsewhere to see whether it has a rival."""

import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ildyn.arrays import Vector
from ildyn.kinds.ou_factor.estimation import block
from ildyn.kinds.ou_factor.estimation.boundaries import boundaries
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.starts import has_rival_items, moment_start, scattered_start
from ildyn.kinds.ou_factor.likelihood.linear_time import warm
from ildyn.kinds.ou_factor.model.details import Ending
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.specification import SHARED_STARTS
from ildyn.numerics.optimise import Maximum, Point, climb, curvature, evaluate, polish, tested
from ildyn.progress import Progress

HYBRID_SWEEPS = 2

#: Further starts that a search may take while its best point has not converged.
SPARE_STARTS = 3

#: Starts that end within this much log-likelihood of each other found the same optimum.
SAME_OPTIMUM = 0.01

#: Within this much log-likelihood of a known optimum, a restart may borrow its curvature.
NEAR_THE_PEAK = 10.0


class Search(NamedTuple):
    maximum: Maximum
    trace: list[dict[str, Any]]  # one row a sweep or stage, of each start
    endings: list[Ending]
    of_answers: list[Ending] | None = (
        None  # with events: the endings of the fit that they started from
    )
    grid_move: float | None = None  # and what halving their grid would do, in standard errors


def maximise(
    problem: Problem, start: Vector, progress: Progress | None = None, second: Vector | None = None
) -> Search:
    """Run the specification's method from `start`, then its restarts. Keep the highest optimum.

    Where there are restarts, a `second` start is tried too, and they scatter around that one.
    """
    centre = start if second is None else second
    numbers = list(range(1, problem.specification.starts))
    numbers[:2] = reversed(numbers[:2])  # a faster start finds more rivals than a slower one
    leading = [second] if numbers and second is not None else []
    starts = 1 + len(leading) + len(numbers)
    trace: list[dict[str, Any]] = []
    endings: list[Ending] = []

    def record(stage: str, point: Point, **more: float) -> None:
        row = {"start": len(endings) + 1, "stage": stage, "loglik": point.value + problem.offset}
        trace.append({**row, "evaluations": problem.likelihood.evaluations, **more})
        if progress:
            place = f"start {row['start']} of {starts}, {stage}"
            progress(f"{place}: log-likelihood {row['loglik']:.2f}")

    point = evaluate(problem, start)
    record("start", point)
    best = _by_method(problem, point, record)
    endings.append(Ending(loglik=best.point.value + problem.offset, stationary=best.converged))

    def restarts() -> Iterator[Vector]:
        yield from leading
        for number in numbers:
            yield scattered_start(problem, centre, number)
            if number == numbers[0] and _is_settled(problem, centre, best, endings):
                return

    def spares() -> Iterator[Vector]:
        nonlocal starts
        for number in range(SPARE_STARTS if problem.specification.method != "block" else 0):
            if best.converged:
                return
            starts += 1
            yield scattered_start(problem, centre, problem.specification.starts + number)

    for vector in itertools.chain(restarts(), spares()):
        point = evaluate(problem, vector)
        if not np.isfinite(point.value):
            continue
        record("start", point)
        point = _restart(problem, point, best)
        record("joint", point)
        if point.value > best.point.value + SAME_OPTIMUM:
            best = _by_method(problem, point, record)
            point = best.point
        slope = np.abs(point.gradient * problem.scales(point.vector)).max()
        endings.append(Ending(loglik=point.value + problem.offset, stationary=slope < 0.05))
    return Search(best, trace, endings)


def _is_settled(problem: Problem, centre: Vector, best: Maximum, endings: list[Ending]) -> bool:
    """Return whether the default's last two starts can be spared."""
    heights = [ending.loglik for ending in endings]
    return (
        problem.specification.starts == SHARED_STARTS
        and len(heights) > 1
        and max(heights) - min(heights) <= SAME_OPTIMUM
        and best.converged
        and best.curvature.has_peak
        and not boundaries(problem, best.point.vector).warnings
        and not has_rival_items(problem, centre)
    )


def _by_method(problem: Problem, point: Point, record: Callable[..., None]) -> Maximum:
    method = problem.specification.method
    # With sites to settle, the paper's blocks cost more evaluations than they save.
    if method != "joint" and problem.specification.is_exact:
        sweeps = block.sweeps(problem, point)
        if method != "block":
            sweeps = itertools.islice(block.sweeps(problem, point, tolerance=1.0), HYBRID_SWEEPS)
        for number, sweep in enumerate(sweeps, start=1):
            point = sweep.point
            between = sweep.after_measurement + problem.offset
            steps = {"loglik_after_measurement": between, "relative_change": sweep.relative_change}
            record("block", point, sweep=number, **steps)
    if method == "block":
        return maximum_at(problem, problem.oriented(point.vector))
    point, _ = climb(problem, point, np.diag(problem.scales(point.vector)), tolerance=1e-5)
    maximum = polish(
        problem, evaluate(problem, problem.oriented(point.vector)), problem.scales, problem.step
    )
    record("joint", maximum.point)
    return maximum


def maximum_at(problem: Problem, vector: Vector) -> Maximum:
    """Return a point with its curvature. The paper's algorithm tries no way out of a saddle."""
    point = evaluate(problem, vector)
    local = curvature(problem, vector, problem.scales(vector), step=problem.step)
    if problem.specification.method == "block":
        return Maximum(point, local)
    return tested(problem, point, local)


def _restart(problem: Problem, point: Point, best: Maximum) -> Point:
    """Climb from `point`: until it reaches the known optimum, or tightly if it leads elsewhere."""
    if problem.specification.errorless.any():
        point = next(block.sweeps(problem, point, tolerance=1.0)).point

    def is_on_the_peak(reached: Point) -> bool:
        """Return whether a Newton step with the optimum's curvature would end at its height."""
        drop = best.point.value - reached.value
        is_near = best.curvature.has_peak and 0 < drop < NEAR_THE_PEAK
        return is_near and abs(best.curvature.gain(reached.gradient) - drop) < 0.2 * drop

    root = np.diag(problem.scales(point.vector))
    point, root = climb(problem, point, root, tolerance=1e-2, until=is_on_the_peak)
    if is_on_the_peak(point):
        point, root = climb(problem, point, best.curvature.root(), tolerance=0.03)
    if abs(point.value - best.point.value) > SAME_OPTIMUM:
        point, _ = climb(problem, point, root, tolerance=1e-4)
    return point


def saved_search(problem: Problem, start: dict[str, Any]) -> dict[str, Any]:
    """Return the search from these parameters, as plain values that the workflow saves."""
    warm(problem.specification.states)
    began, as_vector = time.perf_counter(), problem.coordinates.vector
    # With the starts of `ildyn fit` among its own, the workflow never settles for less.
    first, second = as_vector(Parameters.from_dict(start)), as_vector(moment_start(problem))
    maximum, trace, endings, *_ = maximise(problem, first, second=second)
    return {
        "loglik": maximum.point.value + problem.offset,
        "seconds": time.perf_counter() - began,
        "parameters": problem.parameters(maximum.point.vector).to_dict(),
        "coordinates": maximum.point.vector.tolist(),
        "starts": [ending.model_dump() for ending in endings],
        "trace": trace,
    }
