"""The one place that calls factor-analyzer, and adapts it to current scikit-learn and pandas.

factor-analyzer 0.5.1 passes `force_all_finite`, which scikit-learn 1.8 removed, and writes into
arrays that pandas 3 hands out read-only. It gets a translated `check_array` and NumPy copies.
"""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple
from unittest import mock

import factor_analyzer
import numpy as np
from factor_analyzer import confirmatory_factor_analyzer
from factor_analyzer import factor_analyzer as exploratory_factor_analyzer
from sklearn.utils import check_array

from ildyn.arrays import Mask, Matrix, Vector


class FactorModel(NamedTuple):
    loadings: Matrix
    error_variances: Vector
    correlation: Matrix
    notes: list[str]  # what the library warned of


def _check_array(array: Any, force_all_finite: Any = True, **options: Any) -> Any:
    return check_array(np.array(array), ensure_all_finite=force_all_finite, **options)


@contextlib.contextmanager
def _adapted() -> Iterator[list[warnings.WarningMessage]]:
    with (
        mock.patch.object(confirmatory_factor_analyzer, "check_array", _check_array),
        mock.patch.object(exploratory_factor_analyzer, "check_array", _check_array),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        # SciPy has dropped an option that the library still passes to L-BFGS-B.
        warnings.filterwarnings("ignore", message=".*disp")
        yield caught


def confirmatory(correlation: Matrix, pattern: Mask, rows: int) -> FactorModel:
    """Fit a factor model to a correlation matrix, with loadings only where `pattern` allows."""
    items, factors = pattern.shape
    specification = factor_analyzer.ModelSpecification(pattern.astype(float), factors, items)
    # Bounds keep the search inside proper covariances, where the library's objective is defined.
    bounds = (
        [(-1.0, 1.0)] * pattern.size
        + [(0.05, 1.0)] * items
        + [(1.0, 1.0)] * factors
        + [(-0.95, 0.95)] * (factors * (factors - 1) // 2)
    )
    with _adapted() as caught:
        model = factor_analyzer.ConfirmatoryFactorAnalyzer(
            specification, n_obs=rows, is_cov_matrix=True, bounds=bounds, disp=False
        ).fit(correlation)
    notes = sorted({str(warning.message) for warning in caught})
    loadings = model.loadings_ * pattern
    return FactorModel(loadings, model.error_vars_.ravel(), model.factor_varcovs_, notes)


def exploratory(correlation: Matrix, factors: int) -> Matrix:
    """Return minimum-residual loadings, rotated obliquely (oblimin) when there are several."""
    with _adapted():
        model = factor_analyzer.FactorAnalyzer(
            factors, rotation="oblimin" if factors > 1 else None, is_corr_matrix=True
        )
        return model.fit(correlation).loadings_
