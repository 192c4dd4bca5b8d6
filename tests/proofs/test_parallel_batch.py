"""The bounds and the search of parallel-batch, each alone, so that no heuristic hides a fault."""

import random
from itertools import combinations

import numpy as np
import pytest

import batchshop as bs
from batchshop.pipeline.ledger import Ledger
from batchshop.proofs.parallel_batch import (
    arc_flow,
    branch_and_bound,
    column_generation,
    position_relaxation,
    pricing,
)
from batchshop.proofs.parallel_batch.pricing import Pricer
from batchshop.proofs.parallel_batch.time_relaxation import Duals, TimeRelaxation
from batchshop.schedules.timing.parallel_batch import timeline
from tests.cases import SCALE, at_most, near, random_instances, searched
from tests.exhaustive import optimum


def bound_and_value(instance, run):
    ledger = searched(instance, run)
    return ledger.value(ledger.search.bound), ledger.value(ledger.search.value)


def by_positions(shop, search):
    return position_relaxation.raise_bound(shop, search, Pricer(shop, search.halt))


def by_times(shop, search):
    position_duals = yield from by_positions(shop, search)
    return (
        yield from column_generation.raise_bound(
            shop, search, Pricer(shop, search.halt), position_duals
        )
    )


def pruned_by_duals(shop, search):
    dual_solutions = yield from by_times(shop, search)
    search.retract()
    yield from branch_and_bound.run(shop, search, dual_solutions)


def any_duals(rng, relaxation):
    first, second = (
        np.cumsum(rng.exponential(size=shape) * (rng.random(shape) < rng.random()), axis=1)
        + rng.normal(scale=50, size=(shape[0], 1))
        for shape in ((count, relaxation.steps + 1) for count in relaxation.positions)
    )
    return Duals(rng.uniform(0, 400, len(relaxation.shop)), first, second, rng.uniform(0, 50))


@pytest.fixture
def quickly(monkeypatch):
    monkeypatch.setattr(position_relaxation, "_MOST_STEPS", 25)
    monkeypatch.setattr(column_generation, "_COARSE", (2, 4))
    monkeypatch.setattr(column_generation, "_STEPS_PER_INTERVAL", 16)
    monkeypatch.setattr(column_generation, "_CONVERGED", 0.02)


def test_pricing_finds_the_greatest_profit_of_each_leader():
    for seed in range(40 * SCALE):
        rng = np.random.default_rng(seed)
        rows = [
            {"time1": one, "time2": two, "size": size, "deterioration": rate / 4}
            for one, two, size, rate in rng.integers(1, 6, (8, 4)).tolist()
        ]
        ledger = Ledger(bs.ParallelBatch(capacity=5 + seed % 8, machines=[1, 1], jobs=rows))
        shop, job_dual, count_dual = ledger.shop, rng.uniform(-2, 9, 8).clip(0), seed % 3
        pricer = Pricer(shop, ledger.search.halt)
        first, second = rng.random((2, 5, 5, 3)).cumsum(axis=2).cumsum(axis=3)
        tables = list(zip(first[..., ::-1].copy(), second, strict=True))
        order = np.lexsort(pricer.level[[1, 0, 2]]).tolist()

        def profit(
            batch, level=pricer.level, tables=tables, job_dual=job_dual, count_dual=count_dual
        ):
            one, two, rate = level[:, batch].max(axis=1)
            return (
                job_dual[batch].sum()
                + count_dual
                - (tables[rate][0][one] + tables[rate][1][two]).min()
            )

        best = np.zeros(8)
        for batch in (list(c) for count in range(1, 9) for c in combinations(order, count)):
            if shop.size[batch].sum() <= shop.capacity:
                best[batch[-1]] = max(best[batch[-1]], profit(batch))
        found = pricer.solve(tables.__getitem__, job_dual, count_dual)
        assert found.profit == pytest.approx(best)
        for members, most in zip(found.members[best > 0], best[best > 0], strict=True):
            assert profit(members[members >= 0]) == pytest.approx(most)


@pytest.mark.parametrize("coarse", [False, True])
def test_positions_give_a_valid_bound(monkeypatch, quickly, coarse):
    if coarse:
        monkeypatch.setattr(position_relaxation, "_MOST_GROUPS", 2)
        monkeypatch.setattr(pricing, "_MOST_LEVELS", 3)
        monkeypatch.setattr(pricing, "_FINEST_CAPACITY", 4)
    shares = []
    for instance in random_instances("parallel-batch", 60):
        bound, _ = bound_and_value(instance, by_positions)
        assert at_most(bound, optimum(instance))
        shares.append(bound / optimum(instance) if optimum(instance) else 1)
    assert np.mean(shares) > (0.4 if coarse else 0.6)


