"""One model and one panel, on the scale where the optimiser works.

Items are centred and divided by their within-person standard deviation, and time is counted in
median gaps. Whatever the user's units, the optimiser therefore sees the same problem. Categories
and counts have no units, and stay as they are.
"""

import copy
import functools
from dataclasses import replace

import numpy as np
import pandas as pd

from ildyn.arrays import Indices, Matrix, Vector
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.likelihood.linear_time import Likelihood
from ildyn.kinds.ou_factor.likelihood.strata import Stratum
from ildyn.kinds.ou_factor.model.answers import learn
from ildyn.kinds.ou_factor.model.coordinates import Parts
from ildyn.kinds.ou_factor.model.extra_rows import extra_rows
from ildyn.kinds.ou_factor.model.fitted import Fitted, as_reported
from ildyn.kinds.ou_factor.model.floors import error_floors
from ildyn.kinds.ou_factor.model.follow_up import happenings_of
from ildyn.kinds.ou_factor.model.happenings import Happenings
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.quantities import Quantities
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.model.suitability import check
from ildyn.kinds.ou_factor.model.terms import alike, matrices
from ildyn.kinds.ou_factor.model.timeline import Timeline, timeline_of
from ildyn.kinds.ou_factor.model.varying import coordinates_of


class Problem:
    """The log-likelihood as a function of coordinates, and the way back to the user's scale."""

    def __init__(
        self, panel: Panel, specification: Specification, threads: int = 1, halvings: int = 0
    ) -> None:
        """The cells of any hazards' grid are halved so many times."""
        self.specification, self._threads = specification, threads
        answered = panel.select(specification.items, list(specification.covariate_places))
        self.panel, self.terms = panel, _ = check(panel, specification)
        self.without_covariates = answered.n_occasions - panel.n_occasions
        self.people_lost = sorted(set(answered.people) - set(panel.people))
        self.regressors, self.moderators = matrices(panel, specification, self.terms)
        answers = learn(panel, specification)
        self.quantities = Quantities(specification, answers)
        self._answers = panel.answer_counts().sum(axis=0)
        totals = panel.values.sum(axis=0, where=~np.isnan(panel.values))
        self.centres = totals / self._answers * (specification.means == "free")
        self.spreads = np.sqrt(panel.within_variances())
        if answers:
            self.centres[answers.discrete], self.spreads[answers.discrete] = 0.0, 1.0
        self.standard_answers = answers.standardised(self.centres, self.spreads)
        self.median_gap = float(np.median(panel.positive_gaps()))
        values = panel.values - self.centres
        values /= self.spreads
        self.standardised = replace(panel, values=values, times=panel.times / self.median_gap)
        floors = (
            error_floors(self.standardised, specification) if specification.people_differ else None
        )
        self.coordinates = coordinates_of(specification, self.terms, floors, answers)
        self.timeline: Timeline | None = None
        self.happened, self.halvings = Happenings(), halvings
        if specification.has_timeline:
            self.happened = happenings_of(panel, specification)
            self._lay_out()
        self._stratify(threads)
        #: Add this to a standardised log-likelihood to get the user's.
        self.offset = float(self.offsets().sum())
        #: Of finite differences, in rough standard errors. The sites' tolerance needs a longer one.
        self.step = 1e-5 if specification.is_exact else 1e-3

    def offsets(self) -> Vector:
        """Return what takes each person's standardised log-likelihood to that of her answers."""
        counts, answers = self.panel.answer_counts(), self.coordinates.answers
        for k in answers.which("censored"):  # a probability has no units
            at_end = np.logical_or(*answers.at_ends(k, self.panel.values[:, k]))
            counts[:, k] -= np.add.reduceat(at_end, self.panel.person_offsets[:-1], dtype=int)
        found = np.matvec(counts, -np.log(self.spreads))
        if self.timeline and self.specification.events:
            rates = [hazard.rate for hazard in self.terms.timing.hazards.values()]
            of_rows = self.timeline.events @ np.log(rates)
            found += np.add.reduceat(of_rows, self.timeline.panel.person_offsets[:-1])
        return found

    def _lay_out(self) -> None:
        whole = timeline_of(
            self.panel, self.specification, self.terms, self.happened, self.halvings
        )
        self.timeline = whole.standardised(self.centres, self.spreads, self.median_gap)

    def refined(self) -> "Problem":
        """Return this problem with each cell of the hazards' grid halved."""
        other = copy.copy(self)
        other.halvings += 1
        other._lay_out()
        other._stratify(self._threads)
        return other

    def without_events(self) -> "Problem":
        """Return the problem of the answers alone. It keeps a timeline, and so the same kernel."""
        other = copy.copy(self)
        other.specification = model = self.specification.model_copy(update={"events": {}})
        other.coordinates = coordinates_of(model, self.terms, None, self.coordinates.answers)
        other.happened = replace(self.happened, events={})
        other._lay_out()
        other._stratify(self._threads)
        other.offset, other.step = float(other.offsets().sum()), 1e-5 if model.is_exact else 1e-3
        return other

    def _stratify(self, threads: int = 1) -> None:
        self.strata = [self.stratum(people, threads) for people in alike(self.moderators)]

    def stratum(self, people: Indices, threads: int = 1) -> Stratum:
        """Return the likelihood of some people who share their dynamics."""
        panel, regressors, timeline = self.standardised, self.regressors, self.timeline
        if len(people) < panel.n_people:
            panel, regressors = panel.of_people(people), regressors[panel.rows_of(people)]
            timeline = timeline and timeline.of_people(people)
        likelihood = Likelihood(
            panel, len(self.specification.factors), threads, self.standard_answers, timeline
        )
        return Stratum(likelihood, regressors, self.moderators[people[0]])

    @property
    def likelihood(self) -> Likelihood:
        """Return the likelihood of the first stratum: of everybody, without `drift_by`."""
        return self.strata[0].likelihood

    def __call__(self, vector: Vector) -> tuple[float, Vector]:
        """Return the standardised log-likelihood and gradient; -∞ where they cannot be computed."""
        shares = [stratum.evaluate(self.coordinates, vector) for stratum in self.strata]
        if len(shares) == 1:
            return shares[0]
        values, gradients = zip(*shares, strict=True)
        return sum(values), sum(gradients) * np.isfinite(sum(values))

    def error_gradient(self, vector: Vector) -> Vector:
        """Return the gradient in the error variances themselves, which a zero root hides."""
        effects, total = self.coordinates.effects(vector), np.zeros(len(self.spreads))
        for stratum in self.strata:
            shift = stratum.regressors @ effects.T if stratum.regressors.size else None
            model = self.coordinates.parameters(vector, stratum.person)
            total += stratum.likelihood(model, shift)[1].error_variances
        return total

    def by_person(self, vector: Vector) -> tuple[Vector, Matrix]:
        """Return each person's share of the standardised log-likelihood and of its gradient."""
        each = (self.stratum(np.array([i])) for i in range(self.panel.n_people))
        shares = [stratum.evaluate(self.coordinates, vector) for stratum in each]
        values, gradients = zip(*shares, strict=True)
        return np.array(values), np.array(gradients)

    def with_answers(self, standardised: Panel) -> "Problem":
        """Return this problem, on this scale, for other standardised answers to the same design."""
        other = copy.copy(self)
        other.standardised = standardised
        other.panel = replace(self.panel, values=standardised.values * self.spreads + self.centres)
        other._stratify()
        return other

    def of_people(self, people: Indices) -> "Problem":
        """Return this problem, on this scale, for some of its people."""
        other = copy.copy(self)
        other.panel = self.panel.of_people(people)
        other.standardised = self.standardised.of_people(people)
        other.regressors = self.regressors[self.panel.rows_of(people)]
        other.moderators = self.moderators[people]
        other.timeline = self.timeline and self.timeline.of_people(people)
        other._stratify()
        return other

    def fitted(self, vector: Vector) -> Fitted:
        model, units = self.parameters(vector), (self.spreads, self.median_gap)
        return Fitted(self.specification, self.terms, self.coordinates, vector, model, *units)

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """Return the keys of the estimates table, and the scale of each row's interval."""
        table, factors = self.quantities.table(), len(self.specification.factors)
        zeros = self.coordinates.split(np.zeros(self.coordinates.size))
        plain = zeros._replace(loadings=np.array(1.0), volatility=np.eye(factors))
        anywhere = self.fitted(self.coordinates.join(plain))
        extras = [(*key, scale) for key, _, scale in extra_rows(anywhere)]
        return pd.DataFrame([*table.itertuples(index=False), *extras], columns=table.columns)

    def values(self, vector: Vector, half_lives: Vector | None = None) -> Vector:
        """Return the table's values. `half_lives` spares their root search where they are known."""
        return self.values_of(self.fitted(vector), half_lives)

    def values_of(self, fitted: Fitted, half_lives: Vector | None = None) -> Vector:
        has_extras = self.specification.has_terms or self.specification.has_timeline
        extras = [value for _, value, _ in extra_rows(fitted)] if has_extras else []
        return np.append(self.quantities.values(fitted.parameters, half_lives), extras)

    def parameters(self, vector: Vector) -> Parameters:
        """Return the model at `vector`, on the user's scale."""
        model = self.coordinates.parameters(vector)
        return as_reported(model, self.specification, self.centres, self.spreads, self.median_gap)

    def standardise(self, parameters: Parameters) -> Parameters:
        """Return parameters on the user's scale as the optimiser sees them."""
        centred = parameters._replace(means=parameters.means - self.centres)
        return centred.in_units(1 / self.spreads, self.median_gap)

    def oriented(self, vector: Vector, like: Matrix | None = None) -> Vector:
        """Return the same model with each factor's first listed item loading positively.

        With `like`, each factor points the way of those loadings instead.
        """
        parts = self.coordinates.split(vector)
        if like is None:
            like = np.eye(len(parts.loadings))[:, self.specification.anchors]
        signs = np.where((parts.loadings * like).sum(axis=0) < 0, -1.0, 1.0)
        both, on_factors = np.outer(signs, signs), self.specification.effects == "factors"
        flipped = parts._replace(
            loadings=parts.loadings * signs,
            level_root=parts.level_root * both,
            correlation=parts.correlation * both,
            volatility=parts.volatility * both,
            rotation=parts.rotation * both,
            moderation=parts.moderation * both,
            momentary_root=parts.momentary_root * both,
            slow_root=parts.slow_root * both,
            effects=parts.effects * signs[:, None] if on_factors else parts.effects,
            input_effects=parts.input_effects * signs[:, None],
            change=parts.change * both,
            change_level=parts.change_level * signs,
            hazard_factors=parts.hazard_factors * signs,
            hazard_levels=parts.hazard_levels * signs,
        )
        return self.coordinates.join(flipped)

    @functools.cached_property
    def _effect_scales(self) -> Vector:
        """A term that changes within people is known from occasions, and another from people."""
        within = replace(self.panel, values=self.regressors).deviations().var(axis=0)
        return (within * self.panel.n_occasions / 2 + self.panel.n_people) ** -0.5

    @functools.cached_property
    def _in_categories(self) -> Vector:
        """Return the number of answers just below each threshold."""
        answers = self.coordinates.answers
        ordinal = answers.which("ordinal")
        counts = [answers.shares(k, self.panel)[:-1] * self._answers[k] for k in ordinal]
        return np.concatenate([[], *counts])

    def _threshold_scales(self, of_means: Vector) -> Vector:
        items = self.coordinates.answers.threshold_items
        is_first = np.diff(items, prepend=-1) > 0
        return np.hypot(is_first * of_means[items], (self._in_categories + 1) ** -0.5)

    def scales(self, vector: Vector) -> Vector:
        """Return a rough standard error for each coordinate, which makes them comparable."""
        parts, model = self.coordinates.split(vector), self.coordinates.parameters(vector)
        people, occasions = self.panel.n_people, self.panel.n_occasions
        signal, noise = (model.loadings**2).sum(axis=1), model.error_variances
        level = np.diag(model.intercept_covariance) + (2 * signal + noise) * people / self._answers
        volatility = np.sqrt((parts.volatility**2).sum(axis=1) + 0.1)
        square = np.ones_like(model.drift)
        by_item = np.sqrt((noise + signal / 2) / self._answers)
        process = [
            2 * (1 + parts.correlation**2) ** 0.5 / np.sqrt(occasions),
            2 * volatility[:, None] * square / np.sqrt(occasions),
            np.outer(volatility, volatility) / np.sqrt(occasions),
        ]
        errors = Parts(
            means=np.sqrt(level / people),
            loadings=by_item[:, None] * np.ones_like(model.loadings),
            intercept_root=np.sqrt(level / (2 * people))[:, None] * np.ones(len(level)),
            level_root=square / np.sqrt(people),
            error_root=by_item * 0.8,
            correlation=process[0],
            volatility=process[1],
            rotation=process[2],
            moderation=np.array([*process, square / np.sqrt(occasions)]),
            effects=self._effect_scales,
            momentary_root=2 * square / np.sqrt(occasions),
            slow_root=square / np.sqrt(2 * people),
            slow_angle=np.array(0.5 / np.sqrt(people)),
            thresholds=self._threshold_scales(np.sqrt(level / people)),
        )
        if self.specification.has_timeline:
            errors = self._timed_scales(errors)
        return self.coordinates.join(errors)

    def _timed_scales(self, errors: Parts) -> Parts:
        timing = self.terms.timing
        inputs = np.array([timing.inputs[name].number for name, _, _ in timing.input_columns])
        hazards = [timing.hazards[name] for name in self.specification.events]
        of_events = np.array([hazard.number for hazard in hazards]) ** -0.5
        pieces = np.sqrt([len(hazard.knots) + 1 for hazard in hazards])
        return errors._replace(
            input_effects=np.minimum(inputs, self.panel.n_occasions) ** -0.5,
            change=2 * errors.moderation,
            change_level=np.array(4 / np.sqrt(self.panel.n_occasions)),
            hazard_factors=of_events[:, None],
            hazard_levels=of_events[:, None],
            frailty=np.hypot(of_events, (2 * self.panel.n_people) ** -0.5),
            hazard_columns=(of_events * pieces)[:, None],
        )
