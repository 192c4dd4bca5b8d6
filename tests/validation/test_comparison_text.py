from dataclasses import replace

import pytest

from batchshop.validation.compare import Comparison, Entry
from tests.plans import no_plan, plan


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, "Big is closed"),
        ({"status": "unknown", "conflict": (), "lower_bound": 3}, "any has 3 or more"),
        ({"status": "unknown", "conflict": (), "bounds": {}}, "no schedule was found in time"),
    ],
)
def test_a_comparison_reads_well_with_no_schedule(changes, said):
    text = str(Comparison((Entry("rule", 0.1, error="none"),), replace(no_plan(), **changes), {}))
    assert said in text
    assert "own gap" not in text


def test_a_comparison_with_an_optimum_of_0_shows_absolute_gaps():
    best = replace(plan(), status="optimal", objective=0.0, lower_bound=0.0, bounds={"routes": 0.0})
    text = str(Comparison((Entry("rule", 0.1, 5.0),), best, {}))
    assert " ".join(text.splitlines()[-1].split()) == "rule 5 0.10 5 (absolute) 5 (absolute)"
