"""Facts outrank the old plan: two jobs that share a mould, and what may be reported of them."""

import json

import openpyxl
import pytest

import batchshop as bs
from batchshop.report.page import page
from tests.files.helpers import quietly

JOBS = "job,due,holds,Layup (h),Cure (h),Demould (h)\nA,7,mould,2,4,1\nB,14,mould,2,4,1"
MACHINES = "stage,machine,capacity\nLayup,Bench,\nCure,Autoclave,2\nDemould,Table,"
QUICK = {"workers": 1, "time_limit": 20}


@pytest.fixture
def shop(folder):
    """Writes the sheets, and reads them at `now`."""

    def read(now=None, plan=None, **sheets):
        (folder / "shop").mkdir(exist_ok=True)
        usual = {"jobs": JOBS, "machines": MACHINES, "resources": "resource,amount\nmould,1"}
        for name, text in (usual | sheets).items():
            (folder / "shop" / f"{name}.csv").write_text(text)
        return quietly("shop", now=now, plan=plan)

    return read


@pytest.fixture
def monday(shop):
    """A is laid up at 0, cured at 2 and demoulded at 6. B is laid up at 7."""
    return bs.solve(shop(), **QUICK)


def replanned(today, plan, now=None):
    result = bs.replan(today, plan, now, **QUICK)
    assert bs.check(today, result.schedule) == []
    return result


def starts(result):
    return {(row.job, row.step): row.start for row in result.schedule}


def noted(result, words):
    return next((note for note in result.notes if words in note), "")


def test_a_late_cure_keeps_the_mould_from_the_next_job(shop, monday):
    today = shop(8, monday.schedule, progress="job,stage,start,end\nA,Cure,3.5,7.5")
    result = replanned(today, monday)
    assert (starts(result)["A", 3], starts(result)["B", 1]) == (8, 9)
    assert "step 1 of B" in noted(result, "too little of mould")


@pytest.mark.parametrize("replanned_before", [False, True])
def test_work_whose_material_has_not_come_is_not_done(shop, monday, replanned_before):
    plan = replanned(shop(), monday, 3) if replanned_before else monday
    jobs = JOBS.replace("job,", "job,release,").replace("A,", "A,10,").replace("B,", "B,0,")
    result = replanned(shop(jobs=jobs), plan, 5)
    assert starts(result)["A", 1] >= 10
    assert "step 1 of A" in noted(result, "not yet released")


def test_what_was_reported_once_stays_a_fact(shop, monday):
    first = replanned(shop(3, progress="job,stage,start,end\nA,Layup,0,2"), monday)
    jobs = JOBS.replace("job,", "job,release,").replace("A,", "A,10,").replace("B,", "B,0,")
    assert starts(replanned(shop(jobs=jobs, progress=""), first, 5))["A", 1] == 0


def test_a_run_without_an_end_is_still_running(shop, monday):
    today = shop(5, progress="job,stage,start,end\nA,Layup,0,")
    assert [(row.start, row.end) for row in today.history] == [(0, 5)]
    assert starts(replanned(today, monday))["A", 2] == 5


@pytest.mark.parametrize("more", ["done\n", "\nA,Cure,2,4,"], ids=["status", "followed"])
def test_a_run_without_an_end_may_be_known_to_be_over(shop, more):
    today = shop(5, progress=f"job,stage,start,end,status\nA,Layup,0,,{more}")
    assert today.history[0].end == 2


@pytest.mark.parametrize("line", ["A,Layup,not started", "A,Cure,Scrapped", "A,,scrap"])
def test_a_piece_that_has_not_started_or_is_scrapped_begins_anew(shop, monday, line):
    today = shop(5, progress=f"job,stage,status\n{line}")
    result = replanned(today, monday)
    assert min(starts(result).values()) == 5
    for name in "saved.json", "saved.xlsx":
        bs.write(today, name)
        assert quietly(name) == today


def test_a_scrap_with_a_time_undoes_only_what_came_before(shop, monday):
    progress = "job,stage,start,end,status\nA,Layup,0,2,\nA,Cure,2,4,scrapped"
    tuesday = replanned(shop(5, monday.schedule, progress=progress), monday)
    assert min(starts(tuesday).values()) == 5
    assert not replanned(shop(20, tuesday.schedule, progress=progress), tuesday).changes


