import random
from collections import Counter
from contextlib import suppress
from itertools import islice

import numpy as np
import pytest

import batchshop as bs
from batchshop.heuristics import annealing
from batchshop.heuristics.general import dispatch, flow, flow_paths, local_search, one_stage
from batchshop.heuristics.general.lns import rolling
from batchshop.heuristics.general.lns import walks as lns
from batchshop.heuristics.general.priorities import apparent_tardiness_cost
from batchshop.heuristics.general.tabu import walk as tabu
from batchshop.heuristics.general.timetable.snapshots import Snapshot
from batchshop.heuristics.randomness import new_stream
from batchshop.instances.general import Shop
from batchshop.instances.general.values import REGULAR_TERMS
from batchshop.pipeline.ledger import Ledger
from batchshop.problems.general.ties import break_ties
from batchshop.schedules.timing import general as timing
from tests.cases import SCALE, at_most, near
from tests.general_cases import random_general
from tests.general_exhaustive import optimum

RULES = "releases setups windows waits max_times unequal eligibility"


def tiny_shops(count, **sizes):
    return [random_general(seed, most_steps=5, **sizes) for seed in range(count * SCALE)]


def larger_shop(seed, features, **sizes):
    rng = random.Random(seed)
    switches = {name: rng.random() < 0.5 for name in features.split()}
    objective = {
        term: rng.randint(1, 3) for term in rng.sample(REGULAR_TERMS, rng.choice([1, 1, 3]))
    }
    return bs.generate(
        "general", seed=seed, machines=3, **{"objective": objective} | switches | sizes
    )


def dispatched(instance):
    ledger = Ledger(instance, time_limit=60)
    ledger.problem.first.run(ledger.shop, ledger.search)
    return ledger


def test_dispatch_gives_a_valid_schedule_for_nearly_all_that_have_one():
    shops, found = [shop for shop in tiny_shops(80) if optimum(shop) is not None], 0
    for instance in shops:
        result = bs.solve(instance, "dispatch")
        assert not result.warnings
        assert result.status != "infeasible"
        if result.schedule:
            found += 1
            assert at_most(optimum(instance), result.objective + 1e-6)
    assert found > 0.85 * len(shops)


@pytest.mark.parametrize("rule", dispatch.INSERTION_RULES)
def test_insertion_places_every_job_and_keeps_waits_windows_and_setups(rule):
    for seed in range(12 * SCALE):
        features = "releases setups windows waits max_times unequal eligibility routes"
        ledger = Ledger(larger_shop(seed, features, jobs=40, stages=4))
        draft = dispatch.inserted(ledger.shop, np.random.default_rng(seed).permutation(40), rule)
        assert dispatch.faults(draft) == (0, 0, 0), seed
        plan = Snapshot.of(draft.table).plan()
        assert not bs.check(ledger.instance, ledger.timing.to_schedule(ledger.shop, plan)), seed


def test_insertion_fills_a_gap_and_joins_a_run():
    stages = [{"id": "oven", "kind": "oven", "capacity": 2}]
    steps = [{"stage": "oven", "time": 3}]
    jobs = [{"release": release, "steps": steps} for release in (9, 0, 5, 8, 8)]
    shop = Shop.of(bs.General(stages=stages, jobs=jobs))
    draft = dispatch.inserted(shop, np.arange(5), dispatch.INSERTION_RULES[0])
    assert Snapshot.of(draft.table).plan().sequences(1) == [[[1], [2], [0, 3], [4]]]


def test_the_atc_rule_gives_up_the_light_job_of_an_overloaded_machine():
    step = [{"stage": "saw", "time": 10}]
    dues_and_weights = (10, 1), (11, 9), (21, 9), (90, 9)
    jobs = [{"due": due, "weight": weight, "steps": step} for due, weight in dues_and_weights]
    shop = Shop.of(bs.General(stages=[{"id": "saw"}], jobs=jobs, objective="weighted_tardiness"))
    assert apparent_tardiness_cost(shop, 40, 1).tolist() == [1, 2, 0, 3]


@pytest.mark.parametrize("most_stages", [1, 3])
@pytest.mark.slow
def test_local_search_finds_a_schedule_where_there_is_one_and_mostly_the_best(most_stages):
    shops, missed = tiny_shops(50, most_stages=most_stages), 0
    for instance in shops:
        result = bs.solve(instance, "local-search", workers=1, params={"rounds": 4})
        assert not result.warnings
        assert (result.schedule is None) == (optimum(instance) is None), instance.name
        if result.schedule:
            assert at_most(optimum(instance), result.objective + 1e-6)
            missed += result.objective != near(optimum(instance))
    assert missed <= 0.03 * len(shops)


def special(new_walk, suits):
    def make(shop, search, seed):
        return new_walk(shop, search, seed % 3) if suits(shop, search) else None

    return make


def general(shop, search, seed):
    return lns.LnsWalk(shop, search, 10**8)


