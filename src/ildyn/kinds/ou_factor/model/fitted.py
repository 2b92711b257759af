"""A whole fitted model on the user's scale, terms included. A saved fit is enough to make one."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.model import process
from ildyn.kinds.ou_factor.model.coordinates import Coordinates
from ildyn.kinds.ou_factor.model.details import OuDetails
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.simulate import simulate
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.model.terms import Terms, alike, matrices
from ildyn.results.record import Key, Result

ARROW = " ← "


@dataclass(frozen=True)
class Fitted:
    specification: Specification
    terms: Terms
    coordinates: Coordinates
    vector: Vector
    parameters: Parameters  # of the average person, at average terms
    spreads: Vector  # the items' units in the coordinates
    median_gap: float

    @classmethod
    def of(cls, result: Result) -> Self:
        details = OuDetails.of(result)
        specification, terms, vector = details.specification, details.terms, details.coordinates
        coordinates, parameters = Coordinates(specification, terms), details.parameters
        standardised = coordinates.parameters(vector)
        spreads = np.sqrt(parameters.error_variances / standardised.error_variances)
        return cls(
            specification, terms, coordinates, vector, parameters, spreads, details.median_gap
        )

    def for_person(self, moderators: Vector) -> Parameters:
        """Return the parameters at these w, with the factors in the average person's units."""
        if not len(moderators):
            return self.parameters
        standardised = self.coordinates.parameters(self.vector, moderators)
        sizes = np.exp(
            moderators
            @ np.diagonal(self.coordinates.split(self.vector).moderation[:, 3], axis1=1, axis2=2)
        )
        standardised = standardised.with_factors_scaled(sizes)
        return self.parameters._replace(
            drift=standardised.drift / self.median_gap, stationary=standardised.stationary
        )

    def parts(self, panel: Panel) -> tuple[Matrix, list[tuple[np.ndarray, Parameters]]]:
        """Return what the terms add to each row, and each set of people with its parameters."""
        regressors, moderators = matrices(panel, self.specification, self.terms)
        shift = regressors @ self.coordinates.effects(self.vector).T * self.spreads
        return shift, [
            (people, self.for_person(moderators[people[0]])) for people in alike(moderators)
        ]

    def simulate(self, design: Panel, rng: np.random.Generator) -> Panel:
        """Return new answers at the people, times, covariates and answered items of `design`."""
        values, groups = self.parts(design)
        for people, parameters in groups:
            values[design.rows_of(people)] += simulate(
                parameters, design.of_people(people), rng
            ).values
        return replace(design, values=values, simulated=True)

    def _groups(self, name: str) -> dict[str, Vector]:
        """Return w for each category, or for a number half a deviation below and above its mean."""
        columns, places = self.terms.drift, self.terms.drift_columns(name)
        if name in self.terms.levels:
            settings = dict(
                zip(
                    (f"{name} = {level}" for level in self.terms.levels[name]),
                    np.eye(len(places) + 1)[:, 1:],
                    strict=True,
                )
            )
        else:
            centre, spread = columns.centres[places[0]], columns.spreads[places[0]]
            settings = {
                f"{way} {name}": np.array([centre + side * spread / 2])
                for way, side in [("lower", -1), ("higher", 1)]
            }
        found = {}
        for label, values in settings.items():
            raw = np.array(columns.centres)
            raw[places] = values
            found[label] = columns.standardise(raw)
        return found

    def extras(self) -> Iterator[tuple[Key, float, str]]:
        """Yield the terms' rows of the estimates table, each with the scale of its interval."""
        specification = self.specification
        factors = list(self.specification.factors)
        means = self.terms.means
        effects = self.coordinates.split(self.vector).effects
        on_factors = specification.effects == "factors"
        for j, name in enumerate(means.names):
            for i, target in enumerate(factors if on_factors else specification.items):
                yield (
                    ("effect", target, name),
                    effects[i, j] / means.spreads[j] * (1 if on_factors else self.spreads[i]),
                    "identity",
                )
        entries = {
            (i, j): factors[i] + ARROW + factors[j]
            for i, j in np.argwhere(specification.drift_pattern)
        }
        for name in specification.drift_by:
            groups = {
                label: self.for_person(moderators)
                for label, moderators in self._groups(name).items()
            }
            for label, group in groups.items():
                yield from (
                    (("group_drift", entry, label), group.drift[at], "identity")
                    for at, entry in entries.items()
                )
                halves = process.half_lives(group.drift, group.stationary)
                for k, factor in enumerate(factors):
                    yield ("group_half_life", factor, label), halves[k], "log"
                    yield ("group_spread", factor, label), np.sqrt(group.stationary[k, k]), "log"
            reference, *others = groups.values()
            for (column, group), (at, entry) in itertools.product(
                zip(self.terms.drift_columns(name), others, strict=True), entries.items()
            ):
                yield (
                    ("drift_effect", entry, self.terms.drift.names[column]),
                    group.drift[at] - reference.drift[at],
                    "identity",
                )
