"""The slow part's one rate κ, per median gap.

It is bounded, so that the slow process can neither take the fast one's place nor become a second
level. It moves with the sine of its coordinate, so that each bound can be reached.
"""

import numpy as np

from ildyn.arrays import Matrix

#: The slow half-life is at least so many times the fast modes' mean one, and so many median gaps.
SLOWER, GAPS = 4.0, 6.0

#: The longest half-life, over the shortest.
RANGE = 100.0


def slow_rate(drift: Matrix, angle: float) -> tuple[float, Matrix, float]:
    """Return κ, and its derivatives in θ and in the coordinate."""
    inverse = np.linalg.inv(drift)
    by_fast = SLOWER * np.trace(inverse) / len(drift)
    shortest = np.hypot(by_fast, GAPS / np.log(2))  # a smooth maximum of the two time scales
    rate = RANGE ** -(np.sin(angle) ** 2) / shortest
    by_drift = rate * by_fast / shortest**2 * SLOWER / len(drift) * (inverse @ inverse).T
    return rate, by_drift, -rate * np.log(RANGE) * np.sin(2 * angle)
