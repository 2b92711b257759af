"""Several models of one diary: the common scale, and which fits may share a ranking."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from statsmodels.tsa.api import VAR
from support import ITEMS, TWO_FACTORS, class_panel, simulated_frame, write_study

import ildyn
from ildyn.errors import Caution
from ildyn.kinds.latent_class_var.report import common_scale as classes
from ildyn.kinds.ordinal_factor.paper import choice_figures, choice_tables, choice_words, stand_in
from ildyn.kinds.ordinal_factor.paper.choice import CLASS_VAR, ORDINAL, OU, Choice
from ildyn.kinds.ordinal_factor.report import coarsening
from ildyn.kinds.ou_factor.report import common_scale as ou
from ildyn.reporting.common_scale import standardise
from ildyn.reporting.study_results import StudyResults
from ildyn.results.files import write_csv
from ildyn.results.store import save_result
from ildyn.steps import compare, preprocess

OTHERS = {OU: ou.OU, CLASS_VAR: classes.CLASS_VAR}
FACTORS = stand_in.FACTORS
RATINGS = [item for items in FACTORS.values() for item in items]


def built(study):
    """Return the results of a study file, by the workflow's steps but without cross-validation."""
    preprocess.preprocess(study, out := study.parent / "results")
    results = StudyResults(out)
    for model in results.models():
        save_result(ildyn.fit(study, model.name), model.folder)
        write_csv(model.folder / "cross_validation.csv", pd.DataFrame(columns=["person", "loglik"]))
    compare.baseline("ou_factor", out / "panel.npz", out / "baseline.csv")
    compare.compare(out / "comparison.csv")
    return results


@pytest.fixture(scope="module")
def choice(tmp_path_factory):
    """The simulated ratings, with an ordinal fit that is too short to converge."""
    folder = tmp_path_factory.mktemp("ratings")
    stand_in.table(seed=0).to_csv(folder / "simulated-ratings.csv", index=False)
    types = {"kind": "latent_class_var", "items": RATINGS, "equal": "innovations", "resamples": 0}
    models = {
        "ordinal": {"kind": "ordinal_factor", "factors": FACTORS, "draws": 50, "sweeps": 1},
        "ou": {"kind": "ou_factor", "factors": FACTORS, "diffusion": "full", "starts": 1},
        "raw": types | {"classes": 1},
        "centred": types | {"centre": True, "classes": [1, 2], "criterion": "bic"},
    }
    time = {"day": "day", "beep": "beep", "hours_between_beeps": 3}
    keys = {"data": "simulated-ratings.csv", "time": time, "simulated": True}
    return Choice(built(write_study(folder, models=models, **keys)), OTHERS)


def answers_of(choice, source, parameter):
    return choice.rows(parameter).query("source == @source").set_index(["row", "column"])


def test_the_common_scale_is_what_regressions_find_in_a_long_standardised_series():
    rng, size = np.random.default_rng(0), 200_000
    step, noise = np.array([[0.6, 0.6], [-0.1, 0.5]]), np.array([[4, -0.5], [-0.5, 0.6]])
    loadings = np.array([[1, 0], [0.5, 0.8], [0, 2], [0, -1]])
    errors = np.array([2, 1, 0.5, 1])
    factors = rng.multivariate_normal([0, 0], noise, size)
    for t in range(1, size):
        factors[t] += step @ factors[t - 1]
    items = factors @ loadings.T + rng.normal(0, np.sqrt(errors), (size, 4))
    factors, items = factors / factors.std(axis=0), items / items.std(axis=0)

    found = standardise(step, linalg.solve_discrete_lyapunov(step, noise), loadings, errors)
    close = {"atol": 5 / np.sqrt(size)}
    assert_allclose(found.effects, VAR(factors).fit(1).coefs[0], **close)
    assert_allclose(found.correlation, np.corrcoef(factors.T), **close)
    assert_allclose(found.loadings, np.linalg.lstsq(factors, items)[0].T, **close)
    assert_allclose(found.item_effects, VAR(items).fit(1).coefs[0], **close)


def test_a_median_split_keeps_the_textbook_correlation():
    assert coarsening.kept(np.zeros(1), 0.0) == pytest.approx(np.sqrt(2 / np.pi))


@pytest.mark.parametrize("thresholds", [[0.9], [0.5, 1.0, 1.4, 1.9], [-1.2, -0.5, 0.5, 1.2]])
def test_what_categories_keep_is_a_simulated_correlation_within_people(thresholds):
    rng = np.random.default_rng(0)
    moments = rng.normal(0, np.sqrt(0.7), (100_000, 10))
    numbers = np.digitize(moments + rng.normal(0, np.sqrt(0.3), (100_000, 1)), thresholds)
    centred = [
        (values - values.mean(axis=1, keepdims=True)).ravel() for values in (moments, numbers)
    ]
    assert coarsening.kept(np.array(thresholds), 0.3) == pytest.approx(
        np.corrcoef(centred)[0, 1], abs=0.005
    )


