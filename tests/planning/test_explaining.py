"""Where a job's time goes, and when it could be done alone."""

import json
import random
from collections import Counter
from functools import cache
from itertools import islice, pairwise
from typing import get_args

import pytest

import batchshop as bs
from batchshop.planning.alone import earliest_alone, shop_to_itself
from batchshop.results.delays.causes import IN_WORDS, Cause
from batchshop.results.delays.spans import Delays
from batchshop.schedules.checker.general import Floor
from tests import plans
from tests.rules_cases import in_other_units, random_rules
from tests.timed_exhaustive import optimum, schedules

SEEDS = range(150)


@cache
def floors(seed):
    """An early schedule, and one with delays that nothing calls for."""
    instance = random_rules(seed)
    found = [*islice(schedules(instance), 1), *islice(schedules(instance, random.Random(seed)), 1)]
    return [Floor(instance, bs.Schedule.from_rows(rows)) for _, rows in found]


def every_span():
    for floor in (floor for seed in SEEDS for floor in floors(seed)):
        delays = Delays(floor)
        for job in floor.instance.jobs:
            route = delays.route(job)
            yield from ((floor, route[span.step - 1], span) for span in delays.spans(job))


def test_the_spans_leave_no_gap_and_add_up_to_the_totals():
    for floor in (floor for seed in SEEDS for floor in floors(seed)):
        delays, done = Delays(floor), floor.completions()
        for job in (job for job in floor.instance.jobs if job.release < done[job.id]):
            spans, sums = delays.spans(job), Counter()
            assert (spans[0].start, spans[-1].end) == (job.release, done[job.id])
            assert all(first.end == second.start for first, second in pairwise(spans))
            for span in spans:
                assert span.start < span.end
                assert not span.message.endswith(" ")
                sums[span.cause, span.machine] += span.end - span.start
            assert sums == {total[:2]: total.length for total in delays.totals(job)}


def test_the_random_shops_meet_every_cause():
    assert {span.cause for *_, span in every_span()} == set(get_args(Cause)) == set(IN_WORDS)


def can_start(floor, stay, start):
    """Whether the checker lets its run start then, with all else as it is."""
    run = next(run for runs in floor.sequences for run in runs if stay in run.stays)
    others = [each.row for each in floor.stays.values() if each not in run.stays]
    return any(
        not bs.check(
            floor.instance, others + [s.row._replace(start=start, end=end) for s in run.stays]
        )
        for end in range(int(start) + 1, int(run.end) + 1)
    )


@pytest.mark.slow
def test_a_wait_is_called_a_choice_from_the_moment_that_its_run_could_start():
    tried = Counter()
    for floor, stay, span in every_span():
        runs = next(runs for runs in floor.sequences if any(stay in run.stays for run in runs))
        at = next(at for at, run in enumerate(runs) if stay in run.stays)
        setup, free = runs[at].setup_time, max([0, *(run.end for run in runs[:at])])
        if span.cause == "choice":
            # It may begin after the first possible start, as a setup does not wait for pieces.
            starts = range(int(free), int(span.start + setup) + 1)
            assert any(can_start(floor, stay, start) for start in starts), floor.instance.name
        elif span.start >= free and span.end <= runs[at].setup_start and not setup:
            starts = range(int(span.start), int(span.end))
            assert not any(can_start(floor, stay, start) for start in starts), floor.instance.name
        else:
            continue
        tried[span.cause] += 1
    assert min(tried[cause] for cause in ("choice", "resource", "closed", "wait_rule")) > 1


@pytest.mark.parametrize("factor", [0.1, 1 / 3, 3600])
def test_the_causes_do_not_depend_on_the_unit(factor):
    for floor in (floor for seed in SEEDS[:60] for floor in floors(seed)):
        rows = [stay.row for stay in floor.stays.values()]
        scaled = [row._replace(start=row.start * factor, end=row.end * factor) for row in rows]
        instance = in_other_units(floor.instance, factor)
        plain, other = Delays(floor), Delays(Floor(instance, bs.Schedule(scaled)))
        for job, twin in zip(floor.instance.jobs, instance.jobs, strict=True):
            assert [(s.cause, s.end) for s in other.spans(twin)] == [
                (s.cause, pytest.approx(s.end * factor, abs=1e-6)) for s in plain.spans(job)
            ]


