"""What could cut off the optimum of a model with additions, or misread its solution."""

import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.solvers.backends import cp_sat, highs
from batchshop.solvers.backends.protocol import Outcome
from tests.cases import near
from tests.pipeline.test_extended import LOTS, TWINS, WAITS, add, operation

FAMILIES_MODELS = pytest.mark.parametrize("method", ["paper-milp", "milp", "cp-sat"])


def families(batch_time, *jobs):
    keys = "id", "family", "time", "weight"
    rows = [dict(zip(keys, (i, *job), strict=True)) for i, job in zip("ABCD", jobs, strict=False)]
    return bs.Families(capacity=2, batch_time=batch_time, jobs=rows)


def solved(instance, model, **options):
    return bs.solve(instance, model=model, workers=1, **options)


def daily_window(weight):
    """A must end in the first 15 minutes of some day."""
    instance = families({"x": 5, "y": 20}, ("x", 5, weight), ("y", 5, 300))
    model = bs.build(instance, "milp")
    model.day = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.window = pyo.Constraint(expr=(0, model.done["A"] - 1440 * model.day, 15))
    return instance, model


def test_many_decimals_do_not_mislead_cp_sats_presolve():
    jobs = ("x", 2.123456789, 1), ("y", 1, 1), ("x", 1, 1), ("x", 7, 1)
    instance = families({"x": 10, "y": 7}, *jobs)
    result = solved(instance, bs.build(instance, "cp-sat"), warm_start=False)
    assert (result.status, result.objective) == ("optimal", near(76.123456789))


def test_an_integer_without_a_limit_can_delay_a_job():
    result = solved(*daily_window(weight=1))
    assert (result.status, result.objective, result.warnings) == ("optimal", 8940, ())


def test_a_bound_that_the_rows_give_at_any_horizon_is_a_proof():
    instance, model = daily_window(weight=0)
    model.later = pyo.Constraint(expr=model.done["B"] >= 30)
    result = solved(instance, model)
    assert (result.status, result.objective, result.warnings) == ("optimal", 9000, ())


def test_a_horizon_that_is_not_shown_harmless_proves_nothing():
    instance, model = daily_window(weight=0)
    model.odd, model.pair = pyo.Var(domain=pyo.Binary), pyo.Var(range(3), domain=pyo.Binary)
    model.parity = pyo.Constraint(expr=2 * sum(model.pair.values()) + model.odd == 3)
    model.later = pyo.Constraint(expr=model.done["B"] >= 30 * model.odd)  # as only a search sees
    result = solved(instance, model)
    assert (result.status, result.objective) == ("feasible", 9000)
    assert "horizon" in result.warnings[0]


@FAMILIES_MODELS
def test_one_time_may_be_a_large_multiple_of_another(method):
    instance = families({"x": 4}, ("x", 3, 5), ("x", 3, 1))
    model = bs.build(instance, method)
    add(model, lambda _: model.done["B"] >= 4000 * model.done["A"])
    result = solved(instance, model)
    assert (result.status, result.objective) == ("optimal", near(35 + 28_000))


@FAMILIES_MODELS
def test_the_oven_runs_the_batches_that_the_variables_describe(method):
    instance = families({"x": 3, "y": 11}, ("x", 2, 3), ("y", 4, 2), ("x", 1, 2), ("y", 7, 1))
    model = bs.build(instance, method)
    add(model, lambda _: model.holds["y", 1] == 1, "y_first")
    add(model, lambda _: model.done["A"] >= 45, "a_late")
    add(model, lambda _: model.done["B"] >= 50, "b_late")
    oven = [each for each in solved(instance, model).schedule if each.stage == 1]
    assert min(oven, key=lambda each: each.start).job in "BD"


def test_the_oven_may_pause_in_the_cp_sat_model():
    model = bs.build(TWINS, "cp-sat")
    model.add(model.leaves[1] >= 100)
    result = solved(TWINS, model)
    assert (result.objective, operation(result, "A", 1).end) == (5 * 103 + 106, 100)


def test_a_batch_keeps_its_number_after_an_empty_one():
    model = bs.build(WAITS, "paper-milp")
    model.added = pyo.Constraint(expr=model.assigned["A", 2] + model.assigned["B", 2] == 2)
    assert operation(solved(WAITS, model), "A", 1).batch == "2"


@pytest.mark.parametrize("method", ["milp", "cp-sat"])
@pytest.mark.parametrize(
    ("wait", "status"), [(None, "optimal"), (500, "optimal"), (50, "infeasible")]
)
def test_a_wait_longer_than_all_work_is_the_users_own(method, wait, status):
    instance = bs.LimitedWait(**WAITS.to_dict() | {"max_wait": wait})
    model = bs.build(instance, method)
    add(model, lambda _: model.leaves[1] <= 10, "early")
    add(model, lambda _: model.done[1] >= 200, "late")
    assert solved(instance, model).status == status


