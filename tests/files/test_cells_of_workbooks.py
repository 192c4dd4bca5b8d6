"""A workbook's cell means what it shows."""

import datetime as dt

import pytest
import xlsxwriter

import batchshop as bs
from tests.files.helpers import notes, quietly, read, workbook

pytestmark = pytest.mark.usefixtures("folder")

OVEN = {"capacity": 2, "batch_time": 10}


def formatted(cell, code):
    return lambda book: setattr(book["jobs"][cell], "number_format", code)


@pytest.mark.parametrize("heading", ["deterioration (%)", "deterioration"])
def test_a_percentage(heading):
    path = workbook(formatted("C2", "0%"), jobs=[["time1", "time2", heading], [1, 1, 0.5]])
    assert quietly(path, capacity=1, machines=(1, 1)).jobs[0].deterioration == 0.5


@pytest.mark.parametrize("failed", ["#N/A", "#DIV/0!", "=1+1"])
def test_a_formula_without_a_value_is_named(failed):
    rows = [["family", "time", "weight"], ["x", 1, failed], [failed] * 3]
    with pytest.raises(bs.InputError, match=r"(?s)sheet jobs.*cell C2.*formula.*cell A3"):
        quietly(workbook(jobs=rows), **OVEN)


def test_so_is_one_that_was_saved_as_csv():
    with pytest.raises(bs.InputError, match="column 'family': '#N/A' is a formula"):
        read("family,time / #N/A,1", **OVEN)


def test_a_merged_cell_holds_for_all_its_rows():
    def merge(book):
        for cells in ("A1:B1", "A3:A5"):
            book["jobs"].merge_cells(cells)

    rows = [["Time"], ["family", "time"], ["x", 1], [None, 2], [None, 3]]
    assert [job.family for job in quietly(workbook(merge, jobs=rows), **OVEN).jobs] == ["x"] * 3


def test_a_visible_sheet_comes_before_a_hidden_one():
    def hide(book):
        book["jobs"].sheet_state = "hidden"

    path = workbook(hide, week=[["time"], [1]], jobs=[["job", "family", "time"], ["A", "x", 2]])
    instance = quietly(path, **OVEN)
    assert instance.jobs[0].time == 1
    assert "ignored the sheet 'jobs'" in notes(instance)
    assert quietly(path, sheet="jobs", **OVEN).jobs[0].time == 2


@pytest.mark.parametrize(
    ("heading", "days", "code", "text"),
    [
        ("time (mm:ss)", 7.5 / 24, "h:mm", "7:30"),
        ("time (mm:ss)", 7.5 / 1440, "mm:ss", "7:30"),
        ("time", 7.5 / 24, "h:mm", "7:30"),
        ("time", 1, "h:mm", "24:00"),
        ("time", 1, "[h]:mm:ss", "24:00"),
        ("time", 61.5, "h:mm:ss", "61.5 d"),
        ("time", 60.5, "d h:mm", "60.5 d"),
        ("time", 3, '0 "hours"', "3 h"),
    ],
)
def test_a_time_cell_is_the_same_as_its_text(heading, days, code, text):
    path = workbook(formatted("A2", code), jobs=[[heading], [days]])
    assert quietly(path, **OVEN) == read(f"{heading} / {text}", **OVEN)


@pytest.mark.parametrize(("time_format", "date_format"), [(32, 31), (33, 57)])
def test_excels_east_asian_formats_are_times_and_dates(time_format, date_format):
    with xlsxwriter.Workbook("shop.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time (h)", "release"])
        sheet.write_column(1, 0, [6 / 24, 30 / 24], book.add_format({"num_format": time_format}))
        sheet.write(2, 1, dt.date(2026, 3, 3), book.add_format({"num_format": date_format}))
    jobs = quietly("shop.xlsx", origin="2026-03-02").jobs
    assert [(job.steps[0].time, job.release) for job in jobs] == [(6, 0), (30, 24)]


def test_a_date_cell_without_a_time_is_due_at_the_end_of_its_day():
    dues = [dt.date(2026, 3, 3), dt.datetime(2026, 3, 3), dt.datetime(2026, 3, 3, 6)]
    path = workbook(jobs=[["time (h)", "due"], *([1, due] for due in dues)])
    assert [job.due for job in quietly(path, origin="2026-03-02").jobs] == [48, 24, 30]
