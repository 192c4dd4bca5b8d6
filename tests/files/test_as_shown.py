"""Quotes, number formats and dates mean what the person who made the file sees."""

import datetime as dt
import random
from contextlib import suppress

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import batchshop as bs
from tests.cases import SCALE
from tests.files.helpers import folder_of, notes, quietly, read, workbook

pytestmark = pytest.mark.usefixtures("folder")

MONDAY = {"origin": "2026-03-02", "unit": "h"}
JOB = [["job", "time"], ["A", 1]]


def formats(sheet, **codes):
    def change(book):
        for cell, code in codes.items():
            book[sheet][cell].number_format = code

    return change


def hours(instance):
    return instance.stages[0].equipped()[0].open


@pytest.mark.parametrize(
    "rows",
    [
        'B,2,"rush order / C,3,ok / D,4,ok',
        'B,2," / C,3," / D,4,ok',
        'B,2," / C,3 / D,4,"',
        'B,2,"rush / C,3,a pipe of 5" / D,4,ok',
        'B,2,"rush / C,3,"ok" / D,4,ok',
        'B,"2,ok',
    ],
)
def test_a_stray_quote_is_named_with_its_row(rows):
    with pytest.raises(bs.InputError, match=r"row 3: .*quote"):
        read(f"job,time,remark / A,1,ok / {rows}")


@pytest.mark.parametrize("remark", ['"rush / ring Ann, Bob, or Cy"', '"Acme / Main St, 12"', '5"'])
def test_a_remark_may_have_several_lines(remark):
    assert len(read(f"job,time,remark / A,1,{remark} / B,2,ok").jobs) == 2


def test_a_ditto_mark_that_a_spreadsheet_saved_is_noted():
    assert "not as the one above" in notes(read('family,time / x,1 / """",2', capacity=2))


@pytest.mark.parametrize(
    "text",
    [
        "```csv / job,time / A,1 / B,2 / ```",
        "Here it is: / ~~~ / job,time / A,1 / B,2 / ~~~ / Good luck, and thanks",
        "``` / | job | time | / |:---|---:| / | A | 1 | / | B | 2 | / ```",
    ],
)
def test_a_table_in_markdown(text):
    assert read(text) == read("job,time / A,1 / B,2")


