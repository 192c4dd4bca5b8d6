"""A model for extending holds every valid schedule, or says what it takes for granted."""

import random
from itertools import islice, pairwise

import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.problems.added.origin import origin_of
from batchshop.problems.added.protocol import added_to
from batchshop.problems.added.starts import as_solution
from batchshop.solvers.search import Search
from tests import every_schedule, timed_exhaustive
from tests.cases import PROBLEMS, SCALE, near
from tests.pipeline.test_extended import add
from tests.rules_cases import random_rules

BOTH = pytest.mark.parametrize("method", ["milp", "cp-sat"])


def holder(instance, method):
    """A function that gives the schedule which the model makes of a given one, or None."""
    model = bs.build(instance, method)
    added = added_to(model, origin_of(model), "highs")

    def held(schedule):
        attempt = added.attempt(max(added.horizon, schedule.makespan * added.per_unit))
        found = as_solution(origin_of(model).exact, added.built, attempt, schedule, Search(float))
        return found and found.schedule

    return held


def stays(schedule, stages=None):
    """Batch labels are arbitrary, and so are the numbers of a lot's jobs."""
    own = (each for each in schedule if stages is None or each.stage in stages)
    return sorted((e.job.partition("#")[0], e.stage, e.machine, e.start, e.end) for e in own)


def oven_order(instance, schedule):
    family = {job.id: job.family for job in instance.jobs}
    return [family[batch[0].job] for batch in schedule.batches(1).values()]


def is_back_to_back(schedule):
    return all(
        after.start == before.end
        for line in schedule.sequences(2).values()
        for before, after in pairwise(each for each in line if each.job.startswith("A"))
    )


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        ("families", "milp"),
        ("families", "cp-sat"),
        ("limited-wait", "cp-sat"),
        ("parallel-batch", "milp"),
        ("parallel-batch", "cp-sat"),
        ("serial-batch", "milp"),
        ("serial-batch", "cp-sat"),
    ],
)
def test_every_schedule_of_a_papers_shop_is_a_solution(problem, method):
    instance, rng = every_schedule.SHOPS[problem], random.Random(problem)
    every, held = every_schedule.schedules(instance, rng), holder(instance, method)
    if problem == "serial-batch":  # which is what its models assume
        every = list(filter(is_back_to_back, every))
    for schedule in rng.sample(every, min(10 * SCALE, len(every))):
        found = held(schedule)
        assert found is not None, schedule
        if (problem, method) == ("families", "milp"):  # it has no variable for a batch's time
            assert oven_order(instance, found) == oven_order(instance, schedule)
            assert stays(found, [2]) == stays(schedule, [2])
            assert bs.check(instance, found) == []
        else:
            assert stays(found) == stays(schedule)


@BOTH
def test_every_schedule_of_a_general_shop_is_a_solution(method):
    support, tried = PROBLEMS["general"].model(method).support, 0
    shops = (random_rules(seed) for seed in range(1000 * SCALE))
    admitted = (each for each in shops if support.admits(PROBLEMS["general"].shop(each)))
    for instance in islice(admitted, 8 * SCALE):
        held = holder(instance, method)
        for seed in range(3):
            for _, rows in islice(timed_exhaustive.schedules(instance, random.Random(seed)), 1):
                schedule = bs.Schedule.from_rows(rows)
                assert stays(held(schedule) or ()) == stays(schedule), instance.name
                tried += 1
    assert tried >= 12 * SCALE


def alternating(method, with_c):
    """The oven may not run one family twice in a row."""
    jobs = [{"family": k, "time": 1} for k in "AAAAABB" + ("C" if with_c else "")]
    instance = bs.Families(capacity=2, batch_time={"A": 3, "B": 3, "C": 50}, jobs=jobs)
    model = bs.build(instance, method)
    for (k, batch), held in list(model.holds.items()):
        if batch > 1:
            add(model, lambda _, a=held, b=model.holds[k, batch - 1]: a + b <= 1, f"no_{k}{batch}")
    return bs.solve(instance, model=model, workers=1, warm_start=False)


