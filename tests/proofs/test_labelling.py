"""The labelling algorithm's rules, bounds and limits, with no good plan to hide behind."""

import math
import random
import threading
import tracemalloc

import numpy as np
import pytest

import batchshop as bs
from batchshop.instances.general import General
from batchshop.pipeline.ledger import Ledger
from batchshop.proofs.general.labelling import rounds
from batchshop.proofs.general.labelling.deadlines import ask
from batchshop.proofs.general.labelling.estimates import estimates_of
from batchshop.proofs.general.labelling.rounds import Scope
from batchshop.proofs.general.labelling.search import Labelling, suits
from batchshop.schedules.schedule import Schedule, StepOperation
from batchshop.schedules.timing.general import from_schedule
from tests.cases import SCALE, at_most, near
from tests.general_exhaustive import optimum, schedules
from tests.proofs.test_decomposition import (
    busy_shop,
    random_prices,
    tiny_shops,
    with_the_worst_of_some_plans,
)

EVERYTHING = Scope(0.0, math.inf, 10**9, is_beam=False)


def has_few_starts(shop):
    """Under a max_wait every start is tried, which poor prices make slow on a fine grid."""
    return suits(shop) and (shop.shortest.max() < 100 or "step.max_wait" not in shop.features)


def finished(lane):
    while True:
        try:
            under_way = next(lane)
        except StopIteration as stop:
            return stop.value
        if under_way is not None:
            under_way.step()


def one_round(ledger, prices=None, scope=EVERYTHING, spare_bytes=0, **settings):
    labelling = Labelling(ledger.shop, ledger.search.view("part"), **settings)
    finished(labelling.run(finished(estimates_of(ledger.shop, prices, spare_bytes)), scope))
    return ledger.result("part")


def any_prices(shop, rng):
    return random_prices(shop, rng, max(int(shop.shortest.mean() * rng.uniform(0.1, 1.2)), 1))


def crowded(seed, kinds, machines, pieces, **rules):
    """With short times and close dates, so that a rule which is off by a tick loses the optimum."""
    rng = random.Random(f"{kinds} {seed}")

    def drawn(rule, values):
        return values if rules.get(rule) and rng.random() < 0.7 else {}

    def setups():
        return {a: {b: rng.randint(0, 4) for b in "ab"} for a in "ab"}

    def step(stage, number):
        own = {f"{stage['id']} {k + 1}": rng.randint(1, 5) for k in range(stage["machines"])}
        waits = drawn("waits", {"max_wait": rng.randint(0, 2)}) if number else {}
        return (
            {"stage": stage["id"], "time": rng.randint(1, 5)}
            | drawn("unlike", {"time": own})
            | waits
        )

    stages = [
        {"id": name, "kind": kind, "machines": count}
        | ({"capacity": 4} if kind == "oven" else {})
        | drawn("setups", {"setup_time": setups(), "last_family": rng.choice("ab")})
        for name, kind, count in zip("XY", kinds, machines, strict=False)
    ]
    jobs = [
        {"count": count, "size": rng.randint(1, 3), "weight": rng.choice([1, 1, 2, 9])}
        | {"due": rng.randint(0, 9), "steps": [step(stage, k) for k, stage in enumerate(stages)]}
        | drawn("setups", {"family": rng.choice("ab")})
        | drawn("releases", {"release": rng.randint(0, 6)})
        for count in pieces
    ]
    terms = "weighted_completion", "weighted_tardiness", "makespan", "max_tardiness", "tardy_jobs"
    objective = dict.fromkeys(rng.sample(terms, rng.choice([1, 1, 2])), 1)
    return General(stages=stages, jobs=jobs, objective=objective | drawn("cost", {"oven_time": 3}))


RULES = {
    "active schedules": (["single"], [2], [1] * 4, {"unlike": True, "releases": True}),
    "postponed machines": (["single", "single"], [1, 1], [1] * 4, {"releases": True}),
    "postponed twins": (["single", "single"], [1, 2], [1] * 3, {"setups": True}),
    "maximal runs": (["oven"], [2], [1] * 4, {"releases": True, "cost": True}),
    "maximal runs on unlike ovens": (["oven"], [2], [1] * 4, {"unlike": True, "releases": True}),
    "twins with setups": (["single"], [2], [1] * 4, {"setups": True, "releases": True}),
    "like pieces in ovens": (["oven", "lot"], [1, 1], [2, 2], {"waits": True}),
    "like pieces after a lot": (["lot", "single"], [1, 2], [2, 2], {"unlike": True}),
    "late starts": (["oven", "single"], [1, 1], [1] * 3, {"waits": True, "releases": True}),
    "shifted labels": (["oven"], [1], [1] * 5, {"releases": True, "setups": True}),
}


