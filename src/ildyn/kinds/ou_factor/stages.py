"""The workflow's jobs for one OU factor model, from the paper's starting values to criticism."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ildyn.kinds.stage import FIT, Files, Given, Needs, Stage, stage
from ildyn.results import classes, population
from ildyn.results.record import Result, labelled

if TYPE_CHECKING:
    from ildyn.kinds.ou_factor.estimation.problem import Problem

Saved = dict[str, Any]
POOLED, MIXED = "1-cross-sectional.json", "2-mixed-models.json"
START, MAXIMUM = "3-start.json", "4-maximum.json"
FITTED = [FIT, "estimates.csv", "trace.csv"]
BANDS = ["volatility", "decay", "lagged_effects", "peaks", "var"]
EXAMINED = ["autocorrelations", "covariances", "intervals", "influence", "cross_validation"]
EXAMINED_ALONE = ["autocorrelations", "covariances", "cross_validation"]
OF_RISKS = ["risks", "risk_course", "discrimination", "calibration"]
PREDICTED = ["scores", "intercepts", "residuals", "forecasts"]


def _is_like_paper(model: Any) -> bool:
    """Return whether everybody has the same dynamics and answers are normal, as in the paper."""
    return model.is_plain and not (model.people_differ or model.by)


def _problem(given: Given) -> "Problem":
    from ildyn.kinds.ou_factor.estimation.problem import Problem
    from ildyn.kinds.ou_factor.model.suitability import as_fitted

    return Problem(given.panel, as_fitted(given.panel, given.specification), given.threads)


def _csv(tables: Files, simulated: bool = False) -> Files:
    return {f"{name}.csv": labelled(table, simulated) for name, table in tables.items()}


@stage(POOLED, applies=_is_like_paper)
def cross_sectional_factor_model(given: Given) -> Files:
    """A factor model of all occasions pooled (factor-analyzer)."""
    from ildyn.kinds.ou_factor.estimation import paper_starts

    return {POOLED: paper_starts.cross_sectional_model(_problem(given))}


@stage(MIXED, reads=[POOLED], needs=lambda _: Needs(600, 10, 20, 2), applies=_is_like_paper)
def mixed_models(given: Given, pooled: Saved) -> Files:
    """Each item on its factor's scores, with a random intercept."""
    from ildyn.kinds.ou_factor.estimation import paper_starts

    return {MIXED: paper_starts.mixed_models(_problem(given), pooled)}


@stage(START, reads=[POOLED, MIXED], compiled=True, applies=_is_like_paper)
def ou_start(given: Given, pooled: Saved, mixed: Saved) -> Files:
    """An OU process plus white noise, fitted to the factor scores."""
    from ildyn.kinds.ou_factor.estimation import paper_starts

    return {START: paper_starts.ou_start(_problem(given), pooled, mixed)}


@stage(
    MAXIMUM,
    reads=[START],
    needs=lambda _: Needs(600, 10, 12, 0.2, threads_per_mb=0.1),
    applies=_is_like_paper,
)
def maximise(given: Given, start: Saved) -> Files:
    """The study's method from the paper's start, then the restarts."""
    from ildyn.kinds.ou_factor.estimation.search import saved_search

    return {MAXIMUM: saved_search(_problem(given), start["start"])}


def _concluded(given: Given, search: Saved) -> Files:
    from ildyn.kinds.ou_factor.estimation.fit import conclude_saved

    return {FIT: conclude_saved(_problem(given), search, given.threads)}


standard_errors = Stage(
    "standard_errors",
    "Standard errors, intervals and warnings at the maximum.",
    writes=FITTED,
    reads=[MAXIMUM],
    run=_concluded,
    needs=lambda _: Needs(1200, 60, 12, 1, threads_per_mb=0.1),
    applies=lambda model: _is_like_paper(model) and model.method != "bayes",
)
sample_by_nuts = Stage(
    "sample_by_nuts",
    "For `method: bayes`, the posterior around the maximum (nutpie).",
    writes=FITTED,
    reads=[MAXIMUM],
    run=_concluded,
    needs=lambda _: Needs(1200, 60, 12, 1, threads=4),
    applies=lambda model: model.method == "bayes",
)


