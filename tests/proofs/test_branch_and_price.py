"""Branch and price for one oven, against exhaustive search."""

import random
from functools import cache, partial

import pytest

import batchshop as bs
from batchshop.instances.general import General, Shop
from batchshop.instances.general.support import BRANCH_AND_PRICE
from batchshop.proofs.general.branch_and_price import master, tree
from batchshop.proofs.general.branch_and_price.oven import suits
from batchshop.schedules.timing.general import objective
from batchshop.solvers.search import Search
from tests.cases import SCALE, near
from tests.general_cases import random_general
from tests.general_exhaustive import optimum


def one_oven(seed, jobs, most_count=1):
    rng = random.Random(f"oven {seed}")
    digits, families = rng.choice([0, 0, 0, 2, 15]), rng.choice(["a", "a", "ab"])
    longest, spread = rng.choice([3, 30]), rng.choice([0.1, 0.3]) * jobs

    def job():
        step = {"stage": "X", "time": round(rng.uniform(1, longest), digits)}
        due = round(rng.uniform(-2, spread * longest), digits) if rng.random() < 0.9 else None
        own = {"size": rng.randint(1, 6), "count": rng.randint(1, most_count)}
        return own | {"family": rng.choice(families), "due": due, "steps": [step]}

    return General(
        name=f"oven-{seed}",
        objective={rng.choice(["max_tardiness"] * 3 + ["makespan"]): rng.choice([1, 2.5])},
        stages=[{"id": "X", "kind": "oven", "capacity": rng.randint(6, 10)}],
        jobs=[job() for _ in range(jobs)],
    )


def by_subsets(instance):
    """Tries every run at every place. Its states are the pieces left and the time."""
    jobs, (term, factor) = instance.jobs, *instance.multipliers.items()
    runs = []
    for run in range(1, 2 ** len(jobs)):
        own = [job for at, job in enumerate(jobs) if run >> at & 1]
        fits = sum(job.size for job in own) <= instance.stages[0].capacity
        if fits and len({job.family for job in own}) == 1:
            dues = [0] if term == "makespan" else [job.due for job in own if job.due is not None]
            runs.append((run, max(job.steps[0].time for job in own), min(dues, default=1e9)))

    @cache
    def lateness(left):
        """If these pieces begin at time 0."""
        firsts = (each for each in runs if each[0] & left == each[0])
        return min(
            (time + max(-due, lateness(left ^ run)) for run, time, due in firsts), default=-1e9
        )

    return factor * max(lateness(2 ** len(jobs) - 1), 0)


def is_taken(shop):
    return BRANCH_AND_PRICE.admits(shop) and suits(shop)


def assert_proves(instance, value):
    shop = Shop.of(instance)
    search = Search(partial(objective, shop))
    assert is_taken(shop)
    for _ in tree.lane(shop, search):
        pass
    assert search.closed, instance.name
    assert not search.record.warnings
    assert shop.objective_grid.value(search.value) == near(value), instance.name


def test_the_order_of_due_dates_loses_nothing():
    ovens = [one_oven(seed, 3, most_count=2) for seed in range(8 * SCALE)]
    mixed = [random_general(seed, 5, 1) for seed in range(100 * SCALE)]
    mixed = [General(**each.to_dict() | {"objective": "max_tardiness"}) for each in mixed]
    for instance in ovens + [each for each in mixed if is_taken(Shop.of(each))]:
        assert_proves(instance, optimum(instance))


@pytest.mark.parametrize("by_pieces", [False, True])
def test_the_tree_proves_the_optimum(by_pieces, monkeypatch):
    monkeypatch.setattr(master, "_MOST_RUNS", 2)
    monkeypatch.setattr(master, "_KEPT_RUNS", 1)
    if by_pieces:
        monkeypatch.setattr(tree._Tree, "_count_splits", lambda self: [])
    for seed in range(15 * SCALE):
        instance = one_oven(seed, 9)
        assert_proves(instance, by_subsets(instance))


def test_auto_proves_an_oven_of_forty_jobs():
    result = bs.solve(one_oven(1, 40), workers=1, time_limit=60)
    assert (result.status, result.warnings) == ("optimal", ())
