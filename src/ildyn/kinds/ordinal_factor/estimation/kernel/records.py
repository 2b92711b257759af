"""What the sampler is given, and what it changes."""

from typing import NamedTuple

from ildyn.arrays import Indices, Mask, Matrix, Vector

NO_LEVELS, DIAGONAL, FULL = range(3)
MOVES = (
    "thresholds",
    "innovation correlations",
    "autoregressions",
    "collapsed dynamics",
    "collapsed items",
)
COLLAPSED, ITEMS = 3, 4

# The priors, for z on a scale of about one. docs/ordinal-factor.md has them in a table.
LOADING_VARIANCE, MEAN_VARIANCE, DYNAMICS_VARIANCE = 1.0, 1.0, 0.25
ERROR_SHAPE, ERROR_SCALE = 1.0, 0.2
LEVEL_SCALE = 0.2  # of an inverse Wishart with items + 1 degrees of freedom
INITIAL_SCALE, INITIAL_FREEDOM = 3.0, 3.0  # the latter beyond the matrix's size


class OrdinalSetup(NamedTuple):
    """The data and settings of a fit, which the sampler never changes."""

    answers: Indices  # (rows, items): the category from 0, or -1
    person_rows: Indices  # offsets
    state_of_row: Indices
    spells: Indices  # offsets of states
    person_spells: Indices  # offsets of spells
    pattern: Mask  # where Λ is free
    categories: Indices  # how many each item has
    free_mean: Mask
    free_error: Mask
    levels: int
    sample_thresholds: bool
    block: bool  # integrate z and the path out in turn, and draw whole paths
    continuous: bool = False  # take z as observed, to show what that does to ordinal answers
    misprint: bool = False  # use D for D⁻¹ in b_i's conditional, as printed, to show it fails


class State(NamedTuple):
    responses: Matrix  # z
    path: Matrix  # f: (states, factors)
    levels: Matrix  # (people, items), around `means`
    means: Vector
    level_covariance: Matrix
    loadings: Matrix  # Λ
    errors: Vector  # the diagonal of Q
    thresholds: Matrix  # τ: (items, most categories + 1), from -∞ to ∞
    dynamics: Matrix  # (B_L … B₁): the oldest lag first
    correlation: Matrix  # D
    initial: Matrix  # Σ₀
    steps: Matrix  # of the thresholds' proposals
    proposal: Matrix  # the shape of the collapsed step: a root of its covariance
    stride: Vector  # its length, in an array of one
    information: Matrix  # the curvatures that the warm-up has summed for it
    tally: Matrix  # accepted, proposed and so measured, for each of `MOVES`


class Room(NamedTuple):
    """Where the path is integrated out. The last four have a band's width of zeros at the end."""

    counts: Matrix  # of answers: (items, states)
    answers: Vector  # in all, of each item
    sums: Matrix  # of z less the person's level, like `counts`
    squares: Vector  # of the same, like `answers`
    band: Matrix
    linear: Vector
    means: Vector
    second: Matrix  # moments, like `band`


class Answered(NamedTuple):
    """One item's answers, in rows of lanes."""

    lows: Matrix
    highs: Matrix
    factors: Matrix
