import random
from contextlib import suppress

import pytest

import batchshop as bs
from batchshop.heuristics.general import any_shop, flow, flow_paths, one_stage
from batchshop.heuristics.general.insertion import inserted
from batchshop.heuristics.general.local_search import tidy
from batchshop.heuristics.randomness import new_stream
from batchshop.instances.general import Shop
from batchshop.instances.general.values import TERMS
from batchshop.pipeline.ledger import Ledger
from tests.cases import SCALE, at_most, near
from tests.general_cases import random_general
from tests.general_exhaustive import optimum

RULES = "releases setups windows waits max_times unequal eligibility"


def tiny_shops(count, **sizes):
    return [random_general(seed, most_steps=5, **sizes) for seed in range(count * SCALE)]


def larger_shop(seed, features, **sizes):
    rng = random.Random(seed)
    switches = {name: rng.random() < 0.5 for name in features.split()}
    objective = {term: rng.randint(1, 3) for term in rng.sample(TERMS, rng.choice([1, 1, 3]))}
    return bs.generate("general", seed=seed, objective=objective, machines=3, **switches, **sizes)


def dispatched(instance):
    ledger = Ledger(instance, time_limit=60)
    ledger.problem.first.run(ledger.shop, ledger.search)
    return ledger


def test_dispatch_gives_a_valid_schedule_for_nearly_all_that_have_one():
    shops, found = [shop for shop in tiny_shops(150) if optimum(shop) is not None], 0
    for instance in shops:
        result = bs.solve(instance, "dispatch")
        assert not result.warnings
        assert result.status != "infeasible"
        if result.schedule:
            found += 1
            assert at_most(optimum(instance), result.objective + 1e-6)
    assert found > 0.85 * len(shops)


def test_insertion_keeps_waits_windows_and_setups():
    for seed in range(30 * SCALE):
        features = "releases setups windows waits max_times unequal eligibility routes"
        ledger = Ledger(larger_shop(seed, features, jobs=40, stages=4))
        plan = inserted(ledger.shop, random.Random(seed).sample(range(40), 40))
        assert not ledger.violations(ledger.timing.to_schedule(ledger.shop, plan)), seed


def test_insertion_fills_a_gap_and_joins_a_run():
    stages = [{"id": "oven", "kind": "oven", "capacity": 2}]
    steps = [{"stage": "oven", "time": 3}]
    jobs = [{"release": release, "steps": steps} for release in (9, 0, 5, 8, 8)]
    shop = Shop.of(bs.General(stages=stages, jobs=jobs))
    assert inserted(shop, range(5)).sequences(1) == [[[1], [2], [0, 3], [4]]]


@pytest.mark.parametrize("most_stages", [1, 3])
def test_local_search_finds_a_schedule_where_there_is_one_and_mostly_the_best(most_stages):
    shops, missed = tiny_shops(100, most_stages=most_stages), 0
    for instance in shops:
        result = bs.solve(instance, "local-search", workers=1, params={"rounds": 4})
        assert not result.warnings
        assert (result.schedule is None) == (optimum(instance) is None), instance.name
        if result.schedule:
            assert at_most(optimum(instance), result.objective + 1e-6)
            missed += result.objective != near(optimum(instance))
    assert missed <= 0.03 * len(shops)


@pytest.mark.parametrize(
    ("module", "features", "sizes"),
    [
        (one_stage, f"{RULES} ovens min_loads", {"jobs": 40, "stages": 1}),
        (flow, "releases", {"jobs": 50, "stages": 4, "ovens": False}),
        (any_shop, f"{RULES} counts lots routes deadlines", {"jobs": 12, "stages": 3}),
        (any_shop, f"{RULES} counts lots routes", {"jobs": 40, "stages": 3}),
    ],
)
def test_what_a_walk_calls_better_is_valid_and_better(module, features, sizes):
    improvements = 0
    for seed in range(25 * SCALE):
        ledger = dispatched(larger_shop(seed, features, **sizes))
        shop, search, stream = ledger.shop, ledger.search, new_stream(seed)
        if search.best is None or (module is one_stage and not one_stage.suits(shop)):
            continue
        walk = module.Walk(shop, search, seed % 2)
        walk.hand_in()
        for temperature in (walk.hot, walk.hot, walk.cold, walk.cold):
            if walk.step(stream, temperature, 500):
                before, improvements = search.value, improvements + 1
                assert search.offer(walk.best()) < before, seed
        assert not ledger.violations(ledger.timing.to_schedule(shop, search.plan))
    assert improvements > 15


def test_the_walk_on_paths_shortens_flow_shops_and_knows_their_makespans():
    shorter = 0
    for seed in range(30 * SCALE):
        rng = random.Random(seed)
        sizes = {"jobs": rng.choice([3, 15, 40]), "stages": rng.randint(2, 6), "machines": 4}
        rules = {"ovens": False, "releases": seed % 2 == 1, "decimals": rng.choice([0, 6])}
        instance = bs.generate("general", seed, objective={"makespan": 3}, **sizes, **rules)
        ledger, stream = dispatched(instance), new_stream(seed)
        shop, search, first = ledger.shop, ledger.search, ledger.search.value
        assert flow_paths.suits(shop, search)
        walk = flow_paths.Walk(shop, search, 0)
        for temperature in (walk.hot, walk.hot / 3, walk.cold):
            before = search.value
            if walk.step(stream, temperature, 20_000):
                assert search.offer(walk.best()) == near(shop.price.makespan * walk.record)
                assert search.value < before
        assert not ledger.violations(ledger.timing.to_schedule(shop, search.plan))
        shorter += search.value < first
    assert shorter > 12 * SCALE


def test_tidying_ends_sooner_at_no_cost():
    sooner = 0
    for seed in range(8):
        ledger = dispatched(bs.generate("general", seed=seed, jobs=12, objective="oven_time"))
        before = ledger.result("dispatch")
        tidy(ledger.shop, ledger.search)
        after = ledger.result("dispatch")
        assert after.objective <= before.objective
        assert after.schedule.makespan <= before.schedule.makespan
        sooner += after.schedule.makespan < before.schedule.makespan
    assert sooner > 3


def test_an_order_or_batches_become_a_valid_schedule_or_an_error():
    shops, made = tiny_shops(150), 0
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
