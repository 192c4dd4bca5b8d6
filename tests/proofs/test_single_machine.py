"""The search for one machine, against every order."""

import random
from contextlib import suppress
from itertools import permutations

import pytest

from batchshop.instances.general import General, Shop
from batchshop.instances.general.support import SEQUENCING
from batchshop.proofs.general import single_machine
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing import general as timing
from batchshop.solvers.search import Search
from tests.cases import SCALE
from tests.general_cases import random_general
from tests.general_exhaustive import optimum

TERMS = ["makespan", "weighted_completion", "weighted_tardiness", "tardy_jobs"]


def one_machine(seed):
    rng = random.Random(f"one machine {seed}")
    kind, digits = rng.choice(["single", "lot"]), rng.choice([0, 0, 1])

    def job():
        return {
            "count": rng.randint(1, 2) if kind == "lot" else 1,
            "weight": round(rng.uniform(0, 5), rng.choice([0, 2])),
            "due": rng.choice([None, *[round(rng.uniform(-2, 25), digits)] * 6]),
            "deadline": rng.choice([None, None, None, rng.randint(10, 40)]),
            "steps": [{"stage": "M", "time": round(rng.uniform(1, 9), digits)}],
        }

    objective = {term: rng.choice([0.5, 1, 7]) for term in rng.sample(TERMS, rng.randint(1, 2))}
    jobs = [job() for _ in range(rng.randint(1, 5))]
    return General(stages=[{"id": "M", "kind": kind}], jobs=jobs, objective=objective)


def from_any_order(shop, widths):
    search = Search(lambda plan: timing.objective(shop, plan))
    for order in permutations(range(len(shop))):
        with suppress(InfeasiblePlan):
            search.offer(timing.Plan.of([[[job] for job in order]]))
            break
    for _ in single_machine.lane(shop, search, widths):
        pass
    assert not search.record.warnings
    return search


@pytest.mark.parametrize("iterations", [1, 25])
def test_a_narrow_search_gives_a_bound_and_a_wide_one_the_optimum(monkeypatch, iterations):
    monkeypatch.setattr(single_machine, "_ITERATIONS_A_JOB", iterations)
    mixed = [random_general(seed, 5, 1) for seed in range(100 * SCALE)]
    for instance in *map(one_machine, range(30 * SCALE)), *mixed:
        shop = Shop.of(instance)
        if (
            SEQUENCING.admits(shop)
            and single_machine.suits(shop)
            and (best := optimum(instance)) is not None
        ):
            best /= shop.objective_grid.value(1)
            assert from_any_order(shop, (1,)).bound <= best * (1 + 1e-9), instance
            wide = from_any_order(shop, (100,))
            assert wide.value == pytest.approx(best), instance
            assert wide.bound > best * (1 - 1e-6) - 1, instance
