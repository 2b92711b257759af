"""Whether the dynamics differ between groups, or with a covariate."""

import numpy as np
import pandas as pd
from scipy import special

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.ou_factor.estimation.inference import Inference
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.profile import other_directions
from ildyn.numerics.optimise import Maximum, climb, evaluate


def _wald(values: Vector, influence: Matrix) -> tuple[float, float]:
    """Return the Wald statistic with a covariance clustered by person, and Hotelling's p-value."""
    size, people = influence.shape
    if people <= size + 1 or not np.isfinite(influence).all():
        return np.nan, np.nan
    statistic = values @ np.linalg.pinv(influence @ influence.T * people / (people - 1)) @ values
    f_ratio = statistic * (people - size) / (size * (people - 1))
    return float(statistic), special.fdtrc(size, people - size, f_ratio)


def group_tests(problem: Problem, maximum: Maximum, inference: Inference) -> pd.DataFrame:
    """Return three tests for each column of `drift_by`.

    The likelihood ratio takes people within a group to be exactly alike, and rejects too often
    when they are not. The clustered Wald tests do not assume that.
    """
    best, table, rows = maximum.point, inference.estimates, []
    places = problem.coordinates.split(np.arange(1.0, len(best.vector) + 1)).moderation
    assert inference.influence is not None
    for name in problem.specification.drift_by:
        columns = problem.terms.drift_columns(name)
        held = np.isin(np.arange(len(best.vector)) + 1, places[columns])
        start = evaluate(problem, best.vector * ~held)
        null, _ = climb(problem, start, other_directions(maximum, held), 1e-3)
        ratio, size = max(2 * (best.value - null.value), 0), int(held.sum())
        terms = np.array(problem.terms.drift.names)[columns]
        tested = ((table.parameter == "drift_effect") & table.column.isin(terms)).to_numpy()
        whole = _wald(best.vector[held], inference.influence.on_coordinates[held])
        drift = _wald(table.estimate.to_numpy()[tested], inference.influence.on_estimates[tested])
        rows += [
            (name, "drift and shocks", "clustered Wald", size, *whole),
            (name, "drift", "clustered Wald", int(tested.sum()), *drift),
            (
                name,
                "drift and shocks",
                "likelihood ratio",
                size,
                ratio,
                special.chdtrc(size, ratio),
            ),
        ]
    return pd.DataFrame(rows, columns=["by", "of", "test", "df", "statistic", "p"])
