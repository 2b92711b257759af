"""People's intercepts in the latent SDE model, and the warning when they are left out."""

from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, write_study

import ildyn
from ildyn.cli import main
from ildyn.data.panel import empty_panel
from ildyn.kinds.latent_sde.estimation.problem import Problem
from ildyn.kinds.latent_sde.model.specification import Specification

FACTORS = {"f": ["a", "b", "c"]}
BRIEF = {"kind": "latent_sde", "factors": FACTORS, "chains": 2, "draws": 40, "warmup": 100}
BRIEF |= {"sweeps": 1, "resolutions": [0]}
LOADINGS = np.array([1, 0.8, 0.6])
SHARED = np.outer(LOADINGS, LOADINGS)  # people differ in their level of the factor


def study(between, people=20, readings=24, rate=0.4, effect=0.0, seed=0):
    """Return hourly readings of an OU process of variance one, on Euler's coarsest grid."""
    rng, group = np.random.default_rng(seed), np.arange(people) % 2.0
    x = rng.standard_normal((people, readings))
    for t in range(1, readings):
        x[:, t] = (1 - rate) * x[:, t - 1] + np.sqrt(1 - (1 - rate) ** 2) * x[:, t]
    x += effect * group[:, None]
    intercepts = rng.multivariate_normal(np.zeros(3), between, (people, 1))
    values = rng.normal(5 + intercepts + x[..., None] * LOADINGS, 0.5).reshape(-1, 3)
    panel = empty_panel([np.arange(float(readings))] * people, FACTORS["f"], "hours")
    return replace(panel, values=values, covariates={"group": group[panel.person_of_row]})


@pytest.fixture(scope="module")
def fit():
    return ildyn.fit(study(SHARED + np.eye(3)), **BRIEF)


def test_the_default_has_intercepts_and_says_so(fit):
    assert len(fit.rows("intercept_covariance")) == 6
    assert "People's random intercepts of a have a standard deviation" in fit.summary()
    assert "intercepts, which could covary freely" in fit.manuscript()["methods"]
    assert not {"few_people", "people_differ"} & set(fit.warning_names)
    fitted = fit.tables["fitted"]
    misses = (fitted.observed - fitted.estimate).groupby([fitted.person, fitted["item"]]).mean()
    assert misses.abs().max() < 4 * 0.5 / np.sqrt(24)


def test_new_people_get_new_intercepts(fit):
    items = FACTORS["f"]
    table = fit.simulate(people=3000, days=2, prompts=1, seed=0)
    first, second = (table.groupby("person")[items].nth(day).to_numpy() for day in (0, 1))
    lasting, upper = np.cov(first.T, second.T)[:3, 3:], np.triu_indices(3)
    expected = fit.matrix("intercept_covariance", items, items)
    error = np.sqrt(2 / 3000) * table[items].var().max()
    np.testing.assert_allclose(lasting[upper], expected[upper], atol=4 * error)


def test_diagonal_intercepts_have_only_variances():
    rows = ildyn.fit(study(np.eye(3), 4), intercepts="diagonal", **BRIEF).rows(
        "intercept_covariance"
    )
    assert rows.row.tolist() == rows.column.tolist() == FACTORS["f"]


@pytest.mark.parametrize(("people", "keys"), [(1, {}), (4, {"centre": True})])
def test_one_person_and_centred_people_have_none(people, keys):
    fit = ildyn.fit(study(np.eye(3), people), **BRIEF, **keys)
    assert fit.rows("intercept_covariance").empty and "people_differ" not in fit.warning_names
    assert fit.details["specification"]["intercepts"] == "none"


def test_centring_and_intercepts_are_refused_together():
    with pytest.raises(ildyn.InputError, match="Remove `centre`"):
        ildyn.fit(study(np.eye(3), 4), **BRIEF, centre=True, intercepts="full")


