"""The slow part's one rate κ, as a share of the harmonic mean of the fast process's rates.

The share is bounded, so that the two processes cannot change places, and the slow one is never
just a second level. It moves with the sine of its coordinate, so each bound can be reached.
"""

import numpy as np

from ildyn.arrays import Matrix

#: The slow part is this many times slower, at least and at most.
LEAST, MOST = 4.0, 400.0


def slow_rate(drift: Matrix, angle: float) -> tuple[float, Matrix, float]:
    """Return κ, and its derivatives in θ and in the coordinate."""
    inverse, reach = np.linalg.inv(drift), np.log(MOST / LEAST)
    rate = len(drift) / np.trace(inverse) / LEAST * np.exp(-reach * np.sin(angle) ** 2)
    by_drift = rate / np.trace(inverse) * (inverse @ inverse).T
    return rate, by_drift, -rate * reach * np.sin(2 * angle)
