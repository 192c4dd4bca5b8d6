"""The sheets and columns of the further rules."""

import copy
import datetime as dt
import random
from contextlib import suppress

import pytest

import batchshop as bs
from batchshop.files.notes import collected_notes
from batchshop.files.reading import from_workbook
from batchshop.files.shops.read_options import ReadOptions
from batchshop.files.tables import workbooks
from batchshop.files.values.amounts import amounts_in
from tests.cases import SCALE
from tests.files.helpers import folder_of, notes, quietly
from tests.rules_cases import in_other_units, random_rules

pytestmark = pytest.mark.usefixtures("folder")

WEEK = {
    "jobs": "job,qty,total weight (kg),area (m2),loads,after,holds,Oven (h),Grind (h/lot),customer"
    " / A,5000,800,0.001,2,,,4,6,Acme / B,10,100,0.1,,a,mould A,4,2,=1+1",
    "machines": "stage,machine,capacity (kg),capacity (m2),unstaffed,power (kW),setup_needs"
    " / Oven,Big,500,6,runs on,80,loader / Oven,Small,200,,stops,30, / Grind,G,,,Pauses,,",
    "shifts": "machine,days,from,to,resource,amount / ,Mon-Fri,6:00,14:00,,"
    " / ,Mon-Fri,6:00,14:00,loader,2",
    "closed": "machine,from,to / Big,2026-03-03 10:00,2026-03-03 12:00",
    "resources": "resource,amount / loader, / Mould A,1",
    "tariff": "days,from,to,price / Mon-Sun,22:00,6:00,0.1 / ,,,0.3",
    "settings": "setting,value / origin,2026-03-02 06:00 / unit,h / then,energy cost",
}


def week(now=None, **sheets):
    return quietly(folder_of(**WEEK | sheets), now=now)


def fixed(instance):
    return [tuple(dict(row).values()) for row in instance.fixed]


def test_shifts_are_staffed_hours_only_where_a_run_goes_on_or_pauses():
    shop = week()
    big, small, grinder = (machine for stage in shop.stages for machine in stage.equipped())
    assert (big.staffed[:2], big.open) == (((0, 8), (24, 32)), ((0, 28), (30, None)))
    assert (small.staffed, small.open[:2]) == (None, ((0, 8), (24, 32)))
    assert (grinder.pauses, grinder.open) == (True, None)
    assert (big.limits, small.limits, big.setup_needs) == ({"m2": 6}, None, {"loader": 1})
    assert shop.then == ("energy_cost",)


def test_jobs_name_resources_and_other_jobs_in_any_case():
    first, second = week().jobs
    assert "5,000 x 0.001 = 5." in notes(week())
    assert (first.measures, second.after) == ({"m2": 2.5}, ("A",))
    assert [step.holds for step in second.steps] == [{"Mould A": 1}] * 2


def test_a_tariff_repeats_and_ends_at_its_highest_price():
    tariff = week().tariff
    assert week(tariff="from;to;price / 22:00;6:00;0,10 \u20ac / ;;0,30 \u20ac").tariff == tariff
    assert tariff[:3] == ((0, 0.3), (16, 0.1), (24, 0.3))
    assert (tariff[-1][1], tariff[-1][0] > 360 * 24) == (0.3, True)
    assert week(now="2027-06-01").tariff[-1][0] > 800 * 24
    with pytest.raises(bs.InputError, match="no price from Mon 06:00"):
        week(tariff="days,from,to,price / Mon-Sun,22:00,6:00,0.1")


def test_power_in_kilowatts_is_for_an_hour_whatever_the_unit():
    shop = week(settings="setting,value / origin,2026-03-02 / unit,min")
    assert shop.stages[0].machines[1].power == 0.5


@pytest.mark.parametrize(
    ("listed", "rows", "amounts"),
    [
        ("", "6:00,14:00,loader,2", [(0, 2), (8, 0), (24, 2)]),
        ("3", "6:00,14:00,loader,", [(0, 3), (8, 0), (24, 3)]),
        ("1", "6:00,14:00,loader,2", [(0, 2), (8, 1), (24, 2)]),
        ("2", "6:00,14:00,loader,2 / 13:00,22:00,Loader,1", [(0, 2), (7, 3), (8, 1), (16, 0)]),
    ],
)
def test_a_resource_follows_its_shifts(listed, rows, amounts):
    resources = f"resource,amount / loader,{listed} / mould A,1"
    shop = week(resources=resources, shifts=f"from,to,resource,amount / {rows}")
    assert list(shop.resources[0].amount[: len(amounts)]) == amounts
    assert "outside its shifts, 'loader' has" in notes(shop)


