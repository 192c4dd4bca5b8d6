"""Any schedule that `check` accepts is a start, and the result is no worse than it."""

import math
import random
from functools import cache

import pytest

import batchshop as bs
from batchshop.pipeline.ledger import Ledger
from batchshop.schedules.schedule import Operation
from tests.cases import PAPERS, ROOT, SCALE, random_instances
from tests.general_cases import random_general
from tests.planning.test_replanning import replanned, shop
from tests.rules_cases import in_other_units, random_rules

FAULTS = ROOT / "tests" / "data" / "faults"
NOISE = 3e-7  # so that three times together stay within the checker's tolerance
OFF_GRID = math.pi / 3
SHOPS = {
    **{problem: random_instances(problem, 6) for problem in PAPERS},
    "general": [random_general(seed) for seed in range(10 * SCALE)],
    "rules": [random_rules(seed) for seed in range(25 * SCALE)],
    "rules off the grid": [in_other_units(random_rules(s), OFF_GRID) for s in range(8 * SCALE)],
}


def retimed(schedule, change):
    return bs.Schedule(r._replace(start=change(r.start), end=change(r.end)) for r in schedule)


@cache
def valid_starts(kind):
    """Each shop's quick plan, shifted off the grid, blurred, and both, where `check` takes that."""
    rng, starts = random.Random(kind), []
    for instance in SHOPS[kind]:
        ledger = Ledger(instance)
        ledger.problem.first.run(ledger.shop, ledger.search)
        plan = ledger.result("first").schedule
        for shift, noise in ((0, NOISE), (0.5, NOISE), (rng.random(), 0)) if plan else ():
            start = retimed(plan, lambda t, s=shift, n=noise: t + s + rng.uniform(-n, n))
            if not bs.check(instance, start):
                starts.append((instance, start, bs.evaluate(instance, start).objective))
    assert len(starts) >= len(SHOPS[kind])
    return starts


def no_worse(objective, start):
    return objective <= start * (1 + 1e-6) + 1e-5


@pytest.mark.parametrize("kind", SHOPS)
@pytest.mark.slow
def test_the_result_is_no_worse_than_its_start_though_there_is_no_time(kind):
    for instance, start, objective in valid_starts(kind)[::2]:
        result = bs.solve(instance, start=start, time_limit=0, workers=1)
        assert bs.check(instance, result.schedule) == []
        assert no_worse(result.objective, objective)
        assert result.lower_bound <= result.objective


@pytest.mark.parametrize("kind", [*PAPERS, "general", "rules"])
def test_the_search_gets_a_plan_that_is_as_good(kind):
    for instance, start, objective in valid_starts(kind):
        ledger = Ledger(instance)
        ledger.keep_start(start)
        ledger.offer_start(start)
        assert no_worse(ledger.value(ledger.search.value), objective)


@pytest.mark.parametrize("method", ["auto", "milp", "cp-sat", "local-search"])
def test_a_start_that_only_the_tolerance_allows_is_kept_and_refutes_the_bound(method):
    """Its one batch has the second job wait a hair too long. Two batches take until 23."""
    shop = bs.LimitedWait(capacity=2, batch_time=10, max_wait=2.9999995, jobs=[{"time": 3}] * 2)
    one, two = (job.id for job in shop.jobs)
    rows = [(one, 1, 1, "1", 0, 10), (two, 1, 1, "1", 0, 10)]
    rows += [(one, 2, 1, None, 10, 13), (two, 2, 1, None, 13, 16)]
    start = [Operation(*row) for row in rows]
    result = bs.solve(shop, method, start=start, workers=1)
    assert (result.objective, list(result.schedule)) == (16, start)
    assert result.lower_bound <= 16
    assert "only within the checker's tolerance" in result.warnings[0]


def test_a_plan_that_is_valid_only_with_its_history_is_sent_to_replan():
    today = shop([{"id": "west"}])
    plan = replanned(today).schedule
    with pytest.raises(bs.InputError, match="comes from replan, so give it to replan"):
        bs.solve(today, start=plan)


def test_a_plan_from_a_coarser_grid_is_replanned_and_nothing_moves(command):
    monday, tuesday = (FAULTS / f"offgrid-{day}.json" for day in ("monday", "tuesday"))
    assert command(f"solve {monday} --workers 1 -o plan.json")[0] == 0
    status, out, _ = command(f"replan {tuesday} plan.json --now 1 --workers 1 -o new.json")
    assert (status, "0 steps moved" in out, "optimal" in out) == (0, True, True)
    assert "warning" not in out
    assert command(f"what-if {tuesday} {monday} --plan new.json --workers 1")[0] == 0


def test_nor_does_a_new_order_move_any_of_such_a_plan():
    plan = bs.solve(bs.read(FAULTS / "offgrid-monday.json"), workers=1).schedule
    tuesday = bs.read(FAULTS / "offgrid-tuesday.json").to_dict()
    tuesday["jobs"].append({"id": "F", "steps": [{"stage": "mill", "time": 3.5}]})
    for freeze in (0, 24):
        result = bs.replan(bs.from_dict(tuesday), plan, now=1, freeze=freeze, workers=1)
        assert (result.status, result.changes.moved) == ("optimal", ())
        assert len(result.instance.pinned) == (3 if freeze else 0)
