"""Covariances of items within and between people, from whatever pairs were answered."""

import numpy as np

from ildyn.arrays import Matrix


def pairwise_products(first: Matrix, second: Matrix) -> Matrix:
    """Return the mean product of each pair of columns, over the rows that have both."""
    pairs = np.isfinite(first).T.astype(float) @ np.isfinite(second)
    return np.nan_to_num(first).T @ np.nan_to_num(second) / np.maximum(pairs, 1)


def correlations(centred: Matrix) -> Matrix:
    """Return the correlations of centred columns; NaN where a pair has no variance in common."""
    filled, answered = np.nan_to_num(centred), np.isfinite(centred).astype(float)
    squares = (filled**2).T @ answered
    spreads = np.sqrt(squares * squares.T)
    return np.divide(
        filled.T @ filled, spreads, out=np.full_like(spreads, np.nan), where=spreads > 0
    )


def well_conditioned(correlation: Matrix, least: float) -> Matrix:
    """Shrink towards the identity until no eigenvalue is below `least`. NaN counts as zero."""
    correlation = np.nan_to_num(correlation)
    np.fill_diagonal(correlation, 1)
    smallest = np.linalg.eigvalsh(correlation)[0]
    weight = 1.0 if smallest >= least else (1 - least) / (1 - smallest)
    return weight * correlation + (1 - weight) * np.eye(len(correlation))
