"""What the user says once about columns: meanings on any sheet, filters, and ranks."""

import pytest

import batchshop as bs
from batchshop.cli import run
from tests.files.helpers import quietly
from tests.files.test_misread_tables import XYZ, read

ORDERS = "WO,time,Ship,State,Prio\nA,3,5,open,1\nB,4,6,Closed,2\nC,2,4,Open,3"
RULES = "sheet,column,read as,keep,skip\n,WO,id\n,Ship,due\njobs,State,,open\n,Prio,rank"


def summary(shop):
    return [(job.id, job.due, job.weight) for job in shop.jobs]


def test_the_sheet_gives_meanings_a_filter_and_the_direction_of_a_priority(folder):
    shop = read(folder, {"jobs": ORDERS, "columns": RULES})
    assert summary(shop) == [("A", 5, 3), ("C", 4, 1)]
    assert any("left out 1 row with 'Closed' under 'State'" in note for note in shop.notes)
    assert not any("ignored" in note for note in shop.notes)
    assert summary(quietly("shop/jobs.csv", columns="shop/columns.csv")) == summary(shop)


def test_a_flag_overrides_the_sheet(folder):
    shop = read(folder, {"jobs": ORDERS, "columns": RULES}, columns={"weight": "Prio"})
    assert summary(shop) == [("A", 5, 1), ("C", 4, 3)]


def test_letters_are_ranks(folder):
    shop = read(folder, {"jobs": "job,time,Class\nx,1,C\ny,1,A"}, columns={"rank": "Class"})
    assert [job.weight for job in shop.jobs] == [1, 3]


def test_a_job_that_is_left_out_takes_its_other_rows_with_it(folder):
    sheets = {
        "jobs": "job,State\nA,open\nB,closed",
        "steps": "job,step,stage,time\nA,1,Saw,2\nB,1,Saw,3",
        "progress": "job,start,end\nB,0,3",
        "columns": "column,skip\nState,closed",
    }
    shop = read(folder, sheets)
    assert [job.id for job in shop.jobs] == ["A"]
    assert not shop.fixed


@pytest.mark.parametrize("sheet", ["", "setups."])
def test_a_meaning_reaches_every_sheet(folder, sheet):
    sheets = {"jobs": XYZ, "setups": "old,new,time\nx,y,5\ny,x,5"}
    shop = read(folder, sheets, columns={f"{sheet}from": "old", f"{sheet}to": "new"})
    assert shop.stages[0].setup_time == {"x": {"y": 5}, "y": {"x": 5}}


def test_a_meaning_for_the_jobs_does_not_displace_another_sheet_s_own_column(folder):
    sheets = {"jobs": "job,time,Max\nA,1,4", "machines": "machine,capacity,Max\nK,6,9"}
    assert read(folder, sheets, columns={"capacity": "Max"}).stages[0].equipped()[0].capacity == 6
    shop = read(folder, sheets, columns={"machines.capacity": "Max"})
    assert shop.stages[0].equipped()[0].capacity == 9


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (",Shipp,due", r"columns.csv, row 2: unknown column 'Shipp'. Did you mean 'Ship'"),
        (",Ship,dew", "row 2: unknown field 'dew'"),
        ("job s,Ship,due", "unknown sheet 'job s'"),
        (",Status,,open", "unknown column 'Status'"),
        (",Ship,from", "'Ship' is a column of jobs, and is not taken for from there"),
        (",State,,none of these", "has no rows"),
    ],
)
def test_a_rule_that_cannot_be_obeyed_is_an_error(folder, rule, words):
    with pytest.raises(bs.InputError, match=words):
        read(folder, {"jobs": ORDERS, "columns": f"sheet,column,read as,keep\n{rule}"})


def test_a_sheet_that_only_describes_columns_is_ignored(folder):
    shop = read(folder, {"jobs": XYZ, "columns": "column,meaning\ntime,minutes on the saw"})
    assert any("ignored the sheet 'columns'" in note for note in shop.notes)


@pytest.mark.parametrize("saved", ["said.csv", "said.xlsx"])
def test_the_command_shows_each_column_and_saves_what_was_said(folder, capsys, saved):
    (folder / "orders.csv").write_text(ORDERS.replace("Prio", "=1+1"))
    assert (
        run(["columns", "orders.csv", "--column", "due=Ship", "--column", "id=WO", "-o", saved])
        == 0
    )
    shown = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "jobs Ship due: when it is wanted" in shown
    assert "jobs State not used" in shown
    assert summary(quietly("orders.csv", columns=saved))[0] == ("A", 5, 1)
    assert run(["solve", "orders.csv", "--column", saved]) == 0


def test_the_command_shows_the_columns_of_a_table_that_is_refused(folder, capsys):
    (folder / "orders.csv").write_text("job,Work\nA,3")
    assert run(["columns", "orders.csv"]) == 2
    printed = capsys.readouterr()
    assert "Work" in printed.out
    assert "no column is 'time'" in printed.err
