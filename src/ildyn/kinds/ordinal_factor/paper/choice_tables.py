"""Several models' answers and criteria, in tables that are narrow enough for a phone."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ildyn.errors import count
from ildyn.kinds.latent_class_var.report import tables
from ildyn.kinds.ordinal_factor.paper.choice import TRUE, flagged, is_centred
from ildyn.reporting.study_results import Model, StudyResults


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


def _searched(model: Model) -> pd.DataFrame:
    """Return the best lags for each number of classes, as rows of a comparison."""
    search = tables.best_of_each(model.result)
    if "unequal_samples" in model.result.warning_names:
        search = search[search.selected]  # the others predict other rows
    doubt = np.select(
        [~search.converged, ~search.regular], ["did not converge", "on a boundary"], ""
    )
    return search.assign(
        model=[f"{model.name}, {count(k, 'class', 'classes')}" for k in search.classes],
        status=np.where(search.selected, model.result.status, doubt),
        simulated=model.result.simulated,
    )


def _about(model: Model) -> str:
    result = model.result
    if result.kind != "latent_class_var":
        return f"Every answer, as a number: {count(result.n_occasions, 'row')}"
    return (
        f"{'Centred answers' if is_centred(model) else 'Answers'}, given the ones "
        f"before: {result.details['predicted']:,} of {count(result.n_occasions, 'row')}"
    )


def rankings(study: StudyResults) -> list[Ranking]:
    """Return a ranking for each group of the comparison. A fit without a likelihood is in none."""
    models, found = {model.name: model for model in study.models()}, []
    columns = ["model", "status", "loglik", "n_parameters", "bic", "simulated"]
    for _, group in study.comparison.dropna(subset="loglik").groupby("group"):
        searches = group.kind == "latent_class_var"
        parts = [group[~searches], *(_searched(models[name]) for name in group.model[searches])]
        numbers = pd.concat([part[columns] for part in parts if len(part)], ignore_index=True)
        first = next(models[name] for name in group.model if name in models)
        behind = numbers.bic - numbers.bic.min()
        found.append(Ranking(first.slug, _about(first), numbers.assign(delta_bic=behind)))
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
