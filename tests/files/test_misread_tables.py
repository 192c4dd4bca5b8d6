"""Tables that look like one shop and mean another: each gives the right optimum, or an error."""

import pytest

import batchshop as bs
from tests.files.helpers import quietly, workbook

STEPS = "job,step,stage,time"
XYZ, XYX = "job,family,time\nA,x,3\nB,y,4\nC,z,2", "job,family,time\nA,x,3\nB,y,4\nC,x,2"
CHOICES = "op_id,machine_id,process_time\nA1,K1,4\nA1,K2,6\nB1,K1,5\nB1,K2,3"
ON_K2, OF_K1 = (
    "job,family,time,machines\nA,x,3,K2\nB,y,4,K2",
    "machine,from,to,time\nK1,x,y,5\nK1,y,x,5",
)

READ = {
    "hours a day": ({"jobs": f"{STEPS},capacity (h/day)\nA,1,Saw,3,24\nB,1,Saw,4,"}, 7),
    "units an hour": ({"jobs": f"{STEPS},capacity (units/hour)\nA,1,Saw,3,9\nB,1,Saw,4,"}, 7),
    "pieces an hour": ({"jobs": "order,qty,pieces per hour\nA,100,50\nB,60,20"}, 5),
    "a stage's pieces an hour": (
        {"jobs": "job,qty,Saw (pcs/h)\nA,90,30", "machines": "stage\nSaw"},
        3,
    ),
    "a setup alone": (
        {"jobs": "job,step,stage,setup time,time\nA,1,Saw,1,2\nA,2,Cure,10,0\nB,1,Saw,1,3"},
        13,
    ),
    "from and to": ({"jobs": XYZ, "setups": "from_product,to_product,setup_time\nx,y,5\ny,x,5"}, 9),
    "a matrix": ({"jobs": XYX, "setups": ",x,y\nx,0,5\ny,1,0"}, 10),
    "setups of a machine that no job uses": ({"jobs": ON_K2, "setups": OF_K1}, 7),
    "setups of another machine": (
        {"jobs": ON_K2, "setups": OF_K1, "machines": "machine\nK1\nK2"},
        7,
    ),
    "setups of its machine": ({"jobs": ON_K2, "setups": OF_K1.replace("K1", "K2")}, 12),
    "speeds": ({"jobs": XYZ, "machines": "machine,speed\nK1,1\nK2,2"}, 3),
    "speeds in percent": ({"jobs": XYZ, "machines": "machine,speed (%)\nK1,50"}, 18),
    "no factor": ({"jobs": XYZ, "machines": "machine,speed\nK1,1200"}, 9),
    "a column for each choice": (
        {"jobs": "job,operation,M1,M2\nA,1,3,5\nA,2,4,2\nB,1,2,6"},
        5,
    ),
    "choices that cannot": ({"jobs": "job,operation,M1,M2\nA,1,3,X\nA,2,-,2\nB,1,2,6"}, 5),
    "a column for each job": ({"jobs": "Job,1,2,3\nMachine 1,3,5,1\nMachine 2,4,2,6"}, 13),
    "named jobs in columns": ({"jobs": "job,J1,J2\ntime,3,4\ndue,3,5"}, 2),
    "a stage's id": (
        {"jobs": "job_id,stage_id,processing_time\nA,S1,3\nA,S2,4\nB,S1,5\nB,S2,2"},
        10,
    ),
    **{
        f"machines by {own}": (
            {
                "jobs": ON_K2.replace("K2", own),
                "machines": "machine_id,machine_name\nK1,Ann\nK2,Bo",
            },
            7,
        )
        for own in ("K2", "Bo")
    },
    "one order of dates": (
        {"jobs": "job,time (h),release,due (yy/mm/dd)\nA,60,26/03/02,26/03/03"},
        12,
    ),
}
REFUSED = {
    "steps of no job": ({"jobs": CHOICES}, "no column names their job"),
    "setups of no machine": ({"jobs": XYX, "setups": OF_K1}, "unknown machine 'K1'"),
    "setups by oven": ({"jobs": XYX, "setups": "oven,from,to,time\nK1,x,y,5"}, "'oven' may tie"),
    "steps out of order": (
        {"jobs": "job,pos,stage,time\nA,2,Saw,3\nA,1,Mill,4\nB,1,Saw,1\nB,2,Mill,1"},
        "'pos' looks like the number of a step",
    ),
    "two routes under one name": (
        {"jobs": "job,rev,step,machine,time\nA,a,1,K1,3\nA,a,2,K2,4\nA,b,1,K3,1\nA,b,2,K4,1"},
        "'rev' tells apart whole routes",
    ),
    "other sides": ({"jobs": XYZ, "setups": "old,new,time\nx,y,5\ny,x,5"}, "'old' tells apart"),
    "speeds": ({"jobs": XYZ, "machines": "machine,efficiency\nK1,1\nK2,2"}, "different speeds"),
    "a day's number": (
        {
            "jobs": "job,time (h),release\nA,1,46398.29",
            "settings": "setting,value\norigin,2027-01-11",
        },
        "46398.29 looks like a date",
    ),
}


