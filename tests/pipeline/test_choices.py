"""Penalties, `within` and machines' own setups, against exhaustive search and the reference."""

import random
from itertools import islice

import pytest

import batchshop as bs
from batchshop.instances.general import General, Shop, support
from batchshop.schedules.schedule import Schedule, StepOperation
from batchshop.schedules.timing.general import from_schedule
from tests import timed_exhaustive
from tests.cases import SCALE, at_most, near
from tests.models.test_general import alone, assert_right
from tests.rules_cases import random_choices, reference_cases

REFERENCE = reference_cases("choices")
SEEDS = range(60 * SCALE)


def as_schedule(rows):
    return Schedule([StepOperation(**row) for row in rows])


def assert_solved(result, best):
    assert not result.warnings
    if best is None:
        assert (result.status, bool(result.conflict)) == ("infeasible", True)
    else:
        assert (result.status, result.objective) == ("optimal", near(best))


@pytest.mark.parametrize("method", ["auto", pytest.param("cp-sat", marks=pytest.mark.slow)])
def test_the_reference_is_proven(method):
    for _, best, instance in REFERENCE:
        assert_solved(bs.solve(instance, method, workers=1, warm_start=method == "auto"), best)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_method_agrees_with_exhaustive_search(seed):
    instance = random_choices(seed)
    best, shop = timed_exhaustive.optimum(instance), Shop.of(instance)
    assert_solved(bs.solve(instance, workers=1), best)
    if best is None:
        return
    assert at_most(max(bs.lower_bounds(instance).values()), best + 1e-6)
    searched = bs.solve(instance, "local-search", workers=1, params={"rounds": 2})
    assert not searched.warnings
    _, rows = next(timed_exhaustive.schedules(instance, random.Random(seed)))
    plan = from_schedule(shop, as_schedule(rows))
    for method in ["cp-sat", "milp"] if support.MILP.admits(shop) else ["cp-sat"]:
        assert_right(alone(instance, method, False, None), best)
        assert_right(alone(instance, method, True, plan), best)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_checker_values_schedules_as_the_oracle_does(seed):
    instance = random_choices(seed)
    for terms, rows in islice(timed_exhaustive.schedules(instance, random.Random(seed)), 8):
        result = bs.evaluate(instance, as_schedule(rows))
        assert result.objective == near(timed_exhaustive.value_of(instance, terms))
        assert result.terms == {term: near(terms[term]) for term in result.terms}


def line(*jobs, **shop):
    stages = [{"id": name} for name in "XYZ"]
    return General(**{"stages": stages, "jobs": jobs} | shop)


def job(name, *times, **keys):
    steps = [{"stage": stage, "time": time} for stage, time in zip("XYZ", times, strict=False)]
    return {"id": name, "steps": steps} | keys


def rules_broken(instance, *rows):
    keys = "job", "step", "stage", "start", "end"
    rows = [dict(zip(keys, row, strict=True)) | {"machine": 1} for row in rows]
    return [violation.rule for violation in bs.check(instance, rows)]


def test_a_job_is_declined_where_that_is_cheaper():
    result = bs.solve(line(job("A", 5, penalty=4), job("B", 3, penalty=9), job("C", 2)))
    assert (result.objective, result.declined, result.terms["penalties"]) == (9, ("A",), 4)
    assert {row.job for row in result.schedule} == {"B", "C"}


def test_with_every_job_declined_the_schedule_is_empty():
    result = bs.solve(line(job("A", 5, penalty=1), job("B", 3, penalty=2, due=-4)))
    assert (result.status, result.objective, list(result.schedule)) == ("optimal", 3, [])
    assert result.declined == ("A", "B")


def test_a_job_is_sooner_made_than_declined_at_the_same_cost():
    assert bs.solve(line(job("A", 5, penalty=5))).declined == ()


def test_a_job_that_a_made_one_comes_after_is_made():
    shop = line(job("A", 5, penalty=1), job("B", 3, after=["A"], penalty=20))
    assert bs.solve(shop).objective == 8
    assert rules_broken(shop, ("B", 1, 1, 0, 3)) == ["after"]


