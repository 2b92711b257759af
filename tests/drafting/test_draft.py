import numpy as np
import pandas as pd
import pytest

from ildyn.cli import main
from ildyn.kinds.ou_factor.paper.stand_in import NEGATIVE, POSITIVE, table
from ildyn.studies import load_study

TABLE = table(seed=1).head(1500)
STAMPS = pd.Timestamp("2024-01-10") + pd.to_timedelta(TABLE.hours, unit="h").dt.round("s")
ANSWERS = TABLE.drop(columns="hours")


def draft(frame, tmp_path, **options):
    frame.to_csv(tmp_path / "export.csv", index=False, **options)
    assert main(["init", str(tmp_path / "export.csv"), "--out", str(tmp_path / "study.yaml")]) == 0
    return tmp_path / "study.yaml"


def test_the_true_factors_are_suggested_and_bookkeeping_is_left_out(tmp_path):
    rng = np.random.default_rng(0)
    frame = TABLE.assign(
        age=TABLE.person.str[-2:], duration=rng.random(1500), noise=rng.random(1500)
    )
    frame.loc[::50, "sad"] = 9999
    study = load_study(draft(frame, tmp_path))
    factors = study.models["suggested"].factors.values()
    assert sorted(map(sorted, factors)) == sorted([sorted(POSITIVE), sorted(NEGATIVE)])
    assert (study.settings.person, study.settings.missing) == ("person", {"*": ["9999"]})
    assert (study.settings.time.column, study.settings.time.unit) == ("hours", "hours")


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"sent": STAMPS.dt.floor("h"), "answered at": STAMPS}, {"column": "answered at"}),
        ({"d": STAMPS.dt.date, "c": STAMPS.dt.time}, {"date": "d", "clock": "c"}),
        ({"when": STAMPS.dt.as_unit("ms").astype(int)}, {"stored_as": "unix_milliseconds"}),
        ({"when": STAMPS.dt.strftime("%Y%m%d%H%M")}, {"column": "when", "unit": "hours"}),
        ({"when": STAMPS.dt.strftime("%Y%m%d%H")}, {"column": "when", "stored_as": None}),
        ({"d": STAMPS.dt.strftime("%Y%m%d"), "c": STAMPS.dt.time}, {"date": "d", "clock": "c"}),
        ({"date": TABLE.hours / 24 + 45000}, {"stored_as": "excel_dates"}),
    ],
)
def test_times(columns, expected, tmp_path):
    path = draft(ANSWERS.assign(**columns), tmp_path)
    assert load_study(path).settings.time.model_dump(include=set(expected)) == expected
    assert main(["check", str(path)]) == 0


@pytest.mark.parametrize(
    ("frame", "key", "answer"),
    [
        (
            ANSWERS.assign(t=(STAMPS - pd.Timedelta(days=9)).dt.strftime("%d/%m/%Y %H:%M")),
            "time.date_order",
            "day_first",
        ),
        (ANSWERS, "time.order", "rows"),
        (TABLE[TABLE.person == TABLE.person.mode()[0]].iloc[:, 1:6], "person", "null"),
    ],
)
def test_the_one_line_that_needs_a_decision(frame, key, answer, tmp_path, capsys):
    path = draft(frame, tmp_path)
    assert f"{key}: this line needs a decision" in capsys.readouterr().out
    assert main(["check", str(path)]) == 2
    path.write_text(path.read_text().replace("DECIDE", answer))
    assert main(["check", str(path)]) == 0


def test_mixed_questionnaires_and_awkward_names(tmp_path):
    names = {
        "happy": "off",
        "joyful": "a: #1 {x}",
        "sad": '"=$(ls)" <b>',
        "angry": "DECIDE",
        "calm": "-1",
    }
    main_rows = TABLE.rename(columns=names).assign(questionListName="main")
    evening = (
        TABLE[["person", "hours"]]
        .iloc[::5]
        .assign(questionListName="evening", sleep=np.arange(300) % 7)
    )
    study = load_study(draft(pd.concat([main_rows, evening]), tmp_path, sep=";"))
    assert study.settings.filter["questionListName"].one_of == ["main"]
    assert set(names.values()) <= set(study.items)
    assert "sleep" not in study.items


def test_a_study_file_is_never_overwritten(tmp_path):
    (path := draft(TABLE, tmp_path)).write_text("my edits")
    assert main(["init", str(tmp_path / "export.csv"), "--out", str(path)]) == 2
    assert path.read_text() == "my edits"


def test_a_code_that_is_another_items_answer_is_drafted_by_item(tmp_path):
    frame = TABLE.assign(happy=TABLE.happy * 4 + np.arange(1500) % 4)
    frame.loc[::50, "sad"] = 9
    assert load_study(draft(frame, tmp_path)).settings.missing == {"sad": ["9"]}


def test_a_wide_file_is_named_as_such(tmp_path, capsys):
    numbered = TABLE.assign(n=TABLE.groupby("person").cumcount()).query("n < 4")
    wide = numbered.pivot(index="person", columns="n", values=["happy", "sad"])
    wide.set_axis([f"{item}_t{n}" for item, n in wide.columns], axis=1).to_csv(tmp_path / "w.csv")
    assert main(["init", str(tmp_path / "w.csv"), "--out", str(tmp_path / "s.yaml")]) == 2
    assert "looks wide" in capsys.readouterr().err
