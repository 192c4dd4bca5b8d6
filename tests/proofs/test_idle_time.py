"""Shops whose orders come long after time 0, or long after one another."""

import tracemalloc
from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest

import batchshop as bs
from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import General, Shop
from batchshop.pipeline.ledger import Ledger
from batchshop.proofs.general.common import origin_of
from batchshop.proofs.general.decomposition import ascent
from batchshop.proofs.general.labelling.estimates import estimates_of
from batchshop.proofs.general.labelling.search import Labelling
from batchshop.proofs.general.lagrangian.subgradient import DualAscent, Effort
from batchshop.proofs.general.time_indexed import driver
from batchshop.proofs.general.time_indexed.network import Budget
from batchshop.schedules.timing import general as timing
from tests.cases import SCALE, at_most, near
from tests.general_cases import random_general
from tests.general_exhaustive import optimum
from tests.proofs.test_decomposition import random_prices, with_the_worst_of_some_plans
from tests.proofs.test_labelling import finished, has_few_starts, one_round

DATA = Path(__file__).parents[1] / "data" / "faults"
LATE = "late-origin-bakery10.json", "late-origin-oven14.json"


def shifted(instance, offset, jobs=slice(None)):
    """With these jobs' dates so much later."""
    document = instance.to_dict()
    for job in document["jobs"][jobs]:
        job["release"] = job.get("release", 0) + offset
        job |= {
            date: job[date] + offset for date in ("due", "deadline") if job.get(date) is not None
        }
    return General(**document)


def with_a_plan(instance):
    ledger = Ledger(instance, time_limit=600)
    schedule = bs.schedule_from_order(instance, sorted(instance.jobs, key=lambda job: job.release))
    ledger.search.offer(timing.from_schedule(ledger.shop, schedule))
    return ledger.shop, ledger.search


def prices_of(shop, search):
    climber = ascent.Ascent(shop, int(shop.shortest.min()))
    list(climber.run(ascent.Round(1e5, 20, 1.5, 0.1), search))
    return climber.prices


def sizes(instance):
    """Of the tables of each engine that has some by time, with the bounds that they give."""
    shop, search = with_a_plan(instance)
    prices = prices_of(shop, search)
    estimates = finished(estimates_of(shop, prices))
    times = timing.timeline(shop, search.plan)
    relaxed = DualAscent(shop, heads_and_tails(shop), shop.price)
    list(relaxed.ascend(Effort(1e6, 5, 1.0, 0.1), times.end[times.runs.of_task]))
    return (
        [np.shape(table) for table in (*prices.network, *estimates)],
        [len(machine.graph.grid.room) for machine in relaxed.relaxation.machines],
        (search.bound, relaxed.bound),
    )


@pytest.mark.parametrize("name", LATE)
def test_tables_and_bounds_are_as_without_the_idle_start(name):
    late = bs.read(DATA / name)
    early = shifted(late, -origin_of(Shop.of(late)))
    assert origin_of(Shop.of(early)) == 0 < origin_of(Shop.of(late))
    assert sizes(late) == sizes(early) == sizes(shifted(late, 4 * 10**8))


def test_shifts_before_the_first_order_cost_the_time_indexed_bound_nothing():
    def steps(first_day):
        windows = [[day * 100, day * 100 + 60] for day in range(first_day, 1002)] + [
            [100_200, None]
        ]
        jobs = [{"release": 100_010, "steps": [{"stage": "M", "time": time}]} for time in (20, 35)]
        stages = [{"id": "M", "machines": [{"open": windows}]}]
        shop = Shop.of(General(stages=stages, jobs=jobs, objective="weighted_completion"))
        budget = Budget(10**6)
        driver.networks_of(shop, True, budget)
        return 10**6 - budget._left

    assert steps(1) == steps(1000)


@pytest.mark.parametrize("gap", [0, 200, 30_000])
@pytest.mark.slow
def test_labelling_keeps_within_its_memory_however_long_the_gap(gap):
    def some_steps():
        shop, search = with_a_plan(shifted(bs.read(DATA / LATE[1]), gap, jobs=slice(7)))
        tracemalloc.start()
        list(islice(Labelling(shop, search, most_bytes=10**7).lane(), 60))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak, search.bound

    some_steps()  # compiling takes memory too
    peak, bound = some_steps()
    assert peak < 10**7
    assert bound > 0


@pytest.mark.parametrize("jobs", [slice(None), slice(1)], ids=["start", "gap"])
def test_any_prices_give_the_optimum_after_idle_time(jobs):
    """The oracle and the engines both see the shifted shop, whose windows stay where they were."""
    rng = np.random.default_rng(2)
    drawn = (shifted(random_general(seed), int(rng.integers(5, 60)), jobs) for seed in count())
    solved = ((each, optimum(each)) for each in drawn if has_few_starts(Shop.of(each)))
    for instance, best in islice((pair for pair in solved if pair[1] is not None), 20 * SCALE):
        ledger = with_the_worst_of_some_plans(instance)
        shop = ledger.shop
        step = max(int(shop.tasks.time[shop.tasks.time > 0].min() * rng.uniform(0.5, 1)), 1)
        prices = random_prices(shop, rng, step)
        assert at_most(ledger.value(ascent.bound_of(prices.network)), best + 1e-6), instance.name
        result = one_round(ledger, prices)
        assert (result.objective, result.warnings) == (near(best), ()), instance.name
        assert result.lower_bound == pytest.approx(best, rel=1e-3)
