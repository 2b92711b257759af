"""Answers outside their scale: refused where the study gives it, and warned of where not."""

import numpy as np
import pandas as pd
import pytest
from support import read_table, warning_names, write_study

import ildyn
from ildyn.cli import main
from ildyn.errors import InputError
from ildyn.studies import load_study

ITEMS = list("abcdef")


def diary(answers, seed=0, people=30, occasions=20):
    """Return a clean study of one factor. Row r is line r + 2 of its file."""
    rng = np.random.default_rng(seed)
    between, skew = rng.uniform(0.5, 1.2), rng.uniform(0, 1)
    levels = rng.normal(size=(people, 1, 1)) + rng.normal(0, 0.5, (people, 1, 6))
    moves = rng.normal(size=(people, occasions, 1)) + rng.normal(0, 0.7, (people, occasions, 6))
    z = between * levels + moves * rng.lognormal(-0.3, 0.3, (people, 1, 1))
    z = z.reshape(-1, 6) / np.std(z)
    values = {
        "normal": 50 + 10 * z,
        "likert": np.clip(np.round(4 - 3.5 * skew + 1.4 * z), 1, 7),
        "slider": np.clip(np.round(50 + 15 * z), 0, 100),
        "floor": np.clip(np.round(10 - 35 * skew + 25 * z), 0, 100),
        "skewed": np.round(100 / (1 + np.exp(3.5 * skew - 1.6 * z))),
    }[answers]
    return pd.DataFrame(values, columns=ITEMS).assign(
        person=np.repeat([f"p{i}" for i in range(people)], occasions),
        time=np.tile(2.0 * np.arange(occasions), people),
    )


def read(frame, **keys):
    return read_table(frame, items=ITEMS, person="person", time="time", **keys)


def drafted(frame, folder):
    frame.to_csv(data := folder / "diary.csv", index=False)
    assert main(["init", str(data), "--out", str(folder / "study.yaml")]) == 0
    return load_study(folder / "study.yaml")


def wild_row():
    frame = diary("slider")
    frame.loc[10, ITEMS] = 500
    return frame


def person_on_a_slider():
    frame = diary("likert")
    frame.loc[frame.person == "p1", ITEMS] *= 14
    return frame


def test_an_answer_outside_its_scale_names_its_place_and_the_remedy(tmp_path, capsys):
    models = {"m": {"kind": "ou_factor", "factors": {"f": ITEMS}}}
    study = write_study(tmp_path, wild_row(), scale={"*": [0, 100], "a": [0, 500]}, models=models)
    assert main(["check", str(study)]) == 2
    said = capsys.readouterr().err
    assert 'diary.csv, line 12, column "b": 500 is outside the scale of 0 to 100' in said
    assert "`missing:`" in said


def test_the_scale_holds_for_the_answers_as_given_in_the_rows_that_are_kept():
    frame = pd.DataFrame({"id": list("aaab"), "t": range(4), "x": [1, 7, 99, 50], "age": 40})
    keys = {"items": ["x"], "covariates": ["age"], "person": "id", "time": "t", "missing": [99]}
    keys |= {"filter": {"id": "a"}, "transform": {"x": "log"}}
    assert ildyn.read(frame, scale=[1, 7], **keys).values.ravel().tolist() == [0, np.log(7)]
    with pytest.raises(InputError, match='row 1, column "age": 40 is outside'):
        ildyn.read(frame, scale={"age": [18, 30]}, **keys)


@pytest.mark.parametrize(
    ("scale", "message"),
    [
        ("1-7", "the lowest and the highest answer"),
        ({"a": [1, 2, 3]}, "the lowest and the highest answer"),
        ([7, 1], "use `reverse`"),
        ({"aa": [1, 7]}, 'no column "aa"'),
    ],
)
def test_a_scale_that_is_none(scale, message):
    with pytest.raises(InputError, match=message):
        read(diary("likert"), scale=scale)


def test_a_wild_row_is_named_once_unless_the_scale_allows_it():
    (warning,) = read(wild_row()).warnings
    assert warning.startswith('extreme_value: "a", "b", "c", "d", "e", "f" are 500 in row 11,')
    assert read(wild_row(), scale=[0, 500]).warnings == []


def test_a_person_on_a_wider_scale_is_named_with_her_rows():
    (warning,) = read(person_on_a_slider()).warnings
    assert warning.startswith('other_scale: "p1" answered')
    assert "(rows 21, 22, 23, 24, 25 and 15 more), while everybody else answered 1 to 7" in warning


