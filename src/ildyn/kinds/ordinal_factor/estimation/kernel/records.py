"""What the sampler is given, and what it changes."""

from typing import NamedTuple

from ildyn.arrays import Indices, Mask, Matrix, Vector

NO_LEVELS, DIAGONAL, FULL = range(3)
MOVES = ("thresholds", "innovation correlations", "autoregressions", "collapsed dynamics")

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
    block: bool  # draw whole paths, not one f(t) at a time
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
    proposal: Matrix  # the shape of the collapsed step
    stride: Vector  # its length, in an array of one
    tally: Matrix  # accepted and proposed, for each of `MOVES`
