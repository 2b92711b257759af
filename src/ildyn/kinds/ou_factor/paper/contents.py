"""What the book holds on Abbott et al.: experiments, chapters and ledger."""

from pathlib import Path

import pandas as pd
from pydantic import Field

from ildyn.kinds.paper import Chapter, Entries, ManualTables, Paper, Replicate, Size, experiment
from ildyn.kinds.stage import Files, stage
from ildyn.results.record import Result
from ildyn.study.validation import Section


class Scale(Section):
    draws: int = Field(ge=10)
    refits: int = Field(ge=2)
    recovery: int = Field(ge=2)
    sparse_causes: int = Field(default=2, ge=2)
    selection: int = Field(ge=1)
    bayes: int = Field(ge=1)
    bayes_draws: int = Field(ge=10)
    beyond: int = Field(default=2, ge=2)
    structure: int = Field(default=1, ge=1)
    differ: int = Field(default=2, ge=2)
    answers: int = Field(default=1, ge=1)
    artefact: int = Field(default=1, ge=1)
    events: int = Field(default=1, ge=1)
    diaries: int = Field(default=200, ge=2)


SETTINGS = [f"{design}-{setting}" for design in ("ild", "non_ild") for setting in (1, 2, 3)]
TRUE_MODELS = ["one", "two_low", "two_high", "three_low", "three_high"]
PEOPLE = ["20", "60", "150"]
DIARIES = [f"{people}-{how}" for how in ("alike", "differing") for people in PEOPLE]
DIFFERING = ["50-30", "50-80", "150-30", "150-80", "100-50-alike"]  # people and their answers
FLOORS = ["recovery", "artefact"]
NUMBERS, DESIGNS = "numbers.csv", "non-ild-designs.csv"


@experiment(lambda scale: Size(SETTINGS, scale.recovery, 100))
def ou_recovery() -> Replicate:
    from ildyn.kinds.ou_factor.paper.recovery import replicate

    return replicate


@experiment(lambda scale: Size(SETTINGS, scale.recovery, 100))
def ou_recovery_block() -> Replicate:
    from ildyn.kinds.ou_factor.paper.recovery import by_block

    return by_block


@experiment(lambda scale: Size(["setting_1"], scale.sparse_causes, 50))
def sparse_causes() -> Replicate:
    from ildyn.kinds.ou_factor.paper.sparse_causes import replicate

    return replicate


@experiment(lambda scale: Size(TRUE_MODELS, scale.selection, 10))
def ou_selection() -> Replicate:
    from ildyn.kinds.ou_factor.paper.selection import replicate

    return replicate


@experiment(
    lambda scale: Size(["setting_1"], scale.bayes, 2, {"draws": scale.bayes_draws}), is_sampled=True
)
def ou_bayes() -> Replicate:
    from ildyn.kinds.ou_factor.paper.bayes import replicate

    return replicate


@experiment(lambda scale: Size(["relaxed", "zeros", "terms", "groups"], scale.beyond, 100))
def beyond_coverage() -> Replicate:
    from ildyn.kinds.ou_factor.paper.beyond_coverage import replicate

    return replicate


@experiment(lambda scale: Size(["alike", "varied"], 2 * scale.beyond, 100))
def beyond_groups() -> Replicate:
    from ildyn.kinds.ou_factor.paper.beyond_groups import replicate

    return replicate


@experiment(lambda scale: Size(["emotions"], scale.structure, 10))
def beyond_structure() -> Replicate:
    from ildyn.kinds.ou_factor.paper.beyond_structure import replicate

    return replicate


@experiment(lambda scale: Size(DIFFERING, scale.differ, 25))
def people_differ() -> Replicate:
    from ildyn.kinds.ou_factor.paper.differ import replicate

    return replicate


@experiment(
    lambda scale: Size(FLOORS, dict(zip(FLOORS, [scale.answers, scale.artefact], strict=True)), 10)
)
def answers_as_given() -> Replicate:
    from ildyn.kinds.ou_factor.paper.answers import replicate

    return replicate


@experiment(lambda scale: Size(["all"], scale.events, 10))
def inputs_and_events() -> Replicate:
    from ildyn.kinds.ou_factor.paper.events import replicate

    return replicate


@experiment(lambda scale: Size([*DIARIES, "60-differing-long"], scale.diaries, 200))
def diary_coverage() -> Replicate:
    from ildyn.kinds.ou_factor.paper.diaries import coverage

    return coverage


