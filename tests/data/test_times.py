from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import read_table, warning_names

from ildyn.errors import InputError


def read(cells, people="a", **time):
    frame = pd.DataFrame({"id": people, "t": cells, "x": np.arange(len(cells))})
    return read_table(frame, time={"column": "t", "unit": "hours"} | time)


def hours(cells, **time):
    return read(cells, **time).panel.times.tolist()


@pytest.mark.parametrize(
    "cells",
    [
        ["2020-01-16 11:00:00", "2020-01-17 13:30:00"],
        ["2020-01-16T11:00:00.000Z", "2020-01-17T14:30+01:00"],
        ["2020-01-16 12:00 CET", "2020-01-17 16:30:00 +03"],
        ["2020-01-16 11:00 UTC", "2020-01-17 08:00:00-0530"],
        ["2020-01-16 11:00 GMT+1", "2020-01-17 12:30 Europe/London"],
        ["20200116T110000", "20200117T133000"],
        ["20200131 1100", "20200201_1330"],
        ["202001311100", "202002011330"],
        ["202001311100.0", "202002011330.0"],
        [202001311100, 202002011330],
        [20200131110000.0, 20200201133000.0],
        [2020013111, 202002011330],
        ["16/01/2020 11:00", "17.1.2020 13:30"],
        ["1/16/20 11:00 AM", "1/17/20 1:30\u202fpm"],
        ["Thursday, 16 January 2020 at 11:00", "Jan 17th, 2020 13:30"],
        ["16-Jan-20 11:00", "17JAN2020 13:30"],
        ["Thu Jan 16 2020 11:00:00 GMT+0100 (Central European Time)", "2020/01/17 12:30Z"],
        ["2020-01-16 12:00 AM", "2020-01-17 02:30"],
    ],
)
def test_spellings_of_one_gap(cells):
    assert hours(cells) == [0, 26.5]


@given(
    st.lists(st.integers(0, 400 * 24 * 60), min_size=2, max_size=8, unique=True),
    st.lists(
        st.sampled_from(["Europe/Berlin", "Europe/Athens", "Asia/Kathmandu", "America/Denver"]),
        min_size=8,
        max_size=8,
    ),
    st.sampled_from(["%Y-%m-%d %H:%M:%S %Z", "%Y-%m-%dT%H:%M%z", "%d %b %Y %I:%M %p %Z"]),
)
def test_mixed_zones_across_clock_changes_keep_their_gaps(minutes, zones, form):
    start = datetime(2021, 1, 1, tzinfo=UTC)
    moments = [start + timedelta(minutes=minute) for minute in minutes]
    cells = [m.astimezone(ZoneInfo(z)).strftime(form) for m, z in zip(moments, zones, strict=False)]
    assert_allclose(hours(cells), (np.sort(minutes) - min(minutes)) / 60)


def test_a_clock_change_is_applied_when_the_zone_is_known_and_warned_of_when_not():
    night = ["2020-03-28 22:00", "2020-03-29 08:00"]
    assert hours(night, timezone="Europe/Amsterdam") == [0, 9]
    assert hours(pd.to_datetime(night), timezone="Europe/Amsterdam") == [0, 9]
    assert hours(pd.to_datetime(night).tz_localize("Europe/Amsterdam")) == [0, 9]
    assert warning_names(read(night).warnings) == ["no_timezone"]
    assert read(night, timezone="UTC").warnings == []


@pytest.mark.parametrize(
    ("cells", "question", "answer", "gap"),
    [
        (
            ["01/02/2024 10:00", "02/02/2024 10:00"],
            "01 February 2024 or 02 January 2024",
            {"date_order": "day_first"},
            24,
        ),
        (
            ["01/02/2024 10:00", "02/02/2024 10:00"],
            "date_order",
            {"date_order": "month_first"},
            31 * 24,
        ),
        (
            ["2024-01-05 10:00 IST", "2024-01-05 10:00 UTC"],
            r'"\+05:30", which changes a gap',
            {"zones": {"IST": "+05:30"}},
            5.5,
        ),
        (
            ["2024-03-09 12:00 CST", "2024-03-10 12:00 CDT"],
            "changes a gap",
            {"timezone": "America/Chicago"},
            23,
        ),
        (
            ["2024-01-05 10:00 XYZ", "2024-01-05 12:00 XYZ"],
            "no known time zone",
            {"zones": {"XYZ": "+01:00"}},
            2,
        ),
        (
            ["2024-01-05 10:00", "2024-01-05 12:00Z"],
            "no time zone, but other",
            {"timezone": "Europe/Paris"},
            3,
        ),
    ],
)
def test_what_is_ambiguous_is_asked(cells, question, answer, gap):
    with pytest.raises(InputError, match=question):
        read(cells)
    assert hours(cells, **answer) == [0, gap]


def test_an_abbreviation_that_changes_no_gap_is_not_asked_about():
    cells = ["2024-01-05 10:00 IST", "2024-01-05 12:00 IST", "2024-01-05 10:00Z"]
    assert read(cells, people=list("aab")).panel.positive_gaps().tolist() == [2]


def test_the_repeated_hour():
    cells, zone = ["2020-10-25 01:00", "2020-10-25 02:30"], {"timezone": "Europe/Berlin"}
    with pytest.raises(InputError, match=r"row 2.*happened twice"):
        read(cells, **zone)
    assert hours(cells, **zone, repeated_hour="earlier") == [0, 1.5]
    assert hours(cells, **zone, repeated_hour="later") == [0, 2.5]