@pytest.mark.parametrize(("with_c", "optimum"), [(True, 132), (False, 66)])
@pytest.mark.slow
def test_a_constraint_may_call_for_more_than_the_fewest_batches(with_c, optimum):
    result = alternating("milp", with_c)
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize(("with_c", "status"), [(True, "feasible"), (False, "unknown")])
@pytest.mark.slow
def test_the_printed_model_with_too_few_batches_proves_nothing(with_c, status):
    result = alternating("paper-milp", with_c)
    assert (result.status, result.model_bound) == (status, None)
    assert "fewest batches" in result.warnings[0]


def solved(instance, method, *relations):
    model = bs.build(instance, method)
    for number, relation in enumerate(relations):
        add(model, lambda _, relation=relation: relation(model), f"added{number}")
    return bs.solve(instance, model=model, workers=1, warm_start=False)


WAITS = bs.LimitedWait(capacity=2, batch_time=2, max_wait=9, jobs=[{"time": 3}, {"time": 1}])


def test_the_machine_may_take_a_later_batch_first():
    rules = lambda m: m.count["J1", 1] == 1, lambda m: m.done[2] + 1 <= m.done[1]
    result = solved(WAITS, "cp-sat", *rules, lambda m: m.used[2] == 1)
    assert (result.status, result.objective) == ("optimal", 8)
    result = solved(WAITS, "milp", *rules, lambda m: m.used[2] == 1)
    assert result.status == "unknown"
    assert result.lower_bound <= 8
    assert "keep the oven's order" in result.warnings[0]


def test_the_printed_oven_need_not_start_at_once():
    result = solved(WAITS, "paper-milp", lambda m: m.start[1] >= 5)
    assert (result.status, result.objective) == ("optimal", 11)


@BOTH
def test_a_pause_before_an_empty_batch_delays_nothing(method):
    result = solved(WAITS, method, lambda m: m.leaves[2] >= m.leaves[1] + 50)
    assert (result.status, result.objective) == ("optimal", 6)


@BOTH
def test_an_oven_that_opens_late_may_stay_unused(method):
    ovens = bs.ParallelBatch(capacity=1, machines=[1, 3], jobs=[{"time1": 1, "time2": 5}] * 2)
    result = solved(ovens, method, lambda m: m.start[2, 1, 1] >= 100)
    assert (result.status, result.objective) == ("optimal", 7)


@BOTH
def test_a_spare_machine_can_stand_in(method):
    lots = bs.SerialBatch(
        machines=[3, 2], lots=[{"id": i, "count": 1, "time1": 4, "time2": 1} for i in "AB"]
    )
    result = solved(lots, method, lambda m: m.assigned["A", 1] + m.assigned["B", 1] == 0)
    assert (result.status, result.objective) == ("optimal", 5)


@BOTH
def test_a_constraint_that_may_split_a_block_proves_nothing(method):
    lots = [{"id": i, "count": n, "time1": 1, "time2": 2} for i, n in [("A", 2), ("B", 1)]]
    rules = lambda m: m.begin["A", 1] <= 2, lambda m: m.begin["B", 1] == 4
    result = solved(bs.SerialBatch(machines=[1, 1], lots=lots), method, *rules)
    assert result.status == "unknown"  # B could run between the two jobs of A
    assert "back to back" in result.warnings[0]


def test_a_pause_longer_than_any_batch_proves_nothing():
    result = solved(every_schedule.SHOPS["families"], "milp", lambda m: m.pause[2] >= 10)
    assert result.status == "unknown"
    assert "pause[2]" in result.warnings[0]


@pytest.mark.parametrize("method", ["positional", "time-indexed", "set-partitioning", "arc-flow"])
def test_a_classic_formulation_with_an_addition_gives_no_bound(method):
    jobs = [{"id": i, "steps": [{"stage": "kiln", "time": 2}]} for i in "AB"]
    instance = bs.General(stages=[{"id": "kiln", "kind": "oven", "capacity": 2}], jobs=jobs)
    model = bs.build(instance, method)
    model.none = pyo.Constraint(expr=model.objective.expr <= 1)
    result = bs.solve(instance, model=model, workers=1, warm_start=False)
    assert (result.status, result.model_bound, result.lower_bound) == ("unknown", None, near(2))
