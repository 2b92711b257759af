"""Days, beeps, nights and missed prompts, from each form of time."""

import numpy as np
import pandas as pd
import pytest
from support import read_table

from ildyn.data import prompts
from ildyn.results.store import load_panel, save_panel


def schedule(first_hour=9, people=12, days=6, seed=0):
    """Five prompts three hours apart, answered up to 40 minutes late, a fifth of them never."""
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [range(people), range(days), range(5)], names=["id", "day", "beep"]
    )
    frame = index.to_frame(index=False).assign(x=rng.normal(size=len(index)))
    hours = 24 * frame.day + first_hour + 3 * frame.beep + rng.uniform(0, 2 / 3, len(frame))
    stamps = pd.Timestamp("2024-03-28") + pd.to_timedelta(hours, unit="h")
    return frame.assign(t=stamps.dt.floor("s"))[rng.random(len(frame)) < 0.8]


def found(frame, time):
    panel = read_table(frame, time=time).panel
    return prompts.prompts(panel, prompts.timetable(panel))


@pytest.mark.parametrize(
    ("first_hour", "zone"), [(9, None), (9, "Europe/Amsterdam"), (9, "Asia/Tokyo"), (15.5, None)]
)
def test_clock_times_give_the_true_days_and_beeps(first_hour, zone):
    frame = schedule(first_hour)  # the clocks change in it; from 15:30 it runs past midnight
    truth = found(frame, {"day": "day", "beep": "beep", "hours_between_beeps": 3})
    assert truth.beeps.tolist() == frame.beep.tolist()
    np.testing.assert_array_equal(found(frame.assign(t=frame.t.dt.tz_localize(zone)), "t"), truth)


def test_steps_count_missed_prompts_and_nights():
    frame = pd.DataFrame(
        {"id": 1, "x": range(6), "day": [1, 1, 1, 2, 2, 4], "beep": [1, 2, 3, 1, 3, 1]}
    )
    placed = found(frame, {"day": "day", "beep": "beep", "hours_between_beeps": 2})
    assert placed.steps.tolist() == [0, 1, 1, 1, 2, 4]
    assert placed.nights.tolist() == [0, 0, 0, 1, 0, 2]
    assert placed.follows(False, False).tolist() == [False, True, True, False, False, False]


@pytest.mark.parametrize("stamped", [False, True])
def test_a_daily_diary_has_no_nights(stamped):
    days = pd.Series([0, 1.02, 2, 2, 3.95, 5, 6])
    times = pd.Timestamp("2024-01-01 23:50") + pd.to_timedelta(days, unit="D") if stamped else days
    placed = found(pd.DataFrame({"id": 1, "x": range(7), "t": times}), "t")
    assert placed.steps.tolist() == [0, 1, 1, 0, 2, 1, 1]
    assert not placed.nights.any()


def test_odd_schedules_lose_no_pairs():
    frame = schedule(people=40)
    expected = found(frame, "t").follows(False, False).sum()
    late = frame.t + pd.to_timedelta(4 * (frame.id < 3), unit="h")
    assert found(frame.assign(t=late), "t").follows(False, False).sum() == expected

    three = frame[frame.beep < 3]
    uneven = three.t + pd.to_timedelta(three.beep.map({0: 0, 1: 1, 2: 5}), unit="h")  # 9, 13, 20
    assert (found(three.assign(t=uneven), "t").beeps == three.beep).mean() > 0.98

    stray = frame.assign(beep=frame.beep.mask(frame.index == frame.index[-1], 6))
    placed = found(stray, {"day": "day", "beep": "beep", "hours_between_beeps": 3})
    assert (placed.beeps.max(), placed.outside.sum()) == (4, 1)


def test_fried_has_four_prompts_a_day(reference):
    panel = read_table(reference / "data/fried-2021.csv", ["Q1"], "ID", "Response").panel
    table = prompts.timetable(panel)
    assert (table.beeps, round(table.spacing, 1)) == (4, 3.0)


def test_a_saved_panel_keeps_its_calendar(tmp_path):
    panel = read_table(schedule()).panel
    save_panel(panel, tmp_path / "panel.npz")
    np.testing.assert_array_equal(
        load_panel(tmp_path / "panel.npz").calendar["clock"], panel.calendar["clock"]
    )
