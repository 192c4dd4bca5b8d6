"""Models with random side constraints, in all units, against exhaustive search."""

import math
from collections import Counter
from fractions import Fraction

import pytest

import batchshop as bs
from tests.cases import PROBLEMS, SCALE, near
from tests.side_constraints import Case, random_case
from tests.side_shops import SHOPS, Shop, Side

PROVING = "paper-milp", "milp", "cp-sat"  # the other models prove nothing once they are changed
MODELS = [(name, m.name) for name in SHOPS for m in PROBLEMS[name].methods if m.name in PROVING]
CASES = 10 * SCALE  # for each model


@pytest.mark.parametrize(("problem", "method"), MODELS)
@pytest.mark.slow
def test_no_claim_is_false_and_what_is_not_proven_says_why(problem, method):
    statuses, feasible = Counter(), 0
    for seed in range(CASES):
        case, model = random_case(problem, method, seed)
        instance, optimum = case.shop.instance, case.optimum()
        result = bs.solve(instance, model=model, workers=1, warm_start=False, time_limit=5)
        assert result.lower_bound <= optimum * (1 + 1e-6), seed
        assert result.status != "infeasible" or optimum == math.inf, seed
        if result.schedule is not None:
            assert result.objective >= optimum * (1 - 1e-6), seed
            assert bs.check(instance, result.schedule) == [], seed
        if result.status in ("feasible", "unknown"):
            assert result.warnings or result.seconds >= 5, seed
        statuses[result.status] += 1
        feasible += optimum < math.inf and not any("assumes" in each for each in result.warnings)
    print(problem, method, dict(statuses), feasible, "have a schedule, and no assumption in doubt")
    assert statuses["optimal"] >= 0.8 * feasible > 0


def solved(instance, tick, sides, fixed):
    case = Case(Shop(instance, [], []), tick, [Side(*side) for side in sides], fixed, [])
    model = case.extend(bs.build(instance, "milp"))
    return bs.solve(instance, model=model, workers=1, warm_start=False)


def test_a_job_that_the_model_has_on_time_is_not_late_by_rounding():
    rows = [
        ("A", 2, 0.01134851165, 0.12114196158, 0.02242644065, 0.0419171071),
        ("B", 2, 0, 0.17505228555, 0.04394634016, 0.086126639),
        ("C", 5, 0, 0.23760914832, 0.07650105194, 0.01679308663),
    ]
    jobs = [
        {"id": i, "family": "x", "weight": weight, "release": release, "due": due}
        | {
            "steps": [
                {"stage": "bake", "time": bake},
                {"stage": "test", "time": test, "max_wait": 0.01801268117},
            ]
        }
        for i, weight, release, due, bake, test in rows
    ]
    oven = {"id": "bake", "kind": "oven", "setup_time": 0.07088093785, "capacity": 2}
    instance = bs.General(objective="tardy_jobs", stages=[oven, {"id": "test"}], jobs=jobs)
    done, start = ("done", "C"), ("start", "B", 1)
    sides = [
        ("release", done, start, 0, 2676634340),
        ("either", start, done, 9119635083, 39556791281),
        ("either", done, start, 5997828754, 41245532112),
    ]
    result = solved(instance, Fraction(1, 10**11), sides, {("on", "B", 2, "test 1"): 1})
    assert (result.status, result.objective) == ("optimal", near(5))


def test_a_gap_that_the_solvers_tolerance_leaves_is_explained():
    rows = (
        ("A", 3406238.448, 0),
        ("B", 2666133.603, 1),
        ("C", 7986605.527, 5),
        ("D", 6924423.546, 1),
    )
    jobs = [{"id": i, "family": "x", "time": p, "weight": w} for i, p, w in rows]
    instance = bs.Families(capacity=1, batch_time={"x": 7296152.833}, jobs=jobs)
    window = "window", ("done", "D"), ("done", "A"), 22580780518, 1452840989255
    fixed = {("before", "A", "B"): 1, ("before", "A", "C"): 1}
    result = solved(instance, Fraction(1, 1000), [window], fixed)
    assert result.objective == near(196137094.138)
    assert result.status == "optimal" or "within its tolerances" in result.warnings[0]
