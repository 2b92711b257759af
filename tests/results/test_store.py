import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, TWO_FACTORS, class_panel, simulated_panel

import ildyn
from ildyn.results.files import atomic, read_csv, write_csv
from ildyn.results.store import load_panel, save_panel


def test_a_saved_fit_loads_whole(tmp_path):
    panel = replace(simulated_panel(), items=("=a", "007", "NA", "é,\"'"))
    result = ildyn.fit(panel, factors={"1": list(panel.items)})
    result.estimates.loc[0, ["se", "upper"]] = [np.nan, np.inf]
    result.save(tmp_path)
    json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    loaded = ildyn.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.estimates, result.estimates, check_exact=True)
    assert vars(loaded) | {"estimates": None} == vars(result) | {"estimates": None}


def test_a_fit_saved_in_format_1_still_opens():
    """The folder holds a fit to simulated data. It is never written again."""
    loaded = ildyn.load(Path(__file__).parent / "format-1")
    assert loaded.rows("half_life").row.tolist() == list(TWO_FACTORS)
    assert f"{loaded.loglik:.3f}" in loaded.summary()
    assert len(loaded.plot("decay").axes) == 2
    assert len(loaded.plot("estimates").axes) == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": 1', "damaged"), ('{"format": 1}', "not a whole"), ('{"format": 9}', "Upgrade")],
)
def test_a_damaged_fit_is_named(text, message, tmp_path):
    (tmp_path / "fit.json").write_text(text)
    with pytest.raises(ildyn.InputError, match=message):
        ildyn.load(tmp_path)


def test_a_panel_loads_whole(tmp_path):
    panel = simulated_panel()
    save_panel(panel, tmp_path / "panel.npz")
    np.testing.assert_equal(vars(load_panel(tmp_path / "panel.npz")), vars(panel))


@given(st.lists(st.text("=+-@'\t a0,\"", max_size=4), min_size=1, max_size=5))
def test_exported_text_is_never_a_formula_and_reads_back(tmp_path_factory, cells):
    path = tmp_path_factory.mktemp("csv") / "table.csv"
    write_csv(path, pd.DataFrame({"name": cells, "=header": -1.5}))
    header, *rows = csv.reader(path.open(newline=""))
    assert not any(
        cell.startswith(tuple("=+-@\t")) for cell in [*header, *(row[0] for row in rows)]
    )
    assert {row[1] for row in rows} == {"-1.5"}
    assert read_csv(path, ["name"]).name.tolist() == cells


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "file").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic(path) as partial:
        partial.write_text("half")
        raise ZeroDivisionError
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_only_fits_to_the_same_items_share_a_ranking():
    panel = simulated_panel()
    models = {"one": {"f": list("abcd")}, "part": {"f": ["a", "b"]}, "two": TWO_FACTORS}
    fits = {name: ildyn.fit(panel, factors=factors) for name, factors in models.items()}
    table = ildyn.compare(fits).set_index("model")
    assert table.group.to_dict() == {"one": 1, "two": 1, "part": 2}
    assert table.delta_bic.to_dict() == {
        "one": fits["one"].bic - fits["two"].bic,
        "two": 0,
        "part": 0,
    }
    doubled = ildyn.fit(replace(panel, values=2 * panel.values), factors=TWO_FACTORS)
    assert ildyn.compare({"raw": fits["two"], "doubled": doubled}).group.tolist() == [1, 2]


def test_one_persons_bic_counts_occasions():
    result = ildyn.fit(
        simulated_panel(people=1, occasions=80), factors={"f": ["a", "b"]}, intercepts="none"
    )
    assert result.bic == pytest.approx(-2 * result.loglik + 7 * np.log(80))


@pytest.mark.parametrize("name", ["classes", "terms", "ordinal", "sde"])
def test_the_other_models_fits_of_format_1_still_open_and_work(name):
    """These were saved by the first release that had the model. Never regenerate them."""
    folder = ROOT / "tests/results/format-1-more" / name
    fit, panel = ildyn.load(folder), class_panel(people=12, occasions=20)
    assert fit.summary() and fit.plot().axes
    assert set(fit.tables) == set(json.loads((folder / "fit.json").read_text())["tables"])
    if name == "classes":
        np.testing.assert_allclose(
            fit.classify(panel).class_1, fit.tables["memberships"].class_1, atol=1e-9
        )
    if name == "terms":
        expected = pd.read_csv(folder / "forecasts.csv").estimate
        np.testing.assert_allclose(fit.predict(panel, ahead=[1])["forecasts"].estimate, expected)
