"""The Euler-Maruyama grid: a panel's times, with imputed points between them."""

import numpy as np

from ildyn import limits
from ildyn.arrays import Indices, Matrix
from ildyn.data.panel import Panel
from ildyn.errors import InputError
from ildyn.kinds.latent_sde.estimation.kernel.records import Grid
from ildyn.study.schema import SECONDS_IN


def grid_of(panel: Panel, step: float, resolution: int, clock: bool) -> Grid:
    """Cut each gap into equal pieces of at most `step`, and halve those `resolution` times.

    Tied readings share a point. The drift's time is the hour of the day, or since the series began.
    """
    gaps = panel.gaps()
    opens = np.isinf(gaps)
    coarsest = np.ceil(np.where(opens, 0, gaps) / step * (1 - 1e-9))
    pieces = np.where(opens, 1, coarsest * 2**resolution)
    pieces = np.where(gaps < 1e-6 * np.median(panel.positive_gaps()), 0, pieces)
    if pieces.sum() > limits.GRID_POINTS:
        raise InputError(
            f"Resolution {resolution} needs {pieces.sum():,.0f} grid points, past the limit of "
            f"{limits.GRID_POINTS:,}. Lower `resolutions`, raise `step`, or split records at long "
            "gaps with `series`."
        )
    points, firsts = np.cumsum(pieces).astype(np.int64) - 1, panel.series_offsets[:-1]
    series_of_row, (nodes, rows) = np.cumsum(opens) - 1, np.unique(points, return_index=True)
    everywhere = np.arange(points[-1] + 1)
    elapsed = np.interp(everywhere, nodes, (panel.times - panel.times[firsts][series_of_row])[rows])
    times = elapsed
    if clock:
        in_hours = panel.calendar.get("clock", panel.times * SECONDS_IN[panel.time_unit] / 3600)
        times = np.interp(everywhere, nodes, in_hours[rows]) % 24
    series = np.append(np.searchsorted(nodes, points[firsts]), len(nodes))
    return Grid(elapsed, times, nodes, series, panel.person_of_row[firsts], points)


def person_of_point(grid: Grid) -> Indices:
    return np.repeat(grid.person, np.diff(grid.nodes[grid.series[:-1]], append=len(grid.times)))


def through(grid: Grid, points: Indices, values: Matrix) -> Matrix:
    """Return the path that joins these values with straight lines."""
    everywhere = np.arange(len(grid.times))
    return np.column_stack([np.interp(everywhere, points, column) for column in values.T])


def refined(
    coarse: Grid, fine: Grid, path: Matrix, diffusion: Matrix, rng: np.random.Generator
) -> Matrix:
    """Return a path on the next finer grid, with Brownian bridges for the new midpoints."""
    firsts = coarse.nodes[coarse.series[:-1]]
    series = np.searchsorted(firsts, np.arange(len(path)), side="right") - 1
    kept = 2 * np.arange(len(path)) - series
    variances = np.maximum(np.diff(fine.elapsed, prepend=0), 0)[:, None] * diffusion / 2
    variances[kept] = 0
    return through(fine, kept, path) + np.sqrt(variances) * rng.standard_normal(variances.shape)
