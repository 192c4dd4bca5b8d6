"""What `solve` does with a changed model's start, its ties, and changes to our own rows."""

import pyomo.environ as pyo
import pytest

import batchshop as bs
from tests.cases import every_method
from tests.pipeline.test_extended import LOTS, SMALL, TWINS, add

BOTH = pytest.mark.parametrize("method", ["milp", "cp-sat"])


def kiln(times, stage=None, job=None, **shop):
    jobs = [
        {"id": i, "steps": [{"stage": "kiln", "time": time}], **(job or {})}
        for i, time in times.items()
    ]
    stages = [{"id": "kiln", "kind": "oven", "capacity": 2, **(stage or {})}]
    return bs.General(stages=stages, jobs=jobs, **shop)


def solved(instance, model, start=None, gap=0):
    starting = {"warm_start": False} if start is None else {"start": start}
    return bs.solve(instance, model=model, workers=1, gap=gap, **starting)


def assert_is_taken_as_it_is(instance, model):
    best = solved(instance, model)
    again = solved(instance, model, start=best.schedule)
    assert (again.warm_start.objective, again.warm_start.accepted) == (best.objective, True)
    assert set(again.schedule) == set(best.schedule)


@pytest.mark.parametrize("method", ["milp", "cp-sat", "time-indexed"])
@pytest.mark.parametrize("reductions", [False, True])
def test_a_start_keeps_its_own_times(method, reductions):
    instance = kiln({"J": 4, "K": 4, "L": 3})
    model = bs.build(instance, method, reductions=reductions)
    add(model, lambda unit: model.done["J"] + model.done["K"] >= 12 * unit)
    assert_is_taken_as_it_is(instance, model)


@every_method("milp", "cp-sat")
def test_a_late_start_of_a_papers_shop_is_taken(problem, method):
    model = bs.build(SMALL[problem], method)
    times = {"families": "done", "limited-wait": "done"}.get(problem, "start")
    first = next(iter(getattr(model, times).values()))
    add(model, lambda unit: first >= (18 if problem == "limited-wait" else 500) * unit)
    assert_is_taken_as_it_is(SMALL[problem], model)


@BOTH
def test_a_start_gets_values_for_the_users_variables(method):
    instance = kiln({"J": 4}, {"machines": 3})
    model = bs.build(instance, method)
    day = (
        model.new_int_var(1, 9, "") if method == "cp-sat" else pyo.Var(domain=pyo.PositiveIntegers)
    )
    model.day = day
    add(model, lambda _: model.start["J", 1] == 7 * day)
    add(model, lambda _: model.on["J", 1, "kiln 3"] == 1, "third")
    assert_is_taken_as_it_is(instance, model)


@BOTH
def test_a_start_that_breaks_an_addition_is_not_the_result(method):
    instance = kiln({"J": 4})
    model = bs.build(instance, method)
    add(model, lambda unit: model.done["J"] >= 6 * unit)
    result = solved(instance, model, start=bs.schedule_from_order(instance, ["J"]))
    assert (result.status, result.objective, result.warm_start.accepted) == ("optimal", 6, False)


@BOTH
@pytest.mark.slow
def test_the_result_is_no_worse_than_a_start_of_100_jobs(method):
    times = {f"J{k}": 1 + k % 7 for k in range(100)}
    instance = kiln(times, objective="weighted_completion")
    rows = bs.schedule_from_order(instance, list(times))
    start = [row._replace(start=row.start + 6, end=row.end + 6) for row in rows]
    model = bs.build(instance, method)
    add(model, lambda unit: model.done["J0"] >= 6 * unit)
    result = solved(instance, model, start=start, gap=10)  # so that any schedule is enough
    assert result.warm_start.accepted
    assert result.objective <= bs.evaluate(instance, start).objective


def with_ties(**shop):
    times = {"A": 5, "B": 5, "C": 8, "D": 8}
    return kiln(times, job={"due": 99}, objective="tardy_jobs", **shop)


@BOTH
def test_ties_are_broken_under_the_additions(method):
    instance = with_ties(then=["oven_time", "makespan"])
    model = bs.build(instance, method)
    assert solved(instance, model).terms["oven_time"] == 13
    add(model, lambda unit: model.start["A", 1] >= model.end["B", 1] + 30 * unit)
    result = solved(instance, model)
    assert (result.status, result.objective, result.warnings) == ("optimal", 0, ())
    assert (result.terms["oven_time"], result.terms["makespan"]) == (16, 46)


