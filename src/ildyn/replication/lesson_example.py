"""The θ, σ and times that a student gives the derivations. The build checks them before any job."""

from typing import Any

import numpy as np

from ildyn import limits
from ildyn.arrays import Matrix, Vector
from ildyn.errors import InputError, count


def checked(theta: Any, sigma: Any, times: Any) -> tuple[Matrix, Matrix, Vector]:
    """Return a notebook's parameters as θ, σσᵀ and the times, or say what is wrong with them."""
    given_rows = theta if np.iterable(theta) else [theta]
    rows = [np.array(row, dtype=float, ndmin=1) for row in given_rows]
    volatility, moments = (np.array(given, dtype=float, ndmin=1) for given in (sigma, times))
    if not 1 <= len(rows) <= limits.FACTORS or any(row.shape != (len(rows),) for row in rows):
        raise InputError(
            f"Give `theta` as a square matrix of 1 to {limits.FACTORS} rows, like [[1, 0], [4, 5]]."
        )
    drift = np.array(rows)
    if not all(np.isfinite(given).all() for given in (drift, volatility, moments)):
        raise InputError("Give finite numbers in `theta`, `sigma` and `times`.")
    if volatility.shape != (len(drift),) or (volatility <= 0).any():
        raise InputError(
            f"`theta` has {count(len(drift), 'row')}, and `sigma` is {volatility.tolist()}. Give "
            "`sigma` one positive number for each row."
        )
    if (slowest := np.linalg.eigvals(drift).real.min()) <= 0:
        raise InputError(
            f"`theta` has an eigenvalue with the real part {slowest:.3g}, so the process never "
            "settles. Every real part must be positive: try a larger diagonal."
        )
    if len(moments) < 3 or moments[0] <= 0 or (np.diff(moments) <= 0).any():
        raise InputError(
            f"`times` is {moments.tolist()}. Give three or more positive times in increasing order."
        )
    return drift, np.diag(volatility**2), moments
