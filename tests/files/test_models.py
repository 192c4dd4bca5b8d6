"""LP and MPS files, as other solvers read them."""

import pyomo.environ as pyo
import pytest

import batchshop as bs
from tests.cases import near, random_instances
from tests.exhaustive import optimum
from tests.other_solvers import in_unit, optimum_of_file, with_solvers

pytestmark = [
    with_solvers("cbc", "glpk", "highs"),
    pytest.mark.parametrize("ending", ["lp", "mps"]),
]


@pytest.fixture
def exported_optimum(tmp_path, solver, ending):
    def solving(model):
        bs.export(model, tmp_path / f"model.{ending}")
        return optimum_of_file(solver, tmp_path / f"model.{ending}")

    return solving


@pytest.mark.filterwarnings("ignore::batchshop.InputNotice")
@pytest.mark.parametrize("problem", ["limited-wait", "families", "parallel-batch", "serial-batch"])
@pytest.mark.slow
def test_a_file_has_the_true_optimum_in_any_unit(exported_optimum, problem):
    for number, instance in enumerate(random_instances(problem, 3, most_jobs=3)):
        unit = (1e-5, 1, 3.6e6)[number % 3]
        model = bs.build(in_unit(instance, unit), "milp", reductions=number % 2 == 0)
        assert exported_optimum(model) / unit == near(optimum(instance)), instance


@pytest.mark.filterwarnings("error::batchshop.InputNotice")
def test_long_and_foreign_ids_stay_apart(exported_optimum):
    ids = ["x" * 150 + end + "y" * 150 for end in "ab"] + ["齿轮 é", "轴承:e"]
    jobs = [{"id": name, "time": 2 + 3 * k} for k, name in enumerate(ids)]
    instance = bs.LimitedWait(capacity=2, batch_time=18, max_wait=6, jobs=jobs)
    assert exported_optimum(bs.build(instance, "paper-milp")) == near(optimum(instance))


def test_what_readers_disagree_on_means_the_same_to_all(exported_optimum):
    model = pyo.ConcreteModel("a name\nof two lines")
    model.end = pyo.Var(domain=pyo.Integers)
    model.free = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.e1 = pyo.Var(bounds=(None, -2))
    model.inflow = pyo.Var(domain=pyo.Integers, bounds=(-3.5, None))
    model.unused, model.settled = pyo.Var(domain=pyo.Binary), pyo.Var()
    model.settled.fix(4)
    model.bounds = pyo.Constraint(expr=(-7.5, model.end, 20))
    model.st = pyo.Constraint(expr=(1, model.free, 6.5))
    model.always = pyo.Constraint(expr=model.settled >= 1)
    model.cost = pyo.Objective(expr=100 + model.end - model.free - model.e1 + model.inflow)
    assert exported_optimum(model) == near(100 - 7 - 6 + 2 - 3)
    model.inflow.setub(-5)
    assert exported_optimum(model) is None


def test_a_rescaled_file_says_so(exported_optimum):
    model = bs.build(in_unit(bs.example("limited-wait"), 1e-6), "milp")
    with pytest.warns(bs.InputNotice, match="Multiply the objective by 1e-0.*Multiply times by"):
        assert exported_optimum(model) / 1e-6 == near(94)
