"""Tables of steps, and whole shops in a workbook or a folder."""

import copy
import datetime as dt
import random
import re
from contextlib import suppress

import openpyxl
import pytest

import batchshop as bs
from batchshop.files.notes import collected_notes
from batchshop.files.reading import from_workbook
from batchshop.files.shops import template
from batchshop.files.shops.read_options import ReadOptions
from batchshop.files.tables import columns, workbooks
from batchshop.files.tables.sheet_schemas import SHEETS
from tests.cases import ROOT, SCALE
from tests.files.helpers import folder_of, notes, optimum, quietly, read, routes
from tests.general_cases import random_general, reference_cases

pytestmark = pytest.mark.usefixtures("folder")

JOBS = "job,family,Wash,Oven / A,x,1,2 / B,y,1,2"
MACHINES = "stage,machine,capacity / Wash,W, / Oven,Big,6 / Oven,Small,3"
MONDAY = "setting,value / origin,2026-03-02 05:00 / unit,h"


def shop(**sheets):
    return quietly(folder_of(**{"jobs": JOBS, "machines": MACHINES, "settings": MONDAY} | sheets))


def windows(instance):
    return {each.id: each.open for stage in instance.stages for each in stage.equipped()}


def test_a_table_of_steps():
    table = "job,step,stage,time,due / A,20,Oven,4,9 / A,10,Wash,1, / B,1,oven,2, / A,30,Wash,1,9"
    instance = read(table, stages=["Oven:capacity=2"])
    assert routes(instance) == {"A": [("Wash", 1), ("Oven", 4), ("Wash", 1)], "B": [("Oven", 2)]}
    assert {stage.id: stage.kind for stage in instance.stages} == {"Wash": "single", "Oven": "oven"}
    assert [job.due for job in instance.jobs] == [9, None]


def test_a_job_shop_names_machines_only():
    instance = read("job,machine,time / A,0,3 / A,1,2 / B,1,4 / B,0,1")
    assert optimum(instance) == 6


def test_rows_of_one_step_are_its_choices():
    instance = read("job,op,machine,time / A,1,M1,3 / A,1,M2,5 / A,2,M3,1 / B,1,M1,4")
    assert routes(instance)["A"] == [("M1/M2", {"M1": 3, "M2": 5}), ("M3", {"M3": 1})]
    assert optimum(instance) == 6


def test_ovens_differ_by_the_capacity_beside_them():
    instance = read("job,step,stage,machine,time,capacity / A,1,Oven,Big,3,6 / A,1,Oven,Small,3,2")
    assert [(each.id, each.capacity) for each in instance.stages[0].equipped()] == [
        ("Big", 6),
        ("Small", 2),
    ]


def test_jobs_take_routes_or_steps_of_their_own():
    instance = shop(
        jobs="job,route,Wash,machines / A,Long,,big / B,,, / C,,7,",
        steps="route,job,step,stage,time / long,,1,wash,1 / long,,2,Oven,2 / ,B,1,Oven,3",
    )
    assert routes(instance) == {
        "A": [("Wash", 1), ("Oven", 2)],
        "B": [("Oven", 3)],
        "C": [("Wash", 7)],
    }
    assert [step.machines for step in instance.jobs[0].steps] == [None, ("Big",)]


def test_a_row_is_a_machine_or_several_alike():
    instance = shop(machines="stage,count,capacity (t) / Wash,, / Wash,, / Oven,2,6 / Oven,,3")
    assert [[each.capacity for each in stage.equipped()] for stage in instance.stages] == [
        [None, None],
        [6, 6, 3],
    ]


def test_machines_without_stages_are_one_stage_for_jobs_with_one_time():
    instance = shop(jobs="job,time / A,1 / B,2", machines="machine,capacity / F1,1 / F2,1")
    assert (list(windows(instance)), optimum(instance)) == (["F1", "F2"], 2)


def test_an_empty_family_in_a_setup_is_any_other():
    setups = "stage,from,to,time,cost / ,,,1, / Oven,X,y,30 min,4 / Oven,,x,3, / Oven,z,x,1,"
    instance = shop(setups=setups)
    wash, oven = instance.stages
    assert (wash.setup_time, wash.setup_cost) == (1, 0)
    changes = [oven.setup(a, b) for a in "xy" for b in "xy"]
    assert changes == [(0, 0), (0.5, 4), (3, 0), (0, 0)]
    assert "no job has the family 'z'" in notes(instance)


def test_shifts_are_merged_and_pass_midnight():
    shifts = (
        "machine,stage,days,from,to / ,Oven,Mon-Fri,6,14 / Big,,Mon-Fri,14:00,22:00 / Big,,Sun,22,6"
    )
    found = windows(shop(shifts=shifts))
    assert found["W"] is None
    assert (found["Small"][:2], len(found["Small"])) == (((1, 9), (25, 33)), 5 * 52)
    assert found["Big"][:2] == ((0, 17), (25, 41))
    assert found["Big"][5] == (161, 185)