def test_a_formula_that_no_spreadsheet_has_calculated_is_refused():
    def with_formula(*value):
        with xlsxwriter.Workbook("shop.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["time1", "time2"])
            sheet.write(1, 0, 2)
            sheet.write_formula(1, 1, "=A2*2", None, *value)
        return quietly("shop.xlsx")

    assert with_formula(4) == read("time1,time2 / 2,4")
    with pytest.raises(bs.InputError, match=r"cell B2.*saved without its value"):
        with_formula()


@pytest.mark.parametrize(
    ("time", "mass", "codes"),
    [
        (30, 0.4, ('0 "min"', '0.0" t"')),
        (0.5, 400, (r"0.0\ \h", '0.0,"t"')),
        (1800, 400_000, ('General" s/pc"', '[Blue]#,##0\\ "g"_);[Red]-0')),
        (0.5, 400, ("0.0", '0 "pcs"')),
        (30, 0.4, ('# ?/? "min"', '?/10" t"')),
        (30, 0.4, ("0.0 [$min]", "[$-409]0.0 [$t-407]")),
        (30, 0.4, ('0\N{NO-BREAK SPACE}"min"', '0.0E+00"\N{NARROW NO-BREAK SPACE}t"')),
        (30, 0.4, ('[<10]0.0 "h";0 "min"', '[<10]0.0 "t";0 "kg"')),
        (30, 400, ('[>100]0 "s";[>=30]0 "min";0 "h"', '[<1]0.0 "t";0')),
    ],
)
def test_a_unit_in_the_number_format(time, mass, codes):
    rows = [["time (h)", "mass (kg)"], [time, mass]]
    path = workbook(formats("jobs", A2=codes[0], B2=codes[1]), jobs=rows)
    assert quietly(path, capacity=500) == read("time (h),mass (kg) / 0.5,400", capacity=500)


@pytest.mark.parametrize(
    ("number", "code", "name"),
    [(7, "000", "007"), (7, '"WO-"0000', "WO-0007"), (123456, r"00\-000", "123-456")],
)
def test_an_id_is_as_it_is_shown(number, code, name):
    path = workbook(formats("jobs", A2=code, B2=code), jobs=[["job", "time"], [number, 5]])
    assert quietly(path) == read(f"job,time / {name},5")


def test_any_number_format_gives_an_instance_or_an_input_error():
    rng, shops = random.Random(0), 0
    scraps = ["0", "00", "#", ",", ".", '"', '"min"', '" t"', "\\", "-", ";", "[h]", "_", "General"]
    for _ in range(30 * SCALE):
        codes = {cell: "".join(rng.choices(scraps, k=rng.randint(1, 3))) for cell in ("A2", "B2")}
        rows = [["job", "time"], rng.choices([7, 0, -1, 1.234, 1e300, 1e-9], k=2)]
        with suppress(bs.InputError):
            shops += bool(quietly(workbook(formats("jobs", **codes), jobs=rows)))
    assert shops


@pytest.mark.parametrize(
    ("heading", "date", "given"),
    [
        ("due (yy-mm-dd)", "26-03-04", {}),
        ("due (YY/MM/DD)", "26/3/4", {}),
        ("due (yymmdd)", "260304", {}),
        ("due (yyyymmdd)", "20260304", {}),
        ("due (dd-mm-yy)", "04-03-26", {}),
        ("due", "04-03-26", {"day_first": True}),
        ("due", "04.03.2026", {}),
        ("due", "03.04.2026", {"day_first": False}),
    ],
)
def test_the_order_of_a_date(heading, date, given):
    instance = read(f"time,{heading} / 1,{date}", **MONDAY, **given)
    assert instance.jobs[0].due == 72
    assert ("day.month.year" in notes(instance)) == ("." in date and not given)


def test_a_year_that_could_be_at_either_end_is_asked_for():
    with pytest.raises(bs.InputError, match=r"row 2.*begin or end with its year"):
        read("time,due / 1,26-03-04", **MONDAY)


def test_a_date_years_from_the_rest_is_noted():
    said = notes(read("time,due / 1,2026-03-04 / 1,26/03/04 / 1,2026-09-05", **MONDAY))
    assert "row 3, column 'due': 26/03/04 is read as 26 March 2004" in said
    assert not read("time,due / 1,2026-03-04 / 1,2026-09-05", **MONDAY).notes


@pytest.mark.parametrize("midnight", [" 00:00:00", "T00:00:00.000Z", " 12:00 AM"])
def test_due_dates_at_midnight_are_days_in_every_kind_of_file(midnight):
    day = dt.datetime(2026, 3, 4)
    for instance in (
        read(f"time,due / 1,2026-03-04{midnight}", **MONDAY),
        quietly(workbook(jobs=[["time", "due"], [1, day]]), **MONDAY),
        quietly(pd.DataFrame({"time": [1], "due": [day]}), **MONDAY),
    ):
        assert (instance.jobs[0].due, "all at 00:00" in notes(instance)) == (72, True)
    mixed = read(f"time,due / 1,2026-03-04{midnight} / 1,2026-03-04 06:00", **MONDAY)
    assert [job.due for job in mixed.jobs] == [48, 54]


def test_different_time_zones_are_converted():
    table = "time,release,due / 1,2026-03-02T08:00+01:00,2026-03-02T12:00"
    assert "converted to UTC+01:00" in notes(shop := read(f"{table}Z"))
    assert shop.jobs[0].due == 300
    frame = pd.read_csv("jobs.csv", parse_dates=["release", "due"])
    assert quietly(frame).jobs[0].due == 300
    assert "zones" not in notes(read(f"{table}+0100"))


def test_a_stop_to_a_day_closes_it_unless_the_cell_shows_a_time():
    days = [dt.datetime(2026, 3, 4), dt.datetime(2026, 3, 5)]
    frames = {
        "jobs": pd.DataFrame({"time": [1]}),
        "closed": pd.DataFrame([days], columns=["from", "to"]),
    }
    assert hours(quietly(frames, **MONDAY)) == ((0, 48), (96, None))
    sheets = {"jobs": JOB, "closed": [["from", "to"], days]}
    dated = workbook(formats("closed", B2="d mmm yyyy"), **sheets)
    assert hours(quietly(dated, **MONDAY)) == ((0, 48), (96, None))
    timed = quietly(workbook(**sheets), **MONDAY)
    assert hours(timed) == ((0, 48), (72, None))
    assert "write 2026-03-05 24:00" in notes(timed)


def test_the_template_adds_no_time_to_a_stops_day(command):
    command("template shop.xlsx")
    sheet = openpyxl.load_workbook("shop.xlsx")["closed"]
    assert {cell.number_format for row in sheet.rows for cell in row} == {"General"}


@pytest.mark.parametrize(
    ("days", "code", "end"), [(1, "[hh]:mm:ss", 24), (1.25, "hh:mm", 30), (2.25, "hh:mm:ss", 30)]
)
def test_a_shift_ends_when_its_cell_shows(days, code, end):
    shifts = [["days", "from", "to"], ["Mon", dt.time(14), days]]
    path = workbook(formats("shifts", C2=code), jobs=JOB, shifts=shifts)
    assert hours(quietly(path, **MONDAY))[0] == (14, end)


def test_a_stop_beside_a_date_may_pass_midnight():
    shop = folder_of(jobs="time / 1", closed="date,from,to / 2026-03-02,22:00,02:00")
    assert hours(quietly(shop, **MONDAY)) == ((0, 22), (26, None))
