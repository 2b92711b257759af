"""The arrays that the kernel reads and reuses from person to person."""

from typing import NamedTuple

import numpy as np

from ildyn.arrays import Array, Indices, Matrix, Vector
from ildyn.ou_factor.kernel.exponential import RUNGS, TERMS


class Chunk(NamedTuple):
    """Some people's data. Tied and repeated gaps share one matrix exponential."""

    values: Matrix
    person_offsets: Indices
    gaps: Vector  # distinct and finite
    gap_of_row: Indices  # into `gaps`; len(gaps) where a series starts
    errors: Matrix  # receives E[ε] like `values`; it has no rows unless that is wanted


class Path(NamedTuple):
    """One person's sweep. Wide arrays, (occasions, factors, items + 1), multiply z = (u, 1)."""

    evidence: Array  # wide: h = ΛᵀD(y - μ - u), with D = Σε⁻¹ on the answered items
    filtered: Array  # wide: the mean of η given the answers so far
    smoothed: Array  # wide: the mean of η given all answers
    pull: Array  # wide: g = h - Jm going forward, then r = ∂ℓ/∂m, for the predicted mean m
    smoothed_moment: Array  # wide: `smoothed` times E[zzᵀ]
    pull_moment: Array  # wide: `pull` times E[zzᵀ]
    information: Array  # J = ΛᵀDΛ
    carried: Array  # A(P - V), for the previous filtered covariance P
    shrinkage: Array  # F = (I + PJ)⁻¹, for the predicted covariance P
    covariance: Array  # of η given u: filtered going forward, then smoothed
    curvature: Array  # N = -∂²ℓ/∂m²
    wide: Array  # scratch
    pivots: Indices  # scratch


class Intercepts(NamedTuple):
    """One person's intercepts u."""

    quadratic: Matrix  # -2 log p(y | u) = zᵀ(quadratic)z + constant
    moment: Matrix  # E[zzᵀ | y]
    information: Matrix  # S, the block of `quadratic` that is quadratic in u
    shrinkage: Matrix  # G = (I + SΣu)⁻¹
    covariance: Matrix  # Cov(u | y) = ΣuG
    curvature: Matrix  # GS
    pull: Vector  # ∂ℓ/∂μ


class Exponentials(NamedTuple):
    decays: Array  # A = exp(-θ gap) for each distinct gap, then the zero matrix
    decay_scores: Array
    terms: Array
    term_scores: Array
    lengths: Vector
    ladder: Array


class Workspace(NamedTuple):
    path: Path
    intercepts: Intercepts
    exponentials: Exponentials


def allocate(items: int, factors: int, occasions: int, gaps: int) -> Workspace:
    """Return room for people with up to `occasions` rows, in chunks with up to `gaps` gaps."""
    wide, square = (factors, items + 1), (factors, factors)
    path = Path._make(
        [np.zeros((occasions, *wide)) for _ in range(6)]
        + [np.zeros((occasions, *square)) for _ in range(5)]
        + [np.zeros((2, *wide)), np.zeros(max(wide), dtype=np.int64)]
    )
    intercepts = Intercepts._make(
        np.zeros(shape) for shape in [(items + 1, items + 1)] * 2 + [(items, items)] * 4 + [items]
    )
    exponentials = Exponentials._make(
        np.zeros(shape)
        for shape in [(gaps + 1, *square)] * 2 + [(TERMS, *square)] * 2 + [gaps, (RUNGS, *square)]
    )
    return Workspace(path, intercepts, exponentials)