def test_stops_cut_the_hours():
    closed = (
        "machine,from,to / Big,2026-03-02 08:00,2026-03-02 10:00 / ,2026-03-03, / "
        "Wash,2026-03-05,2026-03-06 / Small,100,forever / Small,2,60"
    )
    assert windows(shop(closed=closed)) == {
        "W": ((0, 19), (43, 67), (115, None)),
        "Big": ((0, 3), (5, 19), (43, None)),
        "Small": ((0, 2), (60, 100)),
    }


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"setups": "stage,time / Ofen,1"}, "setups.csv, row 2, column 'stage'.*mean 'Oven'"),
        ({"shifts": "machine,from,to / Smal,6,14"}, "shifts.csv, row 2.*mean 'Small'"),
        ({"shifts": "days,from,to / Mon-Fry,6,14"}, "column 'days'.*Mon-Fri"),
        ({"shifts": "from,to / 6,25"}, "column 'to'.*past 24:00"),
        ({"shifts": "from,to / 6,14", "settings": "unit,h"}, "--origin"),
        ({"closed": "from,to / 5,4"}, "column 'to': is before"),
        ({"closed": "from,to / 5,"}, "column 'to': is empty"),
        ({"jobs": "job,route / A,lnog", "steps": "route,stage,time / long,Wash,1"}, "mean 'long'"),
        ({"steps": "job,stage,time / A,Wash,1"}, "row 2.*more than one"),
        ({"steps": "job,stage,time / Z,Wash,1"}, "unknown job 'Z'"),
        (
            {"jobs": "job / A", "steps": "job,step,stage,time / A,1,Wash,1 / A,1,Wash,2"},
            "names none",
        ),
        ({"jobs": "job / A", "steps": "job,stage,time,max_time / A,Oven,3,2"}, "column 'max_time'"),
        ({"jobs": "job,Wsah,Oven / A,1,1"}, "'Wsah' looks like 'Wash'"),
        ({"jobs": "job,Oven,size / A,1,7"}, "jobs.csv, row 2, column 'size'"),
        ({"machines": "stage,capacity / Wash, / Oven,-1"}, "row 3, column 'capacity'"),
        ({"machines": "stage,capacity / Wash, / Oven,2 / Oven,"}, "row 4, column 'capacity'"),
        ({"settings": "setting,value / unit,hrz"}, "settings.csv, row 2.*unknown unit"),
        ({"settings": "setting,value / orign,2026-03-02"}, "mean 'origin'"),
        ({"setpus": "stage,time / Oven,1"}, "looks like 'setups'"),
    ],
)
def test_a_fault_names_its_sheet_its_cell_and_its_cause(sheets, words):
    with pytest.raises(bs.InputError, match=words):
        shop(**sheets)


def test_a_sheet_that_is_not_obeyed_is_noted():
    assert "ignored the sheet 'staff'" in notes(shop(staff="who / Ann"))
    sheets = folder_of(jobs="time / 1")
    instance = quietly(sheets, problem="limited-wait", capacity=1, batch_time=1)
    assert "machines.csv: is not used" in notes(instance)


def test_a_result_does_not_replace_a_sheet_of_its_folder(command):
    shop()
    status, _, errors = command("solve shop -o shop/jobs.csv")
    assert (status, "is the instance itself" in errors) == (2, True)


def test_the_template_reads_without_a_note_and_is_not_overwritten(command):
    assert command("template shop.xlsx")[0] == 0
    instance = bs.read("shop.xlsx")
    assert not instance.notes
    assert routes(instance)["dies"][1] == ("Furnace", {"Big": 5, "Small": 6})
    assert windows(instance)["Big"][:3] == ((0, 16), (24, 40), (54, 64))
    book = openpyxl.load_workbook("shop.xlsx")
    assert book.sheetnames == list(SHEETS)[: -len(("staffed", "previous"))]
    book["steps"]["C4"] = "Furnance"
    book.save("shop.xlsx")
    assert command("template shop.xlsx")[0] == 2
    with pytest.raises(bs.InputError, match=r"sheet steps.*cell C4.*Did you mean 'Furnace'"):
        bs.read("shop.xlsx")


def test_a_route_that_no_job_takes_may_name_any_machine():
    instance = shop(steps="route,stage,machine,time / old,Oven,Gone,1")
    assert instance == shop(steps="route,stage,time")
    assert "no job takes the route 'old'" in notes(instance)


def test_names_typed_in_two_ways_make_no_second_job_or_machine():
    instance = read("job,stage,machine,time / \u00e9,Saw,S1,1 / e\u0301,Saw,s1,1")
    assert routes(instance) == {"\u00e9": [("Saw", {"S1": 1})] * 2}
    with pytest.raises(bs.InputError, match="Spell one job one way"):
        read("job,stage,time / A,Saw,1 / a,Saw,1")


