import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_hess
from support import TRUTH, TWO_FACTORS, simulated_frame, simulated_panel

import ildyn
from ildyn.data.panel import empty_panel
from ildyn.kinds.ou_factor.estimation import block, paper_starts
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.search import maximise
from ildyn.kinds.ou_factor.estimation.starts import moment_start
from ildyn.kinds.ou_factor.likelihood import dense
from ildyn.kinds.ou_factor.likelihood.linear_time import Likelihood, loglik
from ildyn.kinds.ou_factor.model import process
from ildyn.kinds.ou_factor.model.parameters import Parameters, paper_parameters
from ildyn.kinds.ou_factor.model.simulate import simulate
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.paper.stand_in import NEGATIVE, POSITIVE, emotion_panel
from ildyn.numerics.optimise import evaluate, polish

PANEL = simulated_panel()
NUMBERS = ["estimate", "se", "lower", "upper"]


def fitted(result):
    return Parameters.from_dict(result.details["parameters"])


def fit_frame(frame, unit="hours"):
    panel = ildyn.read(
        frame, items=list("abcd"), person="person", time={"column": "time", "unit": unit}
    )
    return ildyn.fit(panel, factors=TWO_FACTORS)


@pytest.fixture(scope="module")
def baseline():
    return fit_frame(simulated_frame())


def test_the_reported_loglik_is_the_dense_one_at_the_reported_estimates(baseline):
    assert baseline.converged
    assert baseline.loglik == pytest.approx(dense.loglik(fitted(baseline), PANEL), rel=1e-10)
    assert baseline.loglik > loglik(TRUTH, PANEL)


@pytest.mark.parametrize("method", ["block", "joint"])
def test_methods_agree(baseline, method):
    result = ildyn.fit(PANEL, factors=TWO_FACTORS, method=method)
    assert result.converged
    assert result.loglik == pytest.approx(baseline.loglik, abs=1e-4)
    assert_allclose(result.estimates[NUMBERS], baseline.estimates[NUMBERS], atol=2e-3)


def test_no_block_lowers_the_likelihood_and_the_papers_rule_stops_the_sweeps():
    result = ildyn.fit(PANEL, factors=TWO_FACTORS, method="block", starts=1)
    sweeps = pd.DataFrame(result.details["trace"]).query("stage == 'block'")
    assert (
        np.diff(sweeps[["loglik_after_measurement", "loglik"]].to_numpy().ravel()) > -1e-9
    ).all()
    stops = (sweeps.loglik.diff() < 1e-6) | (sweeps.relative_change < 1e-6)
    assert stops.tolist() == [False] * (len(sweeps) - 1) + [True]


def test_the_structural_block_is_the_papers_search_over_theta_and_sigma_then_lemma_3_4():
    problem = Problem(PANEL, Specification(factors=TWO_FACTORS))
    point = evaluate(problem, problem.coordinates.vector(moment_start(problem)))
    start = problem.parameters(point.vector)

    def loss(free):
        drift, diffusion = free[:4].reshape(2, 2), np.diag(np.exp(2 * free[4:]))
        if not process.is_stable(drift):
            return 1e10
        stationary = process.stationary_covariance(drift, diffusion)
        return -loglik(start._replace(drift=drift, stationary=stationary), PANEL)

    printed = minimize(loss, [*TRUTH.drift.ravel(), 0, 0]).x
    expected = process.rescale(printed[:4].reshape(2, 2), np.diag(np.exp(2 * printed[4:])))
    ours, _ = block.structural_step(problem, point, 0.05 * np.eye(6), tolerance=1e-6)
    assert_allclose(problem.parameters(ours.vector).drift, expected.drift, atol=1e-3)
    assert_allclose(problem.parameters(ours.vector).diffusion, expected.diffusion, atol=1e-3)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(block, "MOST_SWEEPS", 1)
    result = ildyn.fit(PANEL, factors=TWO_FACTORS, method="block", starts=1)
    assert not result.converged
    assert "not_converged" in result.warning_names
    assert "did not converge" in result.summary()