@pytest.mark.parametrize("instance", [WAITS, LOTS])
def test_a_users_own_horizon_is_not_widened(instance):
    model = bs.build(instance, "milp")
    model.del_component("horizon")
    model.horizon = pyo.Param(initialize=6, mutable=True)
    model.in_time = pyo.Constraint(expr=model.makespan <= model.horizon)
    assert solved(instance, model).status == "infeasible"
    assert model.horizon.value == 6


def test_our_horizon_in_a_users_row_keeps_its_value():
    model = bs.build(LOTS, "milp")
    model.added = pyo.Constraint(expr=model.start["A"] >= 3 * model.horizon)
    result = solved(LOTS, model)
    assert (result.status, result.objective) == ("optimal", 3 * model.horizon.value + 7)


def test_a_horizon_that_was_set_too_short_is_widened():
    model = bs.build(LOTS, "milp")
    model.horizon.set_value(2)
    assert (bs.formulation(model).lp_bound, len(bs.formulation(model).warnings)) == (None, 1)
    assert solved(LOTS, model).objective == bs.solve(LOTS, "milp").objective


def test_names_that_a_user_takes_change_nothing():
    model = bs.build(TWINS, "milp")
    model.makespan, model.origin = pyo.Var(bounds=(900, 999)), pyo.Var(bounds=(0, 1))
    assert solved(TWINS, model.clone()).objective == 45
    model = bs.build(TWINS, "cp-sat")
    model.horizon, model.done = 3, None
    assert solved(TWINS, model).objective == 45


def test_a_variable_of_another_model_is_refused():
    model = bs.build(TWINS, "milp")
    other = model.clone()
    other.added = pyo.Constraint(expr=model.done["A"] >= 50)
    with pytest.raises(bs.InputError, match=r"done\[A\].*another model's"):
        solved(TWINS, other)


def test_a_stepped_domain_is_refused():
    model = bs.build(WAITS, "milp")
    model.slot = pyo.Var(domain=pyo.RangeSet(0, 200, 25))
    model.on_slot = pyo.Constraint(expr=model.makespan == model.slot)
    with pytest.raises(bs.InputError, match="slot"):
        solved(WAITS, model)


def test_a_makespan_that_is_held_up_is_the_schedules():
    model = bs.build(WAITS, "milp")
    model.added = pyo.Constraint(expr=model.makespan >= 100)
    result = solved(WAITS, model)
    assert (result.status, result.schedule.makespan) == ("optimal", near(100))
    model.early = pyo.Constraint(expr=model.done[2] <= 50)
    result = solved(WAITS, model)
    assert (result.status, result.schedule) == ("unknown", None)
    assert "holds the objective" in result.warnings[0]


@pytest.mark.parametrize("method", ["milp", "cp-sat"])
def test_reductions_prove_nothing_once_a_constraint_is_added(method):
    model = bs.build(TWINS, method, reductions=True)
    add(model, lambda _: model.done["B"] <= model.done["A"])
    result = solved(TWINS, model)
    assert result.status == "unknown"
    assert "reductions" in result.warnings[0]


@pytest.mark.parametrize(("back_end", "method"), [(highs, "milp"), (cp_sat, "cp-sat")])
def test_a_solution_that_breaks_an_added_constraint_is_not_offered(back_end, method, monkeypatch):
    def returns_the_start(model, search, request, column=lambda variable: variable.index):
        values = {column(variable): value for variable, value in request.start}
        request.on_solution(lambda variable: values[column(variable)])
        return Outcome()

    monkeypatch.setattr(back_end, "solve", returns_the_start)
    model = bs.build(TWINS, method)
    assert solved(TWINS, model, warm_start="gbds").objective == 45
    add(model, lambda _: model.before["B", "A"] == 1)
    result = solved(TWINS, model, warm_start="gbds")
    assert (result.status, len(result.warnings)) == ("unknown", 1)


def test_export_and_formulation_get_the_horizon_of_solve(tmp_path):
    model = bs.build(TWINS, "paper-milp")
    model.added = pyo.Constraint(expr=model.done["B"] >= 1000)
    assert bs.formulation(model).warnings == ()
    assert bs.formulation(model).lp_bound <= 1035
    bs.export(model, tmp_path / "late.mps")
    solver = highs.new_highs()
    solver.readModel(str(tmp_path / "late.mps"))
    solver.run()
    assert solver.getInfo().objective_function_value == near(1035)


def test_export_and_formulation_say_when_the_horizon_may_bind(tmp_path):
    _, model = daily_window(weight=1)
    assert "may cut off" in str(bs.formulation(model))
    with pytest.warns(bs.InputNotice, match="may cut off"):
        bs.export(model, tmp_path / "window.lp")
    model = bs.build(TWINS, "cp-sat")
    model.add(model.done["B"] >= 4000 * model.done["A"])
    with pytest.warns(bs.InputNotice, match="may cut off"):
        bs.export(model, tmp_path / "multiple.txt")