@pytest.mark.slow
def test_any_change_to_the_template_gives_an_instance_or_an_input_error():
    pages = {name: [list(row) for row in page.rows] for name, page in template.sheets().items()}
    known = [cell for rows in pages.values() for row in rows for cell in row]
    odd = [None, 0, -1, 1e300, 2.5, True, "*", "forever", "(default)", "1e999", "a, b", "1,234"]
    odd += [
        dt.datetime.max,
        dt.date(1900, 1, 1),
        dt.timedelta(days=-1),
        "lot",
        "M1",
        "time2",
        "job",
    ]
    read_whole = 0
    for seed in range(150 * SCALE):
        rng, changed = random.Random(seed), copy.deepcopy(pages)
        for _ in range(rng.randint(1, 4)):
            row = rng.choice(rng.choice(list(changed.values())))
            row[rng.randrange(len(row))] = rng.choice(rng.choice([known, odd]))
        kept = [name for name in changed if rng.random() < 0.85]
        loaders = {
            name: workbooks.from_cells(
                name, (["" if c is None else c for c in row] for row in changed[name])
            ).sheets[""]
            for name in kept
        }
        with suppress(bs.InputError), collected_notes():
            read_whole += isinstance(
                from_workbook(workbooks.Workbook("shop", loaders), ReadOptions()), bs.Instance
            )
    assert read_whole


def test_a_general_instance_reads_back_the_same():
    instances = [instance for _, _, instance in reference_cases()][:: max(10 // SCALE, 1)]
    instances += map(random_general, range(25 * SCALE))
    in_one_table = 0
    for number, instance in enumerate(instances):
        if number % 2:
            dated = {"origin": "2026-03-02T00:00", "unit": ("h", "d", "s")[number % 3]}
            instance = bs.General(**instance.to_dict() | dated)
        bs.write(instance, "shop.xlsx")
        assert quietly("shop.xlsx").to_dict() == instance.to_dict()
        try:
            bs.write(instance, "shop.csv")
        except bs.InputError as error:
            assert "one table cannot hold" in str(error)  # noqa: PT017
        else:
            in_one_table += 1
            assert quietly("shop.csv") == instance
    assert in_one_table


def test_awkward_names_read_back_the_same():
    names = ["=1+1", "Total", "a", "A", "a, b", 'say "x"', " a ", "#N/A", "1", "time", "due", "min"]
    stages = [{"id": name, "machines": [{"id": own} for own in names]} for name in names]
    steps = [{"stage": name, "time": {name: 1}, "machines": names} for name in names]
    jobs = [{"id": name, "family": name, "steps": steps} for name in names]
    instance = bs.General(name="=x", stages=stages, jobs=jobs)
    bs.write(instance, "shop.xlsx")
    assert quietly("shop.xlsx").to_dict() == instance.to_dict()


def test_the_docs_list_every_column_and_its_words():
    page = (ROOT / "docs" / "tables.md").read_text("utf-8")
    rows = re.findall(
        r"\| `(\w+)` \|(.*)\|(.*)\|(.*)\|$", page.partition("## Column names")[2], re.M
    )
    above = {field: synonyms for field, _, synonyms, _ in reversed(rows)}

    def words(cell, field):
        cell = re.sub(r"`(\w+)`", lambda name: above[name[1]], cell)
        return frozenset(map(str.strip, cell.split(","))) - {field}

    def entries(every):
        return {
            (field, meaning.strip(), words(synonyms, field), words(loose, field))
            for field, meaning, synonyms, loose in every
        }

    sheets = [role.columns for role in SHEETS.values()]
    every = {column for own in (*sheets, columns.SCHEDULE) for column in own}
    assert entries(rows) == entries((c.field, c.meaning, c.synonyms, c.loose) for c in every)


def test_the_note_on_units_names_a_column_that_is_converted():
    noted = notes(
        shop(
            jobs="job,family,Wash (min),Oven (h) / A,x,1,2",
            setups="stage,from,to,time (min) / Oven,*,*,5",
            settings="setting,value / name,Plant",
        )
    )
    assert "jobs.csv: 'Oven (h)' is converted, since all times are counted in min" in noted
    assert "setups.csv" not in noted


def test_the_note_on_an_unused_column_says_whether_it_comes_along():
    noted = notes(
        shop(
            jobs="job,family,Wash,Oven,customer / A,x,1,2,B",
            machines="stage,machine,capacity,maker / Wash,W,,C / Oven,Big,6,D",
        )
    ).splitlines()
    assert any(n.endswith("'customer', except for a copy on the plan's sheet jobs") for n in noted)
    assert any(n.endswith("ignored the column 'maker'") for n in noted)