def read(folder, sheets, **options):
    (folder / "shop").mkdir(exist_ok=True)
    for name, text in sheets.items():
        (folder / "shop" / f"{name}.csv").write_text(text)
    return quietly("shop" if len(sheets) > 1 else "shop/jobs.csv", **options)


@pytest.mark.parametrize(("sheets", "optimum"), READ.values(), ids=READ)
def test_a_table_is_read_as_the_shop_that_it_means(folder, sheets, optimum):
    assert bs.solve(read(folder, sheets), workers=1).objective == optimum


@pytest.mark.parametrize(("sheets", "words"), REFUSED.values(), ids=REFUSED)
def test_what_would_change_the_shop_is_not_guessed_at(folder, sheets, words):
    with pytest.raises(bs.InputError, match=words):
        read(folder, sheets)


def test_the_ways_that_those_errors_name_work(folder):
    shop = read(folder, {"jobs": CHOICES}, columns={"id": "op_id", "step": "op_id"})
    assert bs.solve(shop, workers=1).objective == 4
    assert read(folder, REFUSED["speeds"][0], columns={"ignore": "efficiency"}).job_count == 3
    shop = read(folder, REFUSED["speeds"][0], columns={"speed": "efficiency"})
    assert shop.jobs[0].steps[0].time == {"K1": 3, "K2": 1.5}


OTHER_READINGS = {
    "choices": (
        "job,Machine 1,Machine 2\nA,4,-\nB,5,3\nC,-,2",
        {},
        (9, '--column "choice=Machine 1" --column "choice=Machine 2"'),
        ({"choice": ["Machine 1", "Machine 2"]}, 5),
    ),
    "sizes": (
        "job,Racks,time\nA,4,20\nB,4,20\nC,3,20",
        {"capacity": 4},
        (20, '--column "size=Racks"'),
        ({"size": "Racks"}, 60),
    ),
    "parts": (
        "job,sequence,machine,time\nA,1,Left,3\nA,1,Right,5\nA,2,Join,2",
        {},
        (5, "'after'"),
        (None, 5),
    ),
}


@pytest.mark.parametrize("case", OTHER_READINGS)
def test_a_note_offers_the_other_fair_reading(folder, case):
    text, options, (optimum, offer), (columns, other) = OTHER_READINGS[case]
    shop = read(folder, {"jobs": text}, **options)
    assert bs.solve(shop, workers=1).objective == optimum
    assert any(offer in note for note in shop.notes)
    shop = read(folder, {"jobs": text}, **options, columns=columns)
    assert bs.solve(shop, workers=1).objective == other


BENCHMARKS = {
    "flow.txt": ("3 2\n3 5 1\n4 2 6", 13, "may pass"),
    "or-flow.txt": ("2 2\n0 3 1 2\n0 1 1 4", 7, "may pass"),
    "unlike.txt": ("2 3\n0 3 1 2 2 2\n1 4", 8, "line 3 has 1 operation"),
    "zero.fjs": ("2 2 1\n2 1 1 3 1 2 0\n2 1 2 4 1 1 1", 5, "time is 0"),
    "twice.fjs": ("2 2\n1 2 1 3 1 9\n1 1 1 4", 7, "shorter time"),
}


@pytest.mark.parametrize("name", BENCHMARKS)
def test_an_ordinary_benchmark_file_is_read_with_a_note(folder, name):
    text, optimum, note = BENCHMARKS[name]
    (folder / name).write_text(text)
    assert bs.solve(shop := quietly(name), workers=1).objective == optimum
    assert note in " ".join(shop.notes)


