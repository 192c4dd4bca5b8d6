"""The yardstick of the property tests is itself checked."""

import pytest

from tests import exhaustive
from tests.cases import every_problem, near, random_instances, reference


@pytest.mark.parametrize("problem", ["limited-wait", "families"])
@pytest.mark.slow
def test_the_structure_of_optimal_schedules_loses_nothing(problem):
    without_lemmas = getattr(exhaustive, f"{problem.replace('-', '_')}_without_lemmas")
    for instance in random_instances(problem, 40, most_jobs=4):
        assert exhaustive.optimum(instance) == pytest.approx(without_lemmas(instance), abs=1e-7)


@every_problem
def test_it_finds_the_reference_optima(problem):
    cases = [
        case for case in reference(problem) if len(case[2].rows) <= 5 and case[2].job_count <= 9
    ]
    assert cases
    for _, optimum, instance in cases:
        assert exhaustive.optimum(instance) == near(optimum)
