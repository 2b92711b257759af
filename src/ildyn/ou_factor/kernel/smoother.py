"""The Kalman filter and smoother of one person's factors, given her intercepts."""

import numpy as np

from ildyn.arrays import Array, Indices, Matrix, Vector
from ildyn.compiled import inlined, scratch, step
from ildyn.ou_factor.kernel.algebra import (
    add,
    add_product,
    assign,
    invert,
    product,
    set_diagonal,
    wide_product,
    wide_update,
)
from ildyn.ou_factor.kernel.workspace import Path
from ildyn.ou_factor.parameters import Parameters


@inlined
def summarise(
    p: int,
    model: Parameters,
    precisions: Vector,
    answers: Vector,
    information: Matrix,
    evidence: Matrix,
) -> None:
    """Reduce an occasion's answers to what they say about the factors: J and h."""
    items = len(answers)
    set_diagonal(p, 0.0, information)
    for a in range(p):
        evidence[a, items] = 0.0
    for k in range(items):
        answered = not np.isnan(answers[k])
        precision = precisions[k] if answered else 0.0
        residual = answers[k] - model.means[k] if answered else 0.0
        for a in range(p):
            weight = precision * model.loadings[k, a]
            evidence[a, k] = -weight
            evidence[a, items] += weight * residual
            for b in range(p):
                information[a, b] += weight * model.loadings[k, b]


@inlined
def predict(
    size: tuple[int, ...], stationary: Matrix, decay: Matrix, path: Path, t: int, predicted: Matrix
) -> None:
    """Put the predicted mean Am in wide[0], and set `predicted` to V + A(P - V)Aᵀ."""
    p, excess, carried = len(size), scratch(size), scratch(size)
    assign(p, 1.0, stationary, predicted)
    if t == 0:
        path.wide[0].fill(0.0)
        return
    assign(p, 1.0, path.covariance[t - 1], excess)
    add(p, -1.0, stationary, excess)
    product(p, decay, excess, carried)
    add_product(p, 1.0, carried, decay.T, predicted)
    assign(p, 1.0, carried, path.carried[t])
    wide_product(p, decay, path.filtered[t - 1], path.wide[0])


@inlined
def condition(
    size: tuple[int, ...], information: Matrix, predicted: Matrix, path: Path, t: int
) -> float:
    """Update the prediction with the occasion's answers; return log det(I + PJ)."""
    p, shrinkage, updated, covariance = len(size), scratch(size), scratch(size), scratch(size)
    set_diagonal(p, 1.0, shrinkage)
    add_product(p, 1.0, predicted, information, shrinkage)
    log_determinant = invert(p, shrinkage, path.pivots)
    product(p, shrinkage, predicted, updated)
    assign(p, 0.5, updated, covariance)
    add(p, 0.5, updated.T, covariance)
    wide_update(p, path.evidence[t], -1.0, information, path.wide[0], path.pull[t])
    wide_update(p, path.wide[0], 1.0, covariance, path.pull[t], path.filtered[t])
    assign(p, 1.0, information, path.information[t])
    assign(p, 1.0, shrinkage, path.shrinkage[t])
    assign(p, 1.0, covariance, path.covariance[t])
    return log_determinant


@step
def run_filter(
    size: tuple[int, ...],
    model: Parameters,
    precisions: Vector,
    values: Matrix,
    decays: Array,
    gap_of_row: Indices,
    path: Path,
) -> float:
    """Sweep forward; return the sum of log det(I + PJ)."""
    p, information, decay, predicted = len(size), scratch(size), scratch(size), scratch(size)
    log_determinant = 0.0
    for t in range(len(values)):
        summarise(p, model, precisions, values[t], information, path.evidence[t])
        assign(p, 1.0, decays[gap_of_row[t]], decay)
        predict(size, model.stationary, decay, path, t, predicted)
        log_determinant += condition(size, information, predicted, path, t)
    return log_determinant


@step
def run_smoother(size: tuple[int, ...], decays: Array, gap_of_row: Indices, path: Path) -> None:
    """Sweep backward in the disturbance form, which inverts no covariance."""
    p = len(size)
    later_pull, combined = path.wide[0], path.wide[1]
    later_curvature, first, second = scratch(size), scratch(size), scratch(size)
    covariance, shrinkage, decay = scratch(size), scratch(size), scratch(size)
    later_pull.fill(0.0)
    set_diagonal(p, 0.0, later_curvature)
    for t in range(len(gap_of_row) - 1, -1, -1):
        assign(p, 1.0, path.covariance[t], covariance)
        assign(p, 1.0, path.shrinkage[t], shrinkage)
        assign(p, 1.0, decays[gap_of_row[t]], decay)

        # The smoothed mean m + Pr⁺ and covariance P - PN⁺P.
        wide_update(p, path.filtered[t], 1.0, covariance, later_pull, path.smoothed[t])
        product(p, covariance, later_curvature, first)
        product(p, first, covariance, second)
        add(p, -1.0, second, path.covariance[t])

        # Back through the answers: r = Fᵀ(g + r⁺) and N = Fᵀ(J + N⁺F).
        for a in range(p):
            for column in range(combined.shape[1]):
                combined[a, column] = path.pull[t, a, column] + later_pull[a, column]
        wide_product(p, shrinkage.T, combined, path.pull[t])
        assign(p, 1.0, path.information[t], first)
        add_product(p, 1.0, later_curvature, shrinkage, first)
        product(p, shrinkage.T, first, second)
        assign(p, 1.0, second, path.curvature[t])

        # Back through the gap: r⁺ = Aᵀr and N⁺ = AᵀNA.
        wide_product(p, decay.T, path.pull[t], later_pull)
        product(p, second, decay, first)
        product(p, decay.T, first, later_curvature)