def test_ordinal_answers_are_those_of_a_lyapunov_solver_draw_by_draw(choice):
    expected = []
    for _, draw in choice.sources[ORDINAL].result.draws.iterrows():
        step = [[draw[f"lag_1:{now}:{before}"] for before in FACTORS] for now in FACTORS]
        shocks = draw["innovation_correlation:distress:energy"]
        steady = linalg.solve_discrete_lyapunov(np.array(step), [[1, shocks], [shocks, 1]])
        shared = draw["loading:alert:energy"] ** 2 * steady[1, 1]
        loading = np.sqrt(shared / (shared + draw["error_variance:alert"]))
        expected.append([step[1][0] * np.sqrt(steady[0, 0] / steady[1, 1]), loading])
    found = [
        answers_of(choice, ORDINAL, "effect").loc["energy", "distress"],
        answers_of(choice, ORDINAL, "loading").loc["alert", "energy"],
    ]
    for row, draws in zip(found, np.transpose(expected), strict=True):
        assert_allclose(
            [row.estimate, row.lower, row.upper],
            [draws.mean(), *np.percentile(draws, [2.5, 97.5])],
            rtol=1e-6,
        )


def test_ou_answers_follow_from_the_reported_drift_and_have_the_delta_methods_interval(choice):
    fit = choice.sources[OU].result
    drift = fit.rows("drift").pivot(index="row", columns="column", values="estimate")
    effects = answers_of(choice, OU, "effect").estimate.unstack()
    assert_allclose(effects, linalg.expm(-3 * drift.to_numpy()))
    drawn, reported = answers_of(choice, OU, "correlation").iloc[0], fit.rows("factor_correlation")
    # A quantile of 2,000 draws has an error of 0.06 standard errors.
    limits = ["estimate", "lower", "upper"]
    assert_allclose(
        drawn[limits].astype(float), reported[limits].iloc[0], atol=0.25 * reported.se.iloc[0]
    )


def test_an_irregular_ou_fit_gets_no_intervals_and_one_with_groups_is_refused(choice):
    fit, panel = choice.sources[OU].result, choice.study.panel
    table = ou.of_ou(replace(fit, warnings=[Caution("boundary_fast_mode", "x")]), panel, 3)
    assert table.lower.isna().all() and table.estimate.notna().all()
    grouped = {"specification": fit.details["specification"] | {"drift_by": ["arm"]}}
    with pytest.raises(ildyn.InputError, match="drift_by"):
        ou.of_ou(replace(fit, details=fit.details | grouped), panel, 3)


def test_the_truth_is_the_simulations_and_only_answers_as_numbers_have_item_effects(choice):
    truth = answers_of(choice, "True", "loading").estimate
    assert_allclose(truth, stand_in.STANDARDISED_LOADINGS)
    assert set(choice.rows("item_effect").source) == {"OU", "Class VAR"}


def test_an_unconverged_fit_says_so_in_figures_tables_and_sentences(choice):
    rows = choice.rows("effect", "correlation")
    figure = choice_figures.answers(rows, "Effect").figure
    figure.savefig(io.BytesIO(), dpi=30)
    assert figure.get_suptitle() == "Simulated data"
    assert "Ordinal (did not converge)" in [text.get_text() for text in figure.legends[0].texts]
    assert "Ordinal (did not converge)" in choice_tables.answers(rows)
    mentions = [text for text in choice_words.findings(choice) if "ordinal model" in text]
    assert mentions and all("ordinal model (did not converge)" in text for text in mentions)


def test_each_likelihood_has_its_own_ranking(choice):
    rankings = choice_tables.rankings(choice)
    assert [ranking.numbers.model.tolist() for ranking in rankings] == [
        ["ou", "mixed-model baseline"],
        ["raw, 1 class"],
        ["centred, 1 class", "centred, 2 classes"],
    ]
    assert all(ranking.numbers.delta_bic.min() == 0 for ranking in rankings)
    assert "best" not in choice_tables.criteria(rankings[1]).BIC[0]
    tables = choice.study.rankings("latent_class_var")
    assert [table.model.tolist() for table in tables.values()] == [["raw"], ["centred"]]


def test_the_baseline_is_not_ranked_with_a_fit_that_lost_rows_to_a_covariate(tmp_path):
    frame = simulated_frame(people=20)
    frame["x"] = np.where(frame.index % 5, np.cos(frame.index), np.nan)
    plain = {"kind": "ou_factor", "factors": TWO_FACTORS, "starts": 1}
    models = {"all": plain, "fewer": plain | {"covariates": ["x"]}}
    study = built(write_study(tmp_path, frame, models=models))
    tables = study.rankings("ou_factor").values()
    assert [table.model.tolist() for table in tables] == [
        ["all", "mixed-model baseline"],
        ["fewer"],
    ]
    with pytest.raises(ildyn.InputError, match="needs an ordinal and an OU model"):
        choice_words.findings(Choice(study, OTHERS))


def test_class_vars_that_score_each_lag_on_its_own_rows_share_no_ranking():
    keys = {"kind": "latent_class_var", "items": ITEMS[:2], "sample": "own", "resamples": 0}
    fits = {
        str(lags): ildyn.fit(class_panel(), **keys, class_lags=lags, starts=2)
        for lags in ([1, 2], [1, 1, 2])
    }
    assert ildyn.compare(fits).group.tolist() == [1, 2]
