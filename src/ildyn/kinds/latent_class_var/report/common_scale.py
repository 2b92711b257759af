"""A latent class VAR beside the factor models of the same diary."""

import numpy as np
import pandas as pd

from ildyn.data.panel import Panel
from ildyn.errors import count
from ildyn.kinds.latent_class_var.analysis.faults import faults
from ildyn.kinds.latent_class_var.model.details import ClassDetails
from ildyn.kinds.latent_class_var.report import tables
from ildyn.kinds.latent_class_var.report.findings import findings
from ildyn.reporting.common_scale import Contender
from ildyn.reporting.study_results import SavedModel
from ildyn.results.record import Result


def of_class_var(result: Result, panel: Panel, gap: float) -> pd.DataFrame:
    """Return each item's effect on itself, which has no unit. Only one class of lag one has it."""
    autoregressions = result.rows("class_1.lag_1").query("row == column").drop(columns="se")
    if ClassDetails.of(result).lags != [1] or faults(result):
        return autoregressions.head(0)
    return autoregressions.assign(parameter="item_effect")


def _searched(model: SavedModel) -> pd.DataFrame:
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


def _is_centred(result: Result) -> bool:
    return ClassDetails.of(result).specification.centre


def _explains(result: Result) -> str:
    return (
        f"{'Centred answers' if _is_centred(result) else 'Answers'}, given the ones before: "
        f"{ClassDetails.of(result).predicted:,} of {count(result.n_occasions, 'row')}"
    )


CLASS_VAR = Contender(
    "latent_class_var",
    of_class_var,
    _is_centred,
    _explains,
    _searched,
    lambda fit: findings(fit)[0],
)