@stage(
    *FITTED,
    needs=lambda _: Needs(1200, 60, 40, 10, threads=2),
    applies=lambda model: not (model.all_normal or model.vary),
)
def fit_answers(given: Given) -> Files:
    """With `answers` that are not normal: the whole fit, by expectation propagation."""
    from ildyn.kinds.ou_factor.estimation.fit import fit

    return {FIT: fit(given.panel, given.specification, given.threads)}


fit_timeline = replace(
    fit_answers,
    rule="fit_timeline",
    summary="With `inputs`, `change` or `events` and normal answers: the whole fit.",
    applies=lambda model: model.all_normal and model.has_timeline and not model.vary,
)


@stage(
    *FITTED,
    *(f"{name}.csv" for name in population.TABLES),
    needs=lambda _: Needs(1200, 60, 100, 20, threads=2),
    applies=lambda model: bool(model.vary) and not model.classes,
    compiled=True,
)
def fit_population(given: Given) -> Files:
    """With `vary`: the population of people's own dynamics, and each person's."""
    from ildyn.kinds.ou_factor.estimation.varying.fit import fit

    return {FIT: fit(given.panel, given.specification, given.threads)}


@stage(
    *(FIT, "estimates.csv"),
    *(f"{name}.csv" for name in ["population", "people", *classes.TABLES]),
    needs=lambda _: Needs(1200, 120, 100, 60, threads=2),
    applies=lambda model: bool(model.classes),
    compiled=True,
)
def fit_classes(given: Given) -> Files:
    """With `classes`: the search over their number, the chosen classes, and their members."""
    from ildyn.kinds.ou_factor.estimation.varying.fit import fit

    return {FIT: fit(given.panel, given.specification, given.threads)}


@stage(
    *(FIT, "estimates.csv", "people.csv", "fits.csv", "person_estimates.csv"),
    needs=lambda _: Needs(1200, 60, 100, 20, threads=2),
    applies=lambda model: bool(model.by),
    compiled=True,
)
def fit_each_person(given: Given) -> Files:
    """With `by: person`: everybody as a study of her own."""
    from ildyn.kinds.ou_factor.estimation.separate.fit import fit

    return {FIT: fit(given.panel, given.specification, given.threads)}


@stage(
    *("structures.csv", "assignments.csv", "together.csv"),
    tables={"structures": [], "assignments": ["item"], "together": ["item", "other"]},
    needs=lambda _: Needs(1200, 60, 12, 1),
    applies=lambda model: bool(model.search),
    compiled=True,
)
def search_structure(given: Given) -> Files:
    """Which item measures which factor, and how often resampled people say the same."""
    from ildyn.kinds.ou_factor.analysis.structure import structure_tables

    problem = _problem(given)
    tables = structure_tables(problem.panel, problem.specification.shared())
    return _csv(tables, problem.panel.simulated)


@stage(
    "plan.csv",
    reads=[FIT],
    tables={"plan": ["parameter", "row", "column"]},
    needs=lambda model: Needs(1200, 600 if model.vary else 60, threads=4),
    applies=lambda model: bool(model.plan),
)
def plan_designs(given: Given, pilot: Result) -> Files:
    """The precision and power of future studies, with this fit as their pilot."""
    from ildyn.kinds.ou_factor.analysis.planned_truth import from_pilot
    from ildyn.kinds.ou_factor.analysis.planning import plan

    table = plan(from_pilot(pilot), given.specification.plan, given.threads)
    return _csv({"plan": table}, pilot.simulated)