def test_a_resource_may_have_a_stop():
    shop = week(closed="resource,from,to / mould a,2,5")
    assert shop.resources[1].amount == ((0, 1), (2, 0), (5, 1))


def test_overtime_adds_to_the_shifts():
    shop = week(overtime="stage,from,to / Oven,2026-03-02 14:00,2026-03-02 16:00")
    big, small = shop.stages[0].equipped()
    assert (big.staffed[0], small.open[0]) == ((0, 10), (0, 10))


def test_machines_may_still_be_called_resources():
    sheets = {"resources": "resource,capacity / Oven,3", "shifts": "resource,from,to / Oven,6,14"}
    shop = quietly(folder_of(jobs="job,Oven / A,1", **sheets), origin="2026-03-02", unit="h")
    oven = shop.stages[0].equipped()[0]
    assert (oven.capacity, oven.open[0], shop.resources) == (3, (6, 14), None)


def test_a_capacity_needs_its_column_of_jobs_but_pieces_count_themselves():
    machines = "stage,capacity (kg),capacity ({}) / Oven,500,8"
    jobs = "job,qty,mass (kg),loads,Oven / A,12,10,2,1"
    with pytest.raises(bs.InputError, match=r"how much of 'capacity \(ports\)'"):
        quietly(folder_of(jobs=jobs, machines=machines.format("ports")))
    job = quietly(folder_of(jobs=jobs, machines=machines.format("pcs"))).jobs[0]
    assert (job.count, job.size, job.measures) == (2, 60, {"pcs": 6})


def test_without_a_mass_the_first_capacity_is_that_of_size():
    machines = "stage,capacity (m2),capacity (ports) / Oven,5,8"
    shop = quietly(folder_of(jobs="job,Ports,Area (m²),Oven / A,3,2,1", machines=machines))
    assert (shop.jobs[0].size, shop.jobs[0].measures) == (2, {"ports": 3})


@pytest.mark.parametrize(
    "text",
    [
        "2 x rack, mould 7",
        "2x Rack; mould 7",
        "rack x 2\nmould 7",
        'rack (2), "mould 7"',
        "2,0 \u00d7 rack,1 mould 7",
        "rack: 2, mould 7,",
        "2 rack, mould 7=1",
    ],
)
def test_amounts_as_people_type_them(text):
    known = {"rack": "rack", "mould 7": "mould 7"}
    assert amounts_in(text, lambda name: known.get(name.lower())) == {"rack": 2, "mould 7": 1}


def test_progress_names_all_pieces_and_gives_the_present():
    shop = week(progress="job,stage,machine,start,end / a,oven,big,0,4 / A,Grind,,4,8")
    assert fixed(shop) == [
        ("A#1", 1, "Big", 0, 4),
        ("A#2", 1, "Big", 0, 4),
        ("A#1", 2, "G", 4, 6),
        ("A#2", 2, "G", 6, 8),
    ]
    assert (shop.now, "now is its latest end" in notes(shop)) == (8, True)


@pytest.mark.parametrize("now", [7, "7 h", "2026-03-02 13:00", dt.datetime(2026, 3, 2, 13)])
def test_a_step_under_way_ends_when_its_time_and_its_pauses_say(now):
    rows = "job,step,machine,start,end / A#1,1,Big,0, / A#1,2,G,6, / A#2,1,Big,24,28"
    shop = week(now=now, progress=rows)
    assert [row[-1] for row in fixed(shop)] == [4, 25, None]
    assert "its time implies" in notes(shop)
    assert "its end is not used" in notes(shop)


def test_progress_uses_the_routes_own_step_numbers():
    steps = "job,step,stage,time / A,10,Wash,1 / A,20,Oven,2 / A,30,Wash,1"
    shop = quietly(folder_of(steps=steps, progress="job,step,start,end / A,10,0,1 / A,20,1,3"))
    assert [row.step for row in shop.fixed] == [1, 2]
    with pytest.raises(bs.InputError, match=r"row 2.*several steps.*10 \(Wash\), 20"):
        quietly(folder_of(steps=steps, progress="job,stage,start,end / A,Wash,0,1"))
    with pytest.raises(bs.InputError, match=r"progress.csv, row 2.*skips its step 1"):
        quietly(folder_of(steps=steps, progress="job,stage,start,end / A,Oven,0,1"))


