import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import read_table, warning_names

from ildyn.data.checks import likely_missing_codes
from ildyn.errors import InputError


def frame_of(*rows, columns=("id", "t", "x")):
    return pd.DataFrame(rows, columns=list(columns))


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["7", "007", "b"]),
            st.sampled_from(["", "NA", "1", "2", "3"]),
            st.sampled_from(["", "1", "2", "99"]),
        ),
        max_size=25,
    )
)
def test_every_row_is_accounted_for_exactly_once(rows):
    rows = [("7", "0", "1"), *rows]
    reading = read_table(frame_of(*rows), missing=[99])
    usable = {row for row in rows if row[1].isdigit() and row[2] in ("1", "2")}
    found = reading.panel.to_frame().reset_index()
    assert {(r.person, f"{r.time:g}", f"{r.x:g}") for r in found.itertuples()} == usable
    assert reading.panel.n_occasions == len(usable)
    lines = np.concatenate([reading.lines, *reading.left_out.values()])
    assert sorted(lines) == list(range(1, len(rows) + 1))
    assert len(reading.left_out.get("unanswered", [])) == sum(row[2] in ("", "99") for row in rows)


def test_answered_rows_that_are_left_out_are_warned_of():
    reading = read_table(
        frame_of(("a", 1, 1), ("a", 1, 1), ("a", None, 2), ("a", 2, 3), ("a", 2, 4))
    )
    assert warning_names(reading.warnings) == ["rows_without_time", "duplicated_rows", "tied_times"]
    assert reading.rows_left_out().to_numpy().tolist() == [[2, "duplicated"], [3, "without a time"]]


def test_identifiers_stay_text():
    reading = read_table(frame_of(*[(name, t, t) for name in ("007", "7") for t in (1, 2)]))
    assert reading.panel.people == ("7", "007")
    assert warning_names(reading.warnings) == ["similar_identifiers"]


def test_a_series_restarts_the_dynamics_and_keeps_the_person():
    frame = frame_of(
        ("a", 1, 1, 2), ("a", 1, 2, 1), ("a", 4, 3, 1), columns=("id", "t", "x", "visit")
    )
    panel = read_table(frame, series=["visit"]).panel
    assert (panel.n_people, panel.gaps().tolist()) == (1, [np.inf, 3, np.inf])


def test_a_file_of_one_person():
    assert read_table(frame_of((1, 1), (2, 3), columns="tx"), person=None).panel.n_people == 1


def test_missing_codes_come_before_reversal_and_reversal_before_the_transform():
    frame = frame_of(("a", 99, "1"), ("a", 100, "7"), ("a", 101, "99.0"), ("a", 102, "Skipped"))
    keys = {"missing": [99, "skipped"], "reverse": {"x": [1, 7]}, "transform": {"x": "log"}}
    reading = read_table(frame, **keys)
    assert_allclose(reading.panel.values.ravel(), np.log([7, 1]))
    assert warning_names(reading.warnings) == ["time_like_missing_code"]


@pytest.mark.parametrize(
    ("condition", "times"),
    [
        ({"g": 1}, [1, 2]),
        ({"g": [1, 3]}, [1, 2, 4]),
        ({"g": {"none_of": 1}}, [3, 4]),
        ({"t": {"min": 2, "max": 3}}, [2, 3]),
        ({"id": "07"}, [4]),
    ],
)
def test_filters(condition, times):
    rows = [("7", 1, 1, "1"), ("7", 2, 2, "1.0"), ("7", 3, 3, "2"), ("07", 4, 4, "3")]
    frame = frame_of(*rows, columns=("id", "t", "x", "g"))
    assert read_table(frame, filter=condition).panel.times.tolist() == times


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"filter": {"id": "anne"}}, 'no row.*"anne".*Did you mean "ann"'),
        ({"reverse": {"x": [1, 5]}}, "row 1.*0 is outside the scale"),
        ({"transform": {"x": "log"}}, "row 1.*above 0"),
        ({"transform": {"xx": "log"}}, 'no column "xx"'),
        ({"items": ["t"]}, "already a time column"),
        ({"missing": [0, 1]}, "no row with both an answer and a time"),
        ({}, 'row 2, column "id": the row has answers'),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        read_table(frame_of(("ann", 1, 0), ("", 2, 1)), **keys)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*range(1, 8), 9999], [9999]),
        ([*range(1, 6), 9], [9]),
        ([-99, *range(1, 8), 98, 99], [-99, 98, 99]),
        ([-1, *range(101)], [-1]),
        ([0.5, 20.2, 61.0, -999], [-999]),
        (list(range(101)), []),
        (list(range(-3, 4)), []),
        (list(range(1, 10)), []),
        ([0, 10, 55, 70, 99], []),
        ([1, 2, 7], []),
    ],
)
def test_likely_missing_codes(values, codes):
    assert likely_missing_codes(np.array(values, dtype=float)) == codes


def test_a_slip_of_the_keyboard_is_warned_of():
    answers = [*np.resize(np.arange(1, 8), 40), 345]
    (warning,) = read_table(frame_of(*[("a", t, x) for t, x in enumerate(answers)])).warnings
    assert warning.startswith('extreme_value: "x" is 345 in row 41')


def test_codes_and_people_who_never_vary_are_warned_of():
    rows = [("flat", t, 4) for t in range(3)] + [("b", t, x) for t, x in enumerate([1, 7, 9999])]
    code, flat = read_table(frame_of(*rows)).warnings
    assert code.startswith('likely_missing_code: "x" is 9999 in row 6, and otherwise 1 to 7')
    assert flat.startswith('never_varies: 1 person gives the same answers every time ("flat")')


def test_missing_codes_by_item_and_a_code_that_is_another_items_answer():
    rows = [("a", t, x, y) for t, (x, y) in enumerate([(1, 2), (9, 9), (7, 80)])]
    frame = frame_of(*rows, columns=("id", "t", "x", "y"))
    assert warning_names(read_table(frame, items="xy", missing=[9]).warnings) == [
        "missing_code_in_range"
    ]
    by_item = read_table(frame, items="xy", missing={"x": [9]})
    assert_allclose(by_item.panel.values, [[1, 2], [np.nan, 9], [7, 80]])
    assert by_item.warnings == []


def test_labelled_answers_are_their_numbers_and_a_range_is_not():
    answers = ["1 - not at all", "4", "7 (very much)", "-3 = bad"]
    frame = frame_of(*[("a", t, x) for t, x in enumerate(answers)])
    assert read_table(frame).panel.values.ravel().tolist() == [1, 4, 7, -3]
    with pytest.raises(InputError, match="not a number"):
        read_table(frame.assign(x="1 - 2 hours"))


def test_skipped_prompts_stored_as_zeros_are_warned_of():
    frame = pd.DataFrame(np.random.default_rng(0).integers(1, 8, (30, 3)), columns=list("xyz"))
    frame.iloc[::5] = 0
    reading = read_table(frame.assign(id="a", t=range(30)), items="xyz")
    assert warning_names(reading.warnings) == ["all_zero_rows"]


def test_numpy_values_serve_as_keys():
    frame = frame_of((101, 1, 1), (101, 2, 2), (102, 1, 3))
    assert read_table(frame, filter={"id": frame.id.unique()[:1]}).panel.people == ("101",)