@stage(
    *(f"{name}.csv" for name in BANDS),
    reads=[FIT],
    size="draws",
    needs=lambda _: Needs(minutes_per_mb=0),
    applies=lambda model: not model.by,
)
def parametric_bootstrap(given: Given, fit: Result) -> Files:
    """The paper's draws of θ, for the intervals of σ and the bands of curves over time."""
    from ildyn.kinds.ou_factor.analysis import bootstrap, lagged_effects

    drawn = bootstrap.draw_processes(fit, given.size, given.seed)
    volatility = bootstrap.volatility_intervals(fit, drawn)
    decay = bootstrap.correlation_decay(fit, drawn)
    return _csv({"volatility": volatility, "decay": decay} | lagged_effects.tables(fit, drawn))


@stage(
    "refits.csv",
    reads=[FIT],
    size="refits",
    needs=lambda _: Needs(600, 10, 12, 0.05),
    applies=_is_like_paper,
)
def refit_bootstrap(given: Given, fit: Result) -> Files:
    """Resample the people, or with the model's errors simulate from the fit, and fit again."""
    from ildyn.kinds.ou_factor.analysis.refitting import bootstrap

    return _csv({"refits": bootstrap(_problem(given), fit, given.size, given.seed)})


@stage(
    *(f"{name}.csv" for name in EXAMINED + PREDICTED),
    reads=[FIT],
    needs=lambda _: Needs(700, 10, 60, 1),
    applies=lambda model: model.all_normal and not model.by,
)
def examine_fit(given: Given, fit: Result) -> Files:
    """Residuals, influence, other intervals, cross-validation, scores and forecasts."""
    from ildyn.kinds.ou_factor.analysis.criticise import criticise
    from ildyn.kinds.ou_factor.analysis.predict import predict

    predicted = predict(fit, given.panel, with_risks=False)
    predicted.pop("people", None)
    return _csv(criticise(fit, given.panel, with_risks=False) | predicted, fit.simulated)


examine_answers = replace(
    examine_fit,
    rule="examine_answers",
    summary="The same for `answers` that are not normal, with each forecast category's chance.",
    writes=[*examine_fit.writes, "probabilities.csv"],
    needs=lambda _: Needs(700, 30, 60, 10),
    applies=lambda model: not model.all_normal,
)


@stage(
    *(f"{name}.csv" for name in OF_RISKS),
    reads=[FIT],
    needs=lambda _: Needs(700, 30, 100, 20),
    applies=lambda model: bool(model.events),
)
def examine_risks(given: Given, fit: Result) -> Files:
    """With `events`: people's risks, one person's over time, and their held-out accuracy."""
    from ildyn.kinds.ou_factor.analysis.criticise import criticise_risks
    from ildyn.kinds.ou_factor.analysis.predict import new_people
    from ildyn.kinds.ou_factor.analysis.risks import risk_course, risk_table

    panel = new_people(fit, given.panel)
    tables = {"risks": risk_table(fit, panel), "risk_course": risk_course(fit, panel)}
    return _csv(tables | criticise_risks(fit, given.panel), fit.simulated)


@stage(
    *(f"{name}.csv" for name in EXAMINED_ALONE + PREDICTED),
    reads=[FIT],
    needs=lambda _: Needs(700, 30, 60, 10),
    applies=lambda model: bool(model.by),
)
def examine_each_person(given: Given, fit: Result) -> Files:
    """Each person's residuals, scores and forecasts under her own fit."""
    from ildyn.kinds.ou_factor.analysis.each_person import criticise, predict

    tables = criticise(fit, given.panel, profile=()) | predict(fit, given.panel)
    return _csv({name: tables[name] for name in EXAMINED_ALONE + PREDICTED}, fit.simulated)


STAGES = [
    *(cross_sectional_factor_model, mixed_models, ou_start, maximise),
    *(standard_errors, sample_by_nuts, fit_answers, fit_timeline),
    *(fit_population, fit_classes, fit_each_person),
    *(search_structure, plan_designs, parametric_bootstrap, refit_bootstrap),
    *(examine_fit, examine_answers, examine_risks, examine_each_person),
]
