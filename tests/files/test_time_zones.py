"""A night in which the clocks change is as long as it really is."""

import datetime
from zoneinfo import ZoneInfo

import pytest

import batchshop as bs
from batchshop.plots.general import chart
from batchshop.plots.ticks import ticks
from tests.files.test_misread_tables import read

BERLIN = "Europe/Berlin"
NIGHT = "job,time (h),release,deadline\nA,8,2026-03-28T22:00{},2026-03-29T06:00{}"


@pytest.mark.parametrize(
    ("offsets", "zone", "hours"),
    [
        (("+01:00", "+02:00"), None, 7),
        (("", ""), BERLIN, 7),
        (("Z", "Z"), BERLIN, 8),
        (("+01:00", "+01:00"), None, 8),
        (("", ""), None, 8),
    ],
)
def test_a_short_night_is_short(folder, offsets, zone, hours):
    shop = read(folder, {"jobs": NIGHT.format(*offsets)}, time_zone=zone)
    assert shop.jobs[0].deadline == hours
    assert bs.solve(shop, workers=1).status == ("optimal" if hours == 8 else "infeasible")


def weekend(folder, origin="2026-03-27 06:00", **more):
    sheets = {
        "jobs": "job,time (h)\nA,8\nB,8",
        "shifts": "days,from,to\nMon-Fri,06:00,14:00",
        "settings": f"setting,value\norigin,{origin}\ntime zone,{BERLIN}",
    }
    return read(folder, sheets | more)


def test_shifts_and_stops_keep_to_the_wall_clock(folder):
    shop = weekend(folder, closed="from\n2026-03-31")
    assert shop.stages[0].open[:3] == ((0, 8), (71, 79), (119, 127))
    assert shop.when(71) == "Mon 2026-03-30 06:00"


@pytest.mark.parametrize("ending", [".xlsx", ".json"])
def test_a_shop_and_its_plan_keep_their_zone(folder, ending):
    shop = weekend(folder)
    result = bs.solve(shop, workers=1)
    bs.write(shop, f"again{ending}")
    bs.write(result, f"plan{ending}")
    assert bs.read(f"again{ending}") == shop
    plan = bs.read_schedule(f"plan{ending}")
    assert sorted(row.start for row in plan) == [0, 71]
    later = weekend(folder, "2026-03-30 06:00")
    assert plan.legend.time_in(plan.legend._replace(origin=later.clock_origin), 71) == 0
    assert bs.replan(shop, plan, now="2026-03-30 06:00", workers=1).objective == 79


def test_the_hour_that_comes_twice_is_saved_as_what_it_is(folder):
    jobs = [{"id": "A", "release": 2.5, "steps": [{"stage": "S", "time": 1}]}]
    clock = {"origin": "2026-10-25T01:00", "time_zone": BERLIN, "unit": "h"}
    shop = bs.General(stages=[{"id": "S"}], jobs=jobs, **clock)
    assert shop.when(1.5) == shop.when(2.5) == "Sun 2026-10-25 02:30"
    bs.write(shop, "shop.xlsx")
    assert bs.read("shop.xlsx") == shop


def test_a_chart_s_marks_follow_the_clock(folder):
    result = bs.solve(shop := weekend(folder), workers=1)
    marks = ticks(chart(shop, result.schedule), 4)
    assert (65, "Mon 30 Mar") in marks


def test_an_origin_in_a_zone_gives_the_shop_that_zone(folder):
    origin = datetime.datetime(2026, 3, 28, 22, tzinfo=ZoneInfo(BERLIN))
    shop = read(folder, {"jobs": NIGHT.format("", "")}, origin=origin)
    assert (shop.time_zone, shop.jobs[0].deadline) == (BERLIN, 7)


@pytest.mark.parametrize("zone", ["Berlin", "../x", "", "Europe", "\0", 1])
def test_an_unknown_zone_is_an_error(folder, zone):
    with pytest.raises(bs.InputError, match="should be a time zone"):
        read(folder, {"jobs": NIGHT.format("", "")}, time_zone=zone)
