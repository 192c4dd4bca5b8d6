import json
from collections import Counter
from dataclasses import replace

import pytest

import batchshop as bs
from batchshop.pipeline.solve import solve_within
from batchshop.planning import scenario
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

    def solve(instance, limits, **options):
        result = solve_within(instance, limits, **options)
        nothing = {"status": "unknown", "objective": None, "schedule": None, "lower_bound": 0}
        return replace(result, **nothing) if instance is shops["more"] else result

    monkeypatch.setattr(scenario, "solve_within", solve)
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


@pytest.mark.parametrize("trial_seconds", [0, 1, 3])
def test_trying_plans_comes_out_of_the_limit(monkeypatch, trial_seconds):
    """On a made-up clock, by which a search overruns by a second and never ends in a proof."""
    shops = {str(ovens): shop(ovens) for ovens in range(1, 7)}
    spent, trials, versions = Counter(), Counter(), scenario._versions

    def solve(instance, limits, **options):
        spent[id(instance)] += limits["time_limit"] + 1
        plan = bs.evaluate(instance, bs.schedule_from_order(instance, [*"ABCD"]))
        return replace(plan, status="feasible", lower_bound=1)

    def slow_versions(instance, plan):
        spent[id(instance)] += trial_seconds
        trials[id(instance)] += 1
        return versions(instance, plan)

    monkeypatch.setattr(scenario, "solve_within", solve)
    monkeypatch.setattr(scenario, "_versions", slow_versions)
    monkeypatch.setattr(scenario, "now", spent.total)
    results = bs.what_if(shops, time_limit=20)
    assert all(15 <= seconds <= 20 for seconds in spent.values())
    assert max(trials.values()) <= len(shops) - 1
    assert any(result.warnings for result in results.values()) == (trial_seconds == 3)


@pytest.mark.parametrize("where", ["_versions", "solve_within", "_joined"])
@pytest.mark.parametrize("call", [1, 2])
def test_ctrl_c_at_any_moment_gives_every_shop_its_result(monkeypatch, where, call):
    def unproven(instance, limits, **options):
        return replace(solve_within(instance, limits, **options), status="feasible", lower_bound=1)

    def interrupted_once(*arguments, **options):
        calls.append(None)
        if len(calls) == call:
            raise KeyboardInterrupt
        return function(*arguments, **options)

    monkeypatch.setattr(scenario, "solve_within", unproven)
    calls, function = [], getattr(scenario, where)
    monkeypatch.setattr(scenario, where, interrupted_once)
    results = bs.what_if({"two": shop(), "one": shop(1)}, plan=monday(), **QUICK)
    assert results["two"].objective == 36
    for result in results.values():
        assert result.interrupted
        assert bs.check(result.instance, result.schedule) == []
