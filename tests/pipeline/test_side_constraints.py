"""Models with random side constraints, in all units, against exhaustive search."""

import math
from collections import Counter

import pytest

import batchshop as bs
from tests.cases import PROBLEMS, SCALE, near
from tests.side_constraints import random_case
from tests.side_shops import SHOPS

PROVING = (
    "paper-milp",
    "milp",
    "cp-sat",
)  # the other models prove nothing once they are changed
MODELS = [(name, m.name) for name in SHOPS for m in PROBLEMS[name].methods if m.name in PROVING]
CASES = 10 * SCALE  # for each model


@pytest.mark.parametrize(("problem", "method"), MODELS)
@pytest.mark.slow
def test_no_claim_is_false_and_what_is_not_proven_says_why(problem, method):
    statuses, feasible = Counter(), 0
    for seed in range(CASES):
        case = random_case(problem, method, seed)
        instance, optimum = case.shop.instance, case.optimum()
        model = case.extend(bs.build(instance, method))
        result = bs.solve(instance, model=model, workers=1, warm_start=False, time_limit=5)
        assert result.lower_bound <= optimum * (1 + 1e-6), seed
        assert result.status != "infeasible" or optimum == math.inf, seed
        if result.schedule is not None:
            assert result.objective >= optimum * (1 - 1e-6), seed
            assert bs.check(instance, result.schedule) == [], seed
        if result.status in ("feasible", "unknown"):
            assert result.warnings or result.seconds >= 5, seed
        statuses[result.status] += 1
        feasible += optimum < math.inf
    print(problem, method, dict(statuses), feasible, "have a schedule")
    assert statuses["optimal"] >= 0.8 * feasible > 0


def solved(problem, seed):
    case = random_case(problem, "milp", seed)
    model = case.extend(bs.build(case.shop.instance, "milp"))
    return case.optimum(), bs.solve(case.shop.instance, model=model, workers=1, warm_start=False)


def test_a_job_that_the_model_has_on_time_is_not_late_by_rounding():
    optimum, result = solved("general", 34)
    assert (result.status, result.objective) == ("optimal", near(optimum))


def test_a_gap_that_the_solvers_tolerance_leaves_is_explained():
    optimum, result = solved("families", 172)
    assert result.objective == near(optimum)
    assert result.status == "optimal" or "within its tolerances" in result.warnings[0]
