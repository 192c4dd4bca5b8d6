"""What people get wrong by accident is named, with the way out."""

import pandas as pd
import pytest

import batchshop as bs
from batchshop.experiments.suites import cases
from tests.files.helpers import folder_of, notes, quietly, read
from tests.plans import plan

pytestmark = pytest.mark.usefixtures("folder")

MONDAY = {"origin": "2026-03-02", "unit": "h"}


def test_a_day_of_the_week_must_be_the_dates():
    assert read("job,time,due / A,1,Tuesday 3 March 2026", **MONDAY).jobs[0].due == 48
    with pytest.raises(bs.InputError, match=r"row 2.*2026-03-03 is a Tuesday"):
        read("job,time,due / A,1,Wed 2026-03-03 14:00", **MONDAY)


@pytest.mark.parametrize(
    ("given", "flag"), [(MONDAY, "--day-first"), ({"day_first": True}, "--origin")]
)
def test_what_one_flag_settles_is_said_once(given, flag):
    with pytest.raises(bs.InputError) as caught:
        read("job,time,due / A,1,3/4/2026 / B,1,5/4/2026", **given)
    assert str(caught.value).count(flag) == 1


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.json"])
def test_a_result_is_no_shop(name):
    bs.write(plan(), name)
    with pytest.raises(bs.InputError, match="is a result"):
        bs.read(name)


def test_an_ignored_column_may_be_what_keeps_jobs_apart_in_an_oven():
    table = "job,time,alloy / A,1,steel / B,1,brass"
    assert "--column family=HEADER" in notes(read(table, capacity=2))
    for field in ("family", "ignore"):
        assert "may share" not in notes(read(table, capacity=2, columns={field: "alloy"}))


def test_an_objective_that_nothing_feeds_is_noted():
    said = notes(read("job,time,Termin / A,1,5", objective="tardy_jobs=2,setup_cost=1,makespan=1"))
    assert "tardy_jobs is 0 in every plan, since no job has a due date. If a column" in said
    assert said.count("in every plan") == 2


def test_dates_that_should_agree_are_shown_as_they_were_typed():
    table = "job,step,stage,time,due / A,1,saw,1,2026-03-04 / A,2,saw,1,2026-03-05"
    with pytest.raises(bs.InputError, match="2026-03-05 differs from 2026-03-04 in row 2"):
        read(table, **MONDAY)


def test_a_misspelled_stage_is_not_blamed_on_its_column():
    with pytest.raises(bs.InputError, match=r"'Weld' looks like 'Wled'. Spell it and the stage"):
        read("job,Cut,Weld / A,1,2", stages=["Cut", "Wled"])


def test_the_template_reads_the_same_through_pandas(command):
    command("template shop.xlsx")
    frames = pd.read_excel("shop.xlsx", sheet_name=None, engine="openpyxl")
    assert quietly(frames).to_dict() == quietly("shop.xlsx").to_dict()
    frames["machines"].iloc[2, 2] = "lots"
    with pytest.raises(bs.InputError, match="the DataFrame machines, row 2, column 'capacity"):
        quietly(frames)


SHEETS = {"jobs": "job,Oven / A,1", "machines": "stage,capacity / Oven,3"}


@pytest.mark.parametrize("stem", ["shop-", "My shop - ", "week_10_"])
def test_sheets_may_be_named_as_a_spreadsheet_exports_them(stem):
    instance = quietly(folder_of(**{stem + name: table for name, table in SHEETS.items()}))
    assert (instance.stages[0].kind, instance.notes) == ("oven", ())


def test_a_stop_may_have_its_day_in_a_column_of_its_own():
    closed = "Date,Start,End / 3 Mar 2026,6,12:30 / 2026-03-04,, / 2026-03-06,22:00,2026-03-07 2:00"
    instance = quietly(folder_of(**SHEETS, closed=closed), **MONDAY)
    assert instance.stages[0].equipped()[0].open == ((0, 30), (36.5, 48), (72, 118), (122, None))
    assert instance.notes == ()


def test_a_sheet_of_rules_in_another_layout_is_told_what_it_needs():
    instance = quietly(folder_of(**SHEETS, setups="change,lasts / x to y,1"))
    assert "'setups' needs a header such as: stage, machine, from, to, time" in notes(instance)


@pytest.mark.parametrize("suite", [".", "shop"])
def test_in_an_experiment_a_folder_of_sheets_is_one_shop(suite):
    folder_of(**SHEETS)
    (case,) = cases(suite, None, [])
    assert (case.name, case.instance.stages[0].kind) == ("shop", "oven")
