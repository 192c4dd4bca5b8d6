"""Models with a user's own constraints."""

import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.models.limited_wait import paper_milp
from tests.cases import every_method, near

TWINS = bs.Families(
    capacity=2,
    batch_time={"x": 4},
    jobs=[{"id": i, "family": "x", "time": 3, "weight": w} for i, w in (("A", 5), ("B", 1))],
)
LOTS = bs.SerialBatch(
    machines=[2, 2], lots=[{"id": i, "count": 2, "time1": 2, "time2": 3} for i in "AB"]
)
OVENS = bs.ParallelBatch(
    capacity=2, machines=[1, 1], jobs=[{"id": i, "time1": 2, "time2": 3} for i in "AB"]
)
WAITS = bs.LimitedWait(
    capacity=2, batch_time=10, max_wait=5, jobs=[{"id": i, "time": 3} for i in "AB"]
)
SMALL = {each.problem: each for each in (TWINS, LOTS, OVENS, WAITS)}


def add(model, relation, name="added"):
    """`relation` is a function of the number of the model's units in one of the user's."""
    if hasattr(model, "proto"):
        model.add(relation(round(model.scale)))
    else:
        model.add_component(name, pyo.Constraint(expr=relation(1)))


def operation(result, job, stage):
    return next(each for each in result.schedule if (each.job, each.stage) == (job, stage))


@pytest.mark.parametrize("method", ["paper-milp", "milp", "cp-sat"])
def test_no_dominance_rule_cuts_off_the_users_optimum(method):
    model = bs.build(TWINS, method)
    add(model, lambda _: model.done["B"] <= model.done["A"])
    result = bs.solve(TWINS, model=model)
    assert (result.status, result.objective, result.warm_start.accepted) == ("optimal", 57, False)


@pytest.mark.parametrize("method", ["paper-milp", "milp", "cp-sat"])
def test_idle_time_far_beyond_the_horizon_is_kept(method):
    model = bs.build(TWINS, method)
    add(model, lambda unit: model.done["B"] >= 1000 * unit)
    result = bs.solve(TWINS, model=model)
    assert (result.status, result.objective, operation(result, "B", 2).end) == (
        "optimal",
        1035,
        1000,
    )


@pytest.mark.parametrize("method", ["milp", "cp-sat"])
def test_a_late_lot_is_not_moved_forward(method):
    model = bs.build(LOTS, method)
    add(model, lambda unit: model.start["A"] >= 500 * unit)
    result = bs.solve(LOTS, model=model)
    assert (result.status, result.objective, operation(result, "A#1", 1).start) == (
        "optimal",
        507,
        500,
    )


@pytest.mark.parametrize("method", ["milp", "cp-sat"])
def test_a_batch_can_be_forbidden(method):
    model = bs.build(OVENS, method)
    (both,) = (k for k, jobs in model.members.items() if len(jobs) == 2)
    add(model, lambda _: model.chosen[both] == 0)
    assert bs.solve(OVENS, model=model).objective == near(8)


@pytest.mark.parametrize("method", ["milp", "cp-sat"])
def test_equal_jobs_can_be_told_apart(method):
    model = bs.build(WAITS, method)
    add(model, lambda _: model.count["A", 1] == 0)
    result = bs.solve(WAITS, model=model)
    assert result.status == "optimal"
    assert bs.check(WAITS, result.schedule) == []


def test_an_optimum_off_the_datas_grid_is_not_rounded_up():
    model = bs.build(WAITS, "paper-milp")
    model.added = pyo.Constraint(expr=model.done[1] >= 16.5)
    result = bs.solve(WAITS, model=model)
    assert (result.status, result.objective, result.lower_bound) == ("optimal", 16.5, near(16.5))


@every_method("milp", "cp-sat")
def test_an_impossible_constraint_is_infeasible(problem, method):
    model = bs.build(SMALL[problem], method)
    add(model, lambda unit: (model.done["A"] if problem == "families" else model.makespan) <= unit)
    result = bs.solve(SMALL[problem], model=model)
    assert (result.status, result.schedule, result.gap) == ("infeasible", None, None)


@pytest.mark.parametrize("method", ["paper-milp", "milp"])
def test_a_better_schedule_beyond_the_horizon_is_not_missed(method):
    jobs = [{"id": i, "family": "x", "time": 3, "weight": w} for i, w in (("A", 5), ("B", 0))]
    instance = bs.Families(capacity=2, batch_time={"x": 4}, jobs=jobs)
    model = bs.build(instance, method)
    model.first_or_late = pyo.Constraint(expr=model.done["B"] >= 900 * model.before["A", "B"])
    assert bs.solve(instance, model=model).objective == near(35)


def test_reductions_are_named():
    result = bs.solve(TWINS, model=bs.build(TWINS, reductions=True))
    assert "reductions=False" in result.assumptions[-1]


def test_a_model_that_lacks_a_rule_gives_no_invalid_schedule(monkeypatch):
    instance, whole = bs.LimitedWait(**WAITS.to_dict() | {"capacity": 1}), paper_milp.build

    def faulty(shop, scope):
        model = whole(shop, scope)
        model.batch_fits_oven.deactivate()
        return model

    monkeypatch.setattr(paper_milp, "build", faulty)
    model = bs.build(instance, "paper-milp")
    result = bs.solve(instance, model=model, warm_start=False)
    assert result.schedule is None or bs.check(instance, result.schedule) == []
    assert "over the capacity" in result.warnings[-1]


def test_another_objective_is_refused():
    model = bs.build(TWINS)
    model.objective.set_value(10 * model.done["B"])
    with pytest.raises(bs.InputError, match="objective"):
        bs.solve(TWINS, model=model)


def test_a_model_of_another_instance_is_refused():
    with pytest.raises(bs.InputError, match="another instance"):
        bs.solve(bs.example("families"), model=bs.build(TWINS))
