"""Tables that look like one shop and mean another: each gives the right optimum, or an error."""

import pytest

import batchshop as bs
from tests.files.helpers import quietly, workbook

STEPS = "job,step,stage,time"
XYZ, XYX = "job,family,time\nA,x,3\nB,y,4\nC,z,2", "job,family,time\nA,x,3\nB,y,4\nC,x,2"
CHOICES = "op_id,machine_id,process_time\nA1,K1,4\nA1,K2,6\nB1,K1,5\nB1,K2,3"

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
    "one order of dates": (
        {"jobs": "job,time (h),release,due (yy/mm/dd)\nA,60,26/03/02,26/03/03"},
        12,
    ),
}
REFUSED = {
    "steps of no job": ({"jobs": CHOICES}, "no column names their job"),
    "setups by machine": (
        {"jobs": XYX, "setups": "machine,from,to,time\nK1,x,y,5"},
        "'machine' ties",
    ),
    "other sides": ({"jobs": XYZ, "setups": "old,new,time\nx,y,5\ny,x,5"}, "'old' tells apart"),
    "speeds": ({"jobs": XYZ, "machines": "machine,speed\nK1,1\nK2,2"}, "different speeds"),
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
    assert read(folder, REFUSED["speeds"][0], columns={"ignore": "speed"}).job_count == 3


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
