import json
import subprocess
import sys

import pandas as pd
import pytest
from support import TWO_FACTORS, simulated_frame, write_study

import ildyn
from ildyn.cli import main


def model(**keys):
    return {"models": {"two": {"kind": "ou_factor", "factors": TWO_FACTORS} | keys}}


def test_fit_writes_the_documented_files(tmp_path):
    study, out = write_study(tmp_path, simulated=True), tmp_path / "out"
    assert main(["fit", str(study), "--model", "two", "--out", str(out)]) == 0
    saved = json.loads((out / "fit.json").read_text())
    assert saved.keys() >= {"loglik", "aic", "bic", "bic_paper", "seconds"}
    expected = {
        "format": 1,
        "kind": "ou_factor",
        "n_parameters": 20,
        "converged": True,
        "warnings": [],
        "n_people": 60,
        "n_occasions": 720,
        "simulated": True,
    }
    assert saved.items() >= expected.items()
    assert saved["loglik"] == ildyn.fit(study).loglik
    table = pd.read_csv(out / "estimates.csv")
    assert list(table) == ["parameter", "row", "column", "estimate", "se", "lower", "upper"]
    assert table.parameter.value_counts().to_dict() == {
        **dict.fromkeys(["mean", "loading", "intercept_covariance", "error_variance", "drift"], 4),
        **{"volatility": 2, "half_life": 2, "factor_correlation": 1},
    }
    assert (table.lower < table.estimate).all() and (table.estimate < table.upper).all()
    assert set(pd.read_csv(out / "trace.csv").stage) == {"start", "block", "joint"}


@pytest.mark.parametrize("command", ["check", "fit", "run"])
@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        ({}, {"lables": {}}, 'unknown key "lables"'),
        ({}, model(factors={"f": ["a", "bb"]}), 'has no column "bb". Did you mean "b"?'),
        ({}, model(factors={"f": ["a", "b"], "g": ["b"]}), "under both"),
        ({"c": 3}, {}, '"c" is constant (always 3)'),
        ({"c": None}, {}, 'Nobody answered "c"'),
        ({"c": lambda frame: frame.person}, {}, "never changes within a person"),
        ({"time": 1}, {}, "no dynamics to fit"),
        ({}, {"data": "dairy.csv"}, 'Did you mean "diary.csv"?'),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(
    command, change, keys, message, tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path, simulated_frame().assign(**change), **keys)
    assert main([command, "study.yaml"]) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["diary.csv", "study.yaml"]


def test_the_data_are_never_overwritten(tmp_path):
    study = write_study(tmp_path, data="estimates.csv")
    before = (tmp_path / "diary.csv").rename(tmp_path / "estimates.csv").read_bytes()
    assert main(["fit", str(study), "--out", str(tmp_path)]) == 2
    assert (tmp_path / "estimates.csv").read_bytes() == before


def test_the_process_exits_2_without_a_traceback(tmp_path):
    command = [sys.executable, "-m", "ildyn", "fit", str(write_study(tmp_path)), "--model", "tow"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert 'no model "tow"' in done.stderr


def test_help_loads_no_numerical_library():
    code = "import sys, ildyn.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_python_interface_raises_the_datas_warnings():
    frame = simulated_frame()
    frame.loc[3, "a"] = 9999
    with pytest.warns(ildyn.DataWarning, match="likely_missing_code"):
        ildyn.read(frame, items=["a"], person="person", time="time")
    with pytest.raises(ildyn.InputError, match='Did you mean "missing"'):
        ildyn.read(frame, items=["a"], person="person", time="time", mising=[9999])