def assert_the_optimum_from_the_worst_plan(instance):
    def value(schedule):
        return sum(schedule[0][term] * factor for term, factor in instance.multipliers.items())

    if every := sorted(schedules(instance), key=value):
        ledger, worst = Ledger(instance), Schedule([StepOperation(**row) for row in every[-1][1]])
        ledger.search.offer(from_schedule(ledger.shop, worst))
        result = one_round(ledger)
        assert (result.status, result.objective) == ("optimal", value(every[0])), instance
        assert not result.warnings


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_of_dominance_keeps_an_optimum(rule):
    *shape, rules = RULES[rule]
    for seed in range(15 * SCALE):
        assert_the_optimum_from_the_worst_plan(crowded(seed, *shape, **rules))


def job(*times, max_wait=None, **fields):
    steps = [{"stage": stage, "time": time} for stage, time in zip("XY", times, strict=False)]
    steps[-1]["max_wait"] = max_wait
    return fields | {"steps": steps}


X, Y, OVEN = {"id": "X"}, {"id": "Y"}, {"id": "X", "kind": "oven", "capacity": 4}
OVERTAKING = [job(3, 3, family="b"), job(2, 1, family="b", release=3, weight=9)]
# Random shops seldom meet the exceptions to the rules.
EXCEPTIONS = {
    "a machine waits for what arrives a tick before it would be free": ([X, Y], OVERTAKING),
    "a postponed machine sets up meanwhile": (
        [X, Y | {"setup_time": 2, "last_family": "a"}],
        OVERTAKING,
    ),
    "a like piece overtakes": ([X | {"machines": 2}, Y], [job({"X 1": 4, "X 2": 3}, 2, count=2)]),
    "a task that fits ends sooner on the twin": (
        [OVEN | {"machines": 2}],
        [job(5, weight=2), job(1), job(1, size=4, weight=9)],
    ),
    "being early saves nothing before a release": (
        [OVEN],
        [job(1), job(5), job(6, size=4), job(1, release=30, weight=9)],
    ),
    "being late misses a deadline": (
        [OVEN],
        [
            job(1, deadline=6),
            job(5, deadline=6),
            *(job(3, size=4, deadline=11, weight=w) for w in (1, 2)),
        ],
    ),
    "an earlier end runs out sooner": (
        [OVEN, Y],
        [job(1, 5, size=4, weight=9), *[job(3, 1, max_wait=1)] * 2],
    ),
}


@pytest.mark.parametrize("exception", EXCEPTIONS)
def test_each_rule_of_dominance_keeps_to_its_exceptions(exception):
    stages, jobs = EXCEPTIONS[exception]
    instance = General(stages=stages, jobs=jobs, objective="weighted_completion")
    assert optimum(instance) is not None
    assert_the_optimum_from_the_worst_plan(instance)


@pytest.mark.parametrize("spare_bytes", [0, 10**7], ids=["lifted", "by subsets"])
def test_it_finds_the_optimum_whatever_the_prices(spare_bytes):
    rng = np.random.default_rng(1)
    for instance, best in tiny_shops(has_few_starts, 50):
        ledger = with_the_worst_of_some_plans(instance)
        result = one_round(ledger, any_prices(ledger.shop, rng), spare_bytes=spare_bytes)
        assert (result.objective, result.warnings) == (near(best), ()), instance.name
        assert result.lower_bound == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("is_beam", [True, False])
def test_a_round_that_drops_labels_proves_no_more_than_the_optimum(is_beam):
    rng, short = np.random.default_rng(2), 0
    for instance, best in tiny_shops(has_few_starts, 30):
        ledger = with_the_worst_of_some_plans(instance)
        scope = Scope(0.0, ledger.search.value * rng.uniform(0.5, 1.5), 1, is_beam)
        result = one_round(ledger, any_prices(ledger.shop, rng), scope)
        assert at_most(result.lower_bound, best + 1e-6), instance.name
        assert not result.warnings
        short += result.status != "optimal"
    assert short > 3 * SCALE


