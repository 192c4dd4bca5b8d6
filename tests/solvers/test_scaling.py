"""What a solver is given, and what is believed of its answer."""

import pyomo.environ as pyo
import pytest

import batchshop as bs
from batchshop.solvers.backends import highs
from batchshop.solvers.backends.matrix import Matrix, PyomoMatrix
from batchshop.solvers.backends.protocol import Request
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search import Search
from tests.cases import near
from tests.other_solvers import in_unit

UNITS = pytest.mark.parametrize("unit", [1e-7, 1, 1e10])


def shop_model(unit=1):
    """Its optimum is 94 units."""
    return bs.build(in_unit(bs.example("limited-wait"), unit), "milp")


def solved(matrix, horizon):
    search = Search(float).view("milp")
    request = Request(lambda value: None, search.prove, enough=lambda: False)
    return highs.solve(Scaled(matrix, horizon), search, request), search


@UNITS
@pytest.mark.parametrize("limits", [(0, 1), (0, None)])
def test_a_share_is_not_taken_for_a_time(unit, limits):
    model = shop_model(unit)
    model.share, model.rest = pyo.Var(bounds=limits), pyo.Var(bounds=limits)
    model.whole = pyo.Constraint(expr=model.share + model.rest == 1)
    model.most = pyo.Constraint(expr=model.rest <= 0.25)
    model.delay = pyo.Constraint(expr=model.makespan >= 160 * unit * model.share)
    assert solved(PyomoMatrix(model), 200 * unit)[1].bound / unit == near(120)


@UNITS
def test_a_users_own_time_gets_a_unit_like_the_models(unit):
    model = shop_model(unit)
    model.late, model.later = pyo.Var(), pyo.Var()
    model.lateness = pyo.Constraint(expr=model.late >= model.makespan - 90 * unit)
    model.follows = pyo.Constraint(expr=model.later >= model.late)
    matrix = PyomoMatrix(model)
    units = Scaled(matrix, 200 * unit).units.columns
    assert len({units[matrix.column(v)] for v in (model.makespan, model.late, model.later)}) == 1


@UNITS
def test_a_cheap_count_beside_a_dear_time_is_still_minimised(unit):
    matrix = Matrix()
    late = matrix.add_column(1000 / unit, time=True)
    few, many = (matrix.add_column(cost, upper=9, integer=True) for cost in (3e-4, 2e-4))
    matrix.add_row([(few, 5 * unit), (many, 3 * unit), (late, 1)], lower=11 * unit)
    assert solved(matrix, 100 * unit)[1].bound == near(7e-4)


def test_a_bound_near_the_solvers_tolerance_is_lowered_by_it():
    scaled = Scaled(Matrix([1.0], [0.0], [9.0], [False], [True]), 1024)
    assert (scaled.bound(94.0), scaled.bound(3e-7)) == (94, pytest.approx(2e-7))


@pytest.mark.parametrize("latest", [93, 200])
def test_a_huge_big_m_proves_nothing_and_is_named(latest):
    model = shop_model()
    model.waived = pyo.Var(domain=pyo.Binary)
    model.due = pyo.Constraint(expr=model.makespan <= latest + 1e12 * model.waived)
    model.never = pyo.Constraint(expr=model.waived <= 0)
    outcome, search = solved(PyomoMatrix(model), 200)
    assert (outcome.infeasible, search.bound) == (False, 0)
    assert "too far apart in size for a solver, in due" in search.record.warnings[0]


def test_a_term_that_a_solver_would_drop_does_not_make_a_model_infeasible():
    model = shop_model()
    model.steps = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.on_step = pyo.Constraint(expr=model.makespan == 1e-11 * model.steps)
    outcome, search = solved(PyomoMatrix(model), 200)
    assert not outcome.infeasible
    assert "on_step" in search.record.warnings[0]


@pytest.mark.parametrize("values", [range(0, 200, 25), [0, 1, 5], [0.5, 1.5]])
def test_a_domain_with_gaps_is_refused_by_name(values):
    model = shop_model()
    stepped = isinstance(values, range)
    model.values_ = pyo.RangeSet(0, 200, 25) if stepped else pyo.Set(initialize=values)
    model.slot = pyo.Var(domain=model.values_)
    with pytest.raises(bs.InputError, match="slot has a domain with gaps, which cbc"):
        PyomoMatrix(model, "cbc")


def test_a_set_of_neighbouring_whole_numbers_is_an_integer_domain():
    model = shop_model()
    model.choices = pyo.Set(initialize=[2, 3, 4])
    model.shifts = pyo.Var(domain=model.choices)
    model.on_shift = pyo.Constraint(expr=model.makespan == 40 * model.shifts)
    assert solved(PyomoMatrix(model), 200)[1].bound == near(120)


def test_what_is_not_a_linear_row_is_refused_in_the_solvers_name():
    model = shop_model()
    model.one_of = pyo.SOSConstraint(var=model.done, sos=1)
    with pytest.raises(bs.InputError, match=r"one_of is of the kind SOSConstraint, and glpk"):
        PyomoMatrix(model, "glpk")
    model.one_of.deactivate()
    model.square = pyo.Constraint(expr=model.makespan**2 >= 1)
    with pytest.raises(bs.InputError, match="square is not linear, and glpk"):
        PyomoMatrix(model, "glpk")
