"""Fisher's identity: the gradient is the expected gradient given the factors and intercepts."""

import numpy as np

from ildyn.arrays import Array, Indices, Matrix
from ildyn.compiled import scratch, step
from ildyn.ou_factor.kernel.algebra import add, add_product, add_row_products, assign, product
from ildyn.ou_factor.kernel.workspace import Path
from ildyn.ou_factor.parameters import Parameters


@step
def add_error_moments(
    size: tuple[int, ...],
    model: Parameters,
    values: Matrix,
    path: Path,
    moment: Matrix,
    sums: Parameters,
    errors: Matrix,
) -> None:
    """Add E[εηᵀ] to `sums.loadings` and E[ε²] - σε² to `sums.error_variances`.

    E[ε] goes into `errors`, unless that is empty.
    """
    p, items = len(size), values.shape[1]
    second = scratch(size)
    for t in range(len(values)):
        with_z = path.smoothed_moment[t]
        assign(p, 1.0, path.covariance[t], second)
        add_row_products(p, with_z, path.smoothed[t], second)
        for k in range(items):
            if np.isnan(values[t, k]):
                continue
            residual = values[t, k] - model.means[k]
            if len(errors):
                errors[t, k] = residual - moment[items, k]
                for a in range(p):
                    errors[t, k] -= model.loadings[k, a] * with_z[a, items]
            square = residual * (residual - 2.0 * moment[items, k]) + moment[k, k]
            for a in range(p):
                with_residual = with_z[a, items] * residual - with_z[a, k]
                with_error = with_residual
                for b in range(p):
                    with_error -= second[a, b] * model.loadings[k, b]
                sums.loadings[k, a] += with_error
                square -= model.loadings[k, a] * (with_residual + with_error)
            sums.error_variances[k] += square - model.error_variances[k]


@step
def add_process_scores(
    size: tuple[int, ...],
    decays: Array,
    gap_of_row: Indices,
    path: Path,
    decay_scores: Array,
    stationary_score: Matrix,
) -> None:
    """Add the gradients in V and in each decay A, through the predictions Am and V + A(P - V)Aᵀ."""
    p = len(size)
    spread, moved = scratch(size), scratch(size)
    for t in range(len(gap_of_row)):
        # Twice the gradient in the predicted covariance: E[rrᵀ] - N.
        assign(p, -1.0, path.curvature[t], spread)
        add_row_products(p, path.pull_moment[t], path.pull[t], spread)
        add(p, 0.5, spread, stationary_score)
        if t > 0:
            decay, decay_score = decays[gap_of_row[t]], decay_scores[gap_of_row[t]]
            product(p, spread, decay, moved)
            add_product(p, -0.5, decay.T, moved, stationary_score)
            add_product(p, 1.0, spread, path.carried[t], decay_score)
            add_row_products(p, path.pull_moment[t], path.filtered[t - 1], decay_score)
