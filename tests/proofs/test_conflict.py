"""Conflicts, and the easier shops that they are found in, against exhaustive search."""

import random

import numpy as np
import pytest

import batchshop as bs
from batchshop.instances.general import General, Shop
from batchshop.pipeline.ledger import Ledger
from batchshop.proofs.general.infeasibility.detection import (
    has_schedule,
    plainly_impossible,
    refute_parts,
)
from batchshop.proofs.general.subshops import with_jobs
from batchshop.solvers.search import Search
from tests.cases import SCALE
from tests.conflicts import with_only
from tests.general_cases import random_general
from tests.general_exhaustive import schedules

RANDOM = [random_general(seed) for seed in range(90 * SCALE)]


def possible(instance):
    return next(schedules(instance), None) is not None


def job(name, *steps, **rest):
    """A step is a stage, a time and perhaps a max_wait."""
    keys = "stage", "time", "max_wait"
    return {"id": name, "steps": [dict(zip(keys, step, strict=False)) for step in steps], **rest}


def named(result):
    assert (result.status, result.warnings) == ("infeasible", ())
    return [(rule.rule, rule.job or rule.stage) for rule in result.conflict]


def test_a_conflict_cannot_hold_and_has_no_rule_to_spare():
    kinds = set()
    for instance in (each for each in RANDOM if not possible(each)):
        conflict = bs.solve(instance, "cp-sat", warm_start=False, workers=1).conflict
        assert not possible(with_only(instance, conflict)), instance.name
        for spared in conflict:
            rest = [rule for rule in conflict if rule is not spared]
            assert possible(with_only(instance, rest)), instance.name
            kinds.add(spared.rule)
    assert kinds >= {"deadline", "max_wait", "min_load"}


def test_a_shop_with_a_schedule_is_never_refuted_by_counting_or_by_some_of_its_jobs():
    rng = random.Random(0)
    for instance in filter(possible, RANDOM):
        shop = Shop.of(instance)
        jobs = np.sort(rng.sample(range(len(shop)), rng.randint(1, len(shop))))
        assert not plainly_impossible(shop), instance.name
        assert has_schedule(with_jobs(shop, jobs), Search(float), 1.0), instance.name


OVEN = {"id": "oven", "kind": "oven", "capacity": 2}
NEEDING_HELP = {
    "to fill the oven": ([OVEN | {"min_load": 2}], job("A", ("oven", 1)), job("B", ("oven", 1))),
    "to shorten a setup": (
        [{"id": "saw", "last_family": "x", "setup_time": {"x": {"a": 9}}}],
        job("A", ("saw", 1), family="a", deadline=2),
        job("B", ("saw", 1), family="b"),
    ),
    "to lengthen a run": (
        [OVEN, {"id": "saw", "open": [[5, None]]}],
        job("A", ("oven", 1, 0), ("saw", 1, 0)),
        job("B", ("oven", 5)),
    ),
}


@pytest.mark.parametrize("case", NEEDING_HELP)
def test_a_job_that_needs_another_is_not_refuted_alone(case):
    stages, needy, helper = NEEDING_HELP[case]
    both = General(stages=stages, jobs=[needy, helper])
    assert possible(both)
    assert not possible(General(stages=stages, jobs=[needy]))
    assert has_schedule(with_jobs(Shop.of(both), np.array([0])), Search(float), 1.0)


def week(*extra, **oven):
    usual = [
        job(f"J{k}", ("saw", 1 + k % 3), ("oven", 4, 900), deadline=5000 + k, family="steel")
        for k in range(400)
    ]
    return General(stages=[{"id": "saw"}, OVEN | oven], jobs=[*usual[:99], *extra, *usual[99:]])


@pytest.mark.parametrize("method", ["auto", "milp", "dispatch"])
def test_one_impossible_deadline_in_a_large_shop_is_told_by_every_method(method):
    result = bs.solve(week(job("rush", ("saw", 2), ("oven", 4), deadline=5)), method, workers=1)
    assert named(result) == [("deadline", "rush")]
    assert "done by 5, but cannot be before 6" in result.conflict[0].message


def test_a_rare_family_in_a_large_shop_cannot_fill_its_oven():
    rare = job("odd", ("oven", 4), family="brass")
    assert named(bs.solve(week(rare, min_load=2), "dispatch")) == [("min_load", 2)]


def test_two_jobs_of_a_large_shop_that_need_the_saw_at_once():
    rivals = [job(name, ("saw", 4, 1), release=50) for name in "AB"]
    ledger = Ledger(week(*rivals), time_limit=60)
    list(refute_parts(ledger.shop, ledger.search))
    ledger.explain()
    assert named(ledger.result("auto")) == [("max_wait", "A"), ("max_wait", "B")]


def test_a_conflict_is_valid_with_no_time_left():
    instance = next(each for each in RANDOM if not possible(each))
    ledger = Ledger(instance, time_limit=0)
    ledger.search.prove_infeasible()
    assert not possible(with_only(instance, ledger.result("auto").conflict))


def test_the_words_use_names_and_dates():
    instance = General(
        origin="2027-01-04T00:00",
        unit="h",
        stages=[
            {"id": "wash", "open": [[6, 8]]},
            OVEN | {"machines": [{"id": "big", "open": [[12, 20], [36, None]]}]},
        ],
        jobs=[job("A", ("wash", 1), ("oven", 4, 2), deadline=99)],
    )
    assert [str(rule) for rule in bs.solve(instance, "cp-sat", warm_start=False).conflict] == [
        "Job A may wait at most 2 h between wash and oven (step 2). Raise its max_wait.",
        "wash is open only from Mon 2027-01-04 06:00 to Mon 2027-01-04 08:00. "
        "Keep it open for longer.",
        "oven: big is open only from Mon 2027-01-04 12:00 to Mon 2027-01-04 20:00 and "
        "from Tue 2027-01-05 12:00 on. Keep it open for longer.",
    ]


SHIFTS = [[24 * day, 24 * day + 16] for day in range(400)]


def test_a_run_longer_than_any_shift_is_told_at_once_and_by_name():
    result = bs.solve(week(job("slow", ("oven", 17)), open=SHIFTS), "dispatch")
    assert named(result) == [("open", 2)]
    assert "at most 16 at a stretch, but job slow needs 17" in result.conflict[0].message


def test_the_words_name_the_stop_that_matters_and_the_jobs_with_no_choice():
    machines = [{"id": "big", "capacity": 4, "open": SHIFTS}, {"id": "small"}]
    jobs = [job("A", ("oven", 6), size=3, release=60, deadline=70), job("B", ("oven", 1))]
    result = bs.solve(General(stages=[OVEN | {"machines": machines}], jobs=jobs), "dispatch")
    assert result.conflict[1].message == (
        "oven: big is closed from 64 to 72; job A can go nowhere else. Keep it open for longer."
    )


def test_the_shops_rules_are_not_blamed_for_an_added_constraint():
    instance = General(stages=[{"id": "saw"}], jobs=[job("A", ("saw", 2), deadline=9)])
    model = bs.build(instance, "cp-sat")
    model.add(model.done["A"] <= 1)
    assert named(bs.solve(instance, model=model, warm_start=False)) == []