THREE = {"jobs": "job,qty,Layup (h)\nA,3,2", "machines": "stage\nLayup", "resources": ""}


def coming(result):
    return [row.job for row in result.schedule if row.start >= result.instance.now]


def test_a_quantity_leaves_the_other_pieces_to_be_made(shop):
    plan = bs.solve(shop(**THREE), **QUICK)
    progress = "job,start,end,quantity\nA,0,5,2"
    assert len(coming(replanned(shop(7, plan.schedule, progress=progress, **THREE), plan))) == 1
    with pytest.raises(bs.InputError, match=r"row 3, column 'quantity': 2 should be 0 to the 1 "):
        shop(7, progress=f"{progress}\nA,5,7,2", **THREE)


@pytest.mark.parametrize("now", [4, 7])
def test_an_open_quantity_is_still_to_be_made(shop, now):
    plan = bs.solve(shop(**THREE), **QUICK)
    today = shop(**THREE | {"jobs": "job,qty,open qty,Layup (h)\nA,3,1,2"})
    assert len(coming(replanned(today, plan, now))) == 1


def test_progress_that_finishes_an_open_piece_gets_a_note(shop):
    sheets = THREE | {"jobs": "job,open qty,Layup (h)\nA,2,2"}
    today = shop(5, progress="job,start,end,quantity\nA,0,2,1", **sheets)
    assert "A#1" in noted(today, "finishes these of the open pieces")


def test_a_plain_quantity_that_has_fallen_gets_a_note(shop):
    plan = bs.solve(shop(**THREE), **QUICK)
    result = replanned(shop(**THREE | {"jobs": "job,qty,Layup (h)\nA,1,2"}), plan, 7)
    assert coming(result) == []
    assert "open qty" in noted(result, "quantity has fallen")


def test_a_step_that_came_early_brings_the_steps_before_it_forward(shop, monday):
    progress = "job,stage,start,end\nA,Cure,1,5"
    today = shop(5, monday.schedule, progress=progress)
    assert sorted((row.step, row.start, row.end) for row in today.history) == [
        (1, -1, 1),
        (2, 1, 5),
    ]
    assert starts(replanned(today, monday))["A", 3] in (5, 6)


def test_next_weeks_export_may_keep_or_lack_what_is_over(shop):
    def week(day, lines, plan=None):
        jobs = f"job,after,Layup (h)\n{lines}"
        sheets = THREE | {"jobs": jobs, "settings": f"setting,value\norigin,2027-01-{day} 00:00"}
        return shop(None, plan, **sheets)

    first = bs.solve(week(11, "part,,2\nkit,,3\nwing,part,200"), **QUICK)
    lines = "kit,,3\nwing,part,200\ntail,part,4"
    second = replanned(week(18, lines, first.schedule), first, 1)
    assert {row.job for row in second.schedule} == {"wing", "tail"}
    assert "kit" in noted(second, "before time 0")
    bs.write(second, "second.xlsx")
    plan = bs.read_schedule("second.xlsx")
    assert not replanned(week(18, lines, plan), plan, 2).changes
    with pytest.raises(bs.InputError, match="unknown job 'prat'"):
        week(18, "tail,prat,4", plan)


def edit(path, sheet, matches, **values):
    """Writes into the one row of a workbook's sheet that has those cells."""
    book = openpyxl.load_workbook(path)
    header, *rows = book[sheet].rows
    lines = [dict(zip((cell.value for cell in header), row, strict=True)) for row in rows]
    (line,) = (each for each in lines if all(each[k].value == v for k, v in matches.items()))
    for name, value in values.items():
        line[name.replace("_", " ")].value = value
    book.save(path)