def test_a_schedule_keeps_within_its_cost_limit_at_any_multipliers():
    for seed, instance in enumerate(random_instances("parallel-batch", 100, most_jobs=12)):
        ledger = Ledger(instance)
        shop, plan = ledger.shop, ledger.problem.first_plan(ledger.shop)
        if not (makespan := ledger.search.offer(plan)):
            continue
        pricer = Pricer(shop, ledger.search.halt)
        relaxation = TimeRelaxation(shop, pricer, makespan * (1 + seed % 2), 16 << seed % 7)
        duals = any_duals(np.random.default_rng(seed), relaxation)
        cost, moments = 0.0, np.arange(relaxation.steps + 1) * relaxation.step
        for ovens, visits, state_dual in zip(
            plan.ovens, timeline(shop, plan), (duals.first, duals.second), strict=True
        ):
            for done, batch in (pair for oven in ovens for pair in enumerate(oven)):
                before, after = state_dual.take([done, done + 1], axis=0, mode="clip")
                cost += np.interp(visits[batch].end, moments, after)
                cost -= np.interp(visits[batch].start, moments, before)
        assert relaxation.price(duals)[0] <= cost
        assert at_most(relaxation.bound(duals, cost - duals.noise()), makespan)


def test_times_give_a_valid_bound_that_the_search_may_prune_by(quickly):
    shares = []
    for instance in random_instances("parallel-batch", 30):
        best = optimum(instance)
        weak, strong = (bound_and_value(instance, run)[0] for run in (by_positions, by_times))
        assert at_most(strong, best)
        assert bound_and_value(instance, pruned_by_duals) == (near(best),) * 2
        shares.append((strong - weak) / (best or 1))
    assert np.mean(shares) > 0.1


def test_the_search_finds_the_optimum_without_duals():
    for instance in random_instances("parallel-batch", 200):
        assert bound_and_value(instance, branch_and_bound.run) == (near(optimum(instance)),) * 2


def test_duals_change_no_optimum_beyond_the_reach_of_exhaustive_search(quickly):
    for seed in range(6 * SCALE):
        rng = random.Random(seed)
        machines = rng.randint(1, 3), rng.randint(1, 3)
        instance = bs.generate("parallel-batch", seed, jobs=rng.randint(8, 11), machines=machines)
        _, best = bound_and_value(instance, branch_and_bound.run)
        assert bound_and_value(instance, pruned_by_duals) == (near(best),) * 2


@pytest.mark.parametrize("stage", [0, 1])
def test_arc_flow_gives_a_valid_bound_and_solves_one_oven(stage):
    def run(shop, search):
        return arc_flow.bound_by_stage(shop, search, stage)

    fitting = [i for i in random_instances("parallel-batch", 200) if arc_flow.fits(Ledger(i).shop)]
    assert fitting
    for instance in fitting:
        assert at_most(bound_and_value(instance, run)[0], optimum(instance))
        jobs = [job | {f"time{2 - stage}": 0} for job in instance.to_dict()["jobs"]]
        oven = bs.ParallelBatch(capacity=instance.capacity, machines=[1, 1], jobs=jobs)
        assert bound_and_value(oven, run) == (near(optimum(oven)),) * 2


def least_load(times, sizes, capacity):
    """By subsets of jobs that are sorted by time: the last job's batch, and then the rest."""
    load, least = [0], [0]
    for job, (time, size) in enumerate(zip(times, sizes, strict=True)):
        mates = np.flatnonzero(np.array(load) + size <= capacity)
        before = np.array(least)
        least += [time + before[left ^ mates[mates & ~left == 0]].min() for left in range(1 << job)]
        load += [own + size for own in load]
    return least[-1]


def test_arc_flow_cuts_off_no_batching_of_a_tightly_packed_oven():
    for seed in range(60 * SCALE):
        rng = random.Random(seed)
        capacity, smallest = rng.randint(9, 20), rng.randint(1, 4)
        times = sorted(rng.randint(1, rng.choice([4, 20, 10**6])) for _ in range(10))
        sizes = [rng.randint(smallest, smallest + 5) for _ in times]
        jobs = [{"time1": t, "time2": 0, "size": s} for t, s in zip(times, sizes, strict=True)]
        oven = bs.ParallelBatch(capacity=capacity, machines=[1, 1], jobs=jobs)
        found = bound_and_value(oven, lambda shop, search: arc_flow.bound_by_stage(shop, search, 0))
        assert found == (near(least_load(times, sizes, capacity)),) * 2
