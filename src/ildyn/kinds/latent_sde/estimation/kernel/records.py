"""What the sampler is given, and what it changes."""

from typing import NamedTuple

from ildyn.arrays import Array, Indices, Mask, Matrix, Vector

Size = tuple[int, ...]

ALGORITHMS = ("local 1", "local 1+2", "multiresolution", "interweaving", "collapsed")
LOCAL_1, LOCAL_12, MULTIRESOLUTION, INTERWEAVING, COLLAPSED = range(len(ALGORITHMS))
MOVES = (
    "one-step bridge",
    "block bridge",
    "hit-and-run",
    "cross-resolution",
    "tent",
    "ψ with fixed noise",
    "Gauss-Newton",
    "a person's intercepts",
    "intercepts' variance",
    "levels with intercepts",
    "amplitude",
    "parameters without the path",
)
ONE_STEP, BLOCK, HIT_AND_RUN, CROSS, TENT, FIXED_NOISE, NEWTON = range(7)
SLIDE_PERSON, SLIDE_SPREAD, SLIDE_LEVELS, AMPLITUDE, WITHOUT_PATH = range(7, len(MOVES))


class Grid(NamedTuple):
    elapsed: Vector  # each point's time since its series began
    times: Vector  # what the drift is told
    nodes: Indices  # the points with readings
    series: Indices  # offsets of nodes
    person: Indices  # of each series
    point_of_row: Indices


class Prior(NamedTuple):
    centre: Matrix  # of β: (drift parameters, 1 + covariates)
    spread: Matrix  # its standard deviation; zero holds an entry at zero
    origin: Vector  # the mean of a series' first x, plus its anchor's intercept
    origin_variance: Vector
    means: Vector
    mean_variance: Vector
    loading_ratio: Vector  # a loading's variance is this times its item's error variance
    shape: float  # of the inverse gammas of ψ, Σε and the diagonal of Σu
    diffusion_scale: Vector
    error_scale: Vector
    people: int  # who have intercepts: all, or none
    intercept_scale: Vector  # empty without intercepts


class SdeSetup(NamedTuple):
    """The data and settings of a fit, which the sampler never changes."""

    address: int  # of the compiled drift and diffusion
    linear_address: int  # of a linear drift along a series
    in_diffusion: Mask  # the drift parameters on which g depends
    values: Matrix  # y
    person: Indices  # of each row
    covariates: Matrix  # w: (people, 1 + covariates)
    logged: Mask  # the drift parameters whose link is the logarithm
    factor: Indices  # of each item
    anchor: Mask  # the items with loading one, which give the factors their units
    covary: bool  # Σu is full
    levels: Matrix  # for each factor and covariate, the change in θ that raises x by one
    algorithm: int
    regularisation: float  # α of the bridges
    misprint: bool = False  # use the block bridge's ratio as printed, to show that it fails


class State(NamedTuple):
    vector: Vector  # all parameters; the next seven are views of it
    coefficients: Matrix  # β
    diffusion: Vector  # ψ
    means: Vector
    loadings: Vector
    errors: Vector
    intercepts: Matrix  # u: (people, items). Without intercepts, it and Σu are empty
    covariance: Matrix  # Σu
    path: Matrix  # x: (points, factors)
    strides: Vector  # of each β's hit-and-run; each factor's ψ, 2 slides, amplitude; Gauss-Newton
    tally: Matrix  # accepted and proposed, for each of `MOVES`
    drift: Vector  # the last f and g, and after them the record of a user's function's first fault


class Work(NamedTuple):
    """What a sweep derives from the state."""

    theta: Matrix  # (people, drift parameters)
    precision: Matrix  # the readings add linear × x - precision × x²/2 to a point's log density
    linear: Matrix
    spare: Matrix  # a second path


class Pool(NamedTuple):
    """Draws at the next coarser resolution."""

    vectors: Matrix
    paths: Array


class Filter(NamedTuple):
    """The Kalman filter of a linear drift. x is taken from its origin, and is affine in (1, u)."""

    pieces: Array  # one series' f at the origin, and its slopes: (points, 1 + factors, factors)
    moves: Array  # the same of x at each node, as a function of x at the last
    noises: Array  # (nodes, factors, factors)
    means: Array  # given the readings so far: (nodes, 1 + intercepts, factors)
    variances: Array
    forms: Array  # -2 log p(y | u) of each person, as a quadratic form in (1, u)
    rows: Indices  # offsets of each node's readings


class Guide(NamedTuple):
    """Student's t near the posterior of the free parameters, from which steps are proposed."""

    places: Indices  # in `State.vector`
    logged: Mask  # those that are taken in logarithms
    centre: Vector
    root: Matrix
    whitening: Matrix  # its inverse
    stride: Vector  # in an array of one: from 0, which stays, to 1, which draws afresh
