"""Compiled draws from normal distributions and their relatives."""

import math

import numpy as np
from numpy.random import Generator

from ildyn.arrays import Matrix, Vector
from ildyn.numerics.jit import allocating, step


@step
def truncated(rng: Generator, low: float, high: float) -> float:
    """Return a standard normal between two limits, by rejection (Robert 1995).

    No distribution function is evaluated, so it holds any distance into the tails.
    """
    sign = 1.0
    if low + high < 0:
        low, high, sign = -high, -low, -1.0
    if not low < high:
        return sign * low
    nearest = max(low, 0.0)
    if (high - low) * (1 + nearest) < 2:
        while True:
            value = low + (high - low) * rng.random()
            if 2 * rng.standard_exponential() >= (value - nearest) * (value + nearest):
                return sign * value
    if low < 0.4:
        while True:
            value = rng.standard_normal()
            value = abs(value) if low >= 0 else value
            if low < value < high:
                return sign * value
    rate = (low + math.hypot(low, 2.0)) / 2
    while True:
        value = low + rng.standard_exponential() / rate
        if value < high and 2 * rng.standard_exponential() >= (value - rate) ** 2:
            return sign * value


@step
def between(low: float, high: float) -> float:
    """Return the standard normal's mass between two limits, without rounding it away in a tail."""
    if low + high < 0:
        low, high = -high, -low
    return (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))) / 2


@step
def factorise(band: Matrix) -> float:
    """Overwrite a band matrix with its Cholesky factor L, and return log |L|.

    `band[i, d]` is entry (i, i - d), and the diagonal is stored as its reciprocal afterwards.
    The result is NaN unless the matrix is positive definite.
    """
    size, width = band.shape
    log_det, product = 0.0, 1.0
    for i in range(size):
        reach = min(i, width - 1)
        pivot = band[i, 0]
        for d in range(reach, 0, -1):
            entry = band[i, d]
            for e in range(d + 1, reach + 1):
                entry -= band[i, e] * band[i - d, e - d]
            band[i, d] = entry * band[i - d, 0]
            pivot -= band[i, d] ** 2
        band[i, 0] = 1 / math.sqrt(pivot)
        product *= band[i, 0]
        if not 1e-100 < product < 1e100:
            log_det, product = log_det - math.log(product), 1.0
    return log_det - math.log(product)


@step
def solve_lower(band: Matrix, vector: Vector) -> None:
    """Overwrite `vector` with L⁻¹ times it."""
    for i in range(len(vector)):
        entry = vector[i]
        for d in range(1, min(i, band.shape[1] - 1) + 1):
            entry -= band[i, d] * vector[i - d]
        vector[i] = entry * band[i, 0]


@step
def solve_upper(band: Matrix, vector: Vector) -> None:
    """Overwrite `vector` with L⁻ᵀ times it."""
    for i in range(len(vector) - 1, -1, -1):
        vector[i] *= band[i, 0]
        for d in range(1, min(i, band.shape[1] - 1) + 1):
            vector[i - d] -= band[i, d] * vector[i]


@step
def draw_banded(rng: Generator, band: Matrix, linear: Vector) -> None:
    """Overwrite `linear`, h, with a draw from N(P⁻¹h, P⁻¹), and `band`, P, with its factor."""
    factorise(band)
    solve_lower(band, linear)
    for i in range(len(linear)):
        linear[i] += rng.standard_normal()
    solve_upper(band, linear)


@allocating
def as_band(matrix: Matrix) -> Matrix:
    band = np.zeros(matrix.shape)
    for i in range(len(matrix)):
        for j in range(i + 1):
            band[i, i - j] = matrix[i, j]
    return band


@allocating
def draw_normal(rng: Generator, precision: Matrix, linear: Vector) -> Vector:
    """Return a draw from N(P⁻¹h, P⁻¹), where P is `precision` and h is `linear`."""
    drawn = linear.copy()
    draw_banded(rng, as_band(precision), drawn)
    return drawn


@allocating
def inverse(matrix: Matrix) -> tuple[Matrix, float]:
    """Return a covariance's inverse and log-determinant; NaN unless it is positive definite."""
    band, found = as_band(matrix), np.zeros(matrix.shape)
    log_det = 2 * factorise(band)
    for i in range(len(matrix)):
        found[i, i] = 1.0
        solve_lower(band, found[i])
        solve_upper(band, found[i])
    return found, log_det


@allocating
def draw_inverse_wishart(rng: Generator, scale: Matrix, freedom: float) -> Matrix:
    """Return a draw by Bartlett's decomposition."""
    size, band = len(scale), as_band(scale)
    factorise(band)
    precision = np.zeros((size, size))
    for j in range(size):
        column = np.zeros(size)
        column[j] = math.sqrt(2 * rng.standard_gamma((freedom - j) / 2))
        for i in range(j + 1, size):
            column[i] = rng.standard_normal()
        solve_upper(band, column)
        add_outer(precision, 1.0, column, column)
    return inverse(precision)[0]


@step
def add_outer(out: Matrix, weight: float, left: Vector, right: Vector) -> None:
    for i in range(len(left)):
        for j in range(len(right)):
            out[i, j] += weight * left[i] * right[j]


@step
def dot(left: Vector, right: Vector) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@step
def copy_into(out: Matrix, source: Matrix) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = source[i, j]


@allocating
def multiply(left: Matrix, right: Matrix, transpose_left: bool) -> Matrix:
    """Return left @ right, or left.T @ right. For matrices so small, loops beat BLAS."""
    out = np.zeros((left.shape[1] if transpose_left else left.shape[0], right.shape[1]))
    for i in range(len(out)):
        for k in range(len(right)):
            entry = left[k, i] if transpose_left else left[i, k]
            for j in range(right.shape[1]):
                out[i, j] += entry * right[k, j]
    return out
