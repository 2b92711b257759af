"""What leaving out each person would do to the estimates, without fitting again.

The change is (H - Hᵢ)⁻¹sᵢ, for her score sᵢ, her information Hᵢ and everybody's H. Leaving out Hᵢ
would give the usual clustered errors, which are too small where a few people carry much.
"""

from typing import NamedTuple

import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.likelihood.strata import Stratum
from ildyn.kinds.ou_factor.model.parameters import Parameters

#: Hᵢ is computed for so many of the most influential people. For the rest it is their share of H.
EXAMINED = 60

#: A person is taken to hold at most this share of the information along her own score.
MOST_LEVERAGE = 0.9


class Scores(NamedTuple):
    """Each person's gradient of the log-likelihood."""

    coordinates: Matrix  # (people, coordinates)
    parameters: Parameters  # with people on a first axis, and a momentary part in any case
    alone: list[Stratum]  # her likelihood


def scores_by_person(problem: Problem, vector: Vector) -> Scores:
    nothing = {"momentary": np.zeros((len(problem.specification.factors),) * 2)}
    alone = list(map(problem.stratum, np.arange(problem.panel.n_people)[:, None]))
    each = [person.slopes(problem.coordinates, vector, nothing)[:2] for person in alone]
    by_coordinates, by_parameters = zip(*each, strict=True)
    stacked = Parameters(*map(np.array, zip(*by_parameters, strict=True)))
    return Scores(np.array(by_coordinates), stacked, alone)


def shares(problem: Problem) -> Vector:
    return problem.panel.occasions_per_person / problem.panel.n_occasions


def degrees_of_freedom(problem: Problem) -> float:
    """Return the people less one, or fewer where their records are unequal (Satterthwaite)."""
    return max(1 / float((shares(problem) ** 2).sum()) - 1, 1.0)


def pulls(problem: Problem, vector: Vector, root: Matrix, scores: Scores) -> Matrix:
    """Return what each person adds to the estimates, along the columns of `root`, a root of H⁻¹.

    The series s + Hᵢs + Hᵢ²s + … is summed as a geometric one from its second term.
    """
    first, step = scores.coordinates @ root, 1e-3
    found = first / (1 - np.minimum(shares(problem), MOST_LEVERAGE))[:, None]
    lengths = np.linalg.norm(first, axis=1)
    for person in np.argsort(-lengths)[: min(EXAMINED, np.count_nonzero(lengths))]:
        way = first[person] / lengths[person]
        value, nearby = scores.alone[person].evaluate(
            problem.coordinates, vector - step * root @ way
        )
        if np.isfinite(value):
            second = (nearby @ root - first[person]) / step
            leverage = np.clip(second @ way, -MOST_LEVERAGE, MOST_LEVERAGE)
            found[person] = first[person] + lengths[person] * second / (1 - leverage)
    return found.T


def spread_of(changes: Matrix) -> Matrix:
    """Return a root of the jackknife's covariance, from one column a person."""
    people = changes.shape[1]
    return (changes - changes.mean(axis=1, keepdims=True)) * np.sqrt((people - 1) / people)
