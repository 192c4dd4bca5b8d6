"""The positional, time-indexed, set-partitioning and arc-flow models against exhaustive search."""

import json
import random
import re
from itertools import islice

import highspy
import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.cli import run
from batchshop.instances.general import General, Shop
from batchshop.problems.exact import Exact
from batchshop.problems.general import PROBLEM
from tests.cases import SCALE, at_most, near
from tests.general_features import shops_within
from tests.general_oracles import optimum
from tests.models.test_general import alone, assert_right, some_plans
from tests.rules_cases import reference_cases

CLASSIC = ["positional", "time-indexed", "set-partitioning", "arc-flow"]
each_model = pytest.mark.parametrize("method", CLASSIC)


def oven(pieces, capacity=10, **machine):
    jobs = [{"size": size, "steps": [{"stage": "oven", "time": time}]} for size, time in pieces]
    stage = {"id": "oven", "kind": "oven", "capacity": capacity, **machine}
    return General(stages=[stage], jobs=jobs)


FOUR = oven([(6, 5), (6, 4), (4, 3), (3, 2)])  # its optimum is 9


def random_oven(seed):
    rng = random.Random(seed)
    pieces = [(rng.randint(1, 7), rng.randint(1, 4)) for _ in range(5)]
    return oven(pieces, min_load=rng.choice([0, 0, 8]))


def shops_for(method, count):
    declared = PROBLEM.model(method).support
    drawn = shops_within(declared.handles, first_seed=500)
    short = (each for each in drawn if method != "time-indexed" or Shop.of(each).horizon <= 50)
    ovens = (each for each in map(random_oven, range(4 * SCALE)) if declared.admits(Shop.of(each)))
    return [*islice(short, count * SCALE), *ovens]


@each_model
def test_a_model_finds_the_optimum_or_that_there_is_none(method):
    for number, instance in enumerate(shops_for(method, 9)):
        plan = next(some_plans(instance, Shop.of(instance), 1), None) if number % 3 else None
        assert_right(alone(instance, method, number % 2 == 0, plan), optimum(instance))


def test_time_indexed_solves_reference_cases():
    cases = [case for case in reference_cases() if case[0] != "small"]
    for _, value, instance in cases[: 3 * SCALE]:
        assert_right(bs.solve(instance, "time-indexed", warm_start=False, workers=1), value)


@each_model
@pytest.mark.slow
def test_any_plan_is_a_complete_and_feasible_start(method):
    for instance in shops_for(method, 6):
        shop = Shop.of(instance)
        exact = Exact(PROBLEM, shop, PROBLEM.model(method))
        for plan in some_plans(instance, shop, 2):
            model = exact.build(PROBLEM.reduced_scope(shop, plan))
            for variable, value in exact.start(model, plan):
                assert variable.lb <= value <= (value if variable.ub is None else variable.ub)
                variable.set_value(value)
            for row in model.component_data_objects(pyo.Constraint):
                assert row.slack() > -1e-9, (instance.name, row.name)
            value = shop.objective_grid.value(PROBLEM.timing.objective(shop, plan))
            assert pyo.value(model.objective) == near(value)
            for part in model.component_objects((pyo.Var, pyo.Constraint, pyo.Objective)):
                assert part.doc.count("$") == 2, part.name


@each_model
def test_an_exported_model_has_the_optimum_and_its_latex_defines_the_data(method, tmp_path):
    model = bs.build(FOUR, method)
    for name in "model.lp", "model.mps":
        bs.export(model, tmp_path / name)
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / name))
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()
        assert highs.getObjectiveValue() == near(9)
    rules, _, legend = bs.formulation(model).latex.partition(r"\text{where}")
    subscripted = r"(?<![\\a-z])([A-Za-z])_"
    assert set(re.findall(subscripted, rules)) <= set(re.findall(subscripted, legend))


@each_model
def test_a_start_is_taken_and_an_unchanged_model_is_proven(method):
    model = bs.build(FOUR, method)
    start = alone(FOUR, "milp").schedule
    result = bs.solve(FOUR, model=model, start=start, workers=1)
    assert (result.status, result.objective, result.warm_start.accepted) == ("optimal", 9, True)


@pytest.mark.parametrize("release", [4.5, 500])
def test_an_addition_off_the_grid_or_beyond_it_proves_nothing(release):
    model = bs.build(FOUR, "time-indexed")
    model.late = pyo.Constraint(expr=model.start["J1", 1] >= release)
    result = bs.solve(FOUR, model=model, warm_start=False, workers=1)
    assert (result.status, result.objective) == (
        ("feasible", 10) if release < 9 else ("unknown", None)
    )
    assert at_most(result.lower_bound, 9)
    assert "bounds are not used" in result.warnings[0]


@pytest.mark.parametrize(
    ("method", "instance", "cause"),
    [
        ("time-indexed", oven([(6, 5000), (6, 1)]), "5,001 ticks, and the limit is 5,000"),
        ("set-partitioning", oven([(1, 1)] * 30), "Over 50,000 sets"),
        ("arc-flow", oven([(2**k, 1) for k in range(20)], 2**20), "over 100,000 arcs"),
        ("positional", oven([(1, 1)] * 400), "too large to build"),
        ("arc-flow", oven([(1, 1)], machines=2), "does not handle stage.machines"),
    ],
)
def test_a_model_says_why_it_refuses(method, instance, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.build(instance, method)


@pytest.mark.parametrize(("method", "word"), [("milp", "HiGHS"), ("cp-sat", "CP-SAT")])
def test_a_result_has_nodes_and_the_log_is_shown_on_request(method, word, capsys):
    result = bs.solve(FOUR, method, warm_start=False, workers=1)
    assert result.to_dict()["nodes"] == result.nodes >= 0
    assert not capsys.readouterr().err
    bs.solve(FOUR, method, warm_start=False, workers=1, log=True)
    assert word in capsys.readouterr().err
    assert bs.solve(FOUR, "dispatch").nodes is None


def test_all_five_state_one_oven():
    table = bs.formulations(FOUR)
    assert [row.method for row in table.rows] == ["milp", *CLASSIC]
    assert {(row.status, row.objective) for row in table.rows} == {("optimal", 9)}
    assert table["positional"].lp_bound < table["set-partitioning"].lp_bound == near(9)


def test_the_command_has_a_line_for_each_refusal(tmp_path, capsys):
    bs.write(oven([(6, 5), (6, 4)], machines=2), path := tmp_path / "shop.json")
    assert run(["formulations", str(path)]) == 0
    assert capsys.readouterr().out.count("does not handle stage.machines") == 3
    assert run(["formulations", str(path), "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["formulations"]
    assert [row["objective"] for row in rows] == [5, None, 5, None, None]
