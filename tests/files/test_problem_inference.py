"""A table is solved as the shop that it describes, and what is not obeyed is named."""

import pandas as pd
import pytest

import batchshop as bs
from tests.files.helpers import notes, optimum, quietly, read, routes

pytestmark = pytest.mark.usefixtures("folder")

OVEN = {"capacity": 2, "batch_time": 10}
OVENS = {"capacity": 2, "machines": (1, 1)}
LATE = "job,time,due / A,5,100 / B,1,6"


@pytest.mark.parametrize(
    ("table", "given", "best"),
    [
        ("job,time,size / A,1,2 / B,1,2", OVEN, 21),
        ("job,time,qty / A,1,4", OVEN, 22),
        ("job,family,time,max_wait / A,x,5,0 / B,x,5,0", OVEN, 40),
        ("job,family,time / A,x,5 / B,x,5", OVEN | {"max_wait": 0}, 40),
        ("job,family,time1,time2 / A,x,5,1 / B,y,5,1", OVENS, 11),
        ("job,time,release / A,1,100", {"capacity": 1, "batch_time": 1}, 102),
        ("job,time1,time2,time3 / A,1,1,50", {"capacity": 1, "machines": (1, 1, 1)}, 52),
        ("job,time1,time2,time3 / A,1,1,50", {"capacity": 1, "machines": (1, 1)}, 52),
        (LATE, {"capacity": 1, "batch_time": 5, "objective": "weighted_tardiness"}, 0),
        ("job,time,min_wait / A,1,7", OVEN, 18),
        ("job,time,max_wait / A,5,0 / B,5,9", OVEN, 20),
        ("job,time,deadline / A,1,5", OVEN, None),
        ("job,time,min_load / A,1,2", OVEN, None),
        ("job,time,oven time / A,1,3 / B,1,9", {"capacity": 2}, 11),
        ("job,time,M1,M2 / A,9,1,2 / B,9,1,2", OVEN, 19),
        ("job,time,max_time / A,5,5 / B,8,9", {"capacity": 2}, 13),
        ("job,time,machine / A,5,F1 / B,3,F1 / C,1,F2", {}, 8),
        ('job,time,machines / A,5,1 / B,3,1 / C,1,"1,2"', {"machines": 2}, 8),
        ("job,family,time,weight (kg) / A,x,5,300 / B,x,5,300", OVEN | {"capacity": 500}, 40),
        ("job,time,mass (t) / A,5,0.3 / B,5,200 kg", {"capacity": "500 kg"}, 5),
        ("Job,Machine 1,Machine 2 / A,5,8 / B,6,2", {}, 15),
        ("Job,M1,M2 / A,5,8 / B,6,2", {}, 15),
        ("Job,Op 1,Op 2 / A,5,8 / B,6,2", {}, 15),
        ("Job,Stage 2,Stage 1 / A,8,5 / B,2,6", {}, 15),
        ("job,time1,time2 / A,5,8 / B,6,2", {}, 15),
        ("job,time1,time2 / A,5, / B,0,2", {}, 5),
        ("job,time1,time2 / A,5, / B,1,2", OVENS, 6),
        ("job,time,size / A,5,2 / B,3,2", {"capacity": 4}, 5),
        ("job,time / A,5 / B,3 / C,2", {}, 10),
        ("job,time / A,5 / B,3 / C,2", {"machines": 2}, 5),
        ("job,time,weight / A,5,1 / B,3,2", {}, 14),
        (LATE, {}, 0),
    ],
)
def test_every_rule_is_obeyed(table, given, best):
    instance = read(table, **given)
    assert (instance.problem, optimum(instance)) == ("general", best)
    assert quietly(pd.read_csv("jobs.csv"), **given) == instance


def test_ten_pieces_fill_five_runs():
    assert bs.solve(read("job,time,qty / A,1,10", **OVEN), workers=1).objective == 52