def test_the_spans_name_what_a_job_waits_for():
    result = plans.plan()
    spans = Delays(Floor(result.instance, result.schedule)).spans(result.instance.jobs[2])
    assert [(span.end, span.cause, span.message) for span in spans] == [
        (4, "busy", "Furnace: Big is busy with gears, =pins"),
        (5, "closed", "its run would not end before Furnace: Big closes"),
        (8, "closed", "Furnace: Big is closed"),
        (8.5, "setup", "Furnace: Big is set up for its run"),
        (11.5, "working", "step 1 runs on Furnace: Big"),
        (12.5, "working", "step 2 runs on Grind"),
    ]


@pytest.mark.parametrize("seed", range(25))
def test_the_time_alone_is_exact_or_a_bound(seed):
    job = (instance := random_rules(seed)).jobs[0]
    best = optimum(bs.from_dict(shop_to_itself(instance, job).to_dict()))
    time, is_exact = earliest_alone(instance, job, None)
    if is_exact or time is None:
        assert time == best
    else:
        assert best is None or time <= best


def test_a_job_too_small_for_a_min_load_gets_only_a_bound():
    oven = {"id": "oven", "kind": "oven", "capacity": 2, "min_load": 2}
    steps = [{"stage": "oven", "time": 3}]
    jobs = [{"id": "A", "steps": steps}, {"id": "B", "release": 2, "steps": steps}]
    rows = [{"job": name, "stage": 1, "machine": 1, "start": 2, "end": 5} for name in "AB"]
    explanation = bs.explain(bs.General(stages=[oven], jobs=jobs), rows, "A")
    assert [span.cause for span in explanation.spans] == ["rest_of_run", "working"]
    assert "it could be done no sooner than 3" in str(explanation)


def test_a_job_that_is_history_is_already_done():
    row = {"job": "A", "step": 1, "start": 2, "end": 5}
    jobs = [{"id": "A", "steps": [{"stage": "saw", "time": 3}]}]
    shop = bs.General(stages=[{"id": "saw"}], jobs=jobs, now=6, fixed=[row | {"machine": "saw 1"}])
    explanation = bs.explain(shop, [row | {"stage": 1, "machine": 1}], "A")
    assert [span.cause for span in explanation.spans] == ["past", "working"]
    assert "it is already done" in str(explanation)


def test_the_command_explains_a_saved_plan(command):
    bs.write(plans.shop(), "shop.json")
    bs.write(plans.plan(), "plan.xlsx")
    status, output, _ = command("explain shop.json plan.xlsx 007")
    assert status == 0
    assert "Mon 2026-03-02 18:30, 2.5 h late" in output
    assert "machine busy: 4 h at Furnace: Big" in output
    assert "it could be done at Mon 2026-03-02 10:00" in output
    document = json.loads(command("explain shop.json plan.xlsx 007 --json")[1])
    assert (document["alone"], document["spans"][-1]["end"]) == (4, 12.5)
    status, _, error = command("explain shop.json plan.xlsx gear")
    assert (status, "Did you mean 'gears'?" in error) == (2, True)


def test_only_a_valid_schedule_of_a_general_shop_is_explained():
    with pytest.raises(bs.InputError, match="not valid"):
        bs.explain(plans.shop(), plans.plan().schedule[1:], "gears")
    with pytest.raises(bs.InputError, match="--problem general"):
        bs.explain(bs.example("families"), [], "J1")


def test_a_due_date_at_midnight_is_named_by_the_day_that_it_ends():
    job = {"id": "A", "due": 18 * 60, "steps": [{"stage": "saw", "time": 21 * 60}]}
    shop = bs.General(stages=[{"id": "saw"}], jobs=[job], origin="2026-03-02T06:00", unit="min")
    rows = [{"job": "A", "step": 1, "stage": 1, "machine": 1, "start": 0, "end": 21 * 60}]
    assert "3 h late; due at the end of Mon 2026-03-02" in str(bs.explain(shop, rows, "A"))
