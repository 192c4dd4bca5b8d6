"""The general shop's checker and timing, against an exhaustive search that shares no code."""

import copy
import random
from collections import Counter
from dataclasses import replace
from itertools import islice

import pytest

import batchshop as bs
from batchshop.instances.general import Shop
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing import general as timing
from tests.cases import SCALE, near
from tests.general_cases import random_general
from tests.general_exhaustive import schedules


def samples(count):
    for seed in range(count * SCALE):
        instance = random_general(seed, most_steps=5)
        for terms, rows in islice(schedules(instance), 0, 200, 23):
            yield instance, terms, rows


def test_checker_and_timing_agree_with_exhaustive_search():
    for instance, terms, rows in samples(120):
        result, shop = bs.evaluate(instance, rows), Shop.of(instance)
        assert result.terms == {term: near(value) for term, value in terms.items()}
        plan = timing.from_schedule(shop, result.schedule)
        assert shop.objective_grid.value(timing.objective(shop, plan)) == near(result.objective)
        starts = {(row.job, row.step): row.start for row in timing.to_schedule(shop, plan)}
        assert starts == {(row["job"], row["step"]): near(row["start"]) for row in rows}


def test_no_run_of_an_earliest_schedule_can_start_sooner():
    rng, rules = random.Random(0), set()
    for instance, _, rows in samples(120):
        run = rng.choice(rows)["batch"]
        moved = [
            row | {key: row[key] - 0.001 for key in ("start", "end") if row["batch"] == run}
            for row in rows
        ]
        if min(row["start"] for row in moved) >= 0:
            broken = bs.check(instance, moved)
            assert broken, instance.name
            rules |= {violation.rule for violation in broken}
    assert rules >= {"release", "precedence", "min-wait", "wait", "overlap", "setup", "closed"}


SHOP = {
    "stages": [
        {"id": "saw", "kind": "lot", "machines": 2},
        {"id": "oven", "kind": "oven", "capacity": 3},
    ],
    "jobs": [
        {"id": "A", "count": 2, "steps": [{"stage": s, "time": 1} for s in ("saw", "oven")]},
        {"id": "B", "steps": [{"stage": "oven", "time": 4}]},
    ],
}
KEYS = ("job", "step", "stage", "machine", "batch", "start", "end")
ROWS = [
    *((piece, 1, 1, 1, "lot", 0, 2) for piece in ("A#1", "A#2")),
    *((piece, 2, 2, 1, "run", 2, 6) for piece in ("A#1", "A#2")),
    ("B", 1, 2, 1, "run", 2, 6),
]


@pytest.mark.parametrize(
    ("place", "change", "rules"),
    [
        ((), {}, ""),
        (("jobs", 1), {"family": "brass"}, "family"),
        (("jobs", 1), {"size": 2}, "capacity"),
        (("jobs", 1), {"deadline": 5}, "deadline"),
        (("jobs", 1, "steps", 0), {"max_wait": 1}, "wait"),
        (("jobs", 1, "steps", 0), {"time": 3}, "duration"),
        (("jobs", 0, "steps", 0), {"machines": ["saw 2"]}, "eligibility"),
        (("jobs", 0, "steps", 1), {"max_time": 3}, "max-time"),
        (("stages", 1), {"capacity": 5, "min_load": 4}, "min-load"),
        (("stages", 1), {"open": [[0, 4], [4, None]]}, "closed"),
        (("stages", 1), {"open": []}, "closed"),
        (("stages", 1), {"setup_time": 3, "last_family": "brass"}, "setup"),
        (("rows", 1), {"machine": 2}, "split-lot"),
        (("rows", 4), {"start": 3, "end": 7}, "split-batch"),
        (("rows", 4), {"batch": "own"}, "overlap duration"),
        (("rows", 4), {"job": "C"}, "unknown-job missing duration"),
        (("rows", 4), {"step": 2}, "unknown-step missing duration"),
        (("rows", 4), {"stage": 1}, "wrong-stage missing duration"),
        (("rows", 4), {"machine": 2}, "unknown-machine missing duration"),
        (("rows", 1), {"job": "A#1"}, "repeated missing"),
    ],
)
def test_the_checker_names_each_broken_rule(place, change, rules):
    rows = [dict(zip(KEYS, row, strict=True)) for row in ROWS]
    part = document = copy.deepcopy(SHOP) | {"rows": rows}
    for key in place:
        part = part[key]
    part.update(change)
    del document["rows"]
    assert {each.rule for each in bs.check(bs.General(**document), rows)} == set(rules.split())


def test_a_plans_own_starts_are_kept_if_the_checker_passes_them_and_else_refused():
    rng, verdicts = random.Random(0), Counter()
    for instance, _, rows in samples(60):
        shop = Shop.of(instance)
        if shop.clock.rounded or shop.grid.value(1) < 0.01:
            continue
        plan = timing.from_schedule(shop, bs.Schedule.from_rows(rows))
        runs, start, _, _ = timing.timeline(shop, plan)
        start[rng.randrange(len(start)) :] += rng.choice([-1, 1, 3, 20])
        times = (shop.grid.values(at.astype(float)) for at in (start, start + runs.length))
        schedule, timed = timing.lay_out(shop, plan, *times), replace(plan, start=start)
        verdicts[valid := not bs.check(instance, schedule)] += 1
        if valid:
            assert timing.to_schedule(shop, timed) == schedule
        else:
            with pytest.raises(InfeasiblePlan):
                timing.objective(shop, timed)
    assert min(verdicts[True], verdicts[False]) > 20


def test_rows_without_steps_take_a_routes_visits_in_order():
    route = [{"stage": stage, "time": 1} for stage in "ABA"]
    instance = bs.General(stages=[{"id": "A"}, {"id": "B"}], jobs=[{"steps": route}])
    stays = (1, 2), (1, 0), (2, 1)
    rows = [{"job": "J1", "stage": at, "machine": 1, "start": t, "end": t + 1} for at, t in stays]
    assert bs.check(instance, rows) == []
    assert {each.rule for each in bs.check(instance, [*rows, rows[2]])} == {"repeated"}
