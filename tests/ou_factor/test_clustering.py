"""Errors that are clustered by person, and all that must follow them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import TWO_FACTORS, simulated_panel

import ildyn
from ildyn.kinds.ou_factor.analysis import refitting
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.paper import diaries
from ildyn.kinds.ou_factor.paper.beyond_designs import FACTORS

KEYS = {"factors": FACTORS, "starts": 1}


@pytest.fixture(scope="module")
def differing():
    panel = diaries.diary(diaries.COUPLED, 25, np.random.default_rng(0), speeds=0.9, days=30)
    return panel, ildyn.fit(panel, **KEYS), ildyn.fit(panel, errors="model", **KEYS)


def widths(table, prefix=""):
    return (table[prefix + "upper"] - table[prefix + "lower"]).to_numpy()


def test_the_errors_are_those_of_fitting_again_without_each_person(differing):
    panel, fit, _ = differing
    others = [panel.of_people(np.delete(np.arange(25), person)) for person in range(25)]
    asked = diaries.DEFAULT.model_copy(update={"errors": "model"})
    refits = np.array(
        [diaries.fit(some, asked, checked=False).estimates.estimate for some in others]
    )
    jackknife = refits.std(axis=0) * np.sqrt(24)
    dynamics = fit.estimates.parameter.isin(["drift", "half_life", "loading"])
    assert_allclose(fit.estimates.se[dynamics], jackknife[dynamics], rtol=0.05)
    drift, counts = fit.rows("drift"), panel.occasions_per_person
    freedom = counts.sum() ** 2 / (counts**2).sum() - 1
    assert_allclose(widths(drift), 2 * stats.t.ppf(0.975, freedom) * drift.se)


def test_the_papers_errors_say_that_they_are_too_narrow(differing):
    _, clustered, papers = differing
    assert "narrow_intervals" in papers.warning_names and "too narrow" in papers.summary()
    assert "narrow_intervals" not in clustered.warning_names
    assert "jackknife" in clustered.manuscript()["methods"]
    assert "from the observed information" in papers.manuscript()["methods"]


@pytest.mark.slow
def test_every_band_and_interval_follows_the_fits_method(differing):
    panel, clustered, papers = differing
    assert (widths(clustered.rows("drift")) > 1.5 * widths(papers.rows("drift")))[[0, 3]].all()
    for fit in (clustered, papers):
        wald = widths(fit.rows("drift"))
        assert_allclose(widths(fit.lagged_effects(0.01)["var"]), 0.01 * wald, rtol=0.15)
        intervals = fit.criticise(panel, profile=["drift"])["intervals"].query(
            "parameter == 'drift'"
        )
        assert_allclose(widths(intervals, "profile_"), wald, rtol=0.1)
        refits = refitting.bootstrap(Problem(panel, diaries.DEFAULT), fit, 60, seed=0)
        assert_allclose(refits.se[refits.parameter == "drift"], fit.rows("drift").se, rtol=0.35)


@pytest.mark.parametrize(
    ("people", "errors", "warned"),
    [(1, "model", False), (9, "model", True), (10, "clustered", False)],
)
def test_the_default_needs_ten_people_and_says_so(people, errors, warned):
    panel = simulated_panel(people=people, occasions=60)
    fit = ildyn.fit(panel, factors=TWO_FACTORS, starts=1, intercepts="none")
    assert fit.details["specification"]["errors"] == errors
    assert ("few_people" in fit.warning_names) == warned


def test_a_forecast_carries_the_uncertainty_of_a_trend():
    """Far ahead, the forecast is the fitted line, whose slope has a known error."""
    panel = simulated_panel(people=12, occasions=15)
    fit = ildyn.fit(panel, factors={"f": ["a", "b"]}, trend=True, effects="items", starts=1)
    forecasts = fit.predict(panel, ahead=[1e5])["forecasts"].query("person == '01'")
    assert_allclose(forecasts.sd, 1e5 * fit.rows("effect").se, rtol=0.01)
