"""The arrays that the kernel reads and reuses. Their shapes below leave out the lanes."""

import functools
import itertools
import math
import threading
from typing import NamedTuple

import numpy as np

from ildyn.arrays import Array, Indices, Matrix, Vector
from ildyn.numerics.lanes import LANES

#: A series in a matrix of norm ½ is exact to rounding after this many terms.
TERMS = 16

#: Enough squarings for any ratio of two floating-point numbers.
RUNGS = 1030


class Model(NamedTuple):
    """Parameters without a slow part, or their gradient. Callers pack the entries in this order."""

    means: Vector
    loadings: Matrix
    intercept_covariance: Matrix
    error_variances: Vector
    drift: Matrix
    stationary: Matrix
    momentary: Matrix
    effects: Matrix  # of the chunk's regressors on the items
    drive: Matrix  # C, of the chunk's pushes on the factors
    later_drift: Matrix  # after a change
    later_stationary: Matrix


class Sizes(NamedTuple):
    items: int
    factors: int
    momentary: bool
    terms: int = 0
    pushes: int = 0
    changes: bool = False
    hazards: int = 0  # the last so many items

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        """Return the shapes of a `Model`."""
        items, square = self.items, (self.factors, self.factors)
        measurement = [(items,), (items, self.factors), (items, items), (items,)]
        momentary = square if self.momentary else (0, 0)
        later = [square if self.changes else (0, 0)] * 2
        moving = [(items, self.terms), (self.factors, self.pushes)]
        return [*measurement, square, square, momentary, *moving, *later]

    def unpack(self, packed: Array) -> Model:
        """Return views of an array whose first axis holds the entries of a `Model`."""
        further = packed.shape[1:]
        return Model._make([packed[where].reshape(shape + further) for where, shape in _cuts(self)])


@functools.cache
def _cuts(sizes: Sizes) -> list[tuple[slice, tuple[int, ...]]]:
    ends = [0, *itertools.accumulate(map(math.prod, sizes.shapes))]
    return list(zip(map(slice, ends, ends[1:]), sizes.shapes, strict=True))


class Chunk(NamedTuple):
    """Some groups of people, one person a lane. Tied and repeated gaps share one exponential.

    If `rows` has one column, a group is one person in all lanes, and `gap_of_row` counts whole
    lanes of gaps. Only then are `regressors` used.
    """

    values: Matrix  # the whole panel's
    regressors: Matrix  # likewise
    group_offsets: Indices  # into `rows`
    rows: Indices  # into `values`, by occasion and lane; -1 past a person's last
    gaps: Matrix  # distinct and finite, in whole lanes
    gap_of_row: Indices  # into a task's flat gaps, like `rows`; one past them at a series' start
    errors: Matrix  # receives E[ε] like `values`; it has no rows unless that is wanted
    course: Matrix  # by row, as `Timeline.course` has it; only the entry `propagate` reads it
    later_gaps: int = 0  # so many of the last lanes of `gaps` come after a change


class Tasks(NamedTuple):
    """Each task is some of a chunk's groups, under one `Model` for each lane."""

    models: Array  # (entries, tasks)
    scores: Array  # receives the gradients, likewise
    deviances: Vector  # receives -2ℓ without Σ log(2πσε²)


class Path(NamedTuple):
    """A person's sweep. Wide arrays, (occasions, items + 1, factors), are linear in z = (u, 1)."""

    evidence: Array  # wide: h = ΛᵀD(y - μ - u), with D = Σε⁻¹ on the answered items
    filtered: Array  # wide: the mean of η given the answers so far
    smoothed: Array  # wide: the mean of η given all answers
    pull: Array  # wide: g = h - Jm going forward, then r = ∂ℓ/∂m, for the predicted mean m
    sharp: Array  # wide, for the momentary part: h, then the pull on it
    kept: Array  # S = (I + JΩ)⁻¹
    decay: Array  # A = exp(-θ gap), and zero where a series starts
    decay_score: Array  # ∂ℓ/∂A
    information: Array  # J = ΛᵀDΛ
    carried: Array  # A(P - V), for the previous filtered covariance P
    shrinkage: Array  # F = (I + PJ)⁻¹, for the predicted covariance P
    covariance: Array  # of η given u: filtered going forward, then smoothed
    curvature: Array  # N = -∂²ℓ/∂m²
    residuals: Matrix  # y - μ, then E[ε]; zero where there is no answer
    answered: Matrix  # an answer's precision over its error's: one, or less for a pseudo-answer
    driven: Matrix  # the part of η that inputs make
    later: Vector  # one after a change, and else zero
    fleeting: Vector  # one where the momentary part is read, and zero in the rows of hazards