@BOTH
def test_a_goal_may_need_a_sequence_or_a_delay_that_the_objective_does_not(method):
    jobs = [
        {"id": i, "family": k, "due": 60, "steps": [{"stage": "saw", "time": 2}]}
        for i, k in zip("ABCD", "xyxy", strict=True)
    ]
    stages, then = [{"id": "saw", "setup_cost": 3}], ["setup_cost", "weighted_earliness"]
    instance = bs.General(stages=stages, jobs=jobs, objective="tardy_jobs", then=then)
    model = bs.build(instance, method)
    add(model, lambda unit: model.done["A"] <= 10 * unit)
    terms = solved(instance, model).terms
    assert (terms["tardy_jobs"], terms["setup_cost"], terms["weighted_earliness"]) == (0, 3, 56)


@pytest.mark.parametrize("method", ["positional", "time-indexed"])
def test_a_classic_formulation_breaks_ties_too(method):
    instance = with_ties(then=["weighted_completion"])
    assert solved(instance, bs.build(instance, method)).terms["weighted_completion"] == 36


def test_a_start_keeps_its_own_times_in_the_positional_model():
    instance = kiln({"J": 4, "K": 4, "L": 3})
    model = bs.build(instance, "positional")
    add(model, lambda _: model.begins[1] >= 2)
    assert_is_taken_as_it_is(instance, model)


def test_a_goal_that_the_model_cannot_state_is_named():
    instance = with_ties(then=["energy_cost"], stage={"power": 1}, tariff=[[0, 5], [20, 1]])
    result = solved(instance, bs.build(instance, "milp"))
    assert result.status == "optimal"
    assert result.warnings[0].startswith("ties are not broken by energy_cost")
    assert solved(instance, bs.build(instance, "cp-sat")).terms["energy_cost"] == 13


def relax(row):
    row.set_value((None, row.body, row.upper + 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.within_capacity.deactivate(), r"within_capacity\[A,1,.* was deactivated"),
        (lambda m: m.del_component("within_capacity"), r"within_capacity\[A,1,.* or deleted"),
        (lambda m: relax(m.one_machine["B", 1]), r"one_machine\[B,1\] was loosened"),
        (lambda m: m.one_machine["B", 1].set_value(m.done["B"] == 1), r"one_machine\[B,1\].*alter"),
        (lambda m: setattr(m.start["C", 1], "domain", pyo.Reals), r"domain of start\[C,1\]"),
        (lambda m: setattr(m.leads, "domain", pyo.UnitInterval), r"domain of leads\["),
    ],
)
def test_a_loosened_milp_is_refused_but_can_be_read(change, message):
    instance = kiln({"A": 5, "B": 5, "C": 5})
    model = bs.build(instance, "milp")
    change(model)
    with pytest.raises(bs.InputError, match=message):
        solved(instance, model)
    assert bs.formulation(model).lp_bound <= 10


def first_linear(model):
    return next(each for each in model.proto.constraints if each.has_linear()).linear


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.proto.constraints.clear(), r"constraint 0 \(on holds\[x,1\]"),
        (lambda m: first_linear(m).domain.__setitem__(0, -9), r"leaves\[1\].*loosened"),
        (
            lambda m: m.proto.constraints[1].enforcement_literal.append(3),
            r"constraint 1 .*leaves\[1\].*altered",
        ),
        (lambda m: m.proto.variables[0].domain.__setitem__(0, -9), r"domain of done\[A\]"),
    ],
)
def test_a_loosened_cp_sat_model_is_refused(change, message):
    model = bs.build(TWINS, "cp-sat")
    change(model)
    with pytest.raises(bs.InputError, match=message):
        solved(TWINS, model)


def test_our_rows_and_bounds_may_be_tightened():
    model = bs.build(LOTS, "milp")
    row = model.jobs_wait_for_lot["A", 1]
    row.set_value(model.begin["A", 1] >= model.start["A"] + 5)
    model.start["B"].setlb(3)
    assert solved(LOTS, model).objective == 11
    model = bs.build(TWINS, "cp-sat")
    first_linear(model).domain[0] = 10
    assert solved(TWINS, model).objective == 45 + 6 * 10


def test_a_row_with_a_fixed_variable_still_gets_a_later_horizon():
    instance = kiln({"A": 5, "B": 4}, objective="weighted_completion")
    model = bs.build(instance, "milp")
    model.joins["B", 1, "A", 1, "kiln 1"].fix(0)
    model.start["B", 1].fix(1000)
    result = solved(instance, model)
    assert (result.status, result.objective) == ("optimal", 1009)


def test_an_export_for_cp_sat_gives_both_factors(tmp_path):
    jobs = [{"family": "x", "time": 0.25, "weight": 0.07}, {"family": "x", "time": 1, "weight": 1}]
    instance = bs.Families(capacity=2, batch_time={"x": 0.01}, jobs=jobs)
    bs.export(bs.build(instance, "cp-sat"), tmp_path / "model.txt")
    assert (tmp_path / "model.txt").read_text().splitlines()[:2] == [
        "# One unit of time is 100 here.",
        "# One unit of the objective is 10000 here.",
    ]
