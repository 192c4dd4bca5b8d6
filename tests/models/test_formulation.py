import pyomo.environ as pyo
import pytest

import batchshop as bs
from tests.cases import at_most, every_method


@every_method("milp")
def test_a_formulation_has_its_mathematics_its_size_and_a_valid_bound(problem, method):
    instance = bs.example(problem)
    model = bs.build(instance, method, reductions=True)
    shown = bs.formulation(model)
    assert shown.constraints == model.nconstraints()
    assert shown.variables == model.nvariables()
    assert at_most(shown.lp_bound, bs.solve(instance).objective)
    assert r"\texttt" not in shown.latex  # which is how a row without mathematics would show
    assert shown.latex.count("{") == shown.latex.count("}")


@pytest.mark.parametrize(("problem", "last"), [("limited-wait", 14), ("families", 12)])
def test_a_printed_model_has_every_numbered_equation(problem, last):
    latex = bs.formulation(bs.build(bs.example(problem), "paper-milp")).latex
    assert [k for k in range(1, last + 1) if rf"\text{{({k}) " not in latex] == []


def test_our_families_model_has_the_tighter_relaxation():
    instance = bs.example("families")
    printed, ours = (bs.formulation(bs.build(instance, m)).lp_bound for m in ("paper-milp", "milp"))
    assert ours > 1.5 * printed


def test_an_added_row_is_shown():
    model = bs.build(bs.example("limited-wait"), "paper-milp")
    model.late_start = pyo.Constraint(expr=model.start[2] >= 30)
    assert r"late\_start" in bs.formulation(model).latex
