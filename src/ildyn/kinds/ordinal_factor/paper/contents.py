"""What the book holds on Zhang and Nesselroade: experiments, chapters and ledger."""

from pathlib import Path

import pandas as pd
from pydantic import Field

from ildyn.kinds.paper import Chapter, Entries, ManualTables, Paper, Replicate, Size, experiment
from ildyn.results.record import Result
from ildyn.study.validation import Section


class Scale(Section):
    ordinal_recovery: int = Field(default=2, ge=1)
    calibration: int = Field(default=2, ge=2)


@experiment(
    lambda scale: Size(["symmetric", "skewed", "binary"], scale.ordinal_recovery, 10),
    is_sampled=True,
)
def ordinal_recovery() -> Replicate:
    from ildyn.kinds.ordinal_factor.paper.recovery import replicate

    return replicate


@experiment(
    lambda scale: Size(["paper", "default", "sampled"], scale.calibration, 100), is_sampled=True
)
def ordinal_calibration() -> Replicate:
    from ildyn.kinds.ordinal_factor.paper.prior_checks import replicate

    return replicate


def _stand_in(seed: int) -> pd.DataFrame:
    from ildyn.kinds.ordinal_factor.paper.stand_in import table

    return table(seed)


def _ledger(simulations: Path, checks: pd.DataFrame, stand_in: Result) -> Entries:
    from ildyn.kinds.ordinal_factor.paper.entries import parts

    return parts(simulations, checks, stand_in)


def _summarise(name: str, replicates: pd.DataFrame) -> pd.DataFrame:
    from ildyn.kinds.ordinal_factor.paper.summaries import BY_EXPERIMENT

    return BY_EXPERIMENT[name](replicates)


def _manual() -> ManualTables:
    from ildyn.kinds.ordinal_factor.paper.manual import TABLES

    return TABLES


PAPER = Paper(
    authors="Zhang and Nesselroade",
    stand_in="ratings",
    draw_stand_in=_stand_in,
    chapters=[
        Chapter("start/which_model", "Which model answers my question?", study="ratings"),
        Chapter("derivations/ordinal_conditionals", "Ordinal: the full conditionals"),
        Chapter("simulations/ordinal_recovery", "Ordinal against continuous", [ordinal_recovery]),
        Chapter(
            "simulations/ordinal_calibration",
            "Ordinal: is the sampler calibrated?",
            [ordinal_calibration],
        ),
    ],
    summarise=_summarise,
    manual=_manual,
    ledger=_ledger,
    judged="two",
)
