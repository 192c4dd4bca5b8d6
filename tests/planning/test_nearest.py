"""The plan to hand out where the shop as stated has none, against exhaustive search."""

import json
import random
from itertools import combinations

import pytest

import batchshop as bs
from batchshop.instances.general import General
from batchshop.report.page import page
from batchshop.report.workbook import sheets
from tests.cases import SCALE
from tests.general_cases import random_general
from tests.general_oracles import optimum
from tests.rules_cases import random_rules

QUICK = {"workers": 1, "time_limit": 60}
BROKEN_BY = {"deadline": "deadline", "wait": "max_wait", "min-load": "min_load"}


def eased(result):
    return [(limit.rule, limit.job, limit.step, limit.by) for limit in result.nearest.eased]


def lifted(instance, jobs):
    """The shop without the deadlines and waits of those jobs."""
    document = instance.to_dict()
    for job in (job for job in document["jobs"] if job["id"] in jobs):
        for part in job, *job["steps"]:
            part |= dict.fromkeys(part.keys() & {"deadline", "max_wait"})
    return General(**document)


def pressed(seed):
    rng, document = random.Random(seed), (random_general, random_rules)[seed % 2](seed).to_dict()
    for job in document["jobs"]:
        job["deadline"] = max(job["release"], 0) + rng.randint(3, 12)
    return General(**document)


def test_no_fewer_jobs_could_be_eased_and_only_the_listed_limits_are_passed():
    counts = []
    for shop in map(pressed, range(24 * SCALE)):
        names = [job.id for job in shop.jobs]
        has_loads = any(each.min_load for stage in shop.stages for each in stage.equipped())
        if has_loads or optimum(shop) is not None:
            continue
        result = bs.solve(shop, ease=True, **QUICK)
        groups = (each for size in range(len(names)) for each in combinations(names, size + 1))
        fewest = next((len(g) for g in groups if optimum(lifted(shop, g)) is not None), None)
        assert (result.status, result.schedule) == ("infeasible", None)
        if fewest is None:
            assert result.nearest is None
            continue
        nearest = result.nearest
        assert len({limit.job for limit in nearest.eased}) == fewest, shop.name
        assert bs.check(nearest.instance, nearest.schedule) == []
        broken = bs.check(shop, nearest.schedule)
        listed = {(limit.rule, limit.job) for limit in nearest.eased}
        assert {(BROKEN_BY[v.rule], v.job.partition("#")[0]) for v in broken} == listed
        counts.append(fewest)
    assert {1, 2} <= set(counts)


def saw(*times_and_deadlines):
    jobs = [
        {"id": name, "deadline": deadline, "steps": [{"stage": "saw", "time": time}]}
        for name, (time, deadline) in zip("ABC", times_and_deadlines, strict=False)
    ]
    return General(stages=[{"id": "saw"}], jobs=jobs, unit="h")


def test_one_job_is_sooner_eased_by_much_than_two_by_little_and_then_by_the_least():
    assert eased(bs.solve(saw((4, 4), (2, 5), (2, 7)), ease=True, **QUICK)) == [
        ("deadline", "B", None, 3)
    ]
    assert eased(bs.solve(saw((4, 4), (2, 5)), ease=True, **QUICK)) == [("deadline", "B", None, 1)]


def test_a_light_run_eases_its_min_load():
    stages = [{"id": "kiln", "kind": "oven", "capacity": 5, "min_load": 4}]
    jobs = [
        {"id": name, "family": name, "size": size, "steps": [{"stage": "kiln", "time": 2}]}
        for name, size in (("cups", 4), ("vase", 1))
    ]
    result = bs.solve(General(stages=stages, jobs=jobs), ease=True, **QUICK)
    assert eased(result) == [("min_load", "vase", 1, 3)]


def test_only_a_shop_without_a_plan_gets_a_nearest_one_and_only_if_asked():
    assert bs.solve(saw((4, 4), (2, 5)), **QUICK).nearest is None
    assert bs.solve(saw((4, 4), (2, 6)), ease=True, **QUICK).nearest is None


def test_a_larger_shop_is_eased_by_the_search_alone(monkeypatch):
    monkeypatch.setattr("batchshop.problems.general.easing._MOST_NONZEROS", 0)
    jobs = [{"deadline": n // 2 * 2 + 2, "steps": [{"stage": "saw", "time": 1}]} for n in range(40)]
    jobs += [{"id": "rush", "deadline": 10, "steps": [{"stage": "saw", "time": 5}]}]
    result = bs.solve(General(stages=[{"id": "saw"}], jobs=jobs), ease=True, **QUICK)
    assert eased(result) == [("deadline", "rush", None, 35)]


@pytest.mark.parametrize("ending", ["xlsx", "json"])
def test_after_a_breakdown_the_nearest_plan_is_shown_saved_and_replanned_from(command, ending):
    route = [{"stage": "cut", "time": 1}, {"stage": "cure", "time": 4, "max_wait": 3}]
    jobs = [{"id": "skin", "steps": [route[0], route[1] | {"min_wait": 2}]}]
    shop = General(stages=[{"id": "cut"}, {"id": "cure"}], jobs=jobs, unit="h")
    bs.write(bs.solve(shop, **QUICK), f"plan.{ending}")
    stages = [{"id": "cut"}, {"id": "cure", "open": [[0, 2], [9, None]]}]
    bs.write(today := General(stages=stages, jobs=jobs, unit="h"), "today.json")

    result = bs.replan(today, bs.read_schedule(f"plan.{ending}"), 2, **QUICK)
    assert (result.status, eased(result)) == ("infeasible", [("max_wait", "skin", 2, 5)])
    words = "skin waits 5 h over its max_wait, before cure"
    assert words in str(result)
    assert words in page(result.nearest).partition("<h2>")[0]
    assert ("", words) in list(sheets(result.nearest)["summary"].rows)[:5]

    line = f"replan today.json plan.{ending} --workers 1 --json -o plan.{ending} --now"
    status, out, _ = command(f"{line} 2")
    assert (status, json.loads(out)["nearest"]["eased"][0]["by"]) == (1, 5)
    status, out, _ = command(f"{line} 10")
    assert (status, json.loads(out)["changes"]["moved"]) == (0, [])
