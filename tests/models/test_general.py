"""The general shop's two models against exhaustive search."""

import random
from itertools import islice

import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.instances.general import General, Shop
from batchshop.instances.general.values import REGULAR_TERMS
from batchshop.models.general.latest import calendar_horizon
from batchshop.pipeline.ledger import Ledger
from batchshop.problems.exact import Exact
from batchshop.problems.general import PROBLEM
from batchshop.schedules.schedule import Schedule, StepOperation
from batchshop.schedules.timing.general import from_schedule
from batchshop.solvers.backends import cp_sat
from tests.cases import SCALE, near
from tests.general_cases import random_general, reference_cases
from tests.general_oracles import optimum, schedules

both_models = pytest.mark.parametrize("method", ["cp-sat", "milp"])
TIMES = {"time", "max_time", "min_wait", "max_wait", "release", "due", "deadline"}
TIMES |= {"open", "setup_time"}


def random_shops(count, first=0):
    return [random_general(seed) for seed in range(first, first + count * SCALE)]


def equal_pieces(seed):
    """Pieces that can overtake each other, on twins and on unequal machines, under tight waits."""
    rng = random.Random(seed)
    stages, steps = [], []
    for name in "XY":
        kind = rng.choice(["single", "oven", "oven", "lot"])
        stages.append({"id": name, "kind": kind, "machines": rng.choice([1, 2, 2])})
        stages[-1] |= {"capacity": 2} if kind == "oven" else {}
        stages[-1] |= {"setup_time": {"*": {"*": 1}}} if rng.random() < 0.4 else {}
        own = {f"{name} {k + 1}": rng.randint(1, 7) for k in range(stages[-1]["machines"])}
        steps.append({"stage": name, "time": rng.choice([own, 3])})
    steps[1]["max_wait"] = rng.choice([None, 0, 2])
    other = {"steps": [{"stage": rng.choice("XY"), "time": rng.randint(1, 9)}], "release": 1}
    jobs = [{"count": 2, "steps": steps}, other]
    return General(objective="weighted_completion", stages=stages, jobs=jobs)


def alone(instance, method, reduced=True, plan=None, **params):
    """The result of a model with no heuristic and no analytic bound."""
    ledger = Ledger(instance, time_limit=60)
    scope = (PROBLEM.reduced_scope if reduced else PROBLEM.open_scope)(ledger.shop, plan)
    exact = Exact(PROBLEM, ledger.shop, PROBLEM.model(method), params=params)
    exact.solve(ledger.search.view(method), scope, plan)
    return ledger.result(method)


def assert_right(result, value):
    assert not result.warnings
    assert result.status == ("infeasible" if value is None else "optimal"), result.instance.name
    assert value is None or result.objective == near(value), result.instance.name


def some_plans(instance, shop, count):
    found = list(islice(schedules(instance), count and 200))
    for _, rows in random.Random(0).sample(found, min(count or len(found), len(found))):
        yield from_schedule(shop, Schedule([StepOperation(**row) for row in rows]))


@both_models
@pytest.mark.parametrize("reduced", [True, False])
def test_a_model_finds_the_optimum(method, reduced):
    for instance in random_shops(20, first=0 if reduced else 20 * SCALE):
        assert_right(alone(instance, method, reduced), optimum(instance))


@both_models
def test_a_model_solves_reference_cases(method):
    for _, value, instance in reference_cases()[: min(8 * SCALE, 80)]:
        assert_right(alone(instance, method), value)


@both_models
def test_caps_and_symmetry_cuts_keep_an_optimum(method):
    for instance in [*random_shops(10, 40), *map(equal_pieces, range(12 * SCALE))]:
        for plan in some_plans(instance, Shop.of(instance), 1):
            assert_right(alone(instance, method, plan=plan), optimum(instance))


@both_models
@pytest.mark.parametrize("reduced", [True, False])
@pytest.mark.slow
def test_any_plan_is_a_complete_and_feasible_start(method, reduced):
    for instance in [*random_shops(15), *map(equal_pieces, range(10 * SCALE))]:
        shop = Shop.of(instance)
        exact = Exact(PROBLEM, shop, PROBLEM.model(method))
        for plan in some_plans(instance, shop, 2):
            model = exact.build(
                (PROBLEM.reduced_scope if reduced else PROBLEM.open_scope)(shop, plan)
            )
            start = exact.start(model, plan)
            if method == "cp-sat":
                values = {variable.index: value for variable, value in start}
                assert cp_sat.admits(model, lambda variable, at=values: at[variable.index])
                continue
            for variable, value in start:
                variable.set_value(value)
            for row in model.component_data_objects(pyo.Constraint):
                assert row.slack() > -1e-9, (instance.name, row.name)
            value = shop.objective_grid.value(PROBLEM.timing.objective(shop, plan))
            assert pyo.value(model.objective) == near(value)


