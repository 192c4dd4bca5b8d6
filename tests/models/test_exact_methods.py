"""Every exact method, with its cuts and caps, against exhaustive search."""

import pytest

import batchshop as bs
from batchshop.problems import PROBLEMS
from batchshop.problems.exact import Exact
from tests.cases import at_most, every_method, every_problem, near, random_instances, reference
from tests.exhaustive import optimum


@every_method("milp", "cp-sat", "search")
def test_a_method_alone_proves_the_optimum(problem, method):
    params = {} if method == "dp" else {"own_proof": True}
    for instance in random_instances(problem, 12):
        result = bs.solve(instance, method, warm_start=False, workers=1, params=params)
        assert (result.status, result.warnings, result.warm_start) == ("optimal", (), None), (
            instance
        )
        assert result.objective == near(optimum(instance)), instance
        assert at_most(result.model_bound or 0, optimum(instance)), instance


@every_method("milp", "cp-sat")
@pytest.mark.slow
def test_a_model_without_reductions_has_the_same_optimum(problem, method):
    for instance in random_instances(problem, 6, most_jobs=4):
        result = bs.solve(instance, model=bs.build(instance, method), warm_start=False, workers=1)
        assert result.warnings == (), instance
        assert at_most(result.lower_bound, optimum(instance) * (1 + 1e-6)), instance
        # CP-SAT has too few digits for a distant horizon, times on no grid and weights as well.
        assert result.gap <= (1e-3 if (problem, method) == ("families", "cp-sat") else 1e-6), (
            instance
        )


@pytest.mark.slow
def test_huge_coefficients_do_not_make_cp_sat_deny_a_schedule():
    for instance in random_instances("families", 150, most_jobs=4):
        result = bs.solve(instance, model=bs.build(instance, "cp-sat"), warm_start=False, workers=1)
        assert result.status != "infeasible", instance


@every_problem
def test_auto_proves_the_optimum(problem):
    for number, instance in enumerate(random_instances(problem, 50)):
        result = bs.solve(instance, workers=1 + number % 2)
        assert (result.status, result.warnings) == ("optimal", ()), instance
        assert result.objective == near(optimum(instance)), instance
        assert bs.check(instance, result.schedule) == []


@every_problem
@pytest.mark.slow
def test_auto_proves_the_reference_cases(problem):
    for _, best, instance in reference(problem):
        result = bs.solve(instance)
        assert (result.status, result.objective) == ("optimal", near(best))


@pytest.mark.parametrize(("method", "jobs"), [("milp", 90), ("cp-sat", 380)])
def test_spare_batches_make_build_refuse_no_shop_that_a_release_took(method, jobs):
    instance = bs.generate("families", jobs=jobs, capacity=10)
    problem = PROBLEMS["families"]
    shop = problem.shop(instance)
    assert Exact(problem, shop, problem.model(method)).fits(problem.open_scope(shop, None))
