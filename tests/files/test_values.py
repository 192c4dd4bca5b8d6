"""Durations, dates, days and `--stage`: what each spelling means, and that no other crashes."""

import datetime as dt
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import batchshop as bs
from batchshop.files.values.dates import DateParser, time_of_day
from batchshop.files.values.durations import seconds
from batchshop.files.values.numbers import NumberParser
from batchshop.files.values.weekdays import weekdays
from tests.cases import SCALE
from tests.files.helpers import notes, quietly, read

MONDAY = dt.datetime(2026, 3, 2)


@pytest.mark.parametrize(
    "text",
    [
        *("90 min", "1.5 h", "1,5h", "1h30", "1 h 30 min", "1:30", "01:30:00", "1:30 h", "5400 s"),
        *("1 hour and 30 minutes", "1H30M", "PT1H30M", "0 days 01:30:00", "0.0625 d", "89min60s"),
    ],
)
def test_an_hour_and_a_half(text):
    assert seconds(text, NumberParser()) == 5400


@pytest.mark.parametrize(
    "text", ["1h5", "30 min 1 h", "1 h 1 h", "2 d 30", "5 kg", "1:75", "h", "-1 h"]
)
def test_what_is_no_duration(text):
    assert seconds(text, NumberParser()) is None


@pytest.mark.parametrize(
    "day", ["2026-03-02", "2026/3/2", "2 March 2026", "Mar 2, 2026", "Mon 02-Mar-26", "2.3.2026"]
)
@pytest.mark.parametrize("time", [" 14:30", "T14:30:00", " 2:30 PM", ", 14.30", " 14:30+01:00"])
def test_spellings_of_a_date(day, time):
    dates = DateParser(day_first=True)
    assert dates.read(day + time) == MONDAY.replace(hour=14, minute=30)
    assert dates.read(day) == MONDAY
    assert dates.read(day, end_of_day=True) == dates.read(f"{day} 24:00") == MONDAY.replace(day=3)


@pytest.mark.parametrize(
    "text", ["March 2", "2026-03", "Monday", "31/02/2026", "2026-13-01", "14:30"]
)
def test_no_part_of_a_date_is_made_up(text):
    with pytest.raises(ValueError, match="date"):
        DateParser().read(text)


@pytest.mark.usefixtures("folder")
def test_another_date_or_a_flag_settles_day_and_month():
    def due(table, **given):
        return read(table, origin="2026-03-01", unit="d", **given).jobs[0].due

    table = "time,due / 1,03/04/2026"
    assert due(f"{table} / 1,13/04/2026") == due(table, day_first=True) == 34
    assert due(f"{table} / 1,04/13/2026") == due(table, day_first=False) == 4
    assert due("time,due (dd/mm/yyyy) / 1,03/04/2026") == 34
    for doubtful in (table, f"{table} / 1,13/04/2026 / 1,04/13/2026"):
        with pytest.raises(bs.InputError, match=r"row 2, column 'due'.*--day-first"):
            due(doubtful)
    with pytest.raises(bs.InputError, match="no date with the day first"):
        due("time,due / 1,04/13/2026", day_first=True)


@pytest.mark.usefixtures("folder")
def test_time_0_is_the_earliest_release():
    table = "time (h),arrival,due / 1,2026-03-03,2026-03-01 / 1,2026-03-02 06:00,2026-03-03 12:00"
    instance = read(table)
    assert [(job.release, job.due) for job in instance.jobs] == [(18, -6), (0, 30)]
    assert "earliest release, 2026-03-02 06:00" in notes(instance)
    later = read(table, origin=dt.date(2026, 3, 3))
    assert [job.release for job in later.jobs] == [0, 0]
    assert "before the origin" in notes(later)
    with pytest.raises(bs.InputError, match="--origin"):
        read("time,due / 1,2026-03-02")


def test_a_dataframes_dates_are_days_if_none_has_a_time():
    def dues(*texts):
        times = pd.to_timedelta(["1h"] * len(texts))
        frame = pd.DataFrame({"time": times, "due": pd.to_datetime(list(texts), format="ISO8601")})
        return [job.due for job in quietly(frame, origin=pd.Timestamp(MONDAY), unit="h").jobs]

    assert dues("2026-03-02", None) == [24, None]
    assert dues("2026-03-03", "2026-03-03 06:00") == [24, 30]


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon-Fri", "01234"),
        ("monday to Wed.", "012"),
        ("Fri \u2013 Mon", "0456"),
        ("Tues, Thurs and Sat", "135"),
        ("Mon-Wed-Fri", "024"),
        ("weekends", "56"),
        ("every day", "0123456"),
    ],
)
def test_days_of_the_week(text, days):
    assert weekdays(text) == set(map(int, days))


@pytest.mark.parametrize("cell", ["18:00", "18", 18.0, "1800", "6 pm", "18.00", "18h", dt.time(18)])
def test_times_of_day(cell):
    assert time_of_day(cell) == dt.timedelta(hours=18)


def texts(*pieces):
    common = ("0", "1", "30", "2.5", "1e999", "9" * 25, " ", ",", ":", "-", ".", "²", "٣", "é")
    return st.lists(st.sampled_from([*pieces, *common]), min_size=1, max_size=9).map("".join)


DURATIONS = texts("h", "min", "d", "s", "days", "PT", "and", "%", "kg", "forever")
DATES = texts(
    "2026", "-03", "/13", "Mar", "Mon", "T", "24:00", "pm", "Z", "+01", "9999-12-31", "0001"
)
DAYS = texts("Mon", "fri", "S", "to", "daily", "/", "and", "\u2013")
STAGES = texts(
    "time", ":capacity=", ",machines=", ",kind=", "lot", ",time=", ",max_wait=", "=", "h"
)


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    return tmp_path_factory.mktemp("shop")


def read_or_refuse(shop, jobs, shifts=None, **given):
    pd.DataFrame([jobs]).to_csv(shop / "jobs.csv", index=False)
    pd.DataFrame([shifts or {"days": "", "from": "", "to": ""}]).to_csv(
        shop / "shifts.csv", index=False
    )
    with suppress(bs.InputError):
        assert isinstance(quietly(shop, **given), bs.Instance)


@settings(max_examples=40 * SCALE)
@given(text=DURATIONS)
def test_any_duration_gives_an_instance_or_an_input_error(shop, text):
    read_or_refuse(shop, {"time (h)": text, "release (s)": text, "size": text})
    read_or_refuse(shop, {"time": 1}, capacity=text, batch_time=text, max_wait=text)


@settings(max_examples=40 * SCALE)
@given(text=DATES)
def test_so_does_any_date(shop, text):
    read_or_refuse(shop, {"time": 1, "release": text, "deadline": text})
    read_or_refuse(shop, {"time": 1}, {"days": "Mon", "from": 6, "to": 14}, origin=text)


@settings(max_examples=40 * SCALE)
@given(days=DAYS, time=DATES)
def test_so_do_any_days(shop, days, time):
    read_or_refuse(shop, {"time": 1}, {"days": days, "from": 6, "to": time}, origin=MONDAY)


@settings(max_examples=60 * SCALE)
@given(text=STAGES)
def test_so_does_any_stage(shop, text):
    read_or_refuse(shop, {"time": 1}, stages=[f"time{text}"])
    read_or_refuse(shop, {"time": 1}, stages=[text], objective=None)