@pytest.mark.parametrize(
    ("table", "given", "problem", "note"),
    [
        (LATE, OVEN, "limited-wait", "--objective weighted_tardiness"),
        ("job,time,due / A,5,03/04/2026", OVEN, "limited-wait", "no job counts as late"),
        ("job,time,weight / A,5,2", OVEN, "limited-wait", "--objective weighted_completion"),
        ("job,time,size,qty,release / A,5,1,1,0 / B,5,,1,", OVEN, "limited-wait", "'size'"),
        ("job,time,qty / A,5,1 / B,4,1 / Total,9,2", OVEN, "limited-wait", "totals"),
        ("job,time,ready / A,5,yes", OVEN, "limited-wait", "ignored the column 'ready'"),
        ("job,time,rate / A,5,15", OVEN, "limited-wait", "'rate' is not used"),
        ("job,time,setup time / A,5,1", OVEN, "limited-wait", "there are no setups"),
        ("job,time,height,origin / A,5,1,DE", OVEN, "limited-wait", "'height'"),
        ("job,family,time1,time2,time3 / A,x,5,1,0", OVENS, "parallel-batch", "'family'"),
        ("job,time1,time2,M1,M2 / A,5,1,2,3", {"capacity": 2}, "parallel-batch", ""),
        ("job,time1,time2,rate / A,10,0,15", OVENS, "parallel-batch", '--column "ignore=rate"'),
        (
            "qty,family,time1,time2 / 2,x,5,1 / 2,y,5,1",
            {"machines": (1, 1)},
            "serial-batch",
            "'family'",
        ),
        ("family,time,priority / x,5,1", OVEN, "families", "a larger number counts more"),
        ("job,time / A,5", OVEN | {"objective": "makespan"}, "limited-wait", ""),
        ("job,time,size / A,1,2", OVEN | {"problem": "limited-wait"}, "limited-wait", "one place"),
        ("job,time,size / A,1,2", OVEN | {"method": "hde"}, "limited-wait", "one place"),
        ("job,time1,time2,rate / A,1,2,15", {}, "general", "'rate' is not used"),
        ("job,time,release / A,1,8:00:00", {"origin": "2026-03-02 06:00"}, "general", "no date"),
        ("job,time,due / A,1,46083", {}, "general", "looks like a date"),
        ("job,time,due (days) / A,1,3", {}, "general", "'time' names no unit"),
        ("job,time / A,1", OVEN | {"problem": "general"}, "general", ""),
        ("job,time,size / A,5,2", {"capacity": 4}, "general", "--batch-time"),
        ("job,time,size / A,5,2", {}, "general", "no stage is an oven"),
        (LATE, {"objective": "makespan"}, "general", "'due' is not used"),
        ("job,time1,time2,release / A,5,1,2", OVENS, "general", "need not stay together"),
    ],
)
def test_what_is_not_obeyed_is_noted(table, given, problem, note):
    instance = read(table, **given)
    assert instance.problem == problem
    assert note in notes(instance) if note else not instance.notes


def test_notes_are_warnings_too():
    read(LATE, **OVEN)
    with pytest.warns(bs.InputNotice) as warned:
        instance = bs.read("jobs.csv", **OVEN)
    assert tuple(str(each.message) for each in warned) == instance.notes


@pytest.mark.parametrize(
    ("table", "given", "words"),
    [
        ("time1,time2,deterioration,release / 1,1,1,5", OVENS, "'deterioration' and 'release'"),
        ("job,T (°C),soak / A,850,3 / B,850,1", OVEN, "no unit of time.*--column time="),
        ("job,time (kg) / A,850", OVEN, "no unit of time"),
        ("job,time,relaese / A,1,5", OVEN, "'relaese' looks like 'release'"),
        ("job,time,due week / A,1,5", {}, "looks like 'due'"),
        ("job,time1,time2 / A,1,1", {"machines": (4, 0)}, "stage 2 should have.*one stage"),
        ("job,time1,time2 / A,1,1", {"machines": 3}, "a number for each stage"),
        ("job,time1,time2 / A,1,1", OVEN, "--batch-time is for one oven"),
        ("job,time,size / A,1,2", {"batch_time": 1}, "--capacity"),
        ("job,time,size / A,1,9", OVEN, "row 2, column 'size': 9 fits no oven"),
        ("job,time1,time2 / A,0,", {}, "row 2.*has no step"),
        ("job,time,machine / A,1,2 / B,1,1", {}, "unknown machine '2'"),
        ("job,stage,time / A,W,1 / A,F,1", OVEN, "--batch-time is for one oven"),
        ("job,stage,time,deterioration / A,W,1,0.5", {}, "'deterioration' and a row for each step"),
        ("job,Wash,Furnace / A,1,2", {}, "--stage"),
        ("job,time / A,1", {"objective": "makspan"}, "Did you mean 'makespan'"),
        ("job,time / A,1", OVEN | {"problem": "limited-wait", "objective": "oven_time"}, "general"),
        ("job,time / A,1", {"columns": {"due": "Ship"}}, "unknown column 'Ship'"),
        ("job,time / A,1", {"columns": {"deu": "time"}}, "unknown field 'deu'"),
        ("job,Wash / A,1", {"stages": ["Wahs"]}, "'Wash' looks like 'Wahs'"),
        ("job,Wash / A,1", {"stages": ["Wash:capacty=2"]}, "Did you mean 'capacity'"),
        ("job,Wash / A,1", {"stages": ["Wash:kind=pot"]}, "--stage Wash: kind"),
    ],
)
def test_what_cannot_be_obeyed_stops_the_reading(table, given, words):
    with pytest.raises(bs.InputError, match=words):
        read(table, **given)


