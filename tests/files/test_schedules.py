"""A general schedule with names and dates, as a planner gets it and gives it back."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest

import batchshop as bs
from batchshop.files.schedules import schedule_sheets
from batchshop.files.writing import write_table

pytestmark = pytest.mark.usefixtures("folder")

SHOP = bs.General(
    origin="2026-03-02T06:00",
    unit="h",
    stages=[{"id": "Wash", "machines": [{"id": "2"}, {"id": "1"}]}, {"id": "Oven", "machines": 2}],
    jobs=[{"id": "A", "steps": [{"stage": "Wash", "time": 1}, {"stage": "Oven", "time": 2}]}],
)


def plan(start):
    return bs.Schedule.from_rows(
        {"job": "A", "step": k, "stage": k, "machine": k, "start": start + a, "end": start + b}
        for k, a, b in ((1, 0, 1), (2, 1, 3))
    )


@pytest.mark.parametrize("start", [0, 17, 0.25, 0.123456789])
def test_a_plan_reads_back_with_or_without_its_instance(start, folder):
    write_table(folder / "plan.xlsx", schedule_sheets(plan(start), SHOP))
    assert (
        bs.read_schedule("plan.xlsx") == bs.read_schedule("plan.xlsx", instance=SHOP) == plan(start)
    )
    cells = [cell.value for cell in openpyxl.load_workbook("plan.xlsx")["schedule"][3]]
    assert cells[2:4] == ["Oven", "Oven 2"]
    assert isinstance(cells[5], dt.datetime) == (start != 0.123456789)


def test_numbers_are_numbers_even_where_machines_are_named_by_them():
    bs.write(plan(0), "plan.csv")
    assert bs.read_schedule("plan.csv", instance=SHOP) == bs.read_schedule("plan.csv") == plan(0)


def test_names_and_dates_may_be_typed():
    rows = [
        ["A", 1, "wash", "2", "2 March 2026 6:00", "2026-03-02 7:00"],
        ["A", 2, "Oven", 2, 1, 3],
    ]
    frame = pd.DataFrame(rows, columns=["job", "step", "stage", "machine", "start", "end"])
    assert bs.read_schedule(frame, instance=SHOP) == plan(0)
    frame.loc[1, "machine"] = "Ofen 2"
    with pytest.raises(bs.InputError, match=r"row 1, column 'machine'.*Did you mean 'Oven 2'"):
        bs.read_schedule(frame, instance=SHOP)
    with pytest.raises(bs.InputError, match="instance"):
        bs.read_schedule(frame)


def test_in_a_papers_schedule_a_step_is_a_stage():
    frame = pd.DataFrame([{"job": "A", "step": 2, "machine": 1, "start": 0, "end": 1}])
    assert bs.read_schedule(frame) == (("A", 2, 1, None, 0, 1),)


def test_a_schedule_gets_the_flags_that_it_cannot_do_without(command, folder):
    (folder / "jobs.csv").write_text("job;time\n--sheet;1,500")
    (folder / "plan.csv").write_text(
        "job;stage;machine;batch;start;end\n--sheet;1;1;b;0;1\n--sheet;2;1;;1;2,500"
    )
    status, output, _ = command("check jobs.csv plan.csv --capacity 1 --batch-time 1 --decimal ,")
    assert (status, "valid" in output) == (0, True)
