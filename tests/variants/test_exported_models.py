"""A twisted shop's model as LaTeX and in each format, as other programs read it."""

import re
import warnings

import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model
from pyomo.gdp import Disjunction

import batchshop as bs
from tests.cases import SCALE, near
from tests.other_solvers import optimum_of_file, with_solvers
from tests.variants.test_messages import SHOP
from tests.variants.trials import PROBLEMS, random_trial

pytestmark = pytest.mark.filterwarnings("ignore::batchshop.InputNotice")


class Lunch(bs.Variant):
    """The machine rests for 4, from a moment between 4 and 5 on. An early rest costs more."""

    def constrain(self, model, instance):
        model.lunch = pyo.Var()
        model.noon = pyo.Constraint(expr=(4, model.lunch, 5))
        model.resting = Disjunction(
            model.jobs,
            rule=lambda m, j: [[m.end[j, 2] <= m.lunch], [m.start[j, 2] >= m.lunch + 4]],
        )
        return 2 * (5 - model.lunch) - 20


OPTIMUM = 11 - 20  # one job runs from 3 to 5, and the other from 9 to 11


def test_latex_has_the_twists_variables_and_rows(tmp_path):
    model = bs.build(Lunch().of(SHOP))
    bs.export(model, tmp_path / "model.tex")
    for text in (str(bs.formulation(model)), (tmp_path / "model.tex").read_text()):
        assert [name for name in ("lunch", "noon", "resting") if name not in text] == []


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_a_milps_file_has_the_twisted_optimum(tmp_path, ending):
    bs.export(bs.build(Lunch().of(SHOP)), path := tmp_path / f"model.{ending}")
    assert "resting" in path.read_text()
    assert optimum_of_file("highs", path) == near(OPTIMUM)


@pytest.mark.parametrize("ending", ["txt", "pbtxt"])
def test_a_cp_sat_file_has_the_twisted_optimum(tmp_path, ending):
    bs.export(bs.build(Lunch().of(SHOP), "cp-sat"), path := tmp_path / f"model.{ending}")
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    model.proto.parse_text_format(path.read_text())
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    unit = float(re.search(r"One unit of the objective is (\S+) here", path.read_text())[1])
    assert solver.objective_value / unit == near(OPTIMUM)


@pytest.mark.slow
@with_solvers("cbc", "highs")
def test_a_file_has_a_random_twists_optimum_or_says_that_it_may_not(tmp_path, solver):
    for seed in range(4 * SCALE):
        trial = random_trial(PROBLEMS[seed % 5], seed, ["late", "nested", "reward", "by_load"])
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always")
            bs.export(bs.build(trial.instance), path := tmp_path / "model.lp")
        result = bs.solve(trial.instance, "milp", workers=1)
        trial.assert_sound(result)
        if not any("horizon" in str(notice.message) for notice in notices):
            found = optimum_of_file(solver, path)
            assert found == pytest.approx(result.objective, abs=1e-3), trial
