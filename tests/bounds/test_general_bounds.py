import sys
from collections import Counter

import numpy as np
import pytest

from batchshop import generate
from batchshop.bounds.general import heads_and_tails, least_terms, lower_bounds
from batchshop.instances.general import General, Shop
from batchshop.instances.general.values import REGULAR_TERMS
from tests import general_exhaustive
from tests.cases import SCALE, at_most, near
from tests.general_cases import random_general, reference_cases


def feasible_cases(count):
    drawn = [random_general(seed, 5, 1 + seed % 3) for seed in range(count * SCALE)]
    return [each for each in drawn if general_exhaustive.optimum(each) is not None]


def bound_of(instance):
    shop = Shop.of(instance)
    return shop.objective_grid.value(max(lower_bounds(shop).values()))


def test_no_term_is_bounded_above_its_least_value_and_each_can_reach_it():
    reached = Counter()
    for instance in feasible_cases(60):
        for term, least in general_exhaustive.least_terms(instance).items():
            bound = bound_of(General(**instance.to_dict() | {"objective": term}))
            assert at_most(bound, least + 1e-6), (term, instance.name)
            reached[term] += least > 0 and bound == near(least)
    assert all(reached[term] for term in REGULAR_TERMS)


def test_no_bound_exceeds_a_reference_optimum_and_all_are_finite():
    for _, best, instance in reference_cases():
        assert 0 <= bound_of(instance) < (np.inf if best is None else best * (1 + 1e-6) + 1e-9)


def test_every_schedule_keeps_the_heads_and_tails():
    for instance in feasible_cases(40):
        shop = Shop.of(instance)
        tasks, limits, tick = shop.tasks, heads_and_tails(shop), shop.grid.value(1)
        for _, rows in general_exhaustive.schedules(instance):
            for row in rows:
                job = shop.ids.index(row["job"].split("#")[0])
                task = np.argmax((tasks.job == job) & (tasks.step == row["step"] - 1))
                done = max(each["end"] for each in rows if each["job"].startswith(shop.ids[job]))
                assert limits.head[task] * tick <= row["start"] + 1e-6
                assert limits.done[job] * tick <= done + 1e-6
                assert limits.tail[task] * tick <= done - row["end"] + 1e-6


def shop_of(stage, jobs, objective="makespan"):
    jobs = [job | {"steps": [{"stage": "S", "time": time}]} for time, job in jobs]
    return General(stages=[{"id": "S"} | stage], jobs=jobs, objective=objective)


OVEN = {"kind": "oven", "capacity": 10}
DETOUR = {"a": {"c": 9}, "c": {"a": 9}, "*": {"*": 1}}


@pytest.mark.parametrize(
    ("instance", "expected"),
    [
        (shop_of({"open": [[0, 4], [10, None]]}, [(2, {})] * 3), 12),
        (shop_of(OVEN, [(5, {"size": 6}), (4, {"size": 6}), (3, {"size": 6})]), 12),
        (shop_of(OVEN, [(5, {"size": 4, "count": 5})], "oven_time"), 15),
        (shop_of({"setup_time": DETOUR}, [(1, {"family": name}) for name in "abc"]), 5),
        (shop_of({}, [(2, {"due": 4})] * 4, "tardy_jobs"), 2),
        (shop_of({}, [(1, {}), (2, {}), (3, {})], "weighted_completion"), 10),
    ],
)
def test_bounds_that_are_tight_by_design(instance, expected):
    assert bound_of(instance) == pytest.approx(expected)


@pytest.mark.parametrize(("objective", "optimum"), [("tardiness", 98), ("completion", 108)])
def test_work_that_misses_a_window_waits_for_the_next(objective, optimum):
    jobs = [(2, {"due": 4})] * 3
    instance = shop_of({"open": [[0, 4], [100, None]]}, jobs, f"weighted_{objective}")
    assert 0.9 * optimum < bound_of(instance) <= optimum


def test_a_stage_of_parallel_machines_waits_for_a_head_and_a_tail_on_each():
    stages = [{"id": "A", "machines": 4}, {"id": "B", "machines": 2}]
    jobs = [{"steps": [{"stage": "A", "time": t}, {"stage": "B", "time": 9}]} for t in (1, 5, 5, 5)]
    shop = Shop.of(General(stages=stages, jobs=jobs))
    assert least_terms(shop).makespan == (1 + 5 + 4 * 9) / 2


def test_heads_are_the_same_where_calendars_are_fitted_by_a_kernel(monkeypatch):
    instance = generate("general", jobs=30, stages=3, windows=True, setups=True, releases=True)
    interpreted = heads_and_tails(Shop.of(instance))
    monkeypatch.setattr(sys.modules[heads_and_tails.__module__], "_MOST_INTERPRETED", 0)
    assert heads_and_tails(Shop.of(instance)).head.tolist() == interpreted.head.tolist()
