from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import simulated_panel

import ildyn
from ildyn.kinds.ou_factor.estimation import posterior
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.model.simulate import simulate
from ildyn.kinds.ou_factor.model.specification import Specification

ONE_FACTOR = {"f": ["a", "b"]}


@pytest.mark.slow
def test_simulation_based_calibration():
    """The rank of a draw from the prior, among the posterior draws given its data, is uniform."""
    problem = Problem(simulated_panel(people=8, occasions=6), Specification(factors=ONE_FACTOR))
    prior, rng, ranks = posterior.prior_scales(problem), np.random.default_rng(0), []
    for replicate in range(24):
        truth = prior * rng.standard_normal(len(prior))
        model = problem.coordinates.parameters(truth)
        simulated = problem.with_answers(simulate(model, problem.standardised, rng))
        draws = posterior.sample(simulated, prior, prior / 2, draws=95, chains=1, seed=replicate)
        thinned = draws.vectors[0, ::5]
        # Signs are arbitrary. The likelihood's rank is the one that shows ignored data.
        by_size = (np.abs(thinned) < np.abs(truth)).sum(axis=0)
        ranks.append(
            [*by_size, sum(simulated(vector)[0] < simulated(truth)[0] for vector in thinned)]
        )
    uniform = (np.array(ranks) + rng.random(np.shape(ranks))) / 20
    p_values = [stats.kstest(column, "uniform").pvalue for column in uniform.T]
    assert min(p_values) > 0.01 / len(p_values)


@pytest.mark.slow
def test_with_much_data_the_posterior_is_the_likelihoods_normal(tmp_path):
    panel = simulated_panel(people=60)
    best = ildyn.fit(panel, factors=ONE_FACTOR, errors="model").estimates
    result = ildyn.fit(panel, factors=ONE_FACTOR, method="bayes", draws=500, threads=2)
    assert result.converged
    assert ((result.estimates.estimate - best.estimate).abs() < 0.6 * best.se).all()
    assert_allclose(result.estimates.se, best.se, rtol=0.25)
    assert "R-hat" in result.summary()
    result.save(tmp_path)
    loaded = ildyn.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.draws, result.draws)
    assert len(loaded.plot("decay").axes) == 1


@pytest.mark.filterwarnings("ignore")
def test_short_chains_say_so_and_threads_change_nothing():
    panel = replace(simulated_panel(people=10), simulated=False)
    one, two = (
        ildyn.fit(panel, factors=ONE_FACTOR, method="bayes", draws=10, threads=n) for n in (1, 2)
    )
    assert not one.converged
    assert "effective sample" in one.warnings[0]
    pd.testing.assert_frame_equal(one.draws, two.draws, check_exact=True)
