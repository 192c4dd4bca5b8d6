"""Totals, rates and loads, and the columns that come along to the plan."""

import openpyxl
import pytest

import batchshop as bs
from batchshop.presentation.descriptions import shop_lines
from tests.files.helpers import notes, read, routes

pytestmark = pytest.mark.usefixtures("folder")

PINS = (
    "job,qty,total weight (kg),loads,Wash (min/100 pcs),Oven (min),Customer,done"
    " / pins,5000,900,{},3,60,=1+1,007"
)
STAGES = {"stages": ["Wash", "Oven:capacity=500"]}


def work(instance):
    return sum(job.count * step.time for job in instance.jobs for step in job.steps)


@pytest.mark.parametrize(
    ("table", "time"),
    [
        ("job,qty,time (min/lot) / A,20,60 / B,5,30", 90),
        ("job,qty,time (h per batch) / A,20,60 / B,5,30", 90),
        ("job,qty,Total time / A,20,60 / B,5,30", 90),
        ("job,qty,time_per_order (min) / A,20,60 / B,5,30", 90),
        ("job,qty,run time (min/100 pcs) / A,200,30 / B,100,30", 90),
        ('job,qty,"time (min per 1,000)" / A,2000,30 / B,1000,30', 90),
        ("job,mass (kg),time (min/kg) / A,10,2 / B,5,2", 30),
        ("job,qty,weight (g/pc),time (min/kg) / A,20,500,2 / B,10,500,2", 30),
        ("job,qty,total mass (kg),loads,time (h/t) / A,20,1500,3,2", 3),
        ("job,qty,loads,time (min/load) / A,20,2,60", 120),
        ("job,qty,time (min/pc),total time / A,20,3,60", 60),
        (
            "job,qty,stage,time,time per / A,200,X,5,order / A,200,Y,3,100 pcs / A,200,Z,1,piece",
            211,
        ),
    ],
)
def test_a_heading_says_what_a_time_is_for(table, time):
    shop = read(table)
    assert work(shop) == time
    assert "--time-per" not in notes(shop)
    assert "not used" not in notes(shop)


def test_otherwise_a_note_has_the_arithmetic_and_the_flag(command):
    shop = read("job,qty,duration / A,20,60 / B,5,30")
    assert work(shop) == 1350
    assert "20 x 60 = 1,200. If it is the whole order's, say --time-per order" in notes(shop)
    assert command("bounds jobs.csv --time-per order")[1].split()[-2:] == ["workload", "90"]


def test_so_it_is_with_a_size():
    table = "job,qty,mass,time / A,4,100,1"
    assert "4 x 100 = 400. If it is the whole order's, say --size-per" in notes(
        read(table, capacity=500)
    )
    job = read(table, capacity=500, size_per="order").jobs[0]
    assert (job.count, job.size, job.steps[0].time) == (1, 100, 1)


def test_one_load_keeps_an_order_together():
    jobs = read("job,qty,mass,loads,Wash,Oven / A,4,100,1,2,5 / B,4,100,,2,5", **STAGES).jobs
    assert [(j.count, j.size, *(s.time for s in j.steps)) for j in jobs] == [
        (1, 400, 8, 5),
        (4, 100, 2, 5),
    ]


def test_bulk_that_fits_no_oven_is_told_of_loads():
    with pytest.raises(bs.InputError, match=r"row 2.*900 fits no oven.*column 'loads'"):
        read(PINS.format(""), **STAGES)
    with pytest.raises(bs.InputError, match="whole number"):
        read(PINS.format(1.5), **STAGES)


def test_a_papers_problem_cannot_take_a_rate():
    with pytest.raises(bs.InputError, match="needs the problem general"):
        read("job,mass,time (min/kg) / A,2,3", problem="limited-wait", capacity=2, batch_time=1)


def test_the_plan_speaks_of_the_order_as_it_was_booked():
    shop = read(PINS.format(2), **STAGES)
    assert routes(shop) == {"pins": [("Wash", 75), ("Oven", 60)]}
    assert "in all a load of 900, and 2 h" in shop_lines(shop)[2]
    derived = bs.from_dict(shop.to_dict())
    assert (derived, derived.booking("pins").quantity) == (shop, None)
    assert derived.with_reading_of(shop).model_copy().booking("pins").quantity == 5000
    rows = [
        {"job": f"pins#{k + 1}", "step": step, "stage": step, "machine": 1, "start": t, "end": end}
        for k in range(2)
        for step, t, end in ((1, 75 * k, 75 * k + 75), (2, 75 * k + 75, 75 * k + 135))
    ]
    bs.write(bs.evaluate(shop, bs.Schedule.from_rows(rows)), "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    header, row = list(book["jobs"].rows)[-2:]
    cells = {
        heading.value: (cell.value, cell.data_type)
        for heading, cell in zip(header, row, strict=True)
    }
    assert (cells["Customer"], cells["done (as booked)"]) == (("=1+1", "s"), ("007", "s"))
    assert any("pins (2,500 of 5,000)" in str(row) for sheet in book for row in sheet.values)