def test_a_fit_saved_without_the_key_has_none():
    fit = ildyn.load(ROOT / "tests/results/format-1-more/sde")
    assert "intercepts" not in fit.details["specification"] and "intercepts" not in fit.summary()
    assert "The model had no random intercepts." in fit.manuscript()["methods"]
    assert len(fit.simulate(people=2, days=1, seed=0)) == 10


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"drift": "double_well"}, [[0, 1, 0]] * 2),
        ({"drift": "day_night"}, [[0, 1, 0, 1, 0, 0, 0]] * 2),
        ({"parameters": {"level": {"covariates": []}}}, [[1, 0], [0, 0]]),
        ({"parameters": {"level": {"positive": True, "spread": 1}}}, [[0, 0]] * 2),
        (
            {"factors": {"f": ["a", "b"], "g": ["c"]}, "covariates": []},
            [[1, 0, 0, 0, 0, 0], [0, 0, 0, 1, 0, 0]],
        ),
    ],
)
def test_a_drifts_levels_are_found(keys, expected):
    specification = Specification(**{"factors": FACTORS, "covariates": "group"} | keys)
    specification = specification.model_copy(update={"algorithm": "interweaving"})
    levels = Problem(study(SHARED, 4), specification).model().levels
    np.testing.assert_allclose(levels, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("between", "keys", "warns"),
    [
        (np.eye(3), {}, True),
        (2 * SHARED, {}, True),
        (0 * SHARED, {}, False),
        (0 * SHARED, {"rate": 0.1}, False),
        (0 * SHARED, {"effect": 3}, False),
    ],
)
def test_people_who_differ_are_warned_of_without_intercepts(between, keys, warns):
    panel = study(between, 30, 40, **keys)
    fit = ildyn.fit(panel, **BRIEF, covariates="group", intercepts="none")
    assert ("people_differ" in fit.warning_names) == warns
    assert ("differed lastingly" in fit.manuscript()["methods"]) == warns


def test_the_command_and_the_summary_print_every_warning(tmp_path, capsys):
    frame = study(4 * np.eye(3), 5).to_frame().reset_index()
    models, time = {"m": BRIEF | {"intercepts": "none"}}, {"column": "time", "unit": "hours"}
    path = write_study(tmp_path, frame, time=time, models=models)
    assert main(["fit", str(path), "--out", str(tmp_path / "fit")]) == 0
    printed, fit = capsys.readouterr().out, ildyn.load(tmp_path / "fit")
    assert "people_differ" in fit.warning_names
    assert all(f"{name}:" in printed and f"{name}:" in fit.summary() for name in fit.warning_names)


@pytest.mark.slow
def test_intercepts_and_an_effect_on_the_level_are_recovered():
    between = SHARED + 0.2 * np.eye(3)
    keys = BRIEF | {"covariates": "group", "draws": 1000, "warmup": 300}
    fit = ildyn.fit(study(between, 60, 40, effect=1), **keys)
    truths = {"typical": [5.5, 0.4], "effect": [1], "diffusion": [0.64], "loading": LOADINGS[1:]}
    for parameter, truth in (
        truths | {"intercept_covariance": between[np.triu_indices(3)]}
    ).items():
        rows = fit.rows(parameter)
        assert (np.abs(rows.estimate - truth) < 3.5 * rows.se).all(), parameter
    # The effect is as uncertain as a difference between two groups of 30 people's levels.
    assert fit.rows("effect").se.item() == pytest.approx(np.sqrt(2 * 1.2 / 30), rel=0.3)
    sizes = fit.tables["diagnostics"].set_index(["parameter", "row"]).ess_bulk
    assert min(sizes["typical", "level"].item(), sizes["effect", "level"].item()) > 400


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:tied_times")
def test_the_ou_drift_agrees_with_the_ou_factor_model_on_real_blood_pressures(reference):
    items = ["SYST", "DIAST", "HR"]
    panel = ildyn.read(
        reference / "data/hypnos-blood-pressure.csv",
        items=items,
        person="ID",
        time={"column": "DATE.TIME", "unit": "hours"},
        series=["VISIT"],
    )
    keys = {"factors": {"pressure": items}}
    exact, fit = ildyn.fit(panel, **keys), ildyn.fit(panel, kind="latent_sde", **keys)
    assert fit.converged and fit.warning_names == ["tied_times", "few_people"]
    first, *others = exact.rows("loading").estimate
    for rows, expected in [
        (fit.rows("loading"), np.divide(others, first)),
        (fit.rows("typical").query("row == 'rate'"), exact.rows("drift").estimate.to_numpy()),
        (fit.rows("error_variance"), exact.rows("error_variance").estimate.to_numpy()),
    ]:
        assert (np.abs(rows.estimate - expected) < rows.se / 2).all()
    papers = ildyn.fit(panel, **BRIEF | keys, intercepts="none")
    assert "people_differ" in papers.warning_names
