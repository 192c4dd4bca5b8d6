"""Routes, choices of machine and setups, in the layouts that other systems export."""

import random
from contextlib import suppress

import pytest

import batchshop as bs
from tests.cases import SCALE
from tests.files.helpers import folder_of, notes, optimum, quietly, read, routes

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(
    ("both", "one", "other"),
    [
        *((both, "K1", "K2") for both in ("K1|K2", "K1/K2", "K1 K2", "K1 or K2", "K1 | K2")),
        ("[1 2]", "[1]", "[2]"),
        ('"[1, 2]"', "[1]", "2"),
        ("\"['Big one', 'Small']\"", "['Big one']", "['Small']"),
        ("Big/Small", "Big", "Small"),
    ],
)
def test_a_list_of_machines_makes_no_third_machine(both, one, other):
    for table in (
        f"job,time,eligible machines / A,5,{both} / B,5,{one} / C,5,{other}",
        f"job,step,time,machine / A,1,5,{both} / B,1,5,{one} / C,1,5,{other}",
    ):
        instance = read(table)
        assert ([stage.machine_count for stage in instance.stages], optimum(instance)) == ([2], 10)


def test_a_name_may_hold_a_slash_or_a_space():
    instance = read("job,time,machines / A,5,Saw/Drill / B,5,Kiln 1 / C,5,Kiln 2")
    assert optimum(instance) == 5
    assert "'Saw/Drill' is one machine" in notes(instance)
    shop = folder_of(jobs="job,time,machines / A,5,K1/K2", machines="machine / K1 / K2 / K1/K2")
    assert quietly(shop).jobs[0].steps[0].machines == ("K1/K2",)


@pytest.mark.parametrize("heading", ["operation", "operation_sequence", "task"])
@pytest.mark.parametrize(
    ("first", "then"),
    [("OP10", "OP20"), ("0010-Mix", "0020-Bake"), ("Step 9", "Step 10"), ("1", "2")],
)
def test_steps_come_in_the_order_of_their_numbers(heading, first, then):
    rows = f"A,{then},Mill,1 / A,{first},Saw,5 / B,{first},Saw,1 / B,{then},Mill,5"
    assert optimum(read(f"job,{heading},machine,time / {rows}")) == 7


def test_a_column_of_numbers_orders_steps_that_have_names():
    instance = read("job,operation,op seq,time / A,Mill,20,1 / A,Saw,10,5")
    assert routes(instance) == {"A": [("Saw", 5), ("Mill", 1)]}


def test_other_figures_in_names_are_no_order():
    instance = read("job,operation,stage,time / A,Kiln 2,K,1 / A,Kiln 1,K,5")
    assert routes(instance) == {"A": [("K", 1), ("K", 5)]}
    assert "in the order of their rows" in notes(instance)


def test_rows_without_steps_are_a_route_with_a_note():
    instance = read("job,machine,time / A,Kiln 1,4 / A,Kiln 2,6 / B,Kiln 1,5 / B,Kiln 2,3")
    assert optimum(instance) == 13
    assert "choices of machine, give them the same number" in notes(instance)
    assert "--column step=" in notes(read("job,pos,stage,time / A,2,Mill,1 / A,1,Saw,1"))


@pytest.mark.parametrize(
    "header",
    [
        "Op 1 machine,Op 1 time,Op 2 machine,Op 2 time",
        "Machine 1,Time 1,Machine 2,Time 2",
        "machine_1,duration_1 (h),machine_2,duration_2 (h)",
        "Step 1,Step 1 time,Step 2,Step 2 time",
    ],
)
def test_a_machine_and_a_time_for_each_step(header):
    assert optimum(read(f"job,{header} / A,1,5,2,1 / B,2,5,1,1")) == 6
    instance = read(f"{header},due,max_wait / Saw,5,Mill,1,9,2 / ,,Saw,3,8,")
    assert [[step.max_wait for step in job.steps] for job in instance.jobs] == [[None, 2], [None]]
    assert [job.due for job in instance.jobs] == [9, 8]
    with pytest.raises(bs.InputError, match="row 3: the job 'A' has another row"):
        read(f"job,{header} / A,1,5,2,1 / A,2,5,1,1")


def test_half_a_pair_is_named():
    with pytest.raises(bs.InputError, match="step 1 has only 'Op 1 time'"):
        read("job,Op 1 time,Op 2 machine,Op 2 time / A,5,Saw,1")


@pytest.mark.parametrize(
    ("table", "best"),
    [
        ("job,family,time,setup time / A,x,5,2 / B,y,3,2", 10),
        ("job,family,time,setup time / A,x,5,4 / B,y,3,2 / C,y,1,2", 11),
        ("job,time,setup / A,5,2 / B,3,2", 12),
        ("job,step,machine,time,setup time / A,1,Saw,5,2 / B,1,Saw,3,4 / B,2,Mill,1,1", 14),
        ("job,step,machine,time,setup time / A,1,Saw,5,2 / B,1,Saw,3,2", 12),
        ("job,step,machine,time,setup time / A,1,Saw,1,9 / A,1,Mill,3,2", 5),
    ],
)
def test_a_column_of_setups_is_charged(table, best):
    instance = read(table)
    assert optimum(instance) == best
    assert "'setup" in notes(instance)


def test_an_order_of_several_pieces_is_set_up_once():
    instance = read("job,qty,time,setup time / A,3,5,2")
    (step,) = instance.jobs[0].steps
    assert (instance.stages[0].kind, step.time, step.lot_time) == ("lot", 5, 2)


