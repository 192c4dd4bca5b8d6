from collections import Counter

import pytest

import batchshop as bs
from batchshop.bounds.limited_wait import fewest_batches
from batchshop.instances.limited_wait import Shop
from tests.cases import at_most, every_problem, near, random_instances, reference
from tests.exhaustive import optimum, wait_batchings


@every_problem
def test_no_bound_exceeds_the_optimum_and_each_can_reach_it(problem):
    reached = Counter()
    for instance in random_instances(problem, 100):
        for name, bound in bs.lower_bounds(instance).items():
            assert at_most(bound, optimum(instance)), (name, instance)
            reached[name] += bound == near(optimum(instance))
    assert all(reached.values())


@every_problem
def test_no_bound_exceeds_a_reference_optimum(problem):
    for _, best, instance in reference(problem):
        assert max(bs.lower_bounds(instance).values()) <= best * (1 + 1e-6)


def test_no_batching_has_fewer_batches_than_the_packing_bound():
    for instance in random_instances("limited-wait", 150, most_jobs=7):
        assert fewest_batches(Shop.of(instance)) <= min(map(len, wait_batchings(instance)))


def test_the_serial_papers_example_has_bound_73():
    assert bs.lower_bounds(bs.example("serial-batch"))["LB1"] == 73


def test_the_parallel_papers_bound_is_none():
    jobs = [{"time1": time, "time2": time} for time in (1, 10, 10)]
    instance = bs.ParallelBatch(capacity=2, machines=[1, 2], jobs=jobs)
    assert bs.invalid_paper_bound(instance) == 30
    assert optimum(instance) == 20
    assert max(bs.lower_bounds(instance).values()) == 20
    with pytest.raises(bs.InputError, match="parallel-batch"):
        bs.invalid_paper_bound(bs.example("families"))
