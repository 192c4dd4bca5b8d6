"""The parts under a variant, each against a small oracle of its own."""

import math
import random
import subprocess
import sys
from fractions import Fraction
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model
from pyomo.gdp import Disjunction

import batchshop as bs
from batchshop.problems.variants.lns import Neighbourhoods
from batchshop.problems.variants.retiming import adapted
from batchshop.problems.variants.surrogate import surrogate
from batchshop.solvers.backends import highs
from batchshop.solvers.backends.disjunctive import Column, Disjunctive, Label, Linear, Row
from batchshop.solvers.backends.sat_grid import FLOORED, fitting
from batchshop.solvers.backends.sat_translation import SatTranslation
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search import Search
from batchshop.variants.shop import TwistedShop
from gallery.blocking import Blocking
from gallery.load_time import LoadTime
from gallery.transporter import Transporter
from tests.cases import SCALE, near

SHAPES = (1,), (-1,), (1, -1), (1, -1), (1, 1), (1, -1, 1), (1, -1, -1), (2, -1), (1, math.sqrt(2))


def random_lp(seed):
    """Two or three rows on four bounded variables, of the shapes that the grid tells apart."""
    rng = random.Random(f"grid {seed}")
    columns = [Column(Label("x", (k,)), 0, rng.randint(3, 7)) for k in range(4)]
    rows = []
    for number in range(rng.randint(2, 4)):
        shape = rng.choice(SHAPES)
        terms = dict(zip(rng.sample(range(4), len(shape)), shape, strict=True))
        if rows and rng.random() < 0.3:  # as in |x - y|
            (first, factor), *others = rows[-1].terms.items()
            terms = {first: factor} | {k: -f for k, f in others}
        rows.append(Row(Label("row", (number,)), terms, lower=rng.randint(-4, 5)))
    costs = {k: rng.choice([-2, 0, 1, 1, 3]) for k in range(4)}
    return Disjunctive(columns, rows, Linear({k: cost for k, cost in costs.items() if cost}))


def sat_bound(program, scale, as_stated):
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    translation = SatTranslation(model, program, {}, [FLOORED] * 4, scale, 100 * scale, as_stated)
    translation.add_rows()
    per_unit, solver.parameters.num_workers = translation.minimise(), 1
    is_solved = solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value / per_unit if is_solved else math.inf


def test_an_exact_grid_holds_the_optimum_and_widened_rows_bound_it_on_any_grid():
    kinds = set()
    for seed in range(150 * SCALE):
        program = random_lp(seed)
        solved = highs.solve_lp(Scaled(program.matrix(), None), Search(float))
        optimum = solved[0] if solved else math.inf
        assert sat_bound(program, 1, as_stated=False) <= optimum + 1e-9, seed
        fit = fitting(program, [FLOORED] * 4, [True] * 4, range(seed % 4, 4), Fraction(1))
        kinds.add(fit and (fit.is_exact, fit.tick))
        if fit and fit.is_exact:
            assert sat_bound(program, int(1 / fit.tick), fit.unbiased) == near(optimum), seed
    assert kinds >= {(True, 1), (True, Fraction(1, 2)), (False, Fraction(1, 6))}


def two_stages(jobs, first="oven"):
    rng = random.Random(jobs)
    stages = [
        {"id": "A", "kind": first} | ({"capacity": 3} if first == "oven" else {}),
        {"id": "B"},
    ]
    rows = [
        {
            "weight": rng.randint(1, 4),
            "steps": [{"stage": s, "time": rng.randint(1, 9)} for s in "AB"],
        }
        for _ in range(jobs)
    ]
    return bs.General(objective="weighted_completion", stages=stages, jobs=rows)


@pytest.mark.parametrize("twist", [Transporter(), Blocking(), LoadTime()], ids=type)
def test_neighbourhoods_improve_a_poor_plan_and_keep_the_twist(twist):
    plain = two_stages(12)
    instance = twist.of(plain)
    shop, search = TwistedShop.of(instance), Search(lambda _: 0.0, least=-math.inf)
    poor = bs.schedule_from_order(plain, sorted(plain.jobs, key=lambda job: job.weight))
    current, neighbourhoods = adapted(shop, poor, search), Neighbourhoods(shop, search, 0)
    values = [bs.evaluate(instance, current.schedule).objective]
    for _ in range(5):
        current = neighbourhoods.step(current) or current
        values.append(bs.evaluate(instance, current.schedule.to_rows()).objective)
    assert values == sorted(values, reverse=True)
    assert values[-1] < values[0]


