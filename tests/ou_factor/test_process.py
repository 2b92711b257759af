import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec
from scipy.linalg import expm

from ildyn.kinds.ou_factor.model import process


@st.composite
def processes(draw):
    """A stable drift and a diagonal diffusion, of one to five factors."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    factors = draw(st.integers(1, 5))
    drift = rng.normal(size=(factors, factors))
    drift += (0.3 - np.linalg.eigvals(drift).real.min()) * np.eye(factors)
    return drift, np.diag(rng.uniform(0.3, 2, factors) ** 2)


@given(processes())
def test_stationary_covariance_is_the_papers_kronecker_formula(pair):
    drift, diffusion = pair
    printed = np.linalg.solve(process.kronecker_sum(drift, drift), diffusion.ravel())
    assert_allclose(process.stationary_covariance(*pair).ravel(), printed, rtol=1e-8, atol=1e-10)


@given(processes(), st.floats(0, 3), st.floats(0, 3))
def test_conditional_covariance_is_the_integral(pair, s, t):
    drift, diffusion = pair
    integral, _ = quad_vec(
        lambda u: expm(-drift * (s - u)) @ diffusion @ expm(-drift.T * (t - u)), 0, min(s, t)
    )
    assert_allclose(process.conditional_covariance(drift, diffusion, s, t), integral, atol=1e-7)


@given(processes(), st.floats(-2, 2))
def test_marginal_covariance_is_the_conditional_one_long_after_the_start(pair, lag):
    drift, diffusion = pair
    integral, _ = quad_vec(
        lambda age: (
            expm(-drift * (age + max(-lag, 0))) @ diffusion @ expm(-drift.T * (age + max(lag, 0)))
        ),
        0,
        80,
    )
    stationary = process.stationary_covariance(*pair)
    assert_allclose(process.marginal_covariance(drift, stationary, 5, 5 + lag), integral, atol=1e-6)


@given(processes(), st.lists(st.floats(0.05, 4), min_size=1, max_size=6))
def test_precision_inverts_the_covariance(pair, gaps):
    drift, stationary, times = pair[0], process.stationary_covariance(*pair), np.cumsum(gaps)
    precision = process.precision_blocks(drift, stationary, times).dense()
    product = precision @ process.covariance_matrix(drift, stationary, times)
    assert_allclose(product, np.eye(len(product)), atol=1e-6)


@given(processes())
def test_rescaling_gives_unit_variances_and_sigma_follows_from_theta(pair):
    before = process.stationary_covariance(*pair)
    drift, diffusion, constants = process.rescale(*pair)
    after = process.stationary_covariance(drift, diffusion)
    assert_allclose(np.diag(after), 1)
    lagged = process.lagged_covariance(pair[0], before, 0.7) * np.outer(constants, constants)
    assert_allclose(process.lagged_covariance(drift, after, 0.7), lagged, atol=1e-9)
    assert_allclose(process.volatility_from_drift(drift) ** 2, np.diag(diffusion), rtol=1e-6)


def test_rescaling_gives_the_truths_of_supplementary_table_1():
    drift, diffusion, _ = process.rescale(np.array([[1, 0.6], [4, 5]]), np.diag([1.0, 4.0]))
    assert_allclose(drift, [[1.00, 0.61], [3.91, 5.00]], atol=0.005)
    assert_allclose(np.sqrt(np.diag(diffusion)), [1.04, 2.03], atol=0.005)


@pytest.mark.parametrize("drift", [[[-1.0, 0], [0, 1]], [[1.0, 5], [0, 1]]])
def test_a_drift_without_a_volatility_is_refused(drift):
    with pytest.raises(ValueError, match="drift"):
        process.volatility_from_drift(np.array(drift))


def test_precision_at_tied_times_is_refused():
    with pytest.raises(ValueError, match="strictly increasing"):
        process.precision_blocks(np.eye(1), np.eye(1), np.array([0.0, 0.0]))


@given(processes())
def test_half_life_is_the_first_crossing_of_one_half(pair):
    drift, stationary = pair[0], process.stationary_covariance(*pair)
    for factor, half_life in enumerate(process.half_lives(drift, stationary)):
        lags = np.linspace(0, half_life, 200)
        curve = process.lagged_covariance(drift, stationary, lags)[:, factor, factor]
        assert curve[-1] == pytest.approx(curve[0] / 2)
        assert (curve[:-1] > curve[0] / 2).all()


def test_simulated_paths_have_the_exact_covariance_at_irregular_and_tied_times():
    drift = np.array([[0.5, 1.5], [-1.0, 0.7]])
    stationary = process.stationary_covariance(drift, np.diag([1.0, 2.0]))
    times, paths = np.array([0, 0.1, 0.1, 1.4]), 40_000
    gaps = np.tile([np.inf, *np.diff(times)], paths)
    draws = process.simulate_path(drift, stationary, gaps, np.random.default_rng(0))
    expected = process.covariance_matrix(drift, stationary, times)
    error = np.sqrt((np.outer(np.diag(expected), np.diag(expected)) + expected**2) / paths)
    assert (np.abs(np.cov(draws.reshape(paths, -1).T) - expected) < 4 * error).all()


@pytest.mark.parametrize("apart", [0, 2e-16, 1e-13])
def test_decay_of_a_triangular_drift_with_nearly_equal_rates(apart):
    gaps = np.array([0, 0.1, 6, 40])
    closed_form = np.array([np.exp(-gap) * np.array([[1, -gap], [0, 1]]) for gap in gaps])
    drift = np.array([[1, 1], [0, 1 + apart]])
    assert_allclose(process.decay(drift, gaps), closed_form, rtol=1e-10)
    assert_allclose(process.decay(drift.T, gaps), closed_form.mT, rtol=1e-10)