@pytest.mark.parametrize(
    ("cells", "time", "message"),
    [
        (["2020-03-29 02:30"], {"timezone": "Europe/Berlin"}, "never happened"),
        (["2020-01-01 10:00", "soon"], {}, 'row 2, column "t": "soon" is not a date'),
        (["2020-02-30 10:00"], {}, "is not a date"),
        (["2020-01-01 25:00"], {}, "not a time of day"),
        (["10:00", "11:00"], {}, "is not a date"),
        (["13/01/2020", "01/13/2020"], {}, "row 2.*day first"),
        (["0001-01-01 00:00"], {}, "between the years"),
        ([1.7e12], {"stored_as": "unix_seconds"}, "Correct `stored_as`"),
        (["2020-01-01 10:00"], {"stored_as": "days"}, "Remove `stored_as`"),
        ([202101251430, 202101251630, 202101321430], {}, "row 3.*is not a date"),
        ([202101251430, 202101251630], {"stored_as": "minutes"}, "Remove `stored_as`"),
        ([202101251430], {"stored_as": "unix_milliseconds"}, "Remove `stored_as`"),
        ([310120211430, 10220211430], {}, "row 1.*a date without separators. Write"),
        ([1, 2], {"timezone": "UTC"}, "plain numbers"),
    ],
)
def test_refusals(cells, time, message):
    with pytest.raises(InputError, match=message):
        read(cells, **time)


@pytest.mark.parametrize(
    ("cells", "stored_as"),
    [
        ([1.7e9, 1.7e9 + 21600], "unix_seconds"),
        (["1700000000000", "1700021600000"], "unix_milliseconds"),
        ([45000.5, 45000.75], "excel_dates"),
        ([0, 360], "minutes"),
        (pd.to_timedelta([0, 6], unit="h"), None),
    ],
)
def test_numbers_are_converted_to_the_unit(cells, stored_as):
    assert_allclose(hours(cells, stored_as=stored_as), [0, 6])


@pytest.mark.parametrize(
    ("cells", "hint"),
    [
        ([1.7e9, 1.7e9 + 21600], "unix_seconds"),
        ([45000.5, 45000.75], "excel_dates"),
        ([0, 10800, 21600], "median gap"),
    ],
)
def test_a_unit_that_makes_the_gaps_implausible(cells, hint):
    (warning,) = read(cells).warnings
    assert warning.startswith("implausible_time")
    assert hint in warning


@pytest.mark.parametrize(
    ("dates", "clocks", "more"),
    [
        (["16.01.2020", "17.01.2020"], ["11:00", "13:30:00"], {}),
        (pd.to_datetime(["2020-01-16", "2020-01-17"]), pd.to_timedelta([11, 13.5], unit="h"), {}),
        ([43846, 43847], [11 / 24, 13.5 / 24], {"stored_as": "excel_dates"}),
    ],
)
def test_separate_date_and_clock(dates, clocks, more):
    frame = pd.DataFrame({"id": "a", "d": dates, "c": clocks, "x": [1, 2]})
    assert_allclose(
        read_table(frame, time={"date": "d", "clock": "c"} | more).panel.times, [0, 26.5]
    )


@pytest.mark.parametrize("days", [[1, 1, 3], ["2020-01-01", "2020-01-01", "2020-01-03"]])
def test_days_and_beeps(days):
    frame = pd.DataFrame({"id": "a", "d": days, "b": [1, 4, 2], "x": [1, 2, 3]})
    time = {"day": "d", "beep": "b", "hours_between_beeps": 2}
    assert read_table(frame, time=time).panel.times.tolist() == [0, 6, 50]
    with pytest.raises(InputError, match="do not fit in a day"):
        read_table(frame, time=time | {"hours_between_beeps": 8})


def test_dates_in_digits_alone_run_across_the_end_of_a_month():
    assert hours([20210131, 20210201]) == [0, 24]
    frame = pd.DataFrame({"id": "a", "d": [20210131, 20210201], "b": [1, 2], "x": [1, 2]})
    time = {"day": "d", "beep": "b", "hours_between_beeps": 2}
    assert read_table(frame, time=time).panel.times.tolist() == [0, 26]


def test_row_order_counts_missed_prompts_and_keeps_equal_rows():
    frame = pd.DataFrame({"id": list("abaaa"), "x": [1, 5, None, 1, 1]})
    assert read_table(frame, time={"order": "rows"}).panel.times.tolist() == [0, 2, 3, 0]


@pytest.mark.parametrize("dates", [["2020-01-16", "2020-01-17"], [4, 5]])
@pytest.mark.parametrize("clocks", [["9:00", "11:30"], [900, 1130]])
def test_day_numbers_with_a_clock_and_clocks_without_a_colon(dates, clocks):
    frame = pd.DataFrame({"id": "a", "d": dates, "c": clocks, "x": [1, 2]})
    assert read_table(frame, time={"date": "d", "clock": "c"}).panel.positive_gaps().tolist() == [
        26.5
    ]


def test_a_lost_pm_and_a_mistyped_year_are_warned_of():
    stamps = [datetime(2024, 1, day, hour) for day in range(1, 11) for hour in (9, 12, 15, 19)]
    lost = [f"{stamp:%Y-%m-%d %I:%M}" for stamp in stamps]
    assert warning_names(read(lost).warnings) == ["twelve_hour_clock"]
    stamps[5] = stamps[5].replace(year=2025)
    (warning,) = read(list(map(str, stamps)), timezone="UTC").warnings
    assert warning.startswith("long_gaps") and "row 6" in warning
