"""What a rating loses by having few categories."""

import numpy as np
from scipy import special

from ildyn.arrays import Vector
from ildyn.results.record import Result


def kept(thresholds: Vector, between: float) -> float:
    """Return the correlation, within people, of a normal response with its category's number.

    The response has variance one, `between` of it between people. Taking the categories as
    numbers multiplies the response's standardised loading by this.
    """
    levels, weights = special.roots_hermitenorm(61)
    within = np.sqrt(1 - between)
    above = special.ndtr((np.sqrt(between) * levels[:, None] - thresholds) / within)
    # The number is a sum of indicators, and one above a threshold is above every lower one too.
    both = np.minimum(above[:, :, None], above[:, None, :])
    variances = both.sum(axis=(1, 2)) - above.sum(axis=1) ** 2
    heights = np.exp(-(thresholds**2) / 2) / np.sqrt(2 * np.pi)
    return float(within * heights.sum() / np.sqrt(np.average(variances, weights=weights)))


def kept_by_item(ordinal: Result) -> dict[str, float]:
    """Return `kept` for each item, at an ordinal fit's thresholds and variances of levels."""
    levels = ordinal.rows("intercept_covariance").query("row == column").set_index("row").estimate
    return {
        item: kept(cuts.olsson.to_numpy(), levels.get(item, 0.0))
        for item, cuts in ordinal.table("thresholds").groupby("item", sort=False)
    }
