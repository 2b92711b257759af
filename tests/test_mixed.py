"""The linear mixed model, against statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.mixed_linear_model import MixedLM

from ildyn.numerics.mixed import fit_mixed


@pytest.mark.parametrize(("slopes", "restricted"), [(False, True), (True, False), (True, True)])
def test_the_fit_is_that_of_statsmodels(slopes, restricted):
    rng = np.random.default_rng(0)
    person = np.repeat(np.arange(30), rng.integers(1, 15, 30))
    fixed = np.column_stack([np.ones(len(person)), rng.normal(size=len(person))])
    answers = (fixed * rng.normal(1, 0.7, (30, 2))[person]).sum(axis=1) + rng.normal(
        size=len(person)
    )
    random = fixed[:, : 1 + slopes]
    ours = fit_mixed(answers, fixed, random, person, restricted)
    theirs = MixedLM(answers, fixed, person, random).fit(reml=restricted, gtol=1e-8)
    assert ours.converged
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-5)
    assert_allclose(ours.effects, theirs.fe_params, atol=1e-4)
    assert_allclose(ours.covariance, theirs.cov_re, atol=1e-3)
    assert ours.error_variance == pytest.approx(theirs.scale, rel=1e-3)


def test_answers_without_a_residual_are_refused():
    fixed = np.random.default_rng(0).normal(size=(12, 1))
    with pytest.raises(np.linalg.LinAlgError):
        fit_mixed(2 * fixed[:, 0], fixed, np.ones((12, 1)), np.repeat(np.arange(3), 4))
