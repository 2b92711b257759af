"""The built-in drifts and diffusion, with priors on the scale of the data.

Each gives component k of f. `p` holds the first factor's parameters, then the second's.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ildyn.arrays import Vector


class Unknown(NamedTuple):
    """A drift parameter's prior. A positive one is log-normal, and `spread` is of its logarithm."""

    guess: float
    spread: float
    positive: bool = False


class Scale(NamedTuple):
    level: float  # the mean of a factor's first item
    spread: float  # its standard deviation
    gap: float  # the median time between readings
    span: float  # the median length of a series


def ou(x: Vector, t: float, p: Vector, k: int) -> Any:
    """Each factor's level, then its row of θ: f = -θ (x - levels), with θ's diagonal first."""
    width, at = len(x) + 1, 2
    total = -p[k * width + 1] * (x[k] - p[k * width])
    for j in range(len(x)):
        if j != k:
            total, at = total - p[k * width + at] * (x[j] - p[j * width]), at + 1
    return total


def dual_ou(x: Vector, t: float, p: Vector, k: int) -> Any:
    """Two OU regimes and a logistic switch. This is our reconstruction of the paper's drift."""
    at = 6 * k
    later = 1 / (1 + np.exp(p[at + 5] * (p[at + 4] - t)))
    return (1 - later) * p[at] * (p[at + 1] - x[k]) + later * p[at + 2] * (p[at + 3] - x[k])


def day_night(x: Vector, t: float, p: Vector, k: int) -> Any:
    """The dual OU around the clock: one switch at bedtime and one at waking."""
    at, hour = 7 * k, t + 24 * (t < 15)  # from one afternoon to the next
    asleep = 1 / (
        (1 + np.exp(p[at + 6] * (p[at + 4] - hour)))
        * (1 + np.exp(p[at + 6] * (hour - 24 - p[at + 5])))
    )
    return asleep * p[at] * (p[at + 1] - x[k]) + (1 - asleep) * p[at + 2] * (p[at + 3] - x[k])


def double_well(x: Vector, t: float, p: Vector, k: int) -> Any:
    """Wells at centre ± distance, to each of which x returns at `rate`."""
    apart = x[k] - p[3 * k + 1]
    return p[3 * k] * apart * (1 - (apart / p[3 * k + 2]) ** 2) / 2


FUNCTIONS: dict[str, Callable[..., Any]] = {
    f.__name__: f for f in (ou, dual_ou, day_night, double_well)
}


@functools.cache
def exponential(centres: tuple[float, ...], first: int) -> Callable[..., Any]:
    """Return the multiplier of ψ whose logarithm rises along a line, with slopes from p[first]."""

    def multiplier(x: Vector, t: float, p: Vector, k: int) -> Any:
        return np.exp(p[first + k] * (x[k] - centres[k]))

    return multiplier


def variance_slopes(scales: dict[str, Scale]) -> dict[str, Unknown]:
    """Return the parameters of `exponential`."""
    return {
        (f"{factor}_" if len(scales) > 1 else "") + "variance_slope": Unknown(0, 0.5 / scale.spread)
        for factor, scale in scales.items()
    }


def unknowns(drift: str, scales: dict[str, Scale]) -> dict[str, Unknown]:
    """Return the parameters in the order of `p`. With several factors, names start with theirs."""
    found: dict[str, Unknown] = {}
    for factor, scale in scales.items():
        rate, level = Unknown(0.5 / scale.gap, 1.0, True), Unknown(scale.level, 2 * scale.spread)
        rates_from = {
            f"rate_from_{name}": Unknown(0, 0.5 * scale.spread / other.spread / scale.gap)
            for name, other in scales.items()
            if name != factor
        }
        priors = {
            "ou": {"level": level, "rate": rate, **rates_from},
            "dual_ou": {
                "first_rate": rate,
                "first_level": level,
                "second_rate": rate,
                "second_level": level,
                "midpoint": Unknown(scale.span / 2, scale.span / 6),
                "steepness": Unknown(1 / scale.gap, 0.5, True),
            },
            "day_night": {
                "night_rate": rate,
                "night_level": level,
                "day_rate": rate,
                "day_level": level,
                "bedtime": Unknown(23, 1.5),
                "waking": Unknown(7, 1.5),
                "steepness": Unknown(2, 0.5, True),
            },
            "double_well": {
                "rate": rate,
                "centre": Unknown(scale.level, scale.spread),
                "distance": Unknown(scale.spread, 0.5, True),
            },
        }[drift]
        prefix = f"{factor}_" if len(scales) > 1 else ""
        found |= {prefix + name: prior for name, prior in priors.items()}
    return found