def knows_its_value(walk):
    """Under a maximum, the walk of one stage knows only that its plan is within what it allowed."""
    return not (isinstance(walk, one_stage.OneStageWalk) and walk.target.of_maximum)


MAKESPAN = {"ovens": False, "objective": {"makespan": 3}}
WALKS = {
    "one stage": (
        special(one_stage.OneStageWalk, lambda shop, _: one_stage.suits(shop)),
        f"{RULES} ovens min_loads",
        {"jobs": 40, "stages": 1},
    ),
    "flow": (
        special(flow.FlowOrderWalk, lambda shop, _: flow.suits(shop)),
        "releases",
        {"jobs": 50, "stages": 4, "ovens": False},
    ),
    "paths": (
        special(flow_paths.FlowPathsWalk, flow_paths.suits),
        "releases",
        {"jobs": 25, "stages": 4} | MAKESPAN,
    ),
    "tabu": (
        special(tabu.TabuWalk, lambda shop, _: tabu.suits(shop)),
        "releases unequal eligibility routes",
        {"jobs": 15, "stages": 5} | MAKESPAN,
    ),
    "small": (
        general,
        f"{RULES} counts lots routes deadlines min_loads",
        {"jobs": 12, "stages": 3},
    ),
    "larger": (general, f"{RULES} counts lots routes", {"jobs": 40, "stages": 3}),
    "no ovens": (general, f"{RULES} counts routes", {"jobs": 20, "stages": 4, "ovens": False}),
}


