"""The relaxation in whole numbers against exhaustive search."""

import random
from collections import Counter
from itertools import combinations

import pytest

from batchshop.instances.general import General, Shop
from batchshop.proofs.general.common import TooLarge
from batchshop.proofs.general.lagrangian import bound as lagrangian
from batchshop.proofs.general.time_indexed import driver, milp
from batchshop.proofs.general.time_indexed.network import Budget
from batchshop.proofs.general.time_indexed.reduced_cost_fixing import fix
from batchshop.proofs.general.time_indexed.setup_flow import trails
from batchshop.schedules.timing import general as timing
from batchshop.solvers.search import Search
from tests.cases import SCALE
from tests.general_cases import random_general
from tests.general_exhaustive import optimum
from tests.proofs.test_lagrangian import QUICK, crowded_stage, with_sums


def one_step_each(seed):
    """At any of several stages, so that some machines get no task."""
    rng, document = random.Random(seed), random_general(seed, 8, 3).to_dict()
    jobs = [job | {"count": 1, "steps": [rng.choice(job["steps"])]} for job in document["jobs"]]
    return General(**document | {"jobs": jobs[:5]})


def cases(count):
    for seed in range(count * SCALE):
        mixed = random_general(seed, 5, 1) if seed % 2 else one_step_each(seed)
        for instance in with_sums(mixed, random.Random(seed)), crowded_stage(seed):
            shop = Shop.of(instance)
            if driver.suits(shop) and (best := optimum(instance)) is not None:
                yield shop, round(best / shop.objective_grid.value(1))


@pytest.mark.parametrize(("detours", "fillings"), [(True, 4), (False, 0)])
def test_it_never_passes_the_optimum_and_mostly_finds_it(monkeypatch, detours, fillings):
    monkeypatch.setattr(milp, "_FILLINGS_A_TASK", fillings)
    closed = Counter()
    for number, (shop, best) in enumerate(cases(12)):
        search = Search(lambda plan, shop=shop: timing.objective(shop, plan))
        relaxed, value = (
            lagrangian.LagrangianBound(shop, search),
            best + (1, 1, 1 + best)[number % 3],
        )
        relaxed.ascend(QUICK[number % 2])
        try:
            networks = driver.networks_of(shop, detours, Budget(100_000))
        except TooLarge:
            continue
        for certificate in relaxed.certificates(value):
            fix(shop, networks, certificate)
        model = milp.TimeIndexedMilp(shop, networks, value, relaxed.least_tardy, 10**5)
        driver.solve(search, model)
        assert not search.record.warnings, shop.instance
        assert search.bound < best + 0.5, shop.instance
        closed[search.bound > search.value - 0.5] += 1
    assert closed[True] > 2 * closed[False]


def test_fillings_are_the_sets_that_leave_no_room():
    rng = random.Random(0)
    for _ in range(100):
        sizes, room = sorted(rng.choices(range(6), k=6), reverse=True), rng.randint(0, 12)
        fitting = [
            set(own)
            for count in range(7)
            for own in combinations(range(6), count)
            if sum(sizes[place] for place in own) <= room
        ]
        full = [tuple(sorted(own)) for own in fitting if not any(own < more for more in fitting)]
        assert sorted(milp._maximal_fillings(sizes, room)) == sorted(full)


def test_trails_keep_detours_short_and_refuse_a_circle_that_stands_apart():
    setups = {(0, 1): 1, (1, 2): 1, (2, 1): 1}
    assert trails(Counter(setups), [(0, 1)], 2) == [[1], [1, 2]]
    assert trails(Counter(setups | {(3, 3): 1}), [(0, 1)], 2) is None


def test_a_large_shop_is_refused():
    jobs = [{"steps": [{"stage": "M", "time": 1 + job}]} for job in range(200)]
    instance = General(stages=[{"id": "M"}], jobs=jobs, objective="weighted_completion")
    with pytest.raises(TooLarge):
        driver.networks_of(Shop.of(instance), True, Budget(100_000))
