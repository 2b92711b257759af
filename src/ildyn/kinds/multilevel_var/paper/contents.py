"""What the book holds on the multilevel VAR. It repeats no paper's results, so it has no ledger."""

import pandas as pd
from pydantic import Field

from ildyn.kinds.paper import Chapter, ManualTables, Paper, Replicate, Size, experiment
from ildyn.replication import types_or_degrees


class Scale(types_or_degrees.Scale):
    var_coverage: int = Field(default=1, ge=1)


#: The latent class VAR's searches on the same data sets, which that kind declares.
_PLAIN = [
    f"class_choice/{file}.csv" for file in ("replicates", "summary", "origin", "reruns", "own")
]


@experiment(lambda scale: Size(["30", "60"], scale.var_coverage, 25))
def var_coverage() -> Replicate:
    from ildyn.kinds.multilevel_var.paper.coverage import replicate

    return replicate


@experiment(lambda scale: Size(types_or_degrees.CONDITIONS, scale.types_or_degrees, 25))
def var_choice() -> Replicate:
    from ildyn.kinds.multilevel_var.paper.choice import replicate

    return replicate


def _stand_in(seed: int) -> pd.DataFrame:
    from ildyn.kinds.multilevel_var.paper.stand_in import table

    return table(seed)


def _summarise(name: str, replicates: pd.DataFrame) -> pd.DataFrame:
    from ildyn.kinds.multilevel_var.paper.coverage import summary

    return {"var_coverage": summary, "var_choice": types_or_degrees.summary}[name](replicates)


def _manual() -> ManualTables:
    from ildyn.kinds.multilevel_var.paper.manual import TABLES

    return TABLES


PAPER = Paper(
    authors="The multilevel VAR",
    stand_in="networks",
    draw_stand_in=_stand_in,
    chapters=[
        Chapter("derivations/multilevel_var", "Multilevel VAR: latent means and networks"),
        Chapter("simulations/var_coverage", "Multilevel VAR: bias and coverage", [var_coverage]),
        Chapter("simulations/types_or_degrees", "Types, or degrees?", [var_choice], _PLAIN),
    ],
    summarise=_summarise,
    manual=_manual,
)