def test_a_row_that_was_moved_by_hand_is_pinned_and_the_rest_follows(shop, monday):
    bs.write(monday, "plan.xlsx")
    assert not replanned(shop(), bs.read_schedule("plan.xlsx"), 1).instance.pinned
    edit("plan.xlsx", "schedule", {"job": "B", "step": 1}, start=10, end=12)
    result = replanned(shop(), bs.read_schedule("plan.xlsx"), 1)
    assert [starts(result)["B", step] for step in (1, 2, 3)] == [10, 12, 16]
    assert "step 1 of B" in noted(result, "moved by hand")


def test_a_work_list_that_is_filled_in_is_progress(shop, monday, command):
    bs.write(monday, "plan.xlsx")
    cure = {"job": "A", "machine": "Cure: Autoclave"}
    edit("plan.xlsx", "work lists", cure, real_start=3.5, real_end=7.5)
    status, out, _ = command("replan shop plan.xlsx --now 8 --workers 1 --json -o next.xlsx")
    rows = {(row["job"], row["step"]): row["start"] for row in json.loads(out)["schedule"]}
    assert (status, rows["A", 2], rows["A", 3], rows["B", 1]) == (0, 3.5, 8, 9)
    assert command("check shop next.xlsx")[0] == 0

    edit("next.xlsx", "work lists", {"job": "A", "machine": "Demould: Table"}, status="scrapped")
    again = replanned(shop(), bs.read_schedule("next.xlsx"), 9)
    assert starts(again)["A", 1] >= 9

    edit("plan.xlsx", "work lists", cure, real_end=3)
    assert "'real end'" in command("replan shop plan.xlsx --now 8")[2]


def test_a_status_on_a_work_list_may_count_pieces(shop):
    bs.write(bs.solve(shop(**THREE), **QUICK), "plan.xlsx")
    edit("plan.xlsx", "work lists", {"line": 1}, status="1 scrapped")
    assert len(coming(replanned(shop(**THREE), bs.read_schedule("plan.xlsx"), 7))) == 1


def test_the_cause_that_binds_is_named():
    def job(name, due, *steps):
        rows = [
            {"stage": s, "time": t, "holds": {"mould": 1} if s != "Cut" else None} for s, t in steps
        ]
        return {"id": name, "due": due, "steps": rows}

    duct = ("Cut", 1), ("Layup", 3), ("Cure", 8)
    shop = bs.General(
        unit="h",
        objective="weighted_tardiness",
        stages=[{"id": "Cut"}, {"id": "Layup"}, {"id": "Cure"}],
        jobs=[job("duct1", 12, *duct), job("duct2", 13, *duct), job("kits", 9, ("Cut", 8))],
        resources=[{"id": "mould", "amount": 1}],
    )
    result = bs.solve(shop, **QUICK)
    assert (
        bs.explain(shop, result.schedule, "duct2").largest_cause == "short of mould: 11 h at Layup"
    )
    assert "The resource mould is the scarcest, at 96%" in page(result)
    late = bs.replan(shop, result, 14, **QUICK)
    cause = bs.explain(shop, late.schedule, "duct2", time_limit=0).largest_cause
    assert cause.startswith("overdue when the plan began")


def test_the_earliest_finish_costs_no_other_job_its_date(shop, monday, command):
    today = shop(jobs=f"{JOBS.replace('B,14', 'B,22')}\nC,9,mould,2,4,1")
    earliest = bs.earliest_finish(today, "C", plan=monday.schedule, **QUICK)
    assert (earliest.status, earliest.objective) == ("optimal", 14)  # after A, and before B
    tight = shop(jobs=f"{JOBS}\nC,9,mould,2,4,1")
    assert bs.earliest_finish(tight, "C", plan=monday.schedule, **QUICK).objective == 21
    bs.write(monday, "plan.xlsx")
    status, out, _ = command(
        "what-if shop --promise C --plan plan.xlsx --workers 1 --save-plans to"
    )
    assert (status, "C can be done at 21" in out) == (0, True)
    assert command("check shop to/plan-1-C.xlsx")[0] == 0


def test_what_if_names_the_jobs_that_change(shop):
    jobs = JOBS.replace("B,14", "B,11")
    shops = {"now": shop(jobs=jobs), "two": shop(jobs=jobs, resources="resource,amount\nmould,2")}
    assert "two makes on time: B" in str(bs.what_if(shops, **QUICK))
