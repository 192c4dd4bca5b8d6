import random
from itertools import product

import numpy as np
import pytest

import batchshop as bs
from batchshop.heuristics.engines.differential_evolution import distinct_rows
from batchshop.heuristics.families import metaheuristics as families_metaheuristics
from batchshop.heuristics.limited_wait import hde
from batchshop.heuristics.parallel_batch import metaheuristics
from batchshop.heuristics.randomness import new_stream
from batchshop.heuristics.serial_batch import ga
from batchshop.heuristics.serial_batch.subset_sum import SubsetSumSearch
from batchshop.instances.serial_batch import Shop
from batchshop.pipeline.ledger import Ledger
from batchshop.pipeline.options import defaults
from batchshop.problems import PROBLEMS
from tests.cases import at_most, every_method, every_problem, near, random_instances
from tests.exhaustive import optimum


def short(problem, method):
    known = defaults(PROBLEMS[problem].method(method).function)
    return {key: value for key, value in {"iterations": 8, "rounds": 2}.items() if key in known}


@every_method("heuristic")
def test_a_heuristic_gives_a_valid_schedule_no_better_than_the_optimum(problem, method):
    for instance in random_instances(problem, 20):
        result = bs.solve(instance, method, params=short(problem, method), workers=1)
        assert result.warnings == (), instance
        assert bs.check(instance, result.schedule) == []
        assert at_most(result.lower_bound, optimum(instance))
        assert at_most(optimum(instance), result.objective)


@every_method("heuristic")
def test_a_seed_gives_the_same_schedule_and_a_falling_convergence(problem, method):
    instance, params = bs.generate(problem, 3, jobs=40), short(problem, method)
    one, other = (bs.solve(instance, method, params=params, workers=1, seed=5) for _ in range(2))
    assert one.schedule == other.schedule
    values = [value for _, value in one.convergence]
    assert values == sorted(values, reverse=True)
    assert values[-1:] == ([near(one.objective)] if params else [])


@every_problem
@pytest.mark.slow
def test_local_search_finds_most_tiny_optima(problem):
    instances = random_instances(problem, 20)
    found = [
        bs.solve(i, "local-search", workers=1).objective == near(optimum(i)) for i in instances
    ]
    assert sum(found) >= 0.9 * len(found)


@pytest.mark.parametrize(
    ("problem", "new_decoder"),
    [
        ("limited-wait", hde.Decoder),
        ("parallel-batch", lambda shop: metaheuristics.Decoder(shop, "snpt")),
        ("serial-batch", ga.Decoder),
        ("families", families_metaheuristics.Decoder),
    ],
)
def test_a_compiled_decoder_agrees_with_the_timing_rules(problem, new_decoder):
    rng = np.random.default_rng(0)
    for instance in random_instances(problem, 40, most_jobs=12):
        ledger = Ledger(instance)
        decoder = new_decoder(ledger.shop)
        keys = rng.permutation(decoder.size)
        value, timed = decoder.values(keys[None])[0], ledger.search.offer(decoder.plan(keys))
        # A plan of families fills its batches anew, which can only help.
        assert at_most(timed, value) if problem == "families" else timed == near(value)


def test_differential_evolution_draws_three_other_rows():
    rows = np.array([np.arange(4), *distinct_rows(np.random.default_rng(0), 4)])
    assert (np.arange(4) == np.sort(rows, axis=0).T).all()


@pytest.mark.parametrize("count", [2, 3])
def test_subset_sum_search_meets_the_least_makespan_and_no_less(count):
    for seed in range(20):
        size = np.array(random.Random(seed).choices([0, *range(1, 500, 7)], k=6))
        sides = np.array(list(product(range(count), repeat=6)))
        best = int(np.max([(sides == k) @ size for k in range(count)], axis=0).min())
        lots = [{"count": 1, "time1": time, "time2": 0} for time in [*size.tolist(), 1]]
        shop = Shop.of(bs.SerialBatch(machines=[count, 1], lots=lots))
        for target in (best - 1, best + 1):
            found = SubsetSumSearch(shop, [range(7)], target, seed).search(new_stream(seed), 1e6)
            assert (found is not None) == (target > best), size
            for own in found or []:
                assert shop.run[own].sum() <= target
