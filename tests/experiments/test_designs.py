"""Factorial designs: their classes, their seeds, their distributions and their bound."""

import json
from itertools import product

import pytest

import batchshop as bs
from batchshop.experiments import suites
from batchshop.experiments.design_shops import Levels, Stage
from tests.general_exhaustive import optimum


def data(shop):
    return {key: value for key, value in shop.to_dict().items() if key != "name"}


def test_each_combination_is_a_class_named_for_the_factors_given():
    made = bs.design(stages=["oven2+single", "single3"], times=[(1, 9), (5, 50)], replicates=2)
    layouts, times = ("oven2+single1", "single3"), ("1..9", "5..50")
    assert list(made.classes) == [f"n10-{s}-p{p}" for s, p in product(layouts, times)]
    assert len({json.dumps(data(shop)) for shop in made.instances}) == 8
    stages = made.instances[0].stages
    assert [(stage.kind, stage.machines) for stage in stages] == [("oven", 2), ("single", 1)]


def test_more_levels_replicates_or_factors_change_no_shop():
    few = bs.design(jobs=[6], tightness=[1], replicates=2)
    more = bs.design(jobs=[4, 6], tightness=[0.2, 1.0], replicates=3)
    assert more.classes["n6-T1"][:2] == few.instances
    wider = bs.design(jobs=[6], tightness=[1], families=[3, 1], replicates=2)
    assert [*map(data, wider.classes["n6-T1-F1"])] == [*map(data, few.instances)]
    assert bs.design(jobs=[6], tightness=[1], replicates=2, seed=1).instances != few.instances


def test_a_seed_gives_the_same_shop_in_every_release():
    (shop,) = bs.design(jobs=[3], families=[2], release_spread=[0.5], replicates=1).instances
    drawn = [(j.steps[0].time, j.weight, j.size, j.family, j.release, j.due) for j in shop.jobs]
    assert drawn == [(8, 6, 3, "F1", 9, 9), (3, 2, 3, "F1", 10, 10), (20, 7, 5, "F1", 5, 18)]


def test_values_fill_their_ranges():
    ranges = {"times": [(3, 6)], "sizes": [(2, 4)], "weights": [(1, 2)]}
    (shop,) = bs.design(jobs=[200], families=[3], replicates=1, **ranges).instances
    assert {job.steps[0].time for job in shop.jobs} == {3, 4, 5, 6}
    assert {job.size for job in shop.jobs} == {2, 3, 4}
    assert {job.weight for job in shop.jobs} == {1, 2}
    assert {job.family for job in shop.jobs} == {"F1", "F2", "F3"}


def test_on_one_machine_dates_are_shares_of_the_total_time():
    common = {"jobs": [400], "stages": ["single"], "replicates": 1}
    (dated,) = bs.design(tightness=[0.4], due_range=[0.2], **common).instances
    (released,) = bs.design(release_spread=[0.5], objective=["makespan"], **common).instances
    for shop, date, ends in ((dated, "due", (0.5, 0.7)), (released, "release", (0, 0.5))):
        total = sum(job.steps[0].time for job in shop.jobs)
        shares = [getattr(job, date) / total for job in shop.jobs]
        assert (min(shares), max(shares)) == pytest.approx(ends, abs=0.01)
    assert {job.due for job in released.jobs} == {None}


def test_the_scale_of_the_dates_is_a_bound_so_that_tight_shops_are_late():
    made = bs.design(
        jobs=[3],
        stages=["oven", "oven2+single", "single2+oven"],
        tightness=[0.15],
        due_range=[0.2],
        release_spread=[0, 1],
        sizes=[(2, 8)],
        families=[1, 2],
        replicates=2,
    )
    for shop in made.instances:
        stages = tuple(Stage(stage.kind, stage.machines) for stage in shop.stages)
        levels = Levels(3, stages, 0, 0, 0, (1, 20), (2, 8), 10, 2, (1, 10), {})
        bound = levels.makespan_bound(shop.to_dict()["jobs"])
        shortest = bs.from_dict(shop.to_dict() | {"objective": "makespan"})
        assert max(job.due for job in shop.jobs) < bound <= optimum(shortest)


def test_bench_reads_what_the_command_writes(command, folder):
    line = "design --jobs 4 --jobs 5 --sizes 1..3,2-9 --objective tardy_jobs=9,makespan=1"
    status, out, _ = command(f"{line} --objective makespan,max_tardiness -o d.jsonl")
    made = bs.design(
        jobs=[4, 5],
        sizes=[(1, 3), (2, 9)],
        objective=[{"makespan": 1, "tardy_jobs": 9}, "makespan", "max_tardiness"],
    )
    assert (status, out.split()) == (0, list(made.classes))
    assert out.startswith("n4-s1..3-makespan+9xtardy_jobs\n")
    cases = suites.cases("d.jsonl", None, [])
    assert {case.name: (case.group, case.instance) for case in cases} == {
        shop.name: (name, shop) for name, shops in made.classes.items() for shop in shops
    }


def test_the_command_replaces_a_design_and_nothing_else(command, folder):
    assert command("design -o d.jsonl")[0] == command("design --jobs 3 -o d.jsonl")[0] == 0
    (folder / "runs.jsonl").write_text('{"fingerprint": "a"}\n')
    status, _, errors = command("design -o runs.jsonl")
    assert (status, "--force" in errors) == (2, True)
    assert "fingerprint" in (folder / "runs.jsonl").read_text()
    assert command("design -o runs.jsonl --force")[0] == 0


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"jobs": 10}, r"jobs: should be a list of levels, such as \[10\]"),
        ({"jobs": []}, "jobs: should have at least one level"),
        ({"tightness": [1, 1.0]}, "tightness: has the level 1.0 twice"),
        ({"tightness": [60]}, "tightness: "),
        ({"times": (1, 20)}, "times: each level should be a range"),
        ({"times": [(9, 2)]}, "times: .*from low to high"),
        ({"stages": ["oven+kiln"]}, "stages: .*such as oven2"),
        ({"stages": ["oven0"]}, "stages: .*1 to 10,000 machines"),
        ({"sizes": [(1, 11)]}, "size 11 would not fit a capacity of 10"),
        ({"objective": ["setup_cost"]}, "objective: .*only the terms"),
        ({"objective": ["oven_time"], "stages": ["single"]}, "single1 has no oven"),
        ({"objective": ["makespan"], "tightness": [0.5]}, "tightness: has no effect"),
        ({"stages": ["single"], "families": [2]}, "families: has no effect"),
        ({"jobs": [200_000], "stages": ["oven+oven"]}, "400,000 steps"),
        ({"replicates": 10**9}, "Make it in parts"),
    ],
)
def test_bad_levels_are_refused(factors, message):
    with pytest.raises(bs.InputError, match=message):
        bs.design(**factors)
