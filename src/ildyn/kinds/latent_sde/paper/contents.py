"""What the book holds on Lu et al.: experiments, chapters and ledger."""

from pathlib import Path
from typing import Literal, get_args

import pandas as pd
from pydantic import Field

from ildyn.kinds.paper import Chapter, Entries, ManualTables, Paper, Replicate, Size, experiment
from ildyn.results.record import Result
from ildyn.study.validation import Counts, Section

_Algorithm = Literal["local_1", "local_12", "multiresolution", "interweaving", "collapsed"]


class Scale(Section):
    sde_people: Counts = Field(default=[10], min_length=1)
    sde_draws: int = Field(default=100, ge=100)
    sde_algorithms: list[_Algorithm] = Field(default=list(get_args(_Algorithm)), min_length=1)


def _size(scale: Scale) -> Size:
    conditions = [
        f"{people}-{name}" for people in scale.sde_people for name in scale.sde_algorithms
    ]
    return Size(conditions, 2, 2, {"draws": scale.sde_draws})


@experiment(_size, is_sampled=True, stored_rows=1500)
def sde_algorithms() -> Replicate:
    from ildyn.kinds.latent_sde.paper.algorithms import replicate

    return replicate


def _stand_in(seed: int) -> pd.DataFrame:
    from ildyn.kinds.latent_sde.paper.stand_in import table

    return table(seed)


def _ledger(simulations: Path, checks: pd.DataFrame, stand_in: Result) -> Entries:
    from ildyn.kinds.latent_sde.paper.entries import parts

    return parts(simulations, checks, stand_in)


def _summarise(name: str, replicates: pd.DataFrame) -> pd.DataFrame:
    from ildyn.kinds.latent_sde.paper.summaries import algorithms

    return algorithms(replicates)


def _manual() -> ManualTables:
    from ildyn.kinds.latent_sde.paper.manual import TABLES

    return TABLES


PAPER = Paper(
    authors="Lu et al.",
    stand_in="pressure",
    draw_stand_in=_stand_in,
    chapters=[
        Chapter("derivations/sde_euler", "SDE 1: Euler-Maruyama and its bias"),
        Chapter("derivations/sde_freezing", "SDE 2: why plain Gibbs freezes ψ"),
        Chapter("derivations/sde_bridges", "SDE 3: regularised Brownian bridges"),
        Chapter("derivations/sde_cross_resolution", "SDE 4: the cross-resolution move"),
        Chapter("simulations/sde_algorithms", "SDE: five algorithms compared", [sde_algorithms]),
    ],
    summarise=_summarise,
    manual=_manual,
    ledger=_ledger,
    judged="dual",
)