@pytest.mark.parametrize("name", WALKS)
@pytest.mark.slow
def test_a_walks_own_value_is_that_of_the_timing_rules(name):
    (make, features, sizes), improvements = WALKS[name], 0
    for seed in range(25 * SCALE):
        ledger = dispatched(larger_shop(seed, features, **sizes, decimals=6 * (seed % 5 == 4)))
        shop, search, stream = ledger.shop, ledger.search, new_stream(seed)
        if search.best is None or (walk := make(shop, search, seed)) is None:
            continue
        walk.hand_in()
        for temperature in (walk.hot, walk.hot, walk.cold, walk.cold):
            if walk.step(stream, temperature, 400_000 // walk.work):
                before, improvements = search.value, improvements + 1
                value = search.offer(walk.best())
                assert value < before, seed
                assert at_most(value, walk.best_value), seed
                assert walk.best_value == near(value) or not knows_its_value(walk), seed
        assert not bs.check(ledger.instance, ledger.timing.to_schedule(shop, search.plan))
    assert improvements > 5


LNS, TABU, ORDER, PATHS = lns.LnsWalk, tabu.TabuWalk, flow.FlowOrderWalk, flow_paths.FlowPathsWalk


@pytest.mark.parametrize(
    ("features", "expected"),
    [
        ({"jobs": 20, "stages": 1}, [one_stage.OneStageWalk] * 6),
        ({"jobs": 20, "stages": 4} | MAKESPAN, [ORDER] * 4 + [PATHS] * 2),
        ({"jobs": 30, "stages": 5, "routes": True} | MAKESPAN, [LNS, TABU, TABU, TABU, LNS, TABU]),
        ({"jobs": 20, "stages": 3}, [LNS] * 5 + [lns.ReheatingWalk]),
    ],
    ids=["one stage", "flow shop", "job shop", "any other"],
)
def test_each_round_takes_the_walk_for_its_shop(features, expected, monkeypatch):
    ledger = dispatched(bs.generate("general", **{"objective": "weighted_completion"} | features))
    taken = []
    monkeypatch.setattr(annealing, "cool", lambda walk, *_: taken.append(type(walk)) or ())
    list(islice(local_search.whole_rounds(ledger.shop, ledger.search, 0), len(expected)))
    assert taken == expected


def test_a_timetable_is_right_after_random_moves_that_are_kept_or_taken_back():
    earliest = Counter()
    for seed in range(25 * SCALE):
        ledger = dispatched(larger_shop(seed, f"{RULES} counts lots routes", jobs=20, stages=3))
        if ledger.search.best is None:
            continue
        walk = lns.LnsWalk(ledger.shop, ledger.search, 10**8)
        for heat in (1000, 1):
            walk.step(new_stream(seed), heat * walk.hot, 100_000)
            plan = Snapshot.of(walk.table).plan()
            times = timing.timeline(ledger.shop, plan)
            sums = ledger.shop.price._replace(makespan=0, max_tardiness=0)
            assert walk.table.totals[0].cost == near(np.dot(sums, timing.terms(ledger.shop, times)))
            assert walk.table.done.tolist() == times.done.tolist()
            left = timing.timeline(ledger.shop, timing.left_justified(ledger.shop, plan))
            earliest[left.start.tolist() == times.start.tolist()] += 1
    assert earliest[True] > 2 * earliest[False]


def test_the_rent_on_setups_is_in_step_with_the_runs_and_no_part_of_the_objective():
    ledger = dispatched(
        bs.generate(
            "general", jobs=30, stages=3, machines=3, setups=True, objective="weighted_completion"
        )
    )
    walk = lns.LnsWalk(ledger.shop, ledger.search, 10**8)
    walk.step(new_stream(0), walk.hot, 200_000)
    table, runs = walk.table, walk.table.runs[walk.table.runs["count"] > 0]
    rent = table.setup_rent[runs["machine"]] @ runs["setup"]
    assert rent > 0
    assert table.totals[0].guide == near(rent + table.scale[0].guide * table.done.sum())
    assert table.totals[0].cost == near(timing.objective(ledger.shop, Snapshot.of(table).plan()))


@pytest.mark.parametrize("seed", range(4 * SCALE))
def test_a_rolling_round_places_every_job_and_knows_its_plans_value(seed):
    rules = {"objective": "weighted_completion", "releases": True, "jobs": 170, "stages": 2}
    ledger = Ledger(larger_shop(seed, f"{RULES} counts lots routes", **rules))
    assert rolling.suits(ledger.shop)
    walk = rolling.RollingWalk(ledger.shop, ledger.search)
    list(walk.round(new_stream(seed), 5e6))
    result = ledger.result("rolling")
    assert (result.status, result.warnings, walk.table.totals[0].unplaced) == ("feasible", (), 0)
    assert ledger.search.value == near(walk.best_value)


@pytest.mark.parametrize(("shares", "rolled"), [([0.95], 1), ([0.5, 0.99, 1], 3)])
def test_rounds_roll_only_after_a_clear_win_and_while_they_gain(shares, rolled, monkeypatch):
    ledger = dispatched(
        bs.generate("general", jobs=170, releases=True, objective="weighted_tardiness")
    )
    taken, left = [], iter(shares)

    def roll(walk, *_):
        walk.progress.best_value = next(left) * ledger.search.value
        return taken.append(type(walk)) or ()

    monkeypatch.setattr(annealing, "cool", lambda walk, *_: taken.append(type(walk)) or ())
    monkeypatch.setattr(rolling.RollingWalk, "round", roll)
    list(islice(local_search.whole_rounds(ledger.shop, ledger.search, 0), rolled + 3))
    assert taken == [LNS, LNS, *[rolling.RollingWalk] * rolled, LNS]


def test_the_search_finds_its_way_to_deadlines_that_only_a_good_plan_keeps():
    for seed in range(3 * SCALE):
        rules = {"setups": True, "waits": True, "releases": True}
        loose = bs.generate("general", seed, jobs=25, stages=3, **rules)
        known = bs.solve(loose, "local-search", workers=1, params={"rounds": 3}).schedule
        done = {row.job: row.end for row in sorted(known, key=lambda row: row.end)}
        jobs = [dict(job, deadline=done[job.id] + 6) for job in loose.jobs]
        tight = bs.General(**dict(loose) | {"jobs": jobs})
        result = bs.solve(tight, "local-search", workers=1, gap=1e9, params={"patience": 14})
        assert result.schedule, seed


@pytest.mark.parametrize("jobs", [7, 25], ids=["by cp-sat", "by annealing"])
@pytest.mark.slow
def test_breaking_ties_ends_sooner_at_no_cost(jobs):
    sooner = 0
    for seed in range(8):
        ledger = dispatched(bs.generate("general", seed=seed, jobs=jobs, objective="oven_time"))
        before = ledger.result("dispatch")
        break_ties(ledger.problem, ledger.shop, ledger.search, by_default=True)
        after = ledger.result("dispatch")
        assert after.objective <= before.objective
        was, now = (
            each.terms["makespan"] + each.terms["weighted_completion"] for each in (before, after)
        )
        assert now <= was or after.objective < before.objective
        sooner += now < was
    assert sooner > 3


def test_an_order_or_batches_become_a_valid_schedule_or_an_error():
    shops, made = tiny_shops(80), 0
    for instance in shops:
        ids = [job.id for job in reversed(instance.jobs)]
        for make, given in (
            (bs.schedule_from_order, ids),
            (bs.schedule_from_batches, [[name] for name in ids]),
        ):
            with suppress(bs.InputError):
                assert bs.check(instance, make(instance, given)) == []
                made += 1
    assert made > 1.2 * len(shops)


def test_batches_share_their_runs():
    jobs = [{"id": name, "steps": [{"stage": "oven", "time": 2}]} for name in "ABC"]
    instance = bs.General(stages=[{"id": "oven", "kind": "oven", "capacity": 2}], jobs=jobs)
    schedule = bs.schedule_from_batches(instance, [["B"], ["A", "C"]])
    assert {row.job: row.start for row in schedule} == {"B": 0, "A": 2, "C": 2}
    with pytest.raises(bs.InputError, match="batch 1 does not go into one run at oven"):
        bs.schedule_from_batches(instance, [["A", "B", "C"]])