def test_a_saddle_at_a_zero_variance_is_left(baseline):
    problem = Problem(PANEL, Specification(factors=TWO_FACTORS))
    parts = problem.coordinates.split(np.array(baseline.details["coordinates"]))
    parts.intercept_root[0, 0] = 0.0
    found = polish(problem, evaluate(problem, problem.coordinates.join(parts)), problem.scales)
    assert found.point.value + problem.offset == pytest.approx(baseline.loglik, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("panel", "factors"),
    [
        (PANEL, TWO_FACTORS),
        (PANEL, {"one": ["a", "b"], "two": ["c"], "three": ["d"]}),
        (emotion_panel(1), {"up": list(POSITIVE)[:4], "down": list(NEGATIVE)[:4]}),
    ],
)
def test_the_papers_start_and_the_moment_start_reach_one_optimum(panel, factors):
    problem = Problem(panel, Specification(factors=factors))
    cross_sectional = paper_starts.cross_sectional_model(problem)
    mixed = paper_starts.mixed_models(problem, cross_sectional)
    start = paper_starts.ou_start(problem, cross_sectional, mixed)
    assert min(mixed["intercept_variances"] + mixed["error_variances"]) >= paper_starts.FLOOR
    assert start["loglik"][start["chosen"]] == max(start["loglik"].values())
    search = maximise(problem, problem.coordinates.vector(Parameters.from_dict(start["start"])))
    expected = ildyn.fit(panel, factors=factors).loglik
    assert search.maximum.point.value + problem.offset == pytest.approx(expected, abs=0.01)


def test_standard_errors_equal_those_of_the_papers_parameterisation():
    result = ildyn.fit(PANEL, factors=TWO_FACTORS, means="zero", errors="model")
    rows = result.estimates.iloc[:16]
    likelihood, pattern = Likelihood(PANEL, 2), TRUTH.loadings != 0

    def function(free):
        drift = free[12:].reshape(2, 2)
        volatility = process.volatility_from_drift(drift)
        model = paper_parameters(pattern * free[:4, None], free[4:8], free[8:12], drift, volatility)
        return likelihood(model)[0]

    covariance = np.linalg.inv(-approx_hess(rows.estimate.to_numpy(), function))
    assert_allclose(rows.se, np.sqrt(np.diag(covariance)), rtol=1e-3)


def test_one_factors_half_life_and_volatility_follow_in_closed_form():
    table = ildyn.fit(PANEL, factors={"f": ["a", "b"]}).estimates.set_index("parameter")
    drift, error = table.loc["drift", ["estimate", "se"]]
    found = table.loc[["half_life", "volatility"], ["estimate", "se"]]
    half_life, volatility = np.log(2) / drift, np.sqrt(2 * drift)
    expected = [[half_life, half_life * error / drift], [volatility, error / volatility]]
    assert_allclose(found, expected, rtol=1e-6)


def test_shuffling_rows_changes_nothing(baseline):
    shuffled = fit_frame(simulated_frame().sample(frac=1, random_state=1))
    pd.testing.assert_frame_equal(shuffled.estimates, baseline.estimates, check_exact=True)


def test_seconds_for_hours_rescale_the_rates_alone(baseline):
    frame = simulated_frame()
    result = fit_frame(frame.assign(time=frame.time * 3600), unit="seconds")
    powers = baseline.estimates.parameter.map({"drift": -1, "volatility": -0.5, "half_life": 1})
    expected = baseline.estimates[NUMBERS].mul(3600 ** powers.fillna(0), axis=0)
    assert_allclose(result.estimates[NUMBERS], expected, rtol=1e-5)
    assert result.loglik == pytest.approx(baseline.loglik, abs=1e-7)


def test_multiplying_an_item_rescales_its_own_parameters_alone(baseline):
    frame, table = simulated_frame(), baseline.estimates
    result = fit_frame(frame.assign(b=frame.b * 1000))
    powers = (table.row == "b") * np.where(table.parameter.str.contains("variance"), 2, 1)
    assert_allclose(
        result.estimates[NUMBERS], table[NUMBERS].mul(1000.0**powers, axis=0), rtol=1e-5
    )
    assert result.loglik == pytest.approx(baseline.loglik - len(frame) * np.log(1000), abs=1e-7)


def test_a_variance_at_zero_is_named_and_has_a_profile_limit():
    # Taking out each person's mean leaves less between-person variance than any Σu > 0 gives.
    values = PANEL.values.copy()
    values[:, 0] = PANEL.deviations()[:, 0]
    panel = replace(PANEL, values=values)
    result = ildyn.fit(panel, factors=TWO_FACTORS, errors="model")
    row = result.rows("intercept_covariance").iloc[0]
    assert result.converged
    start = 'boundary_intercept_variance: the intercept variance of "a" is zero:'
    assert any(warning.startswith(start) for warning in result.warnings)
    assert 0 <= row.estimate < 1e-8
    assert np.isnan(row.se)
    assert result.estimates.drop(index=row.name)[NUMBERS].notna().all(axis=None)

    # The oracle holds the variance at the limit, and maximises the rest with SciPy.
    problem = Problem(panel, Specification(factors=TWO_FACTORS))
    best, held = np.array(result.details["coordinates"]), np.sqrt(row.upper) / problem.spreads[0]

    def loss(rest):
        value, gradient = problem(np.insert(rest, 8, held))
        return -value, -np.delete(gradient, 8)

    profile = problem.offset - minimize(loss, np.delete(best, 8), jac=True).fun
    assert result.loglik - profile == pytest.approx(1.92, abs=0.03)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["hybrid", "block"])
