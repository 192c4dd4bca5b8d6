"""The time-indexed MILP with like jobs and machines merged, against exhaustive search."""

import math
import random
from functools import cache, partial

import pytest

import batchshop as bs
from batchshop.instances.general import General, Shop, support
from batchshop.models.general.latest import scope_of
from batchshop.proofs.general import start_counts
from batchshop.schedules.timing import general as timing
from batchshop.solvers.search import Search
from tests import timed_exhaustive

SEEDS = range(70)


@cache
def drawn(seed):
    """Three or four jobs of one task. Jobs and machines are often alike, or differ in one field."""
    rng = random.Random(f"start counts {seed}")
    number = rng.randint

    def some(share, **fields):
        return {name: value for name, value in fields.items() if rng.random() < share}

    def machine_fields(share):
        hours = [[0, number(2, 4)], [5, None]]
        pause = {"staffed": hours, "unstaffed": "pause"} if rng.random() < share else {}
        fields = some(share, open=[[number(0, 1), 4], [5, None]], staffed=hours, last_family="red")
        return fields | pause

    def job_fields(share):
        fields = some(share, weight=number(0, 3), release=number(-1, 3), deadline=number(3, 8))
        return fields | some(share, due=number(1, 6), family="red", size=2, measures={"area": 1})

    kind, common = rng.choice(["single", "single", "lot"]), machine_fields(0.2)
    machines = [
        {"id": name, "power": rng.choice([1, 1, 1, 2]), **common, **machine_fields(0.05)}
        for name in "ABC"[: number(1, 3)]
    ]
    names, jobs, common = [each["id"] for each in machines], [], {"due": 4} | job_fields(0.2)
    for name in "WXYZ"[: number(3, 4)]:
        step = {"stage": "M", "time": rng.choice([1, 2, 2, 2])}
        step |= some(0.06, min_wait=1, max_wait=2, family="blue")
        step |= some(0.05, machines=names[:1]) or some(0.05, time={n: number(1, 3) for n in names})
        lot = some(0.2, count=2) if kind == "lot" else {}
        step |= some(0.2, lot_time=1) if kind == "lot" else {}
        jobs.append({"id": name, "steps": [step], **common, **job_fields(0.07), **lot})
    stages = [{"id": "M", "kind": kind, "machines": machines, **some(0.1, mix_families=True)}]
    if rng.random() < 0.2:
        stages.append({"id": "N", "power": 1})
        jobs[-1]["steps"] = [{"stage": "N", "time": 2}]
    objective = {rng.choice(["energy_cost", "energy_cost", "weighted_earliness"]): 1}
    objective |= some(0.25, weighted_completion=1, weighted_tardiness=2, tardy_jobs=3)
    shop = {"tariff": [[since, number(0, 5)] for since in (0, number(1, 3), number(4, 6))]}
    shop |= some(0.1, now=1, then=["makespan"], resources=[{"id": "crew", "amount": 1}])
    if "count" not in jobs[0]:
        place = [{"job": "W", "step": 1, "machine": "A", "start": 5}]
        shop |= some(0.15, fixed=place, previous=place)
    return General(stages=stages, jobs=jobs, objective=objective, **shop)


def solved(instance):
    shop = Shop.of(instance)
    search = Search(partial(timing.objective, shop), shop.objective_grid.round_up)
    assert support.START_COUNTS.admits(shop)
    assert list(start_counts.lane(shop, search)) == [None]
    return shop, search


@pytest.mark.parametrize(
    "seed", [*SEEDS[:30], *(pytest.param(seed, marks=pytest.mark.slow) for seed in SEEDS[30:])]
)
def test_it_proves_the_optimum_or_that_there_is_no_schedule(seed):
    instance = drawn(seed)
    optimum, (shop, search) = timed_exhaustive.optimum(instance), solved(instance)
    assert not search.record.warnings
    if optimum is None:
        assert search.bound == math.inf
    else:
        schedule = timing.to_schedule(shop, search.plan)
        assert bs.evaluate(instance, schedule).objective == optimum
        assert shop.objective_grid.value(search.bound) == optimum


def test_the_random_shops_have_every_declared_feature_and_both_outcomes():
    shops = [Shop.of(drawn(seed)) for seed in SEEDS]
    assert set().union(*(shop.features for shop in shops)) == support.START_COUNTS.handles
    assert {timed_exhaustive.optimum(shop.instance) is None for shop in shops[:30]} == {True, False}


def like_jobs(jobs, machines):
    return General(
        stages=[{"id": "M", "machines": machines, "power": 1}],
        jobs=[{"deadline": 12, "steps": [{"stage": "M", "time": 3}]}] * jobs,
        tariff=[[0, 5], [4, 1], [9, 3]],
        objective="energy_cost",
    )


def test_like_jobs_and_like_machines_add_no_column():
    shop = Shop.of(like_jobs(20, 6))
    starts = 12 - 3 + 1
    assert len(start_counts.StartCounts(shop, scope_of(shop, None)).matrix.cost) == starts


def test_auto_proves_such_a_shop_by_it():
    result = bs.solve(like_jobs(9, 6), workers=1)
    assert (result.status, result.proved_by) == ("optimal", "start counts")


def test_a_long_grid_is_left_to_other_engines():
    jobs = [{"steps": [{"stage": "M", "time": time}]} for time in (301, 400)]
    stages, tariff = [{"id": "M", "power": 1}], [[0, 2], [900, 1]]
    shop = Shop.of(General(stages=stages, jobs=jobs, tariff=tariff, objective="energy_cost"))
    assert not list(start_counts.lane(shop, Search(partial(timing.objective, shop))))