@experiment(lambda scale: Size(PEOPLE, scale.diaries, 25))
def diary_cross_effects() -> Replicate:
    from ildyn.kinds.ou_factor.paper.diaries import cross_effects

    return cross_effects


def _stand_in(seed: int) -> pd.DataFrame:
    from ildyn.kinds.ou_factor.paper.stand_in import table

    return table(seed)


def _lapses(seed: int) -> pd.DataFrame:
    from ildyn.kinds.ou_factor.paper.stand_in import log_table

    return log_table(seed)


def _lingering(seed: int) -> pd.DataFrame:
    from ildyn.kinds.ou_factor.paper.differ_design import table

    return table(seed)


def _ledger(simulations: Path, checks: pd.DataFrame, stand_in: Result) -> Entries:
    from ildyn.kinds.ou_factor.paper.entries import parts

    return parts(simulations, checks, stand_in)


def _summarise(name: str, replicates: pd.DataFrame) -> pd.DataFrame:
    from ildyn.kinds.ou_factor.paper.summaries import BY_EXPERIMENT

    return BY_EXPERIMENT[name](replicates)


@stage(DESIGNS, compiled=True)
def infer_non_ild_design(simulations: Path, published: Path, seed: int) -> Files:
    """The standard errors that several designs would give, against the published ones."""
    from ildyn.kinds.ou_factor.paper.non_ild import candidates

    return {DESIGNS: candidates(seed, published)}


_JUDGED = ["ou_recovery", "ou_recovery_block", "sparse_causes", "ou_selection", "ou_bayes"]


@stage(NUMBERS, reads=[f"{name}/summary.csv" for name in _JUDGED])
def compare_with_published(simulations: Path, published: Path, seed: int) -> Files:
    """Every published number beside ours, with its p-value and verdict."""
    from ildyn.kinds.ou_factor.paper.numbers import numbers

    return {NUMBERS: numbers(simulations, published)}


_DERIVATIONS = {
    "1_ar1_to_ou": "OU 1: from AR(1) to the OU process",
    "2_covariances": "OU 2: conditional and marginal covariance",
    "3_precision": "OU 3: the sparse precision matrix",
    "4_identification": "OU 4: identification and rescaling",
    "5_likelihood": "OU 5: the likelihood and its gradients",
    "6_block_descent": "OU 6: starting values and block descent",
    "7_linear_time": "OU 7: from dense to linear time",
}
_BEYOND = [beyond_coverage, beyond_groups, beyond_structure]


def _manual() -> ManualTables:
    from ildyn.kinds.ou_factor.paper.manual import TABLES

    return TABLES


PAPER = Paper(
    authors="Abbott et al.",
    stand_in="emotions",
    draw_stand_in=_stand_in,
    chapters=[
        *(
            Chapter(f"derivations/{page}", label, lesson=True)
            for page, label in _DERIVATIONS.items()
        ),
        Chapter("derivations/people_differ", "OU 8: when people differ"),
        Chapter("derivations/answers", "OU 9: answers that are not normal"),
        Chapter("derivations/inputs", "OU 10: inputs, and a change"),
        Chapter("derivations/events", "OU 11: events and risks"),
        Chapter(
            "simulations/ou_recovery",
            "OU: recovering the parameters",
            [ou_recovery, ou_recovery_block, sparse_causes],
            [NUMBERS, DESIGNS],
        ),
        Chapter(
            "simulations/ou_selection",
            "OU: choosing the number of factors",
            [ou_selection],
            [NUMBERS],
        ),
        Chapter(
            "simulations/ou_bayes", "OU: maximum likelihood against Bayes", [ou_bayes], [NUMBERS]
        ),
        Chapter("simulations/beyond", "OU: covariates, groups and forecasts", _BEYOND),
        Chapter("simulations/people_differ", "OU: people who differ", [people_differ]),
        Chapter("simulations/answers", "OU: answers at the floor", [answers_as_given]),
        Chapter("simulations/events", "OU: inputs and events", [inputs_and_events]),
    ],
    summarise=_summarise,
    manual=_manual,
    ledger=_ledger,
    judged="two",
    published="ou-factor.csv",
    stages=[infer_non_ild_design, compare_with_published],
    factors=[1, 2, 3],
    on_request=[diary_coverage, diary_cross_effects],
    further_studies={"lingering": _lingering, "lapses": _lapses},
    targets={f"{name}_fits": f"ou_{name}" for name in ("recovery", "selection", "bayes")},
)