JOB_SHOPS = "".join(
    f"+++\n instance {name}\n+++\nA small one\n 1 2\n 0 {time} 1 2\n"
    for name, time in (("abz5", 3), ("ft06", 7), ("la01", 9))
)
TAILLARDS = "".join(
    f"number of jobs, number of machines :\n 1 2 5 0 0\nprocessing times :\n {time}\n 2\n"
    for time in (3, 7, 9)
)


@pytest.mark.parametrize(
    ("text", "which"), [(JOB_SHOPS, "FT06"), (JOB_SHOPS, "2"), (TAILLARDS, "2")]
)
def test_one_of_a_file_s_instances_can_be_chosen(folder, text, which):
    (folder / "many.txt").write_text(text)
    assert "--sheet chooses" in " ".join(quietly("many.txt").notes)
    assert [step.time for step in quietly("many.txt", sheet=which).jobs[0].steps] == [7, 2]
    with pytest.raises(bs.InputError, match="unknown instance '4'"):
        quietly("many.txt", sheet="4")


CREW = {
    "jobs": "job,Layup (h),due\nskin,10,2027-01-12",
    "machines": "stage,machine,unstaffed,needs\nLayup,Bench,pauses,laminator",
    "settings": "setting,value\norigin,2027-01-11 07:00\nobjective,makespan",
    "shifts": "stage,resource,days,from,to,amount\nLayup,,Mon-Fri,07:00,15:00,\n"
    ",laminator,Mon-Thu,07:00,15:00,5\n,laminator,Fri,07:00,15:00,3",
}


def test_work_that_pauses_goes_on_with_the_next_day_s_crew(folder):
    shop = read(folder, CREW)
    assert shop.when(bs.solve(shop, workers=1).objective) == "Tue 2027-01-12 09:00"


def test_a_crew_is_not_kept_overnight_for_a_machine_that_runs_on(folder):
    machines = CREW["machines"].replace("pauses", "runs on")
    assert bs.solve(read(folder, CREW | {"machines": machines}), workers=1).status == "infeasible"
    mixed = CREW | {"machines": CREW["machines"] + "\nPress,P,,laminator"}
    assert (8, 0) in read(folder, mixed).resources[0].amount


def test_rows_after_a_job_shop_are_not_taken_for_another_instance(folder):
    (folder / "shop.txt").write_text("2 2\n0 3 1 2\n0 1 1 4\nDates\n-1 5 -1 3\n-1 20 -1 1")
    with pytest.raises(bs.InputError, match=r"line 5.*begins no other instance"):
        quietly("shop.txt")


def rows(table):
    return [row.split(",") for row in table.split(" / ")]


ROUTINGS = " / x,10,Saw,3 / x,20,Oven,4 / y,10,Saw,2"


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("steps", ["product", "route", "item"])
@pytest.mark.parametrize("orders", ["order,product", "WO,item", "Ref,Thing"])
def test_orders_beside_routings_are_not_ignored(orders, steps):
    ordered = " / A,x / B,x / C,y"
    routings = rows(f"{steps},step,stage,time{ROUTINGS}")
    with pytest.raises(bs.InputError, match="sheet Sheet1: looks like orders"):
        quietly(workbook(Sheet1=rows(orders + ordered), Routings=routings))
    routings[0][0] = "route"
    as_advised = workbook(jobs=rows(f"order,route{ordered}"), Routings=routings)
    assert [len(job.steps) for job in quietly(as_advised).jobs] == [2, 2, 1]


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("other", ["job,remark / x,late", "when,job / Mon,x / Tue,y", "Notes"])
def test_other_sheets_beside_steps_are_no_orders(other):
    path = workbook(Sheet1=rows(other), steps=rows(STEPS + ROUTINGS))
    assert [job.id for job in quietly(path).jobs] == ["x", "y"]


@pytest.mark.parametrize("name", ["p", "M", "Op "])
def test_jobs_that_are_named_like_stages_do_not_turn_a_table(folder, name):
    sheets = {"jobs": f"pot,Bisque (h),Glaze (h)\n{name}1,9,10\n{name}2,9,10\n{name}10,9,10"}
    assert read(folder, sheets, share="Kiln=Bisque,Glaze", capacity=2).jobs[2].id == f"{name}10"
    with pytest.raises(bs.InputError, match="no column is 'time'"):
        read(folder, sheets)