def test_what_the_data_cannot_identify_has_no_standard_error(method, seed):
    # Three evenly spaced answers to one item have three covariances, for four parameters.
    design = empty_panel([np.arange(3.0)] * 300, list("abcd"), "hours")
    panel = simulate(TRUTH, design, np.random.default_rng(seed))
    result = ildyn.fit(panel, factors={"f": ["a"]}, method=method)
    assert "not fully identified" in result.status
    assert result.rows("half_life").se.isna().all()
    assert result.rows("mean").se.notna().all()


def test_an_item_that_copies_another_has_no_maximum():
    values = PANEL.values.copy()
    values[:, 1] = 2 * values[:, 0] + 1
    result = ildyn.fit(replace(PANEL, values=values), factors=TWO_FACTORS, starts=1)
    assert not result.converged
    assert "grows without limit" in result.warnings[0]


def test_rows_that_a_boundary_holds_still_claim_no_precision():
    panel = replace(PANEL, values=PANEL.deviations())
    result = ildyn.fit(panel, factors={"f": ["a", "b"]}, intercepts="factor")
    assert "boundary_intercept_covariance" in result.warning_names
    assert result.rows("intercept_covariance").se.isna().all()


def test_a_cycle_on_a_grid_of_times_is_called_aliased():
    truth = paper_parameters(TRUTH.loadings, [1] * 4, [0.3] * 4, [[0.3, -0.8], [0.8, 0.3]], [1, 1])
    design = empty_panel([np.arange(10.0)] * 60, list("abcd"), "hours")
    for panel, aliased in [
        (simulate(truth, design, np.random.default_rng(0)), True),
        (simulated_panel(truth), False),
    ]:
        result = ildyn.fit(panel, factors=TWO_FACTORS, diffusion="full", starts=1)
        assert ("aliasing" in result.warning_names) == aliased


def test_a_factors_only_item_has_no_intercept_beside_the_factors_level():
    factors = {"f": ["a"], "g": ["d"]}
    by_level, full = (ildyn.fit(PANEL, factors=factors, intercepts=i) for i in ("factor", "full"))
    assert by_level.n_parameters == full.n_parameters
    assert by_level.loglik == pytest.approx(full.loglik, abs=1e-3)


def test_restarts_reveal_a_second_optimum():
    # Two unrelated pairs of items under one factor: the factor can be either pair's.
    independent = paper_parameters(
        [[1.5, 0], [1.5, 0], [0, 1.5], [0, 1.5]],
        [0.3] * 4,
        [0.3] * 4,
        np.diag([2.0, 0.1]),
        np.sqrt([4.0, 0.2]),
    )
    result = ildyn.fit(simulated_panel(independent), factors={"f": list("abcd")}, starts=8)
    endings = [start["loglik"] for start in result.details["starts"]]
    assert "second_optimum" in result.warning_names
    assert result.loglik == pytest.approx(max(endings), abs=0.01)
    assert min(endings) < result.loglik - 1


@pytest.mark.parametrize(("keys", "starts"), [({}, 2), ({"starts": 5}, 5)])
def test_the_defaults_last_starts_are_spared_where_the_first_two_agree(keys, starts):
    result = ildyn.fit(simulated_panel(), factors={"f": ["a", "b"], "g": ["c", "d"]}, **keys)
    endings = [start["loglik"] for start in result.details["starts"]]
    assert endings == pytest.approx([result.loglik] * starts, abs=0.01)


def test_richer_intercepts_and_shocks_never_fit_worse():
    ladder = [
        ("none", "diagonal"),
        ("diagonal", "diagonal"),
        ("factor", "diagonal"),
        ("factor", "full"),
        ("full", "full"),
    ]
    fits = [ildyn.fit(PANEL, factors=TWO_FACTORS, intercepts=i, diffusion=d) for i, d in ladder]
    assert [result.n_parameters for result in fits] == [16, 20, 23, 24, 27]
    assert all(b.loglik > a.loglik - 1e-4 for a, b in itertools.pairwise(fits))


def test_criteria(baseline):
    deviance, k = -2 * baseline.loglik, 20
    expected = [deviance + 2 * k, deviance + k * np.log(60), deviance + 2 * k * np.log(60)]
    assert [baseline.aic, baseline.bic, baseline.bic_paper] == pytest.approx(expected)