@pytest.mark.parametrize("heading", ["date", "machine tool id", "Plat"])
def test_an_unrelated_heading_is_no_near_miss(heading):
    with pytest.raises(bs.InputError, match="no column is 'time2'") as error:
        read(f"time1,{heading} / 1,2", problem="parallel-batch", **OVENS)
    assert "looks like" not in str(error.value)


@pytest.mark.parametrize(
    ("table", "given", "times", "note"),
    [
        ("job,length (m),minutes / A,5,3 / B,5,1", {}, [3, 1, 10], "'minutes' as time"),
        ("job,time / A,2 / B,3", {"batch_time": "8 h"}, [2, 3, 480], "minutes. --unit"),
        ("job,time / A,2 / B,3", {"batch_time": "8 h", "unit": "h"}, [2, 3, 8], ""),
        ("job,time / A,1h30 / B,1 h 15 min", {}, [90, 75, 10], "minutes"),
        ("job,time \uff08h\uff09 / ,h / A,5", {"batch_time": "1 d"}, [5, 24], ""),
        ("job,time / ,min / A,5", {"batch_time": "1 h"}, [5, 60], ""),
        ("job,time (h),oven time (min) / A,0.1,5", {"batch_time": None}, [6, 5], "in min"),
        ("job,time (weeks) / A,2", {"batch_time": "7 d"}, [2, 1], ""),
        ("job,T,soak / A,850,3", {"columns": {"time": "soak"}}, [3, 10], "'T'"),
    ],
)
def test_times_are_in_one_unit(table, given, times, note):
    instance = read(table, **OVEN | given)
    assert [*(job.time for job in instance.jobs), instance.batch_time] == times
    assert note in notes(instance) if note else not instance.notes


def test_an_accent_typed_in_two_ways_is_one_family():
    instance = read("family,time / \u00e9,1 / e\u0301,1", **OVEN)
    assert list(instance.batch_time) == ["\u00e9"]


def test_a_first_column_without_a_heading_names_the_jobs():
    assert list(routes(read(",M1,M2 / axle,1,2 / cam,3,4"))) == ["axle", "cam"]


def test_stages_by_name():
    table = "Order,Grind,Furnace time (h),Wash,Ship / A,30 min,4,1,2026-03-03 / B,,5,0,2026-03-02"
    stages = ["Wash:machines=2", "Furnace:capacity=6,max_wait=2 h", "Cool:time=1:30", "Grind"]
    given = {"columns": {"due": "Ship"}, "origin": "2026-03-02 06:00"}
    instance = read(table, stages=stages, **given)
    assert routes(instance) == {
        "A": [("Wash", 1), ("Furnace", 4), ("Cool", 1.5), ("Grind", 0.5)],
        "B": [("Furnace", 5), ("Cool", 1.5)],
    }
    assert [(s.kind, s.machines) for s in instance.stages[:2]] == [("single", 2), ("oven", 1)]
    assert [job.due for job in instance.jobs] == [42, 18]
    assert [step.max_wait for step in instance.jobs[0].steps] == [None, 2, None, None]
    assert (instance.origin, instance.unit) == ("2026-03-02T06:00", "h")
    assert instance.objective == "weighted_tardiness"


def test_another_objective_keeps_the_shop():
    table, given = "qty,time1,time2 / 2,1,1", {"objective": "weighted_completion"}
    assert read(table, machines=(1, 1), **given).stages[0].kind == "lot"
    general = bs.read("example:limited-wait", objective="makespan=2, oven_time=0.5")
    assert general.multipliers == {"makespan": 2, "oven_time": 0.5}
    assert general.stages == bs.General.of(bs.example("limited-wait")).stages
    bs.write(general, "shop.json")
    assert bs.read("shop.json", objective="Tardy jobs").objective == "tardy_jobs"


def test_the_command_passes_its_flags_on(command):
    read("job,Wash,Bake,rate,Ship / A,1,2,9,03/04/2026", stages=["Wash"])
    flags = "--stage Wash --stage Bake:capacity=2 --column due=Ship --column ignore=rate --unit d"
    line = f"solve jobs.csv {flags} --origin 2026-03-03 --workers 1 --json"
    status, _, errors = command(line)
    assert status == 2
    assert "--day-first or --month-first" in errors
    assert '"objective": 0,' in command(f"{line} --day-first")[1]
    assert '"objective": 1,' in command(f"{line} --month-first")[1]
