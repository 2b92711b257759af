"""Integrate out one person's intercepts u ~ N(0, Σu)."""

import numpy as np

from ildyn.arrays import Indices, Matrix, Vector
from ildyn.compiled import step
from ildyn.ou_factor.kernel.algebra import invert
from ildyn.ou_factor.kernel.workspace import Intercepts


@step
def complete_quadratic(
    means: Vector, precisions: Vector, values: Matrix, person: Intercepts
) -> None:
    """Turn Σ hᵀE[η], found in `quadratic`, into Σ (eᵀDe - hᵀE[η]) for e = y - μ - u."""
    items, quadratic = len(means), person.quadratic
    for row in range(items + 1):
        for column in range(row + 1):
            quadratic[row, column] = -0.5 * (quadratic[row, column] + quadratic[column, row])
            quadratic[column, row] = quadratic[row, column]
    for k in range(items):
        answers, total, squares = 0, 0.0, 0.0
        for t in range(len(values)):
            if not np.isnan(values[t, k]):
                residual = values[t, k] - means[k]
                answers += 1
                total += residual
                squares += residual * residual
        quadratic[k, k] += precisions[k] * answers
        quadratic[k, items] -= precisions[k] * total
        quadratic[items, k] = quadratic[k, items]
        quadratic[items, items] += precisions[k] * squares
    for row in range(items):
        for column in range(items):
            person.information[row, column] = quadratic[row, column]


@step
def invert_shrinkage(person: Intercepts, pivots: Indices) -> float:
    """Turn SΣu, found in `shrinkage`, into G = (I + SΣu)⁻¹; return log det(I + SΣu)."""
    items = len(person.pull)
    for k in range(items):
        person.shrinkage[k, k] += 1.0
    return invert(items, person.shrinkage, pivots)


@step
def posterior(person: Intercepts, mean_score: Vector, covariance_score: Matrix) -> float:
    """Fill E[zzᵀ | y], add the gradients in μ and Σu, and return the marginal quadratic form."""
    items, moment = len(person.pull), person.moment
    form = person.quadratic[items, items]
    for k in range(items):
        pull, mean = 0.0, 0.0
        for j in range(items):
            pull -= person.shrinkage[k, j] * person.quadratic[items, j]
            mean -= person.covariance[k, j] * person.quadratic[items, j]
        person.pull[k] = pull
        moment[k, items] = moment[items, k] = mean
        form += person.quadratic[items, k] * mean
    moment[items, items] = 1.0
    for k in range(items):
        mean_score[k] += person.pull[k]
        for j in range(items):
            moment[k, j] = person.covariance[k, j] + moment[items, k] * moment[items, j]
            covariance_score[k, j] += 0.5 * (
                person.pull[k] * person.pull[j] - person.curvature[k, j]
            )
    return form