def test_a_job_with_a_fixed_step_is_made():
    pin = {"job": "A", "step": 1, "machine": "X 1", "start": 2}
    shop = line(job("A", 5, penalty=1), fixed=[pin])
    assert (bs.solve(shop).objective, rules_broken(shop)) == (7, ["missing"])


def test_a_job_is_declined_whole():
    assert rules_broken(line(job("A", 1, 1, penalty=1)), ("A", 1, 1, 0, 1)) == ["missing"]


def with_within(most, **shop):
    own = job("A", 1, 4, 1)
    own["steps"][2]["within"] = most
    return line(own, **shop)


def test_within_counts_from_the_end_of_the_earlier_step():
    rows = ("A", 1, 1, 0, 1), ("A", 2, 2, 1, 5), ("A", 3, 3, 6, 7)
    assert rules_broken(with_within({1: 5}), *rows) == []
    assert rules_broken(with_within({1: 4}), *rows) == ["within"]
    assert rules_broken(with_within({0: 5}), *rows) == ["within"]


def test_a_conflict_names_within_and_the_nearest_plan_eases_it():
    result = bs.solve(with_within({1: 3}), ease=True)
    (rule,) = result.conflict
    assert rule.to_dict() | {"message": ""} == {
        "rule": "within",
        "job": "A",
        "step": 3,
        "message": "",
    }
    assert [(e.rule, e.job, e.step, e.by) for e in result.nearest.eased] == [("within", "A", 3, 1)]


def test_within_counts_from_history_but_does_not_hold_it():
    def after_history(steps):
        ends = [(0, 1), (1, 5), (8, 9)][:steps]
        fixed = [
            {"job": "A", "step": k, "machine": f"{'XYZ'[k - 1]} 1", "start": start, "end": end}
            for k, (start, end) in enumerate(ends, 1)
        ]
        return bs.solve(with_within({1: 5}, now=9, fixed=fixed)).status

    assert (after_history(2), after_history(3)) == ("infeasible", "optimal")


@pytest.mark.parametrize("earlier", ["3", "-1", "first", "01"])
def test_within_names_an_earlier_step(earlier):
    with pytest.raises(
        bs.InputError, match=r"within.*0 for the release, or an earlier step up to 2"
    ):
        with_within({earlier: 1})


def test_a_machines_own_setups_replace_its_stages():
    def makespan(machine):
        stage = {
            "id": "X",
            "setup_time": 5,
            "machines": [{"id": "slow"}, {"id": "quick", "setup_time": 1}],
        }
        steps = [{"stage": "X", "time": 2, "machines": [machine]}]
        jobs = [{"family": family, "steps": steps} for family in "xy"]
        return bs.solve(General(stages=[stage], jobs=jobs)).objective

    assert (makespan("slow"), makespan("quick")) == (9, 5)


def test_a_variant_refuses_penalties_by_name():
    with pytest.raises(bs.InputError, match="penalty"):
        bs.solve(bs.Variant().of(line(job("A", 5, penalty=1))))


@pytest.mark.parametrize("ending", [".xlsx", ".json", ".csv"])
@pytest.mark.parametrize("penalties", [(1, 1), (1, None)])
def test_a_plan_with_declined_jobs_is_saved_checked_and_replanned(tmp_path, ending, penalties):
    jobs = [{"penalty": own, "steps": [{"stage": "S", "time": 5}]} for own in penalties]
    shop = General(stages=[{"id": "S"}], jobs=jobs)
    result = bs.solve(shop, workers=1)
    for name in (f"plan{ending}", "plan.html", "plan.svg"):
        bs.write(result, tmp_path / name)
    plan = bs.read_schedule(tmp_path / f"plan{ending}", instance=shop)
    assert bs.evaluate(shop, plan).objective == result.objective == (2 if penalties[1] else 6)
    assert bs.replan(shop, plan, now=1, move_cost=0, workers=1).declined == result.declined
    assert "declined" in (tmp_path / "plan.html").read_text()
