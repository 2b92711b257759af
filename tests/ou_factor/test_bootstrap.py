import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import TWO_FACTORS, simulated_panel

import ildyn
from ildyn.errors import Caution
from ildyn.kinds.ou_factor.analysis import bootstrap, refitting
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.search import maximum_at
from ildyn.kinds.ou_factor.model.parameters import paper_parameters
from ildyn.kinds.ou_factor.model.specification import Specification

PANEL = simulated_panel(people=150)


def test_one_factors_bands_are_the_drifts_normal_quantiles():
    result = ildyn.fit(PANEL, factors={"f": ["a", "b"]})
    drift = result.rows("drift").iloc[0]
    draws = bootstrap.draw_processes(result, draws=8000, seed=0)
    # The 2.5% quantile of 8,000 normal draws has a standard error of 0.03; this allows four.
    slack = 0.12 * drift.se
    volatility = bootstrap.volatility_intervals(result, draws).iloc[0]
    assert_allclose(
        [volatility.lower**2 / 2, volatility.upper**2 / 2], [drift.lower, drift.upper], atol=slack
    )
    curve = bootstrap.correlation_decay(result, draws).iloc[1:]
    assert_allclose(-np.log(curve.estimate) / curve.lag, drift.estimate)
    assert_allclose(-np.log(curve.lower) / curve.lag, drift.upper, atol=slack)


@pytest.mark.parametrize(("diffusion", "method"), [("diagonal", "drift"), ("full", "coordinates")])
def test_draws_have_unit_variances_and_the_spread_of_the_delta_method(diffusion, method):
    result = ildyn.fit(PANEL, factors=TWO_FACTORS, diffusion=diffusion)
    draws = bootstrap.draw_processes(result, draws=2000, seed=0)
    assert draws.method == method
    assert_allclose(np.diagonal(draws.stationary, axis1=1, axis2=2), 1)
    assert_allclose(
        bootstrap.volatility_intervals(result, draws).se, result.rows("volatility").se, rtol=0.1
    )


def test_invalid_draws_are_counted():
    draws = bootstrap.draw_drifts(
        np.array([[1.0]]), np.array([[1.0]]), np.random.default_rng(0).standard_normal((4000, 1))
    )
    assert draws.rejected + len(draws.drift) == 4000
    assert draws.rejected / 4000 == pytest.approx(0.1587, abs=4 * 0.0058)


@pytest.mark.slow
def test_refits_scatter_as_the_standard_errors_say():
    result = ildyn.fit(PANEL, factors=TWO_FACTORS, errors="model")
    problem = Problem(PANEL, Specification(factors=TWO_FACTORS))
    maximum = maximum_at(problem, np.array(result.details["coordinates"]))
    refits = [refitting.refit(problem, maximum, seed=0, replicate=n) for n in range(200)]
    table = refitting.refit_intervals(problem, refits)
    assert (table.not_converged == 0).all()
    # A standard deviation of 200 draws has a relative error of 5%; this allows four.
    assert_allclose(table.se, result.estimates.se, rtol=0.2)
    assert_array_equal(refitting.refit(problem, maximum, 0, 7).values, refits[7].values)


def test_refits_keep_a_factors_direction_when_its_first_item_is_weak():
    truth = paper_parameters([[0.0], [1], [1], [1]], [1] * 4, [0.5] * 4, [[0.5]], [1.0])
    panel, factors = simulated_panel(truth), {"f": list("abcd")}
    result, problem = (
        ildyn.fit(panel, factors=factors),
        Problem(panel, Specification(factors=factors)),
    )
    assert "weak_first_item" in result.warning_names
    maximum = maximum_at(problem, np.array(result.details["coordinates"]))
    table = refitting.refit_intervals(
        problem, [refitting.refit(problem, maximum, 0, n) for n in range(30)]
    )
    strong = table[table.parameter == "loading"].iloc[1:]
    assert (strong.lower * strong.upper > 0).all()


def test_a_process_on_a_boundary_gets_no_bands():
    result = ildyn.fit(PANEL, factors=TWO_FACTORS)
    result.warnings.append(Caution("boundary_fast_mode", "put here by the test."))
    curves = bootstrap.correlation_decay(result, bootstrap.draw_processes(result, 100, 0))
    assert curves.estimate.notna().all()
    assert curves.lower.isna().all()
    assert len(result.plot("decay").axes) == 2
