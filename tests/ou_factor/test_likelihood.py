from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from support import TRUTH, simulated_panel

from ildyn.data.panel import empty_panel
from ildyn.kinds.ou_factor.likelihood import dense
from ildyn.kinds.ou_factor.likelihood.linear_time import Likelihood, loglik
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.process import stationary_covariance
from ildyn.kinds.ou_factor.model.simulate import simulate

SPECTRA = ["real", "complex", "repeated", "defective"]


def drift_with(spectrum, factors, rng):
    form = np.diag(rng.uniform(0.2, 3, factors))
    if spectrum == "complex" and factors > 1:
        form[1, 1], form[0, 1], form[1, 0] = form[0, 0], 2.5, -2.5
    elif spectrum in ("repeated", "defective"):
        form = form[0, 0] * np.eye(factors) + np.eye(factors, k=1) * (spectrum == "defective")
    basis = np.linalg.qr(rng.normal(size=(factors, factors)))[0] * rng.uniform(0.6, 1.6, factors)
    return basis @ form @ np.linalg.inv(basis)


@st.composite
def cases(draw, factors, spectrum):
    """A general model, and people with ties, long gaps, missing items, spells or one occasion."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    items = draw(st.integers(1, 5))
    drift, shocks = drift_with(spectrum, factors, rng), rng.normal(size=(factors, factors))
    intercept_root = rng.normal(size=(items, draw(st.integers(0, items))))
    stationary = stationary_covariance(drift, shocks @ shocks.T + 0.05 * np.eye(factors))
    model = Parameters(
        means=rng.normal(size=items),
        loadings=rng.normal(size=(items, factors)) / np.sqrt(np.diag(stationary)),
        intercept_covariance=intercept_root @ intercept_root.T,
        error_variances=rng.uniform(0.05, 2, items),
        drift=drift,
        stationary=stationary,
    ).identified([0] * factors)
    gap = st.sampled_from([0.0, 1e-9, 1.0, 20_000.0]) | st.floats(0.01, 5)
    schedules = draw(st.lists(st.lists(gap, min_size=1, max_size=6), min_size=1, max_size=3))
    design = empty_panel([np.cumsum(gaps) for gaps in schedules], list("abcde")[:items], "hours")
    spells = draw(st.lists(st.integers(0, design.n_occasions), max_size=2))
    design = replace(design, series_offsets=np.union1d(design.series_offsets, spells).astype(int))
    design.values[rng.random(design.values.shape) < draw(st.sampled_from([0, 0.3, 0.7]))] = np.nan
    return model, simulate(model, design, rng)


@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize(
    "factors", [1, 2, *(pytest.param(size, marks=pytest.mark.slow) for size in (3, 4))]
)
class TestAgainstTheDenseLikelihood:
    @given(data=st.data())
    @settings(max_examples=25)
    def test_value_and_lemma_3_5(self, factors, spectrum, data):
        model, panel = data.draw(cases(factors, spectrum))
        value, gradient = Likelihood(panel, factors)(model)
        assert value == pytest.approx(dense.loglik(model, panel), rel=1e-8, abs=1e-10)
        for fast, plain in zip(gradient, dense.measurement_gradient(model, panel), strict=False):
            assert_allclose(fast, plain, rtol=1e-7, atol=1e-8)

    @given(data=st.data())
    @settings(max_examples=15)
    def test_gradient_equals_finite_differences(self, factors, spectrum, data):
        model, panel = data.draw(cases(factors, spectrum))
        likelihood, step = Likelihood(panel, factors), 1e-6
        for name, analytic in likelihood(model)[1]._asdict().items():
            for index in np.ndindex(analytic.shape):
                shift = np.zeros_like(analytic)
                shift[index] = step
                if name in ("stationary", "intercept_covariance"):
                    shift = (shift + shift.T) / 2
                up, down = (
                    likelihood(model._replace(**{name: getattr(model, name) + change}))[0]
                    for change in (shift, -shift)
                )
                assert np.vdot(analytic, shift) / step == pytest.approx(
                    (up - down) / (2 * step), rel=1e-5, abs=1e-5
                )


@pytest.mark.parametrize("factors", [2, 3])
@given(data=st.data())
@settings(max_examples=10)
def test_people_who_share_the_lanes_add_up_as_if_alone(factors, data):
    model, few = data.draw(cases(factors, "complex"))
    rng = np.random.default_rng(data.draw(st.integers(0, 10_000)))
    schedules = [rng.exponential(3, rng.integers(1, 12)).cumsum() for _ in range(21)]
    design = empty_panel(schedules, few.items, "hours")
    design.values[rng.random(design.values.shape) < 0.3] = np.nan
    panel = simulate(model, design, rng)
    value, gradient = Likelihood(panel, factors)(model)
    assert value == pytest.approx(dense.loglik(model, panel), rel=1e-8)
    alone = [Likelihood(panel.of_people(np.array([i])), factors)(model)[1] for i in range(21)]
    for together, parts in zip(gradient, zip(*alone, strict=True), strict=True):
        assert_allclose(together, np.sum(parts, axis=0), rtol=1e-8, atol=1e-8)


def test_one_answer_is_one_normal_density():
    panel = empty_panel([np.zeros(1)], list("abcd"), "hours")
    panel.values[:] = [np.nan, 0.7, np.nan, np.nan]
    variance = TRUTH.loadings[1, 0] ** 2 + 1.3 + 0.5
    assert loglik(TRUTH, panel) == pytest.approx(norm.logpdf(0.7, scale=variance**0.5))


def test_a_zero_volatility_and_an_error_variance_at_its_floor():
    drift = np.array([[1.0, 0.0], [-0.8, 0.5]])
    model = TRUTH._replace(
        drift=drift,
        stationary=stationary_covariance(drift, np.diag([2.0, 0.0])),
        error_variances=np.array([1e-6, 0.5, 0.4, 0.7]),
    )
    panel = simulated_panel(model, people=5)
    assert loglik(model, panel) == pytest.approx(dense.loglik(model, panel), rel=1e-8)


def test_threads_and_chunks_do_not_change_the_sum():
    panel = simulated_panel(people=1500, occasions=20)
    one, two = (Likelihood(panel, 2, threads)(TRUTH) for threads in (1, 2))
    assert one[0] == two[0]
    for first, second in zip(one[1], two[1], strict=True):
        assert_array_equal(first, second)
    thirds = (panel.keep(panel.person_of_row % 3 == third) for third in range(3))
    assert one[0] == pytest.approx(sum(loglik(TRUTH, third) for third in thirds), rel=1e-12)


def test_parameters_of_the_wrong_shape_never_reach_the_kernel():
    with pytest.raises(ValueError, match="4 items, 2 factors"):
        Likelihood(simulated_panel(), 2)(TRUTH._replace(means=np.zeros(3)))
