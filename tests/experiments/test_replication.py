import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from support import ROOT, simulated_panel

from ildyn.kinds.ou_factor.analysis import mixed_baseline
from ildyn.kinds.ou_factor.paper import designs as ou_designs
from ildyn.kinds.ou_factor.paper import recovery, simulation_figures, summaries
from ildyn.replication import published
from ildyn.replication.lesson import Lesson
from ildyn.steps import batch

PUBLISHED = published.read(ROOT / "data/published/ou-factor.csv")


def test_a_replicate_does_not_depend_on_its_batch(tmp_path):
    for name, first, last in [("whole", 1, 3), ("part", 3, 3)]:
        batch.run("ou_recovery", "non_ild-2", first, last, 7, {}, tmp_path / name)
    whole, part = ((tmp_path / name).read_text().splitlines() for name in ("whole", "part"))
    assert whole[-21:] == part[1:]
    assert whole[1].split(",")[2] != part[1].split(",")[2]


@pytest.mark.parametrize("setting", [1, 2, 3])
def test_estimates_have_the_papers_names_truths_and_signs(setting):
    rows = recovery.replicate(0, f"ild-{setting}", 1).set_index("name")
    truths = PUBLISHED.query(f"condition == 'ild-{setting}' and statistic == 'truth'")
    assert_allclose(rows.truth[truths["name"]], truths.published, atol=0.005)
    assert ((rows.estimate - rows.truth).abs() < 4 * rows.se).all()
    assert ((rows.lower < rows.estimate) & (rows.estimate < rows.upper)).all()


def test_low_signal_means_high_correlation():
    low, high = (ou_designs.true_model(*ou_designs.SELECTION[f"two_{s}"]) for s in ("low", "high"))
    assert [low.stationary[0, 1], high.stationary[0, 1]] == pytest.approx(
        [-0.72, -0.215], abs=0.005
    )


def normal_studies(studies, n):
    estimates = np.random.default_rng(0).normal(2.1, 0.5, studies * n)
    return pd.DataFrame(
        {"condition": np.repeat(np.arange(studies), n), "name": "x", "truth": 2.0, "se": 0.5}
    ).assign(estimate=estimates, lower=estimates - 0.98, upper=estimates + 0.98)


def test_monte_carlo_errors_are_the_spread_over_repeated_studies():
    table = summaries.parameters(normal_studies(300, 200)).groupby("statistic")
    expected = {"relative_bias": 5, "rmse": 0.26**0.5, "empirical_sd": 0.5, "coverage": 94.54}
    for statistic, value in expected.items():
        rows = table.get_group(statistic)
        assert rows.ours.mean() == pytest.approx(value, abs=4 * rows.error.mean() / 300**0.5)
        assert rows.error.mean() == pytest.approx(rows.ours.std(), rel=0.17)  # four errors of 4%


def test_a_fit_without_an_interval_is_a_miss_and_is_counted():
    fits = normal_studies(1, 4).assign(lower=[0, 0, 0, np.nan], upper=9, replicate=range(4))
    fits = fits.assign(converged=[True, True, False, True], on_boundary=False)
    assert summaries.parameters(fits).set_index("statistic").ours["coverage"] == 75
    counts = summaries.outcomes(fits).iloc[0]
    assert (counts.fits, counts.not_converged, counts.without_interval) == (4, 1, 1)


def test_each_criterion_chooses_by_its_own_penalty():
    # The gains of 10 and 6, for three and five parameters, straddle the three penalties.
    fits = pd.DataFrame({"factors": [1, 2, 3], "loglik": [0, 10, 16], "n_parameters": [13, 16, 21]})
    fits = fits.assign(condition="c", method="hybrid", replicate=1, n_people=200, converged=True)
    table = summaries.selection(
        fits.assign(on_boundary=False, stopped=False, stopped_loosely=False)
    )
    assert set(table.query("statistic == 'chosen_hybrid' and ours == 100")["name"]) == {
        "aic_3",
        "bic_2",
        "bic_paper_1",
    }


def test_the_baseline_is_the_maximum_of_the_dense_mixed_model():
    panel = simulated_panel(people=25, occasions=6)
    times = panel.times.reshape(25, 6) - panel.times.reshape(25, 6)[:, :1]
    panel.values[:, 0] += (times * np.random.default_rng(0).normal(size=(25, 1))).ravel()
    designs = np.stack([np.ones_like(times), times], axis=-1)

    def loss(free):
        root = np.array([[free[2], 0], [free[3], free[4]]])
        return -sum(
            multivariate_normal.logpdf(
                y, x @ free[:2], x @ root @ root.T @ x.T + free[5] ** 2 * np.eye(6)
            )
            for y, x in zip(panel.values[:, 0].reshape(25, 6), designs, strict=True)
        )

    found = mixed_baseline.fit_item(panel, "a")
    assert found["converged"] and not found["on_boundary"]
    assert found["loglik"] == pytest.approx(-minimize(loss, [0, 0, 1, 0, 1, 1]).fun, abs=1e-3)


def test_the_coverage_figure_has_limits_at_full_coverage():
    summary = pd.DataFrame({"name": ["loading_1", "drift_11"], "ours": [100.0, 0.0]}).assign(
        condition="ild-1", statistic="coverage", n=20, published=95.0
    )
    fits = pd.DataFrame(
        {"condition": ["ild-1"], "replicate": 1, "converged": True, "on_boundary": False}
    )
    drawn, edge = simulation_figures.coverage(summary, fits).numbers, 100 * 0.025 ** (1 / 20)
    np.testing.assert_allclose(drawn[["lower", "upper"]], [[edge, 100], [0, 100 - edge]])


def test_a_lessons_checks_can_fail(tmp_path):
    lesson = Lesson(str(tmp_path), "page")
    for wrong in [
        lambda: lesson.check("", "", 1.0, 1.1),
        lambda: lesson.check("", "", np.nan, 1.0),
        lambda: lesson.prove("", "", 1),
        lambda: lesson.misprint("", "", printed=1, corrected=1, truth=1),
        lambda: lesson.misprint("", "", printed=2, corrected=3, truth=1),
    ]:
        with pytest.raises(AssertionError):
            wrong()
