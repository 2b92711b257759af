"""Covariances of items within and between people, from whatever pairs were answered."""

import numpy as np

from ildyn.arrays import Matrix

#: Taking this many rows at a time keeps temporary arrays in the processor's cache.
_BLOCK_ROWS = 4096


def pairwise_products(first: Matrix, second: Matrix) -> Matrix:
    """Return the mean product of each pair of columns, over the rows that have both."""
    sums, pairs = np.zeros((2, first.shape[1], second.shape[1]))
    for start in range(0, len(first), _BLOCK_ROWS):
        one, other = first[start : start + _BLOCK_ROWS], second[start : start + _BLOCK_ROWS]
        has_one, has_other = np.isfinite(one), np.isfinite(other)
        sums += np.where(has_one, one, 0.0).T @ np.where(has_other, other, 0.0)
        pairs += has_one.T.astype(float) @ has_other
    return sums / np.maximum(pairs, 1)


def correlations(centred: Matrix) -> Matrix:
    """Return the correlations of centred columns; NaN where a pair has no variance in common."""
    filled, answered = np.nan_to_num(centred), np.isfinite(centred).astype(float)
    squares = (filled**2).T @ answered
    spreads = np.sqrt(squares * squares.T)
    return filled.T @ filled / np.where(spreads > 0, spreads, np.nan)


def well_conditioned(correlation: Matrix, least: float) -> Matrix:
    """Shrink towards the identity until no eigenvalue is below `least`. NaN counts as zero."""
    correlation = np.nan_to_num(correlation)
    np.fill_diagonal(correlation, 1)
    smallest = np.linalg.eigvalsh(correlation)[0]
    weight = 1.0 if smallest >= least else (1 - least) / (1 - smallest)
    return weight * correlation + (1 - weight) * np.eye(len(correlation))
