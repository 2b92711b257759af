"""Each model's answers on the common scale, as rows of one table."""

import itertools

import numpy as np
import pandas as pd

from ildyn.arrays import Array
from ildyn.data.panel import Panel
from ildyn.errors import InputError
from ildyn.kinds.ordinal_factor.model.quantities import stationary_covariance
from ildyn.kinds.ordinal_factor.paper import stand_in
from ildyn.kinds.ou_factor.analysis import bootstrap
from ildyn.kinds.ou_factor.analysis.criticise import reopen
from ildyn.kinds.ou_factor.model import process
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.reporting.common_scale import Standardised, standardise
from ildyn.results.record import KEY_COLUMNS, Result
from ildyn.study.model import FactorModel

DRAWS = 2000


def _entries(model: Standardised, names: FactorModel) -> dict[tuple[str, str, str], Array]:
    factors, items = list(names.factors), names.items
    places, own = range(len(factors)), model.item_effects
    return {
        **{
            ("effect", factors[i], factors[j]): model.effects[..., i, j]
            for i, j in [*zip(places, places, strict=True), *itertools.permutations(places, 2)]
        },
        **{
            ("correlation", factors[i], factors[j]): model.correlation[..., i, j]
            for i, j in itertools.combinations(places, 2)
        },
        **{
            ("loading", items[i], factors[k]): model.loadings[..., i, k]
            for i, k in np.argwhere(names.pattern)
        },
        **{("item_effect", item, item): own[..., i, i] for i, item in enumerate(items)},
    }


def _table(names: FactorModel, point: Standardised, draws: Standardised | None) -> pd.DataFrame:
    """Return the means of `point`, which may be draws itself, and the intervals of `draws`."""
    drawn = _entries(draws, names) if draws else {}
    rows = [
        (*key, own.mean(), *(np.quantile(drawn[key], [0.025, 0.975]) if drawn else [np.nan] * 2))
        for key, own in _entries(point, names).items()
    ]
    return pd.DataFrame(rows, columns=[*KEY_COLUMNS, "estimate", "lower", "upper"])


def _of_responses(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the items' effects: the unseen responses' are not those of the answers."""
    return table[table.parameter != "item_effect"]


def _names(result: Result) -> FactorModel:
    return FactorModel(factors=result.details["specification"]["factors"])


def of_ordinal(result: Result) -> pd.DataFrame:
    """Rescale every posterior draw from innovations of variance one to factors of variance one."""
    if (draws := result.draws) is None or result.details["specification"]["lags"] != 1:
        raise InputError("The common scale needs an ordinal fit with `lags: 1`, and its draws.csv.")
    names = _names(result)
    factors, items = list(names.factors), names.items

    def matrix(parameter: str, rows: list[str]) -> Array:
        """Return (draws, rows, factors), with zero in the entries that were not sampled."""
        columns = [f"{parameter}:{row}:{factor}" for row in rows for factor in factors]
        found = draws.reindex(columns=columns, fill_value=0.0).to_numpy()
        return found.reshape(-1, len(rows), len(factors))

    step, upper = matrix("lag_1", factors), matrix("innovation_correlation", factors)
    steady = stationary_covariance(step, upper + upper.mT + np.eye(len(factors)))
    errors = draws[[f"error_variance:{item}" for item in items]].to_numpy()
    models = standardise(step, steady, matrix("loading", items), errors)
    return _of_responses(_table(names, models, models))


def _across(model: Parameters, gap: float) -> Standardised:
    step = process.decay(model.drift, gap)
    return standardise(step, model.stationary, model.loadings, model.error_variances)


def of_ou(result: Result, panel: Panel, gap: float) -> pd.DataFrame:
    """Return the effects across `gap` time units, with intervals from the estimates' normal law.

    A saved fit has that law for the process alone, so it is taken again at the saved maximum. As
    on the model's own page, an irregular fit gets no draws.
    """
    asked = result.details["specification"]
    if asked["drift_by"] or asked["errors"] == "clustered" or asked["method"] == "bayes":
        raise InputError(
            "The common scale needs an OU fit without `drift_by`, `errors: clustered` or "
            "`method: bayes`. List such a model first."
        )
    point = _across(Parameters.from_dict(result.details["parameters"]), gap)
    if bootstrap.IRREGULAR.intersection(result.warning_names):
        return _table(_names(result), point, None)
    problem, maximum = reopen(result, panel)
    vector, root = maximum.point.vector, maximum.curvature.root()
    shifts = np.random.default_rng(0).standard_normal((DRAWS, len(vector))) @ root.T
    models = [_across(problem.parameters(vector + shift), gap) for shift in shifts]
    return _table(_names(result), point, Standardised(*map(np.array, zip(*models, strict=True))))


def of_class_var(result: Result) -> pd.DataFrame:
    """Return each item's effect on itself, which has no unit. Only one class of lag one has it."""
    own = result.rows("class_1.lag_1").query("row == column").drop(columns="se")
    return own.assign(parameter="item_effect") if result.details["lags"] == [1] else own.head(0)


def of_stand_in() -> pd.DataFrame:
    """Return the values from which the ratings were simulated."""
    names, step = FactorModel(factors=stand_in.FACTORS), stand_in.DYNAMICS
    steady = stationary_covariance(step, stand_in.CORRELATION)
    loadings = stand_in.STANDARDISED_LOADINGS
    unscaled = names.pattern * loadings[:, None] / np.sqrt(np.diag(steady))
    truth = standardise(step, steady, unscaled, 1 - loadings**2)
    return _of_responses(_table(names, truth, None))
