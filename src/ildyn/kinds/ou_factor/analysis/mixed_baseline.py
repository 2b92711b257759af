"""The baseline of supplement C.3: each item alone, with a random intercept and slope in time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ildyn.data.panel import Panel
from ildyn.errors import Caution
from ildyn.kinds.ou_factor.model.details import DesignDetails
from ildyn.numerics.mixed import fit_mixed
from ildyn.results.record import ESTIMATE_COLUMNS, Result

NAME = "mixed-model baseline"
PARAMETERS_PER_ITEM = 6  # a mean and a slope, their 2 × 2 covariance, and the error variance
FEWEST_PEOPLE = 3


def fit_item(panel: Panel, item: str) -> dict[str, Any]:
    """Return one item's maximum-likelihood fit. Time runs from the start of each series."""
    starts = panel.times[panel.series_offsets[:-1]]
    elapsed = panel.times - np.repeat(starts, np.diff(panel.series_offsets))
    answers = panel.values[:, panel.items.index(item)]
    rows = ~np.isnan(answers)
    answers, elapsed, spread = answers[rows], elapsed[rows], answers[rows].std()
    # Standardising changes the fit only as the algebra says, and spares the optimiser.
    time = (elapsed - elapsed.mean()) / (elapsed.std() or 1)
    design = np.column_stack([np.ones(len(answers)), time])
    try:
        best = fit_mixed(
            (answers - answers.mean()) / spread, design, design, panel.person_of_row[rows]
        )
    except np.linalg.LinAlgError:
        return {"item": item, "loglik": np.nan, "converged": False, "on_boundary": False}
    return {
        "item": item,
        "loglik": float(best.loglik - len(answers) * np.log(spread)),
        "converged": best.converged,
        "on_boundary": bool(np.linalg.eigvalsh(best.covariance)[0] < 1e-4 * best.error_variance),
    }


def fit_items(panel: Panel) -> pd.DataFrame:
    """Return one row an item; none if there are too few people for a covariance between them."""
    rows = [fit_item(panel, item) for item in panel.items if panel.n_people >= FEWEST_PEOPLE]
    return pd.DataFrame(rows, columns=["item", "loglik", "converged", "on_boundary"])


def beside(result: Result, fits: pd.DataFrame) -> Result:
    """Return the baseline for the same answers as `result`. The items are taken as independent."""
    item_fits = fits.set_index("item").loc[result.items]
    singular = Caution("boundary_covariance", "the covariance of the random effects is singular.")
    return replace(
        result,
        kind="mixed_baseline",
        loglik=float(item_fits.loglik.sum(skipna=False)),
        n_parameters=PARAMETERS_PER_ITEM * len(item_fits),
        converged=bool(item_fits.converged.all()),
        warnings=[singular] if item_fits.on_boundary.any() else [],
        estimates=pd.DataFrame(columns=ESTIMATE_COLUMNS),
        details=result.details | {"log_sample_size": None, "outcomes": None},
    )


def rivals(results: list[Result], fits: pd.DataFrame) -> dict[str, Result]:
    """Return by name a baseline for each set of items that these OU fits use."""
    # The baseline is of every answer, and takes each as normal.
    each = [(fit, DesignDetails.of(fit)) for fit in results if len(fits)]
    whole = [fit for fit, details in each if not (details.left_out.rows or details.treatment)]
    by_items = {frozenset(result.items): result for result in whole}
    return {
        f"{NAME} {number}" if len(by_items) > 1 else NAME: beside(result, fits)
        for number, result in enumerate(by_items.values(), start=1)
    }
