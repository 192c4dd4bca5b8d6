"""Shops whose numbers are very large, or very far apart."""

import json
import math

import pytest

import batchshop as bs
from batchshop.solvers.search import Search
from tests import exhaustive
from tests.cases import ROOT, near, random_instances

FAULTS = ROOT / "tests" / "data" / "faults"


@pytest.mark.parametrize("method", ["auto", "cp-sat", "milp", "local-search", "dispatch"])
def test_releases_in_unix_seconds_leave_no_gap_in_an_optimum(method):
    result = bs.solve(bs.read(FAULTS / "offset.json"), method, time_limit=10, workers=1)
    assert result.lower_bound <= 1790003004 <= result.objective
    assert (result.status == "optimal") == (result.objective == result.lower_bound)
    assert result.status == "optimal" or method not in ("auto", "cp-sat")


@pytest.mark.parametrize("longer", [10**8, 10**11])
@pytest.mark.parametrize("problem", ["limited-wait", "families", "serial-batch"])
def test_a_papers_shop_of_large_whole_numbers_is_optimal_only_with_no_gap(problem, longer):
    for instance in random_instances(problem, 4):
        text = json.dumps(instance.to_dict())
        document = json.loads(text, parse_float=lambda number: math.ceil(float(number)))
        first = document[instance.rows_key][0]
        first["time" if "time" in first else "time1"] += longer
        result = bs.solve(whole := bs.from_dict(document), workers=1, time_limit=0.5)
        assert not result.warnings
        assert result.status != "optimal" or result.objective == exhaustive.optimum(whole)


@pytest.mark.parametrize(("resolution", "closed"), [(0.5, False), (float("inf"), True)])
def test_a_millionth_is_a_gap_only_where_it_is_a_whole_unit(resolution, closed):
    search = Search(float, float, lambda: resolution)
    search.offer(10**9 + 1)
    search.prove(10**9)
    assert search.closed == closed


@pytest.mark.parametrize("name", ["wide-sizes", "wide-weights"])
def test_a_shop_whose_ticks_a_papers_problem_cannot_hold_keeps_its_own_methods(name):
    instance = bs.read(FAULTS / f"{name}.json")
    result = bs.solve(instance, time_limit=20)
    assert result.status == "optimal"
    assert result.objective == near(bs.solve(instance, "cp-sat").objective)
    assert name != "wide-sizes" or result.objective == 21