def test_jobs_that_share_a_route_each_have_its_setup():
    steps = "route,stage,machine,time,setup time / r,Saw,S1,5,2"
    shop = quietly(folder_of(jobs="job,route / A,r / B,r", steps=steps))
    assert list(routes(shop).values()) == [[("Saw", {"S1": 7})]] * 2


def test_a_family_has_one_setup_time():
    with pytest.raises(bs.InputError, match=r"row 3.*the family 'x' at machine has one"):
        read("job,family,time,setup time / A,x,5,4 / B,x,3,2")


def test_a_saved_setup_time_stays_the_stages():
    jobs = [{"steps": [{"stage": "Saw", "time": 5}]}]
    instance = bs.General(stages=[{"id": "Saw", "setup_time": 2}], jobs=jobs)
    bs.write(instance, "shop.csv")
    assert quietly("shop.csv") == instance


@pytest.mark.parametrize("name", ["K1/K2", "K1|K2", "1 2", "[1]"])
def test_a_saved_machine_keeps_its_name(name):
    stages = [{"id": "Kiln", "machines": [{"id": name}, {"id": "K1"}]}]
    steps = [{"stage": "Kiln", "time": {name: 3, "K1": 4}}]
    instance = bs.General(stages=stages, jobs=[{"steps": steps}])
    bs.write(instance, "shop.csv")
    assert quietly("shop.csv") == instance


def test_routes_may_share_a_run_until_they_are_families():
    shop = folder_of(
        jobs="job,Process / A,carburise / B,anneal",
        steps="Process,stage,time / carburise,Furnace,14 / anneal,Furnace,4",
        machines="stage,capacity / Furnace,2",
    )
    shared = quietly(shop, columns={"route": "Process"})
    parted = quietly(shop, columns={"route": "Process", "family": "Process"})
    assert (optimum(shared), optimum(parted), parted.notes) == (14, 18, ())
    assert "'carburise' and 'anneal' may share a run at Furnace" in notes(shared)
    with pytest.raises(bs.InputError, match="both ignored and given a meaning"):
        quietly(shop, columns={"route": "Process", "ignore": "Process"})


@pytest.mark.parametrize(("wait", "best"), [("2 h", None), ("4 h", 165)])
def test_a_wait_counts_from_a_release_before_the_origin(wait, best):
    shop = folder_of(
        jobs=f"job,time (min),release,max_wait / A,60,2026-03-02 08:30,{wait}",
        closed="from,to / 2026-03-02 10:00,2026-03-02 11:45",
    )
    instance = quietly(shop, origin="2026-03-02 10:00", capacity=2)
    assert (instance.jobs[0].release, optimum(instance)) == (-90, best)


def test_one_column_that_is_plainly_a_time():
    instance = read("Batch,Bake time (min),Size,Lead time / A,80,2,9 / B,45,2,9", capacity=4)
    assert (optimum(instance), instance.unit) == (80, "min")
    assert "read the column 'Bake time (min)' as time" in notes(instance)


@pytest.mark.parametrize(
    "table", ["Item_ID,p_i,Recipe_ID / 1,60,1", "Item_ID,Wash time,Bake time / 1,2,3"]
)
def test_unknown_headings_are_listed(table):
    with pytest.raises(bs.InputError, match=r"among \['Item_ID', .*--column time=HEADER"):
        read(table)


@pytest.mark.parametrize(
    ("jobs", "stage"), [("job / A / B", "Kiln:time=4"), ("job,Kiln / A,4 / B,4", "Kiln")]
)
def test_machines_without_a_stage_are_those_of_the_one_that_is_named(jobs, stage):
    shop = quietly(folder_of(jobs=jobs, machines="machine / K1 / K2"), stages=[stage])
    assert ([stage.id for stage in shop.stages], optimum(shop)) == (["Kiln"], 4)


def test_steps_that_cannot_be_read_are_not_blamed_on_the_jobs():
    shop = folder_of(jobs="job,route / A,r", steps="Plan,Ort,Dauer / r,Saw,5")
    with pytest.raises(bs.InputError, match=r"steps.csv: needs .*route .*stage and time.*'Dauer'"):
        quietly(shop)
    named = {"route": "Plan", "stage": "Ort", "time": "Dauer"}
    assert routes(quietly(shop, columns=named)) == {"A": [("Saw", 5)]}


def test_the_note_counts_the_ovens():
    assert "the shop is 3 ovens" in notes(read("job,time / A,1", capacity=2, machines=3))


@pytest.mark.parametrize(
    "header",
    [
        "job,task,machine,time,setup time,qty",
        "job,family,time,setup,max_wait,qty",
        "job,Machine 1,Time 1,Machine 2,Time 2,setup time",
        "job,operation,op seq,Bake time,due (yy-mm-dd),release",
    ],
)
@pytest.mark.slow
def test_any_cells_give_an_instance_or_an_input_error(header):
    rng, shops = random.Random(header), 0
    odd = ["", "0", "-1", "1e999", "9" * 5000, "OP2", "K1|K2", "|", "/", "[]", "[1 2]", "['']", "A"]
    odd += ['"', "```", "26-03-04", "99-99-99", "2026-03-04 00:00+99", "1.2.2026", "²", "1,2 h"]
    for _ in range(120 * SCALE):
        rows = [[rng.choice("123") for _ in range(6)] for _ in range(3)]
        for _ in range(rng.randint(1, 3)):
            rng.choice(rows)[rng.randrange(6)] = rng.choice(odd)
        given = rng.choice([{}, {"capacity": 2}]) | {"origin": "2026-03-02"}
        with suppress(bs.InputError):
            shops += bool(read(" / ".join([header, *map(",".join, rows)]), **given))
    assert shops