def test_the_surrogate_takes_on_a_twists_lengths():
    class Slow(bs.Variant):
        waives = ("length",)

        def constrain(self, model, instance):
            model.lasts = pyo.Constraint(
                model.tasks, rule=lambda m, *i: m.end[i] - m.start[i] == i[1] * m.normal_length(i)
            )

    plain = two_stages(4, first="single")
    instance = Slow().of(plain)
    imitating = surrogate(
        TwistedShop.of(instance), plain, bs.schedule_from_order(instance, plain.jobs)
    )
    times = [
        [[step.time for step in job.steps] for job in shop.jobs] for shop in (plain, imitating)
    ]
    assert np.array_equal(np.array(times[0]) * [1, 2], times[1])
    unchanged = bs.schedule_from_order(plain, plain.jobs)
    assert surrogate(TwistedShop.of(instance), plain, unchanged) is None


@pytest.mark.slow
@pytest.mark.parametrize(("jobs", "workers"), list(product([14, 32], [1, 2])))
@pytest.mark.parametrize("twist", [Transporter(), Blocking()], ids=type)
def test_each_of_autos_plans_gives_a_valid_schedule_and_the_plain_bound(twist, jobs, workers):
    plain = two_stages(jobs)
    instance = twist.of(plain)
    start = bs.solve(instance, "dispatch", time_limit=None)  # so that no speed is needed
    result = bs.solve(instance, start=start, time_limit=1, workers=workers)
    assert result.objective <= start.objective
    assert result.warnings == ()
    assert bs.check(instance, result.schedule.to_rows()) == []
    assert max(bs.lower_bounds(plain).values()) <= result.lower_bound <= result.objective


@pytest.mark.slow
def test_a_first_solve_leaves_out_scipys_statistics_and_pyomo_can_still_use_them():
    script = """
import sys, pyomo.environ, batchshop as bs
class Nothing(bs.Variant):
    def constrain(self, model, instance): pass
bs.solve(Nothing().of(bs.example("general")), "dispatch")
assert "scipy" in sys.modules and "scipy.stats" not in sys.modules
from pyomo.common.dependencies import scipy
assert scipy.stats.norm.cdf(0) == 0.5
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_listed_disjunction_gets_pyomos_disjuncts_when_they_are_asked_for():
    class EarlyOrLate(bs.Variant):
        def constrain(self, model, instance):
            model.side = Disjunction(
                model.jobs,
                rule=lambda m, j: [[m.done[j] <= 4], [pyo.inequality(20, m.done[j], 30)]],
            )
            return 100 * model.side["J1"].disjuncts[0].binary_indicator_var

    jobs = [{"steps": [{"stage": "saw", "time": time}]} for time in (3, 2)]
    shop = bs.General(objective="weighted_completion", stages=[{"id": "saw"}], jobs=jobs)
    result = bs.solve(EarlyOrLate().of(shop), workers=1)
    assert (result.status, result.objective, result.cost) == ("optimal", 22, 0)


@pytest.mark.parametrize("row", [lambda t: t < 4, lambda t: pyo.inequality(1, t, 4, strict=True)])
def test_a_strict_inequality_in_a_disjunction_is_refused_by_name(row):
    class Strict(bs.Variant):
        def constrain(self, model, instance):
            model.side = Disjunction(model.jobs, rule=lambda m, j: [row(m.done[j]), m.done[j] >= 9])

    with pytest.raises(bs.InputError, match=r"side\[J1\] has a strict inequality"):
        bs.solve(Strict().of(two_stages(2)), workers=1)


def test_a_schedule_that_breaks_a_plain_rule_is_no_evidence_of_a_disagreement():
    class Apart(bs.Variant):
        def constrain(self, model, instance):
            model.gap = pyo.Constraint(expr=model.start["J2", 1] >= model.end["J1", 1] + 2)

        def violations(self, instance, schedule):
            first, second = sorted(schedule)
            if second.start < first.start or 0 <= second.start - first.end < 2:  # never overlapping
                yield "too close"

    jobs = [{"steps": [{"stage": "saw", "time": 3}]}] * 2
    instance = Apart().of(bs.General(stages=[{"id": "saw"}], jobs=jobs))
    rows = [
        {"job": job, "stage": 1, "machine": 1, "start": start, "end": start + 3}
        for job, start in (("J1", 0), ("J2", 1))
    ]
    assert [violation.rule for violation in bs.check(instance, rows)] == ["overlap", "gap"]
    assert bs.solve(instance, workers=1).status == "optimal"


@pytest.mark.parametrize("method", ["auto", "milp", "cp-sat"])
def test_no_run_of_a_result_is_later_than_it_has_to_be(method):
    class Late(bs.Variant):
        def constrain(self, model, instance):
            model.late = pyo.Constraint(expr=model.start["J1", 1] >= 50)

    jobs = [{"steps": [{"stage": stage, "time": 3}]} for stage in ("saw", "lathe", "lathe")]
    shop = Late().of(bs.General(stages=[{"id": "saw"}, {"id": "lathe"}], jobs=jobs))
    result = bs.solve(shop, method, workers=1, warm_start=False)
    assert sorted(row.start for row in result.schedule) == [0, 3, 50]
