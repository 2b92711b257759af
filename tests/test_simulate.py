"""`Fit.simulate`: one shape for every kind, and draws from the model that was fitted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from support import ITEMS, ROOT, TWO_FACTORS, class_panel, simulated_frame, simulated_panel

import ildyn
from ildyn.kinds.latent_sde.paper import stand_in as pressures
from ildyn.kinds.ordinal_factor.paper import stand_in as ratings

pytestmark = pytest.mark.filterwarnings("ignore::ildyn.DataWarning")

SAVED = sorted(path.parent for path in (ROOT / "tests/results").rglob("fit.json"))
BRIEF = {"chains": 2, "draws": 100, "warmup": 200, "sweeps": 1}
BEEPS = {"day": "day", "beep": "beep", "hours_between_beeps": 3}


def scores(refit, fit):
    """Return how many of its standard errors each estimate of a refit lies from the truth."""
    return ((refit.estimates.estimate - fit.estimates.estimate) / refit.estimates.se).abs()


@pytest.fixture(scope="module")
def two():
    return ildyn.fit(simulated_panel(), factors=TWO_FACTORS, starts=1)


@pytest.mark.parametrize("folder", SAVED, ids=lambda folder: folder.name)
def test_a_saved_fit_of_any_kind_simulates_a_design(folder):
    fit, design = ildyn.load(folder), {"people": 40, "days": 5, "prompts": 4, "compliance": 0.75}
    table = fit.simulate(seed=1, **design)
    panel = ildyn.read(table)
    assert panel.simulated and table.simulated.all() and list(panel.items) == fit.items
    assert panel.n_people == 40 and np.isfinite(panel.values).all()
    assert len(table) == pytest.approx(600, abs=4 * np.sqrt(800 * 0.75 * 0.25))
    assert table.equals(fit.simulate(seed=1, **design))
    assert not table.equals(fit.simulate(seed=2, **design))


def test_like_keeps_the_times_series_covariates_and_missing_answers():
    frame = simulated_frame().rename(columns={"a": "time", "time": "hours"})
    frame.loc[::7, "b"] = np.nan
    frame["arm"] = np.where(frame.person.astype(int) % 2, "drug", "placebo")
    frame["visit"] = frame.hours > 6
    frame["at"] = pd.Timestamp("2024-03-01 08:00") + pd.to_timedelta(frame.hours.round(2), "h")
    keys = {"person": "person", "time": "at", "series": "visit", "categorical": "arm"}
    panel = ildyn.read(frame, items=["time", "b"], **keys)
    model = {"factors": {"f": ["time", "b"]}, "categorical": "arm", "daily_cycle": 1, "starts": 1}
    again = ildyn.read(ildyn.fit(panel, **model).simulate(like=panel, seed=0))
    assert again.simulated and not panel.simulated
    assert (again.people, again.levels) == (panel.people, panel.levels)
    assert_allclose(again.gaps(), panel.gaps(), atol=1e-6)
    assert_allclose(again.calendar["clock"], panel.calendar["clock"], rtol=0, atol=1e-6)
    assert_allclose(again.covariates["arm"], panel.covariates["arm"])
    assert (np.isnan(again.values) == np.isnan(panel.values)).all()
    assert not np.isclose(again.values, panel.values).any()


def test_a_simulated_table_is_labelled_whatever_keys_read_it(two):
    table = two.simulate(people=5, days=2, seed=0)
    assert ildyn.read(table, items=ITEMS, person="person", time="time").simulated


def test_an_ou_fit_is_recovered_from_its_draws(two):
    refit = ildyn.fit(ildyn.read(two.simulate(people=400, days=6, seed=0)), factors=TWO_FACTORS)
    assert scores(refit, two).max() < 4


def test_a_class_var_is_recovered_from_draws_with_missed_prompts():
    model = {"kind": "latent_class_var", "items": ["a", "b"], "covariates": "x", "resamples": 0}
    fit = ildyn.fit(class_panel(31), **model)
    design = class_panel(600)
    design = design.keep(np.random.default_rng(0).random(design.n_occasions) < 0.8)
    refit = ildyn.fit(ildyn.read(fit.simulate(like=design, seed=0)), **model)
    means = [found.rows("class_1.lag_1").estimate.iloc[0] for found in (fit, refit)]
    if abs(means[0] - means[1]) > 0.3:  # the classes are numbered by size
        halves = np.split(refit.estimates.index.to_numpy(), 2)
        swapped = refit.estimates.loc[np.concatenate(halves[::-1])].reset_index(drop=True)
        refit = replace(refit, estimates=swapped)
    assert scores(refit, fit).max() < 4


def test_a_class_vars_day_keeps_its_means_and_its_nights():
    frame = class_panel(40, 60).to_frame().reset_index()
    frame["day"], frame["beep"] = np.divmod(frame.time, 3)
    frame["a"] += 5 * frame.beep
    panel = ildyn.read(frame, items=["a", "b"], person="person", time=BEEPS)
    fit = ildyn.fit(panel, kind="latent_class_var", items=["a", "b"], classes=1, time_of_day=True)
    table = fit.simulate(people=200, days=20, prompts=3, seed=0)
    levels = fit.tables["levels"].query("item == 'a'").estimate
    assert_allclose(table.groupby("beep").a.mean(), levels, atol=0.1)  # four standard errors
    carried = table.groupby("beep").apply(lambda rows: rows.a.corr(table.a.shift()))
    assert abs(carried[1]) < 4 / np.sqrt(4000) < carried[2]
    with pytest.raises(ildyn.InputError, match="each of 3 prompts"):
        fit.simulate(people=5, days=2, prompts=5)


def test_ordinal_draws_have_the_answers_shares_and_memory():
    items = [item for factor in ratings.FACTORS.values() for item in factor]
    table = ratings.table(seed=0, people=100).replace({"alert": {5: 9}})
    panel = ildyn.read(table, items=items, person="person", time=BEEPS)
    fit = ildyn.fit(panel, kind="ordinal_factor", factors=ratings.FACTORS, **BRIEF)
    drawn = fit.simulate(people=2000, days=8, seed=0)
    for item in items:
        shares = [rows[item].value_counts(normalize=True).sort_index() for rows in (table, drawn)]
        assert shares[0].index.tolist() == shares[1].index.tolist()
        assert_allclose(*shares, atol=0.04)

    def lagged(rows):
        answers = rows[items].astype(float)
        centred = answers - answers.groupby(rows.person).transform("mean")
        earlier = centred.groupby([rows.person, rows.day]).shift()
        return np.array([centred.corrwith(earlier[item]) for item in items])

    # About 2,300 pairs of answers give a correlation to 0.02.
    assert_allclose(lagged(drawn), lagged(table), atol=0.08)


def test_sde_draws_have_the_ou_drifts_moments_and_the_covariates_effect():
    panel = pressures.panel(12, np.random.default_rng(0))
    model = {"factors": {"pressure": pressures.ITEMS}, "covariates": "treated", "resolutions": 3}
    fit = ildyn.fit(panel, kind="latent_sde", **model, **BRIEF)
    value = fit.estimates.set_index(["parameter", "row"]).estimate
    rate, level = value["typical", "rate"], value["typical", "level"]
    table = fit.simulate(people=500, days=4, seed=0).query("time > 48")
    steady = linalg.solve_continuous_lyapunov([[rate]], [[value["diffusion", "pressure"]]]).item()
    assert table.systolic.mean() == pytest.approx(level, abs=4 * np.sqrt(steady / 1000))
    assert table.systolic.var() == pytest.approx(
        steady + value["error_variance", "systolic"], rel=0.15
    )
    slope = table.systolic.cov(table.diastolic) / (
        table.systolic.var() - value["error_variance", "systolic"]
    )
    assert slope == pytest.approx(value["loading", "diastolic"], rel=0.05)

    late = fit.simulate(like=pressures.panel(600, np.random.default_rng(1)), seed=0).query(
        "time > 18"
    )
    means = late.groupby("treated").systolic.mean()
    assert means[1] - means[0] == pytest.approx(
        value["effect", "level"], abs=4 * np.sqrt(steady / 150)
    )


def test_a_users_drift_is_simulated_until_the_fit_is_saved(tmp_path):
    def pull(x, t, p):
        return -p[0] * (x[0] - 3)

    panel = simulated_panel(people=10)
    parameters = {"rate": {"guess": 1, "spread": 0.01, "positive": True}}
    model = {"factors": {"f": ["a", "b"]}, "drift": pull, "parameters": parameters}
    fit = ildyn.fit(panel, kind="latent_sde", resolutions=1, **model, **BRIEF)
    assert fit.simulate(people=100, days=2, seed=0).query("time > 24").a.mean() == pytest.approx(
        3, abs=0.6
    )
    fit.save(tmp_path)
    with pytest.raises(ildyn.InputError, match="only the name of your own drift"):
        ildyn.load(tmp_path).simulate(like=panel)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "either `like`"),
        ({"like": simulated_panel(), "people": 3}, "either `like`"),
        ({"like": simulated_frame()}, "Give a panel"),
        ({"like": replace(simulated_panel(), time_unit="days")}, "time in hours"),
        ({"like": simulated_panel().select(["a"])}, 'no item "b"'),
        ({"people": 3}, '"days" is needed'),
        ({"people": 3, "days": 2, "prompt": 4}, 'Did you mean "prompts"'),
        ({"people": 3, "days": 2, "compliance": 80}, "compliance"),
        ({"people": 10**6, "days": 100}, "past the limit"),
        ({"people": 3, "days": 2, "seed": -1}, "`seed`"),
    ],
)
def test_bad_arguments_are_named(two, keys, message):
    with pytest.raises(ildyn.InputError, match=message):
        two.simulate(**keys)
