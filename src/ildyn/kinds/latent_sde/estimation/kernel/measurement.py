"""The items' means, loadings and errors (the supplement's steps 1 and 2), and their evidence."""

import math

from numpy.random import Generator

from ildyn.kinds.latent_sde.estimation.kernel.records import Grid, Prior, SdeSetup, State, Work
from ildyn.numerics.jit import inlined, step


@inlined
def _reading(model: SdeSetup, prior: Prior, state: State, row: int, item: int) -> float:
    """Return y - u."""
    intercept = state.intercepts[model.person[row], item] if prior.people else 0.0
    return model.values[row, item] - intercept


@step
def draw_measurement(
    rng: Generator, model: SdeSetup, grid: Grid, prior: Prior, state: State
) -> None:
    for item in range(len(model.factor)):
        k, n, sum_x, sum_y, sum_xx, sum_xy, sum_yy = model.factor[item], 0, 0.0, 0.0, 0.0, 0.0, 0.0
        for row in range(len(model.values)):
            y = _reading(model, prior, state, row, item) - prior.means[item]
            if not math.isnan(y):
                x = state.path[grid.point_of_row[row], k] - prior.origin[k]
                n, sum_x, sum_y = n + 1, sum_x + x, sum_y + y
                sum_xx, sum_xy, sum_yy = sum_xx + x * x, sum_xy + x * y, sum_yy + y * y
        shape, scale = prior.shape + n / 2, prior.error_scale[item]
        if model.anchor[item]:
            state.errors[item] = (
                scale + max(sum_yy - 2 * sum_xy + sum_xx, 0) / 2
            ) / rng.standard_gamma(shape)
            continue
        precision = n / state.errors[item] + 1 / prior.mean_variance[item]
        shift = (sum_y - state.loadings[item] * sum_x) / state.errors[item] / precision
        shift += rng.standard_normal() / math.sqrt(precision)
        state.means[item] = prior.means[item] + shift
        sum_xy, sum_yy = sum_xy - shift * sum_x, sum_yy - 2 * shift * sum_y + n * shift**2
        ratio = 1 / (sum_xx + 1 / prior.loading_ratio[item])
        state.errors[item] = (scale + max(sum_yy - ratio * sum_xy**2, 0) / 2) / rng.standard_gamma(
            shape
        )
        spread = math.sqrt(ratio * state.errors[item])
        state.loadings[item] = ratio * sum_xy + spread * rng.standard_normal()


@step
def evidence(model: SdeSetup, grid: Grid, prior: Prior, state: State, work: Work) -> None:
    """Write each node's log density as linear × x - precision × x²/2, with x's first prior."""
    for k in range(len(prior.origin)):
        for j in grid.nodes:
            work.precision[j, k] = work.linear[j, k] = 0.0
        for series in range(len(grid.person)):
            j = grid.nodes[grid.series[series]]
            work.precision[j, k] = 1 / prior.origin_variance[k]
            work.linear[j, k] = prior.origin[k] / prior.origin_variance[k]
    for item in range(len(model.factor)):
        k, loading = model.factor[item], state.loadings[item]
        weight, offset = loading / state.errors[item], state.means[item] - loading * prior.origin[k]
        for row in range(len(model.values)):
            if not math.isnan(model.values[row, item]):
                work.precision[grid.point_of_row[row], k] += weight * loading
                work.linear[grid.point_of_row[row], k] += weight * (
                    _reading(model, prior, state, row, item) - offset
                )
        for series in range(len(grid.person) if prior.people and model.anchor[item] else 0):
            j, intercept = grid.nodes[grid.series[series]], state.intercepts[grid.person[series]]
            work.linear[j, k] -= intercept[item] / prior.origin_variance[k]