class Intercepts(NamedTuple):
    """A person's intercepts u."""

    quadratic: Matrix  # -2 log p(y | u) = zᵀ(quadratic)z + constant
    moment: Matrix  # E[zzᵀ | y]
    shrinkage: Matrix  # G = (I + SΣu)⁻¹
    spare: Matrix
    pull: Vector  # ∂ℓ/∂μ
    with_factors: Matrix  # E[zηᵀ] at one occasion
    with_pull: Matrix  # E[zrᵀ] there


class Exponentials(NamedTuple):
    gaps: Vector
    decays: Array  # for each distinct gap, then the zero matrix
    scores: Array  # the gradient in each
    term_scores: Array
    ladder: Array


class Packed(NamedTuple):
    model: Vector
    sums: Vector
    terms: Array  # of the Taylor series
    later_terms: Array
    weights: Matrix  # Σε⁻¹Λ


class Workspace(NamedTuple):
    path: Path
    intercepts: Intercepts
    packed: Packed
    model: Model  # views of the packed one
    sums: Model  # likewise
    by_gap: tuple[Array, Array, Array, Array]  # `Exponentials` after the chunk's gaps


_OF_THREAD = threading.local()


def borrow(sizes: Sizes, occasions: int, gaps: int) -> Workspace:
    """Return this thread's workspace. One serves all strata, which may be as many as the people."""
    held = getattr(_OF_THREAD, "room", (None, 0, 0))
    if held[0] == sizes:
        occasions, gaps = max(occasions, held[1]), max(gaps, held[2])
    if held != (room := (sizes, occasions, gaps)):
        _OF_THREAD.workspace, _OF_THREAD.room = _allocate(*room), room
    return _OF_THREAD.workspace


def _allocate(sizes: Sizes, occasions: int, gaps: int) -> Workspace:
    """Return room for people with up to `occasions` rows, and up to `gaps` whole lanes of gaps."""
    items, factors, entries = sizes.items, sizes.factors, sum(map(math.prod, sizes.shapes))
    wide, square, form = (items + 1, factors), (factors, factors), (items + 1, items + 1)
    path = [(occasions, *shape) for shape in [wide] * 5 + [square] * 8 + [(items,)] * 2]
    rows = Path._make(map(zeros_in_lanes, [*path, (occasions, factors), *[(occasions,)] * 2]))
    rows.fleeting[:] = 1.0
    decays, scores, term_scores, ladder = (
        zeros_in_lanes((count, *square)) for count in (gaps + 1, gaps + 1, TERMS, RUNGS)
    )
    packed = Packed._make(
        map(zeros_in_lanes, [(entries,), (entries,), *[(TERMS, *square)] * 2, (items, factors)])
    )
    return Workspace(
        rows,
        Intercepts._make(map(zeros_in_lanes, [form] * 4 + [(items,), wide, wide])),
        packed,
        sizes.unpack(packed.model),
        sizes.unpack(packed.sums),
        (decays, scores, term_scores, ladder),
    )


def zeros_in_lanes(shape: tuple[int, ...]) -> Array:
    """Return zeros in which no value straddles two lines of the processor's cache."""
    size = math.prod(shape) * LANES
    spare = np.zeros(size + 8)
    first = -spare.__array_interface__["data"][0] % 64 // 8
    return spare[first : first + size].reshape(*shape, LANES)
