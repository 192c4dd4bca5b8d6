import random

import pytest

import batchshop as bs
from tests.cases import at_most, every_method, near, random_instances
from tests.exhaustive import optimum


def shuffled_and_late(instance, seed):
    order = list(instance.rows)
    random.Random(seed).shuffle(order)
    rows = bs.schedule_from_order(instance, order).to_rows()
    return [row | {"start": row["start"] + 2, "end": row["end"] + 2} for row in rows]


@pytest.mark.slow
@every_method("milp", "cp-sat")
def test_the_solver_accepts_any_valid_schedule(problem, method):
    for seed, instance in enumerate(random_instances(problem, 8)):
        start = shuffled_and_late(instance, seed)
        result = bs.solve(instance, method, start=start, workers=1)
        assert (result.warm_start.method, result.warm_start.accepted) == ("start", True), instance
        assert at_most(result.warm_start.objective, bs.evaluate(instance, start).objective)
        assert result.objective == near(optimum(instance))


@every_method("milp", "cp-sat")
@pytest.mark.slow
def test_a_model_for_extending_accepts_the_heuristics_schedule(problem, method):
    for instance in random_instances(problem, 6, most_jobs=4):
        result = bs.solve(instance, model=bs.build(instance, method), workers=1)
        assert result.warm_start.accepted, instance


@every_method("heuristic")
@pytest.mark.slow
def test_every_heuristic_can_be_the_warm_start(problem, method):
    instance = random_instances(problem, 4)[3]
    result = bs.solve(instance, "cp-sat", warm_start=method, workers=1)
    assert (result.warm_start.method, result.warm_start.accepted) == (method, True)


@pytest.mark.parametrize("method", ["milp", "cp-sat"])
def test_a_start_that_breaks_the_model_is_reported_as_not_taken(method, monkeypatch):
    from batchshop.warmstart import limited_wait

    name = method.replace("-", "_")
    true_values = getattr(limited_wait, name)
    monkeypatch.setattr(limited_wait, name, lambda *given: [(v, 0) for v, _ in true_values(*given)])
    result = bs.solve(bs.example("limited-wait"), method)
    assert (result.status, result.warm_start.accepted) == ("optimal", False)


def test_a_start_counts_as_accepted_where_presolve_does_all_the_work():
    lots = [{"count": 1, "time1": 0, "time2": 0.39}, {"count": 2, "time1": 1.6, "time2": 10.1}]
    instance = bs.SerialBatch(machines=[1, 1], lots=lots)
    start = bs.schedule_from_order(instance, ["L2", "L1"])
    assert bs.solve(instance, "milp", start=start).warm_start.accepted


def test_an_invalid_start_is_refused():
    instance = bs.example("families")
    with pytest.raises(bs.InputError, match="missing from the schedule"):
        bs.solve(instance, start=shuffled_and_late(instance, 0)[1:])