def test_now_turns_the_pins_of_a_json_shop_into_history():
    bs.write(week(progress="job,step,machine,start / A#1,1,Big,2"), "shop.json")
    assert fixed(quietly("shop.json", now="2026-03-02 09:00")) == [("A#1", 1, "Big", 2, 6)]


def test_a_wait_counts_from_a_release_before_the_origin():
    jobs = folder_of(jobs="job,time,release,max_wait / A,1,2026-03-02 08:30,2")
    assert quietly(jobs, origin="2026-03-02 10:00", unit="h").jobs[0].release == -1.5


@pytest.mark.parametrize("ending", [".xlsx", "/"])
@pytest.mark.slow
def test_any_shop_reads_back_the_same(ending):
    shops = [week(progress="job,step,machine,start,end / A,1,Big,0,4")]
    for seed in range(30 * SCALE):
        shop = in_other_units(random_rules(seed), *[(1, 1), (6, 1), (1 / 3, 0.001)][seed % 3])
        dated = {"origin": "2026-03-02T00:00", "unit": ("h", "d", "s")[seed % 5 % 3]}
        shops.append(bs.General(**shop.to_dict() | (dated if seed % 2 else {})))
    for number, shop in enumerate(shops):
        bs.write(shop, path := f"saved{number}{ending}")
        assert quietly(path).to_dict() == shop.to_dict()


@pytest.mark.parametrize("ending", [".xlsx", "/"])
def test_so_do_awkward_names_and_empty_values(ending):
    names = ["none", "a", "A", "a, b", "b", 'say "x"', " a ", "2 x a", "a x 2", "-", "1"]
    amounts = {name: number / 2 for number, name in enumerate(names)}
    machines = [{"needs": {}, "staffed": [], "limits": {}}, {"limits": {"a, b": 2, "kg": 0}}]
    stage = {"id": "X", "kind": "oven", "capacity": 1, "needs": amounts, "machines": machines}
    jobs = [
        {
            "id": name,
            "after": names[:number],
            "steps": [{"stage": "X", "time": 1, "holds": {name: 1}}],
        }
        for number, name in enumerate(names)
    ]
    resources = [{"id": name, "amount": [[0, 9]]} for name in names]
    shop = bs.General(stages=[stage], jobs=jobs, resources=resources, then=[], now=0, tariff=0)
    bs.write(shop, f"saved{ending}")
    assert quietly(f"saved{ending}").to_dict() == shop.to_dict()


def test_a_folder_that_has_tables_is_not_written_to():
    with pytest.raises(bs.InputError, match="has tables already"):
        bs.write(week(), "shop")


@pytest.mark.slow
def test_any_change_to_the_sheets_gives_an_instance_or_an_input_error():
    sheets = WEEK | {
        "progress": "job,step,stage,machine,start,end / A,1,,Big,0,4 / A,,Grind,,4,",
        "previous": "job,step,machine,start / B,1,Big,9",
        "staffed": "stage,machine,from,to / Oven,Big,8,10",
        "resources": "resource,amount,since / loader,1, / loader,2,9 / Mould A,1,",
        "settings": WEEK["settings"] + " / now,5 / time_per,piece / size_per,order",
    }
    pages = {name: [row.split(",") for row in text.split(" / ")] for name, text in sheets.items()}
    known = [cell for rows in pages.values() for row in rows for cell in row]
    odd = ["", 0, -1, 1e300, 1e-300, 10**400, 1e14, 2.5, True, float("nan"), "1e999", "1,234"]
    odd += ["forever", "never", "none", "(default)", '"', "1e999 x loader", "2 x", "kg", "100 pcs"]
    odd += ["Grind (h/kg)", "total ports", "capacity", "limits", "measures", "since", "time", "A#2"]
    odd += [dt.datetime.max, dt.date(1900, 1, 1), dt.time(6), dt.timedelta(days=-1), "9999-12-01"]
    read_whole = 0
    for seed in range(150 * SCALE):
        rng, changed = random.Random(seed), copy.deepcopy(pages)
        for _ in range(rng.randint(1, 3)):
            row = rng.choice(rng.choice(list(changed.values())))
            row[rng.randrange(len(row))] = rng.choice(rng.choice([known, odd]))
        kept = [name for name in changed if rng.random() < 0.95]
        loaders = {name: workbooks.from_cells(name, changed[name]).sheets[""] for name in kept}
        with suppress(bs.InputError), collected_notes():
            shop = from_workbook(workbooks.Workbook("shop", loaders), ReadOptions())
            read_whole += isinstance(shop, bs.Instance)
    assert read_whole
