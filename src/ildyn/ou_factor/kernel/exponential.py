"""exp(-θ gap) for many gaps, and its derivative in θ, by scaling and squaring.

The Taylor terms of θ are shared by all gaps. No eigenvectors are used, so complex and repeated
eigenvalues need no special case.
"""

from ildyn.arrays import Array, Matrix, Vector
from ildyn.compiled import inlined, scratch, step
from ildyn.ou_factor.kernel.algebra import add, add_product, assign, product, set_diagonal

#: A series in a matrix of norm ½ is exact to rounding after this many terms.
TERMS = 15

#: Enough squarings for any ratio of two floating-point numbers.
RUNGS = 1030


@step
def taylor_terms(size: tuple[int, ...], drift: Matrix, terms: Array) -> float:
    """Fill terms[k] = (-θ unit)ᵏ/k!, and return the unit of time in which θ has norm ½."""
    p = len(size)
    norm = 1e-100
    for row in range(p):
        total = 0.0
        for column in range(p):
            total += abs(drift[row, column])
        norm = max(norm, total)
    unit = 0.5 / norm
    set_diagonal(p, 1.0, terms[0])
    for k in range(1, TERMS):
        set_diagonal(p, 0.0, terms[k])
        add_product(p, -unit / k, terms[k - 1], drift, terms[k])
    return unit


@inlined
def climb(size: tuple[int, ...], terms: Array, length: float, ladder: Array) -> tuple[int, float]:
    """Fill ladder[k] with the exponential over `fraction * 2ᵏ` units, up to `length` units.

    Return the top rung and the fraction.
    """
    p, current, squared = len(size), scratch(size), scratch(size)
    fraction, top = length, 0
    while fraction > 1.0 and top < RUNGS - 1:
        fraction, top = fraction / 2, top + 1
    set_diagonal(p, 1.0, current)
    power = 1.0
    for k in range(1, TERMS):
        power *= fraction
        add(p, power, terms[k], current)
    assign(p, 1.0, current, ladder[0])
    for rung in range(top):
        product(p, current, current, squared)
        assign(p, 1.0, squared, current)
        assign(p, 1.0, squared, ladder[rung + 1])
    return top, fraction


@step
def fill_decays(
    size: tuple[int, ...], terms: Array, lengths: Vector, ladder: Array, decays: Array
) -> None:
    """Fill decays[i] with exp(-θ gap), for gaps of `lengths` units."""
    p = len(size)
    for i in range(len(lengths)):
        top, _ = climb(size, terms, lengths[i], ladder)
        assign(p, 1.0, ladder[top], decays[i])


@step
def pull_back_to_terms(
    size: tuple[int, ...],
    terms: Array,
    lengths: Vector,
    ladder: Array,
    decay_scores: Array,
    term_scores: Array,
) -> None:
    """Carry each decay's gradient down its ladder of squarings to the Taylor terms."""
    p, score, above = len(size), scratch(size), scratch(size)
    for i in range(len(lengths)):
        top, fraction = climb(size, terms, lengths[i], ladder)
        assign(p, 1.0, decay_scores[i], score)
        for rung in range(top - 1, -1, -1):
            assign(p, 1.0, score, above)
            product(p, above, ladder[rung].T, score)
            add_product(p, 1.0, ladder[rung].T, above, score)
        power = 1.0
        for k in range(1, TERMS):
            power *= fraction
            add(p, power, score, term_scores[k])


@step
def pull_back_to_drift(
    size: tuple[int, ...],
    drift: Matrix,
    unit: float,
    terms: Array,
    term_scores: Array,
    drift_score: Matrix,
) -> None:
    """Reverse the recursion of `taylor_terms`."""
    p = len(size)
    for k in range(TERMS - 1, 0, -1):
        add_product(p, -unit / k, terms[k - 1].T, term_scores[k], drift_score)
        add_product(p, -unit / k, term_scores[k], drift.T, term_scores[k - 1])
