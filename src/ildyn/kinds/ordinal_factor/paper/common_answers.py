"""An ordinal fit, and the stand-in's truth, on the scale that all factor models share."""

import numpy as np
import pandas as pd

from ildyn.arrays import Array
from ildyn.errors import InputError
from ildyn.kinds.ordinal_factor.model.details import OrdinalDetails
from ildyn.kinds.ordinal_factor.model.quantities import stationary_covariance
from ildyn.kinds.ordinal_factor.paper import stand_in
from ildyn.reporting.common_scale import as_table, standardise
from ildyn.results.record import Result
from ildyn.study.model import FactorModel


def _of_responses(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the items' effects: the unseen responses' are not those of the answers."""
    return table[table.parameter != "item_effect"]


def of_ordinal(result: Result) -> pd.DataFrame:
    """Rescale every posterior draw from innovations of variance one to factors of variance one."""
    draws, specification = result.draws, OrdinalDetails.of(result).specification
    if draws is None or specification.lags != 1:
        raise InputError("The common scale needs an ordinal fit with `lags: 1`, and its draws.csv.")
    factors, items = list(specification.factors), specification.items

    def matrix(parameter: str, rows: list[str]) -> Array:
        """Return (draws, rows, factors), with zero in the entries that were not sampled."""
        columns = [f"{parameter}:{row}:{factor}" for row in rows for factor in factors]
        found = draws.reindex(columns=columns, fill_value=0.0).to_numpy()
        return found.reshape(-1, len(rows), len(factors))

    step, upper = matrix("lag_1", factors), matrix("innovation_correlation", factors)
    steady = stationary_covariance(step, upper + upper.mT + np.eye(len(factors)))
    errors = draws[[f"error_variance:{item}" for item in items]].to_numpy()
    models = standardise(step, steady, matrix("loading", items), errors)
    return _of_responses(as_table(specification, models, models))


def of_stand_in() -> pd.DataFrame:
    """Return the values from which the ratings were simulated."""
    names, step = FactorModel(factors=stand_in.FACTORS), stand_in.DYNAMICS
    steady = stationary_covariance(step, stand_in.CORRELATION)
    loadings = stand_in.STANDARDISED_LOADINGS
    unscaled = names.pattern * loadings[:, None] / np.sqrt(np.diag(steady))
    truth = standardise(step, steady, unscaled, 1 - loadings**2)
    return _of_responses(as_table(names, truth, None))
