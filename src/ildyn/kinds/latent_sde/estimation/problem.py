"""A panel and a specification, made ready for the sampler. What cannot be fitted is refused."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.data import coding
from ildyn.data.panel import Panel
from ildyn.errors import InputError, listing, quote, suggest
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    ALGORITHMS,
    COLLAPSED,
    Grid,
    Prior,
    SdeSetup,
)
from ildyn.kinds.latent_sde.model import compile_drift, drifts, own_functions, probes
from ildyn.kinds.latent_sde.model.grid import grid_of
from ildyn.kinds.latent_sde.model.specification import BUILT_IN, Specification
from ildyn.study.schema import SECONDS_IN

#: α of the paper's bridges. The interweaving algorithm does better with the plain bridge.
PAPERS_REGULARISATION = 0.2


class Problem:
    user_drift: Callable[..., Any] | None = None  # once it has been loaded

    def __init__(self, panel: Panel, specification: Specification) -> None:
        self.specification, self.factors = specification, list(specification.factors)
        model_columns = panel.select(specification.items, specification.regressors)
        self.panel = panel = self._answers(model_columns)
        self.intercepts = specification.intercepts if panel.n_people > 1 else "none"
        gap = float(np.median(panel.positive_gaps()))
        self.step = specification.step or 1.5 * gap
        self.clock = specification.clock or specification.drift == "day_night"
        if self.clock and (panel.time_unit not in SECONDS_IN or "beep" in panel.calendar):
            raise InputError(
                "This drift needs the hour of the day. Give `time` as clock times, or as numbers "
                "from a midnight with their `unit`."
            )
        self.grid(specification.resolutions[-1])
        centres, spreads = np.nanmean(panel.values, axis=0), np.nanstd(panel.values, axis=0)
        spans = panel.series_spans()
        scales = {
            name: drifts.Scale(centres[i], spreads[i], gap, float(np.median(spans[spans > 0])))
            for name, i in zip(self.factors, specification.anchors, strict=True)
        }
        self.unknowns = self._unknowns(scales)
        columns, self.covariate_names, sources = self._covariates()
        self.covariate_spreads = columns.std(axis=0)
        standardised = (columns - columns.mean(axis=0)) / self.covariate_spreads
        covariates = np.column_stack([np.ones(panel.n_people), standardised])
        self.prior = self._prior(centres, spreads, gap, sources)
        # `collapsed` waits until `model` has found the drift to be linear.
        algorithm = specification.algorithm.replace("collapsed", "interweaving")
        ours, alpha = algorithm == "interweaving", specification.regularisation
        self._model = SdeSetup(
            address=0,
            linear_address=0,
            in_diffusion=np.zeros(len(self.unknowns), dtype=bool),
            values=np.array(panel.values, order="C"),
            person=np.array(panel.person_of_row, dtype=np.int64),
            covariates=np.ascontiguousarray(covariates),
            logged=np.array([unknown.positive for unknown in self.unknowns.values()]),
            factor=specification.pattern.argmax(axis=1),
            anchor=np.isin(np.arange(len(centres)), specification.anchors),
            covary=self.intercepts == "full",
            levels=np.empty((0, len(self.unknowns))),
            algorithm=ALGORITHMS.index(algorithm),
            regularisation=(0.0 if ours else PAPERS_REGULARISATION) if alpha is None else alpha,
        )

    def grid(self, resolution: int) -> Grid:
        return grid_of(self.panel, self.step, resolution, self.clock)

    def model(self) -> SdeSetup:
        """Return the sampler's input, compiling the drift on first use."""
        if self._model.address:
            return self._model
        specification, prior, model = self.specification, self.prior, self._model
        sizes, times = (len(self.factors), len(self.unknowns)), self._some_times()
        drift, diffusion = self._rule("drift"), self._rule("diffusion")
        self._compiled = compile_drift.at_a_point(drift, diffusion, *sizes)
        probed = self._compiled, prior, model.logged, times
        model = model._replace(address=self._compiled.address)
        if diffusion:
            model = model._replace(in_diffusion=probes.in_diffusion(*probed))
        if specification.algorithm == "collapsed" and not diffusion and self._is_linear():
            pieces = compile_drift.along_a_series(drift, *sizes)
            model = model._replace(algorithm=COLLAPSED, linear_address=pieces.address)
        elif prior.people:
            model = model._replace(levels=np.ascontiguousarray(probes.level_directions(*probed)))
        self._model = model
        return model

    def _is_linear(self) -> bool:
        times = np.unique(self.grid(self.specification.resolutions[-1]).times)
        return probes.is_linear(self._compiled, self.prior, self._model.logged, times)

    def _some_times(self) -> Vector:
        return np.quantile(self.grid(0).times, np.linspace(0, 1, 49))

    def _rule(self, key: str) -> compile_drift.Rule:
        """Return the compiled drift or diffusion; None for a constant diffusion."""
        named, factors, prior = getattr(self.specification, key), len(self.factors), self.prior
        if named == "constant":
            return None
        if named == "exponential":
            function = drifts.exponential(tuple(prior.origin), len(self.unknowns) - factors)
            return compile_drift.rule_of(function, factors)
        if named in BUILT_IN:
            return compile_drift.rule_of(drifts.FUNCTIONS[named], factors)
        function = own_functions.load(named, key)
        if key == "drift":
            self.user_drift = function
        guesses = np.array([unknown.guess for unknown in self.unknowns.values()], dtype=float)
        states = prior.origin + np.outer(np.linspace(-2, 2, 9), np.sqrt(prior.origin_variance))
        return own_functions.rule_of(function, key, states, self._some_times(), guesses)

    def _answers(self, panel: Panel) -> Panel:
        if not panel.positive_gaps().size:
            raise InputError(
                "No person has answers at two different times, so there are no dynamics to fit. "
                "Check the person, time and series columns."
            )
        for item, varies in zip(panel.items, panel.varies().T, strict=True):
            if not varies.any():
                raise InputError(
                    f"The item {quote(item)} never changes within a person, so it says nothing "
                    "about change. Remove it from the model."
                )
        if not self.specification.centre:
            return panel
        return replace(panel, values=panel.deviations() + np.nanmean(panel.values, axis=0))

    def _unknowns(self, scales: dict[str, drifts.Scale]) -> dict[str, drifts.Unknown]:
        drift = self.specification.drift
        found = drifts.unknowns(str(drift), scales) if drift in BUILT_IN else {}
        slopes = (
            drifts.variance_slopes(scales) if self.specification.diffusion == "exponential" else {}
        )
        found |= slopes
        for name, parameter in self.specification.parameters.items():
            is_own = "diffusion" in self.specification.own_functions
            if name not in found and is_own and None in (parameter.guess, parameter.spread):
                raise InputError(
                    f"The parameter {quote(name)} needs a `guess` and a `spread`. Add them."
                )
            if drift in BUILT_IN and name not in found and not is_own:
                raise InputError(
                    f"The drift {drift} has no parameter {quote(name)}. {suggest(name, found)}"
                )
            given = parameter.model_dump(exclude_none=True, exclude={"covariates"})
            usual = found.get(name, drifts.Unknown(0, 1))
            if given.get("positive", usual.positive) != usual.positive and "spread" not in given:
                raise InputError(
                    f"Changing `positive` changes the scale of {quote(name)}. Give its `spread` "
                    "too."
                )
            found[name] = usual._replace(**given)
            if found[name].positive and found[name].guess <= 0:
                raise InputError(
                    f"The parameter {quote(name)} is positive. Give it a `guess` above zero."
                )
            if drift == "day_night" and name.endswith("bedtime") and found[name].guess < 15:
                found[name] = found[name]._replace(guess=found[name].guess + 24)
            if drift == "day_night" and name.endswith("waking") and not 0 <= found[name].guess < 15:
                raise InputError(
                    "`day_night` needs waking between 0 and 15 o'clock. For day sleepers, write "
                    "your own drift."
                )
        return dict(sorted(found.items(), key=lambda entry: entry[0] in slopes))  # those come last

    def _covariates(self) -> tuple[Matrix, list[str], list[str]]:
        """Return one row a person, the columns' names, and the covariate that each comes from."""
        columns: dict[str, Any] = {}
        sources: list[str] = []
        panel = self.panel
        for name in self.specification.regressors:
            coding.require_of_everybody(panel, name, "covariates")
            levels = coding.levels_of(panel, [name], self.specification.categorical).get(name)
            by_row, names = coding.columns_of(panel, name, levels)
            by_person = np.fmax.reduceat(by_row, panel.person_offsets[:-1])
            columns |= dict(zip(names, by_person.T, strict=True))
            sources += [name] * len(names)
        table = np.array(list(columns.values()), dtype=float).reshape(-1, panel.n_people).T
        if columns and coding.first_redundant(table) is not None:
            raise InputError(
                f"Among these {panel.n_people} people, one of {listing(columns)} follows from the "
                "others. Remove a covariate, or merge categories."
            )
        return table, list(columns), sources

    def _is_the_level(self, name: str) -> bool:
        ending = {"ou": "level", "double_well": "centre"}.get(str(self.specification.drift))
        return name in (ending, *(f"{factor}_{ending}" for factor in self.factors))

    def _prior(self, centres: Vector, spreads: Vector, gap: float, sources: list[str]) -> Prior:
        centre, spread = np.zeros((2, len(self.unknowns), 1 + len(sources)))
        for k, (name, unknown) in enumerate(self.unknowns.items()):
            chosen = getattr(self.specification.parameters.get(name), "covariates", None)
            if self.specification.centre and self._is_the_level(name):
                chosen = []  # centring has removed whatever covariates would explain
            centre[k, 0] = np.log(unknown.guess) if unknown.positive else unknown.guess
            acts = [chosen is None or source in chosen for source in sources]
            spread[k] = [unknown.spread, *np.where(acts, unknown.spread / 2, 0)]
        anchors, has_intercepts = self.specification.anchors, self.intercepts != "none"
        return Prior(
            centre=centre,
            spread=spread,
            origin=centres[anchors],
            origin_variance=(1.5 * spreads[anchors]) ** 2,
            means=centres,
            mean_variance=(3 * spreads) ** 2,
            loading_ratio=100 / spreads[anchors][self.specification.pattern.argmax(axis=1)] ** 2,
            shape=1.0,
            diffusion_scale=0.05 * spreads[anchors] ** 2 / gap,
            error_scale=0.02 * spreads**2,
            people=self.panel.n_people if has_intercepts else 0,
            intercept_scale=0.02 * spreads**2 if has_intercepts else np.empty(0),
        )
