import json
from dataclasses import replace

import pytest

import batchshop as bs
from batchshop.planning import scenarios
from batchshop.planning.side_by_side import WhatIf
from tests.planning.test_replanning import BROKEN, QUICK, monday, replanned, shop


def test_each_shop_gets_a_result_and_a_verdict():
    late = shop(jobs=[{"id": "A", "deadline": 3}])
    shops = {"two": shop(), "one": shop(1), "three": shop(3), "late": late}
    results = bs.what_if(shops | {"other goal": shop(objective="makespan")}, **QUICK)
    assert [result.objective for result in results.values()] == [36, 48, 36, None, 12]
    proven = [each["proven"] for each in results.to_dict()["shops"]]
    assert proven == [None, "worse", "same", "worse", None]
    assert "proven worse, by 12" in str(results)
    assert "not comparable" in str(results)
    assert len(results.plot().get_yticklabels()) == 5


@pytest.mark.parametrize(
    ("bound", "objective", "words"),
    [
        (10, 25, "proven better, by 5 to 30"),
        (10, 30, "not proven: its plan is 10 better; it can gain at most 30"),
        (35, 45, "not proven: its plan is 5 worse; it can gain at most 5"),
        (41, 45, "proven worse, by 1 to 15"),
    ],
)
def test_only_the_bounds_prove_a_difference(bound, objective, words):
    first = replace(monday(), status="feasible", lower_bound=30, objective=40)
    other = replace(first, lower_bound=bound, objective=objective)
    assert words in str(WhatIf({"first": first, "other": other}))


def test_more_capacity_is_never_worse_however_poor_its_own_search(monkeypatch):
    def staffed(hours, ovens):
        stages = shop(ovens).to_dict()["stages"]
        stages[1] |= {"staffed": hours, "unstaffed": "pause"}
        return shop(stages=stages)

    shops = {
        "more": staffed([[0, None]], [{"id": "new"}, {"id": "west"}, {"id": "east"}]),
        "less": staffed([[0, 5], [8, None]], [{"id": "east"}, {"id": "west"}]),
    }

    def solve(instance, **options):
        result = bs.solve(instance, **options)
        nothing = {"status": "unknown", "objective": None, "schedule": None, "lower_bound": 0}
        return replace(result, **nothing) if instance is shops["more"] else result

    monkeypatch.setattr(scenarios, "solve", solve)
    more, less = bs.what_if(shops, **QUICK).values()
    assert more.status == "feasible"
    assert more.objective <= less.objective
    assert bs.evaluate(shops["more"], more.schedule).objective == more.objective


def test_a_promise_is_judged_with_the_plans_history(command, folder):
    bs.write(shop(BROKEN), "shop.json")
    bs.write(replanned(shop(BROKEN)), "tuesday.xlsx")
    asked = "what-if shop.json --workers 1 --promise C=2026-03-02T13:00"
    status, out, _ = command(f"{asked} -o table.xlsx -o table.png -o table.json")
    assert status == 0
    assert "yes, a checked plan" in out
    assert len(json.loads((folder / "table.json").read_text())["shops"]) == 2
    assert "now is" not in out
    with_history = command(f"{asked} --plan tuesday.xlsx")[1]
    assert "now is Mon 2026-03-02 05:00" in with_history
    assert "no, it is proven" in with_history
    assert "yes" in command("what-if shop.json --promise C=2026-03-02 --plan tuesday.xlsx")[1]
    assert "unknown job 'E'" in command("what-if shop.json --promise E=9")[2]
    assert "give another shop" in command("what-if shop.json")[2]
