"""What a sheet cannot hold is refused, and never silently left out."""

from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import batchshop as bs
from batchshop.files import instance_tables, xlsx_writer
from batchshop.files.tables import xlsx_reader
from batchshop.files.writing import write_table
from batchshop.files.xlsx_writer import OutputSheet
from tests.files.helpers import quietly
from tests.plans import plan, shop

pytestmark = pytest.mark.usefixtures("folder")

FULL_CELL = "x" * 32_767


def one_oven(*ids):
    return bs.General(
        stages=[{"id": "oven", "kind": "oven", "capacity": len(ids)}],
        jobs=[{"id": name, "steps": [{"stage": "oven", "time": 1}]} for name in ids],
    )


def in_one_run(*ids):
    run = {"step": 1, "stage": 1, "machine": 1, "batch": "1", "start": 0, "end": 1}
    return bs.evaluate(one_oven(*ids), [run | {"job": name} for name in ids])


def assert_refused(what, words, name="out.xlsx"):
    with pytest.raises(bs.InputError, match=f"{name}: cannot be written: .*{words}.* as .json"):
        bs.write(what, name)
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (OutputSheet([["time"]] * 1_048_577), "1,048,577 rows, and the limit is 1,048,576"),
        (OutputSheet([["time"]] * 1_048_576, help="A row too"), "1,048,577 rows"),
        (OutputSheet([["time"] * 16_385]), "16,385 columns, and the limit is 16,384"),
    ],
)
def test_one_row_or_column_too_many_leaves_the_old_file(sheet, words):
    (path := Path("out.xlsx")).write_text("the old one")
    with pytest.raises(bs.InputError, match=f"the sheet steps needs {words}"):
        write_table(path, {"steps": sheet})
    assert (path.read_text(), list(Path().iterdir())) == ("the old one", [path])


def test_whatever_is_saved_is_held_to_the_limit_on_rows(monkeypatch):
    monkeypatch.setattr(xlsx_writer, "MOST_ROWS", 6)
    monkeypatch.setattr(instance_tables, "MOST_ROWS", 5)
    assert_refused(shop(), "steps needs 7 rows")
    assert_refused(shop(), "table needs 6 rows", "out.csv")
    assert_refused(plan().schedule, "schedule needs 7 rows")
    assert_refused(plan(), "rows")
    assert_refused(bs.example("families"), "rows")
    monkeypatch.setattr(xlsx_writer, "MOST_ROWS", 7)
    bs.write(shop(), "out.xlsx")
    assert quietly("out.xlsx") == shop()


def test_a_workbook_that_reading_would_refuse_is_not_written(monkeypatch):
    monkeypatch.setattr(xlsx_reader, "MOST_UNPACKED_BYTES", 1000)
    assert_refused(shop(), "too large to read back")


@pytest.mark.parametrize(
    "name",
    [FULL_CELL + "x", FULL_CELL[1:] + " ", "\N{FIRE}" * 16_384],
    ids=["plain", "once escaped", "in UTF-16"],
)
def test_a_name_that_is_too_long_for_a_cell_is_refused(name):
    result = in_one_run(name)
    assert_refused(result.instance, "sheet jobs, row 3, column 'job': .* 32,767 characters")
    for what in (result, result.schedule):
        assert_refused(what, "sheet schedule, row 2, column 'job'")


def test_a_name_that_fills_a_cell_reads_back():
    bs.write(one_oven(FULL_CELL), "out.xlsx")
    assert quietly("out.xlsx") == one_oven(FULL_CELL)


def test_text_that_is_only_for_people_is_cut_short_and_says_so():
    result = in_one_run("a" * 20_000, "b" * 20_000)
    bs.write(replace(result, warnings=(FULL_CELL * 2,)), "out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    for sheet in ("runs", "summary"):
        longest = max((str(cell) for row in book[sheet].values for cell in row), key=len)
        assert longest.endswith("(cut short)")
    assert bs.read_schedule("out.xlsx") == result.schedule
