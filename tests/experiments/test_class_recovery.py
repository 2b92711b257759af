import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

from ildyn.kinds.latent_class_var.paper import recovery, summaries


@pytest.mark.parametrize(("distance", "published"), [("small", 72 / 625), ("large", 0.32)])
@pytest.mark.parametrize("lags", [1, 2])
def test_any_two_clusters_are_the_published_distance_apart(lags, distance, published):
    matrices = recovery.true_dynamics(lags, 4, distance, np.random.default_rng(0))
    squares = [((a - b) ** 2).sum() for a, b in itertools.combinations(matrices, 2)]
    assert squares == pytest.approx([published] * 6)


def test_the_analysis_of_variance_is_statsmodels():
    factors = recovery.FACTORS
    table = pd.DataFrame(list(itertools.product(*factors.values())) * 3, columns=list(factors))
    table["y"] = np.random.default_rng(0).normal(table.lags * table.clusters)
    terms = " + ".join(f"C({name})" for name in factors)
    peer = anova_lm(smf.ols(f"y ~ ({terms}) ** 2", table).fit())
    ours = summaries.anova(table, table.y.to_numpy()[None])
    np.testing.assert_allclose([test["f"][0] for test in ours.values()], peer.F[:-1])
    eta = peer.sum_sq[:-1] / (peer.sum_sq[:-1] + peer.sum_sq.iloc[-1])
    np.testing.assert_allclose([test["eta"][0] for test in ours.values()], eta)
