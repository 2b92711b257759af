"""These fail if a new scikit-learn, SciPy or pandas breaks factor-analyzer past the adapter."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from ildyn.data.factor_analysis import confirmatory, exploratory

LOADINGS = np.array([[0.8, 0], [0.7, 0], [-0.6, 0], [0, 0.9], [0, 0.5], [0, 0.6]])
FACTORS = np.array([[1, 0.4], [0.4, 1]])
CORRELATION = LOADINGS @ FACTORS @ LOADINGS.T + np.diag(1 - (LOADINGS**2).sum(axis=1))
READ_ONLY = pd.DataFrame(CORRELATION).to_numpy()


def test_confirmatory_recovers_an_exact_model():
    model = confirmatory(READ_ONLY, LOADINGS != 0, rows=500)
    assert_allclose(model.loadings, LOADINGS, atol=2e-3)
    assert_allclose(model.correlation, FACTORS, atol=2e-3)
    assert model.notes == []


def test_exploratory_recovers_an_exact_model():
    found = np.abs(exploratory(READ_ONLY, 2))
    assert_allclose(found[:, np.argsort(-found[0])], np.abs(LOADINGS), atol=0.01)
