import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.layout_engine import ConstrainedLayoutEngine
from numpy.testing import assert_allclose
from statsmodels.regression.mixed_linear_model import MixedLM
from support import TWO_FACTORS, simulated_panel

import ildyn
from ildyn.errors import Caution
from ildyn.reporting import data_figures, html, tables, theme, words

NASTY = r"<script>$\nope{$ _x"
PANEL = replace(simulated_panel(), labels={"a": NASTY, "first": NASTY})


def test_users_text_stays_text_and_a_doubtful_fit_says_so_wherever_it_is_shown():
    result = replace(ildyn.fit(PANEL, factors=TWO_FACTORS), converged=False)
    card = result._repr_html_()
    assert "<script>" not in card and "&lt;script&gt;" in card
    shown = [card, result.summary(), repr(result)]
    for what in ("estimates", "decay"):
        figure = result.plot(what)
        figure.savefig(io.BytesIO())  # raises if the label is parsed as a formula
        shown.append(figure.get_suptitle())
    assert all("did not converge" in text and "imulated data" in text for text in shown)


@pytest.mark.parametrize(
    "panel", [PANEL, simulated_panel(people=1).select(["a"])], ids=["many", "one"]
)
def test_data_figures_draw_what_they_save(panel):
    summary, groups = tables.item_summary(panel), {"first": panel.items}
    charts = {
        "items": data_figures.item_distributions(panel, groups),
        "gaps": data_figures.gaps(panel),
        "compliance": data_figures.compliance(panel, dict.fromkeys(panel.people, 20)),
        "shares": data_figures.variance_shares(panel, summary),
        "map": data_figures.correlation_map(panel),
        "people": data_figures.sample_trajectories(panel),
        "person": data_figures.one_person(panel, groups),
    }
    for chart in charts.values():
        chart.figure.savefig(io.BytesIO(), dpi=30)
    assert charts["items"].numbers["count"].sum() == panel.values.size
    assert charts["gaps"].numbers["count"].sum() == panel.n_occasions - panel.n_people
    assert charts["compliance"].numbers.answered.sum() == panel.n_occasions
    within = np.atleast_2d(np.corrcoef(panel.deviations().T))
    assert_allclose(charts["map"].numbers.within, within[np.triu_indices(len(within), 1)])


def test_keys_in_a_warning_are_set_as_code_and_the_rest_is_escaped():
    shown = html.fragment("warnings", [("", Caution("name", "raise `starts:` for <b>"))])
    assert "Raise <code>starts:</code> for &lt;b&gt;" in shown


def test_variances_within_and_between_are_those_of_a_mixed_model():
    summary = tables.item_summary(PANEL).iloc[0]
    mixed = MixedLM(PANEL.values[:, 0], np.ones(PANEL.n_occasions), PANEL.person_of_row).fit()
    assert_allclose(
        [summary.within_variance, summary.between_variance],
        [mixed.scale, mixed.cov_re[0, 0]],
        rtol=1e-3,
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2.946, "2.95"),
        (-0.012345, "-0.0123"),
        (12345.6, "12,346"),
        (3e-9, "3.00e-09"),
        (np.nan, "–"),
    ],
)
def test_numbers(value, text):
    assert words.number(value) == text


def test_a_saved_figure_is_laid_out_once(tmp_path, monkeypatch):
    calls, execute = [], ConstrainedLayoutEngine.execute
    monkeypatch.setattr(
        ConstrainedLayoutEngine, "execute", lambda *given: calls.append(execute(*given))
    )
    theme.save(data_figures.gaps(PANEL), tmp_path / "gaps")
    assert len(calls) == 1
    assert {path.suffix for path in tmp_path.iterdir()} == {".png", ".pdf", ".csv"}
