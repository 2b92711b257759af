"""Products and inverses of small matrices, written in place."""

import numpy as np

from ildyn.arrays import Indices, Matrix
from ildyn.compiled import inlined


@inlined
def product(p: int, left: Matrix, right: Matrix, out: Matrix) -> None:
    """Set out = left @ right, all (p, p)."""
    for row in range(p):
        for column in range(p):
            total = 0.0
            for inner in range(p):
                total += left[row, inner] * right[inner, column]
            out[row, column] = total


@inlined
def add_product(p: int, weight: float, left: Matrix, right: Matrix, out: Matrix) -> None:
    """Add weight * left @ right to out, all (p, p)."""
    for row in range(p):
        for column in range(p):
            total = 0.0
            for inner in range(p):
                total += left[row, inner] * right[inner, column]
            out[row, column] += weight * total


@inlined
def wide_product(p: int, left: Matrix, right: Matrix, out: Matrix) -> None:
    """Set out = left @ right, where right and out have p rows and any width."""
    for column in range(right.shape[1]):
        for row in range(p):
            total = 0.0
            for inner in range(p):
                total += left[row, inner] * right[inner, column]
            out[row, column] = total


@inlined
def wide_update(
    p: int, base: Matrix, sign: float, left: Matrix, right: Matrix, out: Matrix
) -> None:
    """Set out = base + sign * left @ right, where only left is (p, p)."""
    for column in range(right.shape[1]):
        for row in range(p):
            total = 0.0
            for inner in range(p):
                total += left[row, inner] * right[inner, column]
            out[row, column] = base[row, column] + sign * total


@inlined
def add_row_products(p: int, left: Matrix, right: Matrix, out: Matrix) -> None:
    """Add left @ right.T to out, where left and right have p rows and any width."""
    for row in range(p):
        for column in range(p):
            total = 0.0
            for inner in range(left.shape[1]):
                total += left[row, inner] * right[column, inner]
            out[row, column] += total


@inlined
def assign(p: int, weight: float, source: Matrix, out: Matrix) -> None:
    """Set out = weight * source, both (p, p)."""
    for row in range(p):
        for column in range(p):
            out[row, column] = weight * source[row, column]


@inlined
def add(p: int, weight: float, source: Matrix, out: Matrix) -> None:
    """Add weight * source to out, both (p, p)."""
    for row in range(p):
        for column in range(p):
            out[row, column] += weight * source[row, column]


@inlined
def set_diagonal(p: int, value: float, out: Matrix) -> None:
    """Set out = value * I."""
    for row in range(p):
        for column in range(p):
            out[row, column] = value if row == column else 0.0


@inlined
def invert(p: int, matrix: Matrix, pivots: Indices) -> float:
    """Invert in place by Gauss-Jordan elimination with row pivoting; return log |determinant|.

    LAPACK's call costs more than this arithmetic at the sizes that occur here.
    """
    log_determinant, determinant = 0.0, 1.0
    for k in range(p):
        best = k
        for row in range(k + 1, p):
            if abs(matrix[row, k]) > abs(matrix[best, k]):
                best = row
        pivots[k] = best
        if best != k:
            for column in range(p):
                matrix[k, column], matrix[best, column] = matrix[best, column], matrix[k, column]
        determinant *= abs(matrix[k, k])
        if determinant > 1e100:
            log_determinant += np.log(determinant)
            determinant = 1.0
        reciprocal = 1.0 / matrix[k, k]
        matrix[k, k] = 1.0
        for column in range(p):
            matrix[k, column] *= reciprocal
        for row in range(p):
            if row != k:
                multiple = matrix[row, k]
                matrix[row, k] = 0.0
                for column in range(p):
                    matrix[row, column] -= multiple * matrix[k, column]
    for k in range(p - 1, -1, -1):
        best = pivots[k]
        if best != k:
            for row in range(p):
                matrix[row, k], matrix[row, best] = matrix[row, best], matrix[row, k]
    return log_determinant + np.log(determinant)