def test_the_bounds_on_terms_and_on_runs_cut_off_no_plan():
    for instance in random_shops(15, 60):
        every = General(**instance.to_dict() | {"objective": dict.fromkeys(REGULAR_TERMS, 1)})
        shop = Shop.of(every)
        exact = Exact(PROBLEM, shop, PROBLEM.model("cp-sat"))
        model = exact.build(PROBLEM.reduced_scope(shop, None))
        for plan in some_plans(every, shop, 10):
            values = {variable.index: value for variable, value in exact.start(model, plan)}
            assert len(values) == len(model.proto.variables)
            assert all(values[total.index] >= total.domain.min() for total, _ in model.totals)


@pytest.mark.parametrize("lp", [True, False])
@pytest.mark.parametrize("unit", [1e-5, 1, 86_400_001])
def test_cp_sat_is_right_in_any_unit_with_and_without_its_lp(lp, unit):
    def stretched(value, key=None):
        if isinstance(value, dict):
            return {k: stretched(v, key if key in TIMES else k) for k, v in value.items()}
        if isinstance(value, list):
            return [stretched(each, key) for each in value]
        return value * unit if key in TIMES and value is not None else value

    for instance in random_shops(5, 100):
        plain = instance.to_dict() | {"objective": {"weighted_tardiness": 2, "oven_time": 1}}
        value = optimum(General(**plain))
        result = alone(General(**stretched(plain)), "cp-sat", lp=lp)
        assert (result.status == "infeasible") == (value is None)
        assert not result.warnings
        # With 15 digits, the weights are rounded so far that the bound may stay a little short.
        assert value is None or result.objective == near(value * unit)


def test_no_earliest_schedule_ends_after_the_calendars_horizon():
    for instance in random_shops(100):
        shop = Shop.of(instance)
        if (horizon := calendar_horizon(shop)) < shop.horizon:
            latest = max((terms["makespan"] for terms, _ in schedules(instance)), default=0)
            assert latest <= shop.grid.value(horizon) + 1e-6, instance.name


def shifts(objective, weeks=52):
    days = [[24 * day + 6, 24 * day + 14] for day in range(7 * weeks)]
    jobs = [{"due": 12, "steps": [{"stage": "saw", "time": time}]} for time in (3, 4, 5)]
    return General(objective=objective, stages=[{"id": "saw", "open": days}], jobs=jobs)


@pytest.mark.parametrize("objective", ["makespan", "weighted_tardiness", "tardy_jobs", "oven_time"])
def test_a_year_of_shifts_makes_a_reduced_model_no_larger(objective):
    models = [bs.build(shifts(objective, weeks), reductions=True) for weeks in (1, 52)]
    assert models[0].nconstraints() == models[1].nconstraints()


@both_models
def test_a_distant_window_is_reached(method):
    stage = {"id": "saw", "open": [[0, 2], [900, 902], [5000, 5003]]}
    assert_right(
        alone(General(stages=[stage], jobs=[{"steps": [{"stage": "saw", "time": 3}]}]), method),
        5003,
    )


def test_a_model_has_only_what_its_instance_uses():
    plain = bs.generate("general", jobs=3, stages=1, ovens=False, machines=1, due_dates=False)
    names = {each.name for each in bs.build(plain).component_objects(pyo.Var)}
    assert names == {"start", "end", "done", "on", "before", "makespan"}
    assert "circuit" not in str(bs.build(plain, "cp-sat").proto)


def test_each_part_of_the_milp_has_its_mathematics():
    for instance in random_shops(30):
        model = bs.build(instance, reductions=len(instance.jobs) % 2 == 0)
        for part in model.component_objects((pyo.Var, pyo.Constraint, pyo.Objective)):
            assert part.doc.count("$") == 2, part.name


@both_models
def test_a_model_is_extended_by_the_users_ids(method):
    stages = [{"id": "kiln", "kind": "oven", "capacity": 2, "machines": [{"id": "a"}, {"id": "b"}]}]
    instance = General(
        stages=stages, jobs=[{"id": "A", "count": 2, "steps": [{"stage": "kiln", "time": 4}]}]
    )
    model = bs.build(instance, method)
    rules = [model.on["A#1", 1, "b"] == 1, model.on["A#2", 1, "a"] == 1, model.start["A#1", 1] == 3]
    rules.append(model.done["A"] >= 10)
    if method == "milp":
        model.mine = pyo.ConstraintList()
    for rule in rules:
        (model.mine if method == "milp" else model).add(rule)
    result = bs.solve(instance, model=model, warm_start=False, workers=1)
    assert_right(result, 10)
    assert {(row.job, row.machine, row.start) for row in result.schedule} == {
        ("A#1", 2, 3),
        ("A#2", 1, 6),
    }