@pytest.mark.parametrize("term", ["makespan", "max_tardiness"])
def test_a_maximum_is_refuted_below_the_optimum_and_met_at_it(term):
    by_prices = 0
    for drawn, _ in tiny_shops(lambda shop: shop.whole and has_few_starts(shop), 20):
        instance = General(**drawn.to_dict() | {"objective": {term: 3}})
        ledger = Ledger(instance)
        shop, labelling = ledger.shop, Labelling(ledger.shop, ledger.search.view("part"))
        best = round(optimum(instance) / shop.objective_grid.value(1))
        met = finished(ask(shop, best + 0.5, 10**7))
        assert met.bound < met.cutoff
        finished(labelling.answer(met, 10**9))
        assert ledger.search.value == best, instance.name
        if best:
            refuted = finished(ask(shop, best, 10**7))
            finished(labelling.answer(refuted, 10**9))
            assert ledger.search.bound_by("part") == best, instance.name
            by_prices += refuted.bound >= refuted.cutoff
        assert not ledger.search.record.warnings
    assert by_prices > 5 * SCALE


def with_a_poor_plan(instance, **limits):
    ledger = Ledger(instance, time_limit=600, **limits)
    ledger.search.offer(from_schedule(ledger.shop, bs.schedule_from_order(instance, instance.jobs)))
    return ledger


def flow_shop(jobs):
    return bs.generate("general", 1, jobs=jobs, machines=1, objective="weighted_completion")


@pytest.mark.parametrize("seed", range(4 * SCALE))
@pytest.mark.slow
def test_it_agrees_with_cp_sat_and_its_bound_holds_when_memory_runs_out(seed):
    instance = busy_shop(seed, 6)
    proven = bs.solve(instance, "cp-sat", workers=1)
    assert proven.status == "optimal"
    for most_bytes in 50_000, 10**8:
        ledger = with_a_poor_plan(instance)
        list(Labelling(ledger.shop, ledger.search.view("part"), most_bytes=most_bytes).lane())
        result = ledger.result("part")
        assert at_most(result.lower_bound, proven.objective)
        assert not result.warnings
    assert (result.status, result.objective) == ("optimal", near(proven.objective))


def test_several_workers_and_a_short_trail_find_the_same_optimum(monkeypatch):
    alone = with_a_poor_plan(flow_shop(11))
    list(Labelling(alone.shop, alone.search.view("part")).lane())
    monkeypatch.setattr(rounds, "_WORK_A_STEP", 2_000)
    monkeypatch.setattr(rounds, "_TRAIL_SHARE", 0.0)
    ledger = with_a_poor_plan(flow_shop(11), workers=3)
    labelling = Labelling(ledger.shop, ledger.search.view("part"))
    threads = [threading.Thread(target=list, args=[labelling.lane()]) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    result = ledger.result("part")
    assert (result.status, result.objective) == ("optimal", alone.result("part").objective)


def test_more_memory_gives_a_higher_bound_and_the_cap_covers_all_of_it():
    def bound_within(most_bytes):
        ledger = with_a_poor_plan(flow_shop(16))
        tracemalloc.start()
        result = one_round(ledger, most_bytes=most_bytes)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert result.status == "feasible"
        return ledger.search.bound_by("part"), peak

    bound_within(10**5)  # compiling and loading take memory too
    (low, little), (high, more) = bound_within(10**6), bound_within(5 * 10**6)
    assert little < 10**6 < more < 5 * 10**6
    assert 0 < low < high


def test_a_label_with_too_many_children_ends_the_search_and_proves_nothing_false():
    steps = [[{"stage": "oven", "time": 5}] for _ in range(40)]
    jobs = [{"steps": own, "size": 1 + k % 3} for k, own in enumerate(steps)]
    stages = [{"id": "oven", "kind": "oven", "capacity": 40, "min_load": 2}]
    ledger = with_a_poor_plan(General(stages=stages, jobs=jobs, objective="makespan"))
    result = one_round(ledger, scope=EVERYTHING._replace(limit=11.0), most_bytes=10**6)
    assert at_most(result.lower_bound, 10)
    assert not result.warnings