@pytest.mark.parametrize("keys", [{}, {"scale": [0, 100]}])
def test_a_person_who_gives_ratings_among_sliders_is_named(keys):
    frame = diary("slider")
    frame.loc[frame.person == "p1", ITEMS] = np.round(1 + frame[ITEMS] * 0.06)
    (warning,) = read(frame, **keys).warnings
    assert warning.startswith('other_scale: "p1"') and "rows 21, 22" in warning


def false_alarms(seeds):
    """Return the clean studies, of 10 to 100 people, in which answers are doubted."""
    found = []
    for seed in seeds:
        answers = ["normal", "likert", "floor", "skewed"][seed % 4]
        frame = diary(answers, seed, [10, 30, 100][seed % 3], [10, 20, 40, 60, 100][seed % 5])
        if names := {"extreme_value", "other_scale"} & {*warning_names(read(frame).warnings)}:
            found.append((seed, answers, names))
    return found


@pytest.mark.slow
def test_clean_studies_are_hardly_ever_doubted():
    assert len(false_alarms(range(200))) <= 2


@pytest.mark.parametrize(
    ("frame", "ends", "line"), [(wild_row(), (0, 100), 12), (person_on_a_slider(), (1, 7), 22)]
)
def test_bad_answers_do_not_widen_the_drafted_scale(frame, ends, line, tmp_path, capsys):
    study = drafted(frame, tmp_path)
    assert study.settings.scale == {"*": ends}
    assert "is this their scale?" in study.path.read_text()
    assert f'line {line}, column "' in capsys.readouterr().out


def test_a_slip_just_past_a_sliders_end_does_not_hide_its_scale(tmp_path):
    frame = diary("slider")
    frame[ITEMS] = (1.5 * frame[ITEMS]).clip(upper=100)
    frame.loc[10, "a"] = 110
    assert drafted(frame, tmp_path).settings.scale == {"*": (0, 100)}


def test_the_draft_points_out_an_end_that_may_be_a_slip(tmp_path):
    frame = diary("likert")
    frame.loc[10, "a"] = 8
    assert "1 to 8, but hardly ever 8" in drafted(frame, tmp_path).path.read_text()


def test_each_sort_of_item_is_drafted_its_scale_and_a_measurement_none(tmp_path):
    frame = diary("likert").assign(a=diary("slider").a, b=10 * diary("normal").b)
    scale = drafted(frame, tmp_path).settings.scale
    assert scale == {"a": (0, 100)} | dict.fromkeys("cdef", (1, 7))


@pytest.mark.parametrize("code", ["999 -99", "999 888", "-99;-98", "999, -99 88"])
def test_missing_codes_without_a_comma_are_refused(code):
    frame = diary("likert")
    frame.loc[3, "a"] = 999
    with pytest.raises(InputError, match=r"missing: .* one code.*Put commas between"):
        read(frame, missing=[code])


def test_codes_that_could_match_are_accepted_whether_or_not_they_occur():
    frame = diary("likert").astype(str)
    frame.loc[3, "a"] = "8 9"
    codes = [999, "8 9", "9 999", "-9,5", "no answer", "-99 refused", "99:99", "0000-00-00"]
    assert np.isnan(read(frame, missing=codes).panel.values).sum() == 1


@pytest.mark.filterwarnings("ignore::ildyn.DataWarning")
def test_a_fit_repeats_the_warnings_about_its_items(tmp_path, capsys):
    frame = diary("slider")
    frame.loc[10, "a"] = 500
    keys = {"kind": "latent_class_var", "classes": 1, "resamples": 0}
    models = {"with": keys | {"items": ["a", "b"]}, "without": keys | {"items": ["b", "c"]}}
    study = write_study(tmp_path, frame, models=models)
    fit = ildyn.fit(ildyn.read(study), **models["with"])
    assert fit.warning_names[0] == "extreme_value" and "500 in line 12" in fit.summary()
    assert "extreme_value" not in ildyn.fit(study, "without").warning_names
    assert main(["fit", str(study), "--model", "with", "--out", str(tmp_path / "fit")]) == 0
    assert capsys.readouterr().out.count("500 in line 12") == 1
    assert ildyn.load(tmp_path / "fit").warnings == fit.warnings
