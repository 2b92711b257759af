"""What the book holds on Ernst et al.: experiments, chapters and ledger."""

from pathlib import Path

import pandas as pd
from pydantic import Field

from ildyn.kinds.paper import Chapter, Entries, ManualTables, Paper, Replicate, Size, experiment
from ildyn.kinds.stage import Files, stage
from ildyn.replication import types_or_degrees
from ildyn.results.record import Result


class Scale(types_or_degrees.Scale):
    class_recovery: int = Field(default=2, ge=2)
    class_coverage: int = Field(default=200, ge=2)


NUMBERS = "class_recovery/numbers.csv"
POPULATIONS = [f"{how}-{people}" for how in ("alike", "differing") for people in (20, 60, 150)]


@experiment(lambda scale: Size(["as_printed", "centred"], scale.class_recovery, 5))
def class_recovery() -> Replicate:
    from ildyn.kinds.latent_class_var.paper.recovery import replicate

    return replicate


@experiment(lambda scale: Size(POPULATIONS, scale.class_coverage, 200))
def class_coverage() -> Replicate:
    from ildyn.kinds.latent_class_var.paper.coverage import replicate

    return replicate


@experiment(lambda scale: Size(types_or_degrees.CONDITIONS, scale.types_or_degrees, 25))
def class_choice() -> Replicate:
    from ildyn.kinds.latent_class_var.paper.choice import replicate

    return replicate


def _stand_in(seed: int) -> pd.DataFrame:
    from ildyn.kinds.latent_class_var.paper.stand_in import table

    return table(seed)


def _ledger(simulations: Path, checks: pd.DataFrame, stand_in: Result) -> Entries:
    from ildyn.kinds.latent_class_var.paper.entries import parts

    return parts(simulations, checks, stand_in)


def _summarise(name: str, replicates: pd.DataFrame) -> pd.DataFrame:
    from ildyn.kinds.latent_class_var.paper.summaries import coverage, recovery

    summaries = {"class_recovery": recovery, "class_coverage": coverage}
    return (summaries | {"class_choice": types_or_degrees.summary})[name](replicates)


@stage(NUMBERS, reads=["class_recovery/summary.csv"])
def compare_classes_with_published(simulations: Path, published: Path, seed: int) -> Files:
    """The tables of Ernst et al. beside ours, with p-values and verdicts."""
    from ildyn.kinds.latent_class_var.paper.entries import numbers

    return {NUMBERS: numbers(simulations, published)}


def _manual() -> ManualTables:
    from ildyn.kinds.latent_class_var.paper.manual import TABLES

    return TABLES


PAPER = Paper(
    authors="Ernst et al.",
    stand_in="types",
    draw_stand_in=_stand_in,
    chapters=[
        Chapter("derivations/class_em", "Classes: the EM algorithm"),
        Chapter(
            "simulations/class_recovery", "Classes: recovering them", [class_recovery], [NUMBERS]
        ),
    ],
    summarise=_summarise,
    manual=_manual,
    ledger=_ledger,
    judged="paper",
    published="latent-class-var.csv",
    stages=[compare_classes_with_published],
    on_request=[class_coverage, class_choice],  # the page on types or degrees asks for the second
)
