"""The time-indexed relaxation against exhaustive search, on every grid and for any multipliers."""

import random
from collections import Counter

import numpy as np
import pytest

import batchshop as bs
from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import General, Shop
from batchshop.proofs.general.lagrangian import bound as lagrangian
from batchshop.proofs.general.lagrangian.relaxation import Relaxation
from batchshop.proofs.general.lagrangian.subgradient import DualAscent, Effort
from batchshop.proofs.general.lagrangian.task_costs import task_costs
from batchshop.schedules.timing import general as timing
from batchshop.solvers.search import Search
from tests.cases import SCALE, searched
from tests.general_cases import random_general
from tests.general_exhaustive import optimum

SUMS = [
    "weighted_completion",
    "weighted_tardiness",
    "tardy_jobs",
    "oven_time",
    "setup_time",
    "setup_cost",
]
QUICK = (Effort(1e4, 40, 1.0, 1e-2), Effort(1e5, 60, 0.3, 1e-3))


def with_sums(instance, rng):
    objective = {term: rng.choice([1, 2, 30]) for term in rng.sample(SUMS, rng.randint(1, 3))}
    return General(**instance.to_dict() | {"objective": objective})


def crowded_stage(seed):
    """One stage where setups far from the triangle inequality, windows and due dates all bite."""
    rng = random.Random(f"crowded {seed}")

    def table():
        return {a: {b: rng.choice([0, 0, 1, 2, 9, 14]) for b in "abc"} for a in "abc"}

    def machine():
        edges = np.cumsum([rng.randint(0, 3), rng.randint(4, 16), rng.randint(0, 5)]).tolist()
        windows = {"open": [edges[:2], [edges[2], None]]} if rng.random() < 0.6 else {}
        last = {"last_family": rng.choice("abc")} if rng.random() < 0.7 else {}
        return windows | last | ({"capacity": rng.randint(3, 6)} if kind == "oven" else {})

    def job():
        time, release = rng.choice([1, 1, 2, 3, 5, 8]), rng.choice([0, rng.randint(0, 12)])
        return {
            "family": rng.choice("abc"),
            "size": rng.randint(1, 3),
            "weight": rng.randint(1, 3),
            "release": release,
            "due": release + time + rng.randint(-3, 14),
            "steps": [{"stage": "S", "time": time}],
        }

    kind, count = rng.choice(["oven", "oven", "single"]), rng.choice([1, 1, 2])
    stage = {"id": "S", "kind": kind, "machines": [machine() for _ in range(count)]}
    stage |= {"setup_time": table(), "setup_cost": table()}
    objective = {"tardy_jobs": rng.choice([1, 20, 500])} | dict.fromkeys(
        rng.sample(SUMS[3:], rng.randint(0, 2)), 1
    )
    return General(stages=[stage], jobs=[job() for _ in range(6 - count)], objective=objective)


def cases(count):
    """Shops with sum objectives, and their optima in ticks."""
    for seed in range(count * SCALE):
        rng = random.Random(seed)
        mixed = with_sums(random_general(seed, 5, 1 + seed % 3), rng)
        instance = mixed if seed % 2 else crowded_stage(seed)
        if (best := optimum(instance)) is not None:
            shop = Shop.of(instance)
            yield shop, best / shop.objective_grid.value(1), rng


def at_most(bound, best):
    return bound <= best * (1 + 1e-7) + 1e-6


def test_no_grid_reach_shares_or_multipliers_give_a_bound_above_the_optimum():
    for shop, best, rng in cases(40):
        draw, limits = np.random.default_rng(rng.randrange(2**32)), heads_and_tails(shop)
        for nodes in 3, 12, 40, 400:
            shares = draw.random(shop.task_count) ** 3 + 1e-9
            shares /= np.bincount(shop.tasks.job, shares)[shop.tasks.job]
            reach = rng.choice([shop.horizon + 1, rng.randint(1, shop.horizon)])
            costs = task_costs(shop, limits, shop.price, shares, reach)
            relaxation = Relaxation(shop, costs, shop.price, -(-shop.horizon // nodes))
            task_dual, setup_duals = (
                np.zeros(shop.task_count),
                np.zeros(relaxation.setup_dual_count),
            )
            for stride in np.geomspace(0.3, 0.003, 15) * (best + 1):
                solution = relaxation.solve(task_dual, setup_duals)
                assert at_most(solution.bound, best), (shop.instance, nodes)
                task_dual = task_dual + stride * solution.uncovered.clip(-1, 1)
                setup_duals = (setup_duals + stride / 4 * solution.imbalance.clip(-1, 1)).clip(
                    min=0
                )


def test_the_bound_is_valid_at_every_iteration_and_mostly_tight():
    tight = Counter()
    for shop, best, _ in cases(40):
        search = Search(lambda plan, shop=shop: timing.objective(shop, plan))
        relaxed = lagrangian.LagrangianBound(shop, search)
        for effort in QUICK:
            relaxed.ascend(effort)
        assert at_most(search.bound, best), shop.instance
        tight[search.bound >= 0.95 * best] += 1
    assert tight[True] > tight[False]


def test_a_job_pays_for_the_queues_of_every_stage():
    stages = [{"id": name} for name in "AB"]
    routes = [[("A", 5), ("B", 1)]] * 3 + [[("A", 1), ("B", 5)]] * 3
    jobs = [{"steps": [{"stage": at, "time": time} for at, time in route]} for route in routes]
    shop = Shop.of(General(stages=stages, jobs=jobs, objective="weighted_completion"))
    ascent = DualAscent(shop, heads_and_tails(shop), shop.price)
    for _ in ascent.ascend(Effort(1e6, 300, 1.0, 1e-3), np.full(shop.task_count, 25)):
        pass
    each_stage_alone = 1 + 2 + 3 + 3 * 5 + 8 + 13 + 18 + 3 * 1
    assert ascent.bound > each_stage_alone


@pytest.mark.skipif(SCALE == 1, reason="it takes 20 s")
def test_the_relaxation_and_its_milp_prove_an_oven_of_twenty_jobs():
    objective = {"tardy_jobs": 20, "oven_time": 1, "setup_cost": 1}
    instance = bs.generate("general", jobs=20, stages=1, setups=True, objective=objective)
    ledger = searched(instance, lagrangian.lane)
    annealed = bs.solve(instance, "local-search", workers=1)
    assert ledger.search.closed
    assert ledger.value(ledger.search.value) == annealed.objective
