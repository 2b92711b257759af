"""Coordinates in which every real vector is a valid model, so no constraint is ever active.

Variances enter through their roots, not their logarithms: a variance of zero is then a finite
point, with a regular maximum. `structural` has the process's coordinates.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ildyn.arrays import Mask, Matrix, Vector
from ildyn.kinds.ou_factor.model import structural, timed_coordinates
from ildyn.kinds.ou_factor.model.answers import Answers
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.slow_rate import slow_rate
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.model.terms import Terms
from ildyn.kinds.ou_factor.model.thresholds import Ordered

#: The least error variance, as a share of the item's within-person variance.
ERROR_FLOOR = 1e-6

#: The momentary and slow parts start with this standard deviation, beside the fast one's 1.
_PART_START = 0.7

Pullback = Callable[..., Vector]

_NONE: Matrix = np.zeros(())


class Parts(NamedTuple):
    """The arrays whose free entries, in this order, make up a vector of coordinates."""

    means: Vector
    loadings: Matrix
    intercept_root: Matrix  # Σu = RRᵀ + ΛΦΛᵀ
    level_root: Matrix  # of Φ, the covariance of people's usual factor levels
    error_root: Vector  # Σε = floor + root², or one for an ordinal item
    correlation: Matrix  # below a unit diagonal; its rows, normalised, are V's Cholesky factor
    volatility: Matrix  # σ
    rotation: Matrix  # A, below the diagonal; with `zero_drift`, θ's free cross-effects
    #: What each of a person's covariates adds to the three arrays above, and to the log of each
    #: factor's standard deviation (on the diagonal of a fourth): (covariates, 4, factors, factors).
    moderation: Matrix = _NONE
    effects: Matrix = _NONE  # of the terms, on the factors or on the items
    momentary_root: Matrix = _NONE  # of Ω
    slow_root: Matrix = _NONE  # of the slow part's stationary covariance
    slow_angle: Vector = _NONE  # see `slow_rate`
    #: A person's own, where they vary; see `VaryingCoordinates`.
    level: Vector = _NONE
    spread: Vector = _NONE
    noise: Vector = _NONE
    thresholds: Vector = _NONE  # see `Ordered`
    input_effects: Matrix = _NONE
    #: What a change adds, like `moderation`: for the average person, then for each covariate.
    change: Matrix = _NONE
    change_level: Matrix = _NONE
    hazard_factors: Matrix = _NONE  # β
    hazard_levels: Matrix = _NONE  # the same of people's levels
    frailty: Vector = _NONE  # its SD
    hazard_columns: Matrix = _NONE  # the baselines' logarithms, and the covariates' effects


class Coordinates:
    """The map between one specification's free coordinates and `Parameters`."""

    def __init__(
        self,
        specification: Specification,
        terms: Terms | None = None,
        answers: Answers | None = None,
    ) -> None:
        self.answers = answers or Answers()
        self._ordered, self._ordinal = Ordered(self.answers.threshold_items), specification.ordinal
        pattern, terms = specification.pattern, terms or Terms()
        items, factors = pattern.shape
        intercepts, self._identity = specification.intercepts, np.eye(factors)
        below = np.tri(factors, k=-1, dtype=bool)
        self._sparse = specification.people_differ or not specification.drift_pattern.all()
        varying, own = specification.varying, np.diag(specification.own_intercepts)
        shares_levels = intercepts == "factor" and "level" not in specification.vary
        process = [
            below & (not self._sparse),
            _root_mask(factors, specification.diffusion),
            specification.drift_pattern & (self._identity == 0) if self._sparse else below,
        ]
        self._on_factors = specification.effects == "factors"
        self._momentary, self._slow = specification.momentary, specification.slow
        self._errorless = specification.errorless
        self._free: list[Mask] = [
            ~self._ordinal & (specification.means == "free"),
            pattern,
            _root_mask(items, "full") if intercepts == "full" else own,
            _root_mask(factors, "full" if shares_levels else "none"),
            ~specification.errorless & ~self._ordinal,
            *process,
            np.tile([*process, self._identity > 0], (len(terms.drift.names), 1, 1, 1)),
            np.ones((factors if self._on_factors else items, len(terms.means.names)), dtype=bool),
            _root_mask(factors, "full" if specification.momentary else "none"),
            _root_mask(factors, "full" if specification.slow else "none"),
            np.array([specification.slow]),
            *(
                varying[effect] | specification.by_class[effect]
                for effect in ("level", "spread", "noise")
            ),
            np.ones(len(self.answers.threshold_items), dtype=bool),
            *timed_coordinates.free_entries(specification, terms, [*process, self._identity > 0]),
        ]
        self.alike = np.array(
            [e.level == "same" for e in specification.events.values()], dtype=bool
        )
        ends = np.cumsum([0] + [mask.sum() for mask in self._free]).tolist()
        # All arrays lie end to end in one row of cells, some of which are the free entries.
        cuts = itertools.pairwise(np.cumsum([0] + [mask.size for mask in self._free]).tolist())
        self._cells = [
            (slice(*cut), mask.shape) for cut, mask in zip(cuts, self._free, strict=True)
        ]
        self._places = np.flatnonzero(np.concatenate(self._free, axis=None))
        self._used = [number for number, mask in enumerate(self._free) if mask.any()]
        self.size: int = ends[-1]
        self.measurement = np.r_[: ends[5], ends[9] : ends[-1]]
        self.structural = slice(ends[5], ends[9])

    def split(self, vector: Vector) -> Parts:
        """Return the arrays. Further axes of `vector` become their last ones."""
        further = vector.shape[1:]
        cells = np.zeros((self._cells[-1][0].stop, *further))
        cells[self._places] = vector
        return Parts._make([cells[where].reshape(shape + further) for where, shape in self._cells])

    def join(self, parts: Parts, further: tuple[int, ...] = ()) -> Vector:
        """Return the free entries. One number may stand for a whole array."""
        cells = np.empty((self._cells[-1][0].stop, *further))
        for number in self._used:
            where, shape = self._cells[number]
            cells[where].reshape(shape + further)[...] = parts[number]
        return cells[self._places]

    def parameters(self, vector: Vector, person: Vector | None = None) -> Parameters:
        return self.linearise(vector, person)[0]

    def effects(self, vector: Vector) -> Matrix:
        """Return each term's effect on each item."""
        parts = self.split(vector)
        return parts.loadings @ parts.effects if self._on_factors else parts.effects

    def linearise(
        self, vector: Vector, person: Vector | None = None
    ) -> tuple[Parameters, Pullback]:
        """Return the parameters, and the chain rule that takes their gradient to coordinates.

        `person` has her covariates of the drift. Her factors keep variance one, and her loadings
        carry their standard deviations.
        """
        parts = self.split(vector)
        arrays, sizes = list(parts[5:8]), np.ones(len(self._identity))
        if moderated := person is not None and len(person) > 0:
            *moves, spread = np.tensordot(np.asarray(person), parts.moderation, 1)
            arrays, sizes = list(map(np.add, arrays, moves)), np.exp(np.diag(spread))
        process_of = structural.with_zeros if self._sparse else structural.unconstrained
        process = process_of(*arrays)
        levels = parts.loadings @ parts.level_root
        parameters = Parameters(
            means=parts.means,
            loadings=parts.loadings * sizes,
            intercept_covariance=parts.intercept_root @ parts.intercept_root.T + levels @ levels.T,
            error_variances=np.where(self._ordinal, 1.0, ERROR_FLOOR + parts.error_root**2),
            drift=process.drift,
            stationary=process.stationary,
        )
        if parts.thresholds.size:
            parameters = parameters._replace(thresholds=self._ordered.thresholds(parts.thresholds))
        if self._momentary:
            parameters = parameters._replace(
                momentary=parts.momentary_root @ parts.momentary_root.T
            )
        if self._slow:
            rate, rate_by_drift, rate_by_angle = slow_rate(process.drift, parts.slow_angle[0])
            parameters = parameters._replace(
                slow_drift=rate * self._identity,
                slow_stationary=parts.slow_root @ parts.slow_root.T,
            )
        further = []
        if parts.input_effects.size:
            parameters, adding = timed_coordinates.with_inputs(parameters, parts, sizes)
            further.append(adding)
        if parts.change.size:
            groups = np.asarray(person) if moderated else np.zeros(len(parts.moderation))
            parameters, adding = timed_coordinates.with_change(
                parameters,
                parts,
                sizes,
                groups,
                lambda more: process_of(*map(np.add, arrays, more)),
            )
            further.append(adding)
        if parts.frailty.size:
            parameters, adding = timed_coordinates.with_hazards(
                parameters, parts, sizes, self.alike, self._on_factors
            )
            further.append(adding)

        def pull_back(gradient: Parameters, by_effects: Matrix = _NONE) -> Vector:
            by_intercepts = gradient.intercept_covariance + gradient.intercept_covariance.T
            by_levels = by_intercepts @ levels
            by_loadings = gradient.loadings * sizes + by_levels @ parts.level_root.T
            by_drift = gradient.drift
            by_momentary = by_slow = by_angle = by_thresholds = _NONE
            if parts.thresholds.size:
                by_thresholds = self._ordered.pull_back(parts.thresholds, gradient.thresholds)
            if self._momentary:
                by_momentary = (gradient.momentary + gradient.momentary.T) @ parts.momentary_root
            if self._slow:
                by_slow = (gradient.slow_stationary + gradient.slow_stationary.T) @ parts.slow_root
                by_rate = np.trace(gradient.slow_drift)
                by_drift, by_angle = by_drift + by_rate * rate_by_drift, by_rate * rate_by_angle
            by_process = process.pull_back(by_drift, gradient.stationary)
            if by_effects.ndim and self._on_factors:
                by_loadings = by_loadings + by_effects @ parts.effects.T
                by_effects = parts.loadings.T @ by_effects
            found = Parts(
                gradient.means,
                by_loadings,
                by_intercepts @ parts.intercept_root,
                parts.loadings.T @ by_levels,
                2 * parts.error_root * gradient.error_variances,
                *by_process,
                effects=by_effects,
                momentary_root=by_momentary,
                slow_root=by_slow,
                slow_angle=by_angle,
                spread=(gradient.loadings * parameters.loadings).sum(axis=0),
                thresholds=by_thresholds,
            )
            for adding in further:
                found = adding(gradient, found)
            if moderated:
                moved = [*found[5:8], np.diag(found.spread)]
                found = found._replace(moderation=np.multiply.outer(np.asarray(person), moved))
            return self.join(found)

        return parameters, pull_back

    def vector(self, parameters: Parameters) -> Vector:
        """Return coordinates for starting values that have unit factor variances.

        Zero is a stationary point of every root, so each variance starts a little above it.
        Only the diagonals of Σu and σσᵀ are used, and every effect starts at zero.
        """
        cholesky = np.linalg.cholesky(parameters.stationary)
        half = parameters.drift @ parameters.stationary
        intercepts = np.maximum(np.diag(parameters.intercept_covariance), 1e-3)
        whole = np.hypot(parameters.loadings, np.sqrt(parameters.error_variances)[:, None])
        loadings = np.where(self._errorless[:, None], whole, parameters.loadings)
        return self.join(
            Parts(
                means=parameters.means,
                loadings=loadings / np.sqrt(1 + _PART_START**2 * (self._momentary + self._slow)),
                intercept_root=np.diag(np.sqrt(intercepts)),
                level_root=self._identity / 2,
                error_root=np.sqrt(np.maximum(parameters.error_variances - ERROR_FLOOR, 1e-3)),
                correlation=cholesky / np.diag(cholesky)[:, None],
                volatility=np.diag(np.sqrt(np.maximum(2 * np.diag(half), 1e-4))),
                rotation=(half - half.T) / 2 * (not self._sparse),
                momentary_root=_PART_START * self._identity,
                slow_root=_PART_START * self._identity,
                slow_angle=np.array(0.6),
                thresholds=self._ordered.coordinates(parameters.thresholds.ravel()),
                frailty=np.array(0.5),
            )
        )


def _root_mask(size: int, form: str) -> Mask:
    if form == "full":
        return np.tri(size, dtype=bool)
    return np.eye(size, dtype=bool) & (form == "diagonal")
