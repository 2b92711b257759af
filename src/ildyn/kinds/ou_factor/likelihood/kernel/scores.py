"""Fisher's identity: the gradient is the expected gradient given the factors and intercepts."""

from ildyn.arrays import Matrix
from ildyn.kinds.ou_factor.likelihood.kernel.algebra import (
    add,
    add_outer,
    add_product,
    assign,
    product,
    set_diagonal,
    total,
)
from ildyn.kinds.ou_factor.likelihood.kernel.lanes import scratch
from ildyn.kinds.ou_factor.likelihood.kernel.workspace import Intercepts, Path, Totals
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.numerics.jit import inlined, step


@inlined
def _fill_moments(size: tuple[int, ...], path: Path, t: int, person: Intercepts) -> None:
    """Fill E[zηᵀ] and E[zrᵀ]. This is most of the work where there are many items."""
    p, width, with_factors, with_pull = len(size), len(person.moment), scratch(size), scratch(size)
    for k in range(width):
        for a in range(p):
            with_factors[0, a], with_pull[0, a] = 0.0, 0.0
        for j in range(width):
            for a in range(p):
                with_factors[0, a] += person.moment[k, j] * path.smoothed[t, j, a]
                with_pull[0, a] += person.moment[k, j] * path.pull[t, j, a]
        for a in range(p):
            person.with_factors[k, a], person.with_pull[k, a] = with_factors[0, a], with_pull[0, a]


@inlined
def _add_error_moments(
    size: tuple[int, ...], model: Parameters, path: Path, t: int, person: Intercepts, out: Totals
) -> None:
    """Add E[εηᵀ] and E[ε²] - σε², and put E[ε] in the place of the residuals."""
    p, one, second, with_z = len(size), len(model.means), scratch(size), person.with_factors
    assign(p, 1.0, path.covariance[t], second)
    for j in range(one + 1):
        add_outer(p, with_z[j], path.smoothed[t, j], second)
    for k in range(one):
        answered, residual = path.answered[t, k], path.residuals[t, k]
        error = residual - person.moment[one, k]
        square = residual * (error - person.moment[one, k]) + person.moment[k, k]
        for a in range(p):
            with_residual = with_z[one, a] * residual - with_z[k, a]
            with_error = with_residual
            for b in range(p):
                with_error -= second[a, b] * model.loadings[k, b]
            out.with_factors[k, a] += answered * with_error
            square -= model.loadings[k, a] * (with_residual + with_error)
            error -= model.loadings[k, a] * with_z[one, a]
        out.squares[k] += answered * (square - model.error_variances[k])
        path.residuals[t, k] = answered * error


@inlined
def _add_process_scores(
    size: tuple[int, ...], path: Path, t: int, with_pull: Matrix, stationary_score: Matrix
) -> None:
    """Find the gradients in V and A, through the predictions Am and V + A(P - V)Aᵀ."""
    p, spread, moved, decay_score = len(size), scratch(size), scratch(size), scratch(size)
    # Twice the gradient in the predicted covariance: E[rrᵀ] - N.
    assign(p, -1.0, path.curvature[t], spread)
    for j in range(len(with_pull)):
        add_outer(p, with_pull[j], path.pull[t, j], spread)
    add(p, 0.5, spread, stationary_score)
    if t > 0:
        product(p, spread, path.decay[t], moved)
        add_product(p, -0.5, path.decay[t].T, moved, stationary_score)
        product(p, spread, path.carried[t], decay_score)
        for j in range(len(with_pull)):
            add_outer(p, with_pull[j], path.filtered[t - 1, j], decay_score)
        assign(p, 1.0, decay_score, path.decay_score[t])


@step
def add_scores(
    size: tuple[int, ...],
    occasions: int,
    model: Parameters,
    path: Path,
    person: Intercepts,
    totals: Totals,
) -> None:
    for t in range(occasions):
        _fill_moments(size, path, t, person)
        _add_error_moments(size, model, path, t, person, totals)
        _add_process_scores(size, path, t, person.with_pull, totals.stationary)


@step
def clear(size: tuple[int, ...], totals: Totals) -> None:
    set_diagonal(len(size), 0.0, totals.stationary)
    for k in range(len(totals.squares)):
        totals.squares[k] = 0.0
        for a in range(len(size)):
            totals.with_factors[k, a] = 0.0


@step
def collect(size: tuple[int, ...], model: Parameters, totals: Totals, sums: Parameters) -> None:
    """Turn the totals into the gradients in Λ, Σε and V."""
    for k in range(len(model.means)):
        precision = 1.0 / model.error_variances[k]
        sums.error_variances[k] = 0.5 * precision * precision * total(totals.squares[k])
        for a in range(len(size)):
            sums.loadings[k, a] = precision * total(totals.with_factors[k, a])
    for a in range(len(size)):
        for b in range(len(size)):
            sums.stationary[a, b] = total(totals.stationary[a, b])
