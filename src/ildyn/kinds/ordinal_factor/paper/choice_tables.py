"""Several models' answers and criteria, in tables that are narrow enough for a phone."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ildyn.errors import count
from ildyn.kinds.ordinal_factor.paper.choice import TRUE, Choice, flagged


class Ranking(NamedTuple):
    """Fits whose likelihoods are of the same numbers."""

    name: str
    about: str  # what those numbers are
    numbers: pd.DataFrame


def _cell(row: Any) -> str:
    limits = "" if np.isnan(row.lower) else f"\n{row.lower:z.2f} to {row.upper:z.2f}"
    return f"{row.estimate:z.2f}{limits}"


def answers(rows: pd.DataFrame) -> pd.DataFrame:
    """Return `Choice.rows` with one column a fit, and any true value beside the name."""
    truth = rows[rows.source == TRUE].set_index("of").estimate.map(" (true {:z.2f})".format)
    rows = rows[rows.source != TRUE]
    cells = rows.assign(
        of=[name + truth.get(name, "") for name in rows.of],
        cell=[_cell(row) for row in rows.itertuples()],
        heading=list(map(flagged, rows.source, rows.status)),
    )
    wide = cells.pivot(index="of", columns="heading", values="cell")
    return wide.loc[cells.of.unique(), cells.heading.unique()].reset_index(names="Of")


def rankings(choice: Choice) -> list[Ranking]:
    """Return a ranking for each group of the comparison. A fit without a likelihood is in none."""
    models, found = {model.name: model for model in choice.study.models()}, []
    columns = ["model", "status", "loglik", "n_parameters", "bic", "simulated"]
    for _, group in choice.study.comparison.dropna(subset="loglik").groupby("group"):
        first = next(models[name] for name in group.model if name in models)
        other = next(other for other in choice.others.values() if other.kind == first.result.kind)
        if other.candidates:
            group = pd.concat([other.candidates(models[name]) for name in group.model])
        about = f"Every answer, as a number: {count(first.result.n_occasions, 'row')}"
        about = other.explains(first.result) if other.explains else about
        numbers = group[columns].reset_index(drop=True)
        behind = numbers.bic - numbers.bic.min()
        found.append(Ranking(first.slug, about, numbers.assign(delta_bic=behind)))
    return found


def criteria(ranking: Ranking) -> pd.DataFrame:
    rows = ranking.numbers
    marks = rows.delta_bic.map("\n+{:,.1f}".format).mask(rows.delta_bic == 0, "\nbest")
    return pd.DataFrame(
        {
            "Model": list(map(flagged, rows.model, rows.status)),
            "Log-lik.": rows.loglik.map("{:,.1f}".format),
            "k": rows.n_parameters.astype(str),
            "BIC": rows.bic.map("{:,.1f}".format) + (marks if len(rows) > 1 else ""),
        }
    )
