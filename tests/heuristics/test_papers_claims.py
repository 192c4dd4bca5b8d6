import batchshop as bs
from batchshop.bounds.families import grwc, wspt_completion
from batchshop.pipeline.ledger import Ledger
from tests.cases import at_most, near, random_instances
from tests.exhaustive import optimum


def test_bbsp_is_within_capacity_plus_one():
    for instance in random_instances("limited-wait", 200):
        limit = (instance.capacity + 1) * optimum(instance)
        assert at_most(bs.solve(instance, "bbsp").objective, limit)


def test_bbsp_is_optimal_when_every_time_exceeds_the_batch_time():
    for instance in random_instances("limited-wait", 80):
        jobs = [{"time": job.time + instance.batch_time + 1} for job in instance.jobs]
        slow = bs.from_dict(instance.to_dict() | {"jobs": jobs})
        assert bs.solve(slow, "bbsp").objective == near(optimum(slow))


def test_preemptive_gbds_costs_at_most_grwc_plus_wspt():
    for instance in random_instances("families", 200, most_jobs=12):
        ledger = Ledger(instance)
        shop = ledger.shop
        both = grwc(shop, shop.weight).release + wspt_completion(shop.time, shop.weight)
        preemptive = bs.preemptive_gbds(instance)
        assert at_most(preemptive.objective, ledger.value(shop.weight @ both))
        for job in instance.jobs:
            pieces = (end - start for name, start, end in preemptive.pieces if name == job.id)
            assert sum(pieces) == near(job.time)


def test_gbds_is_within_twice_its_preemptive_schedule_and_four_times_the_optimum():
    for instance in random_instances("families", 200):
        value = bs.solve(instance, "gbds").objective
        assert at_most(value, 2 * bs.preemptive_gbds(instance).objective)
        assert at_most(value, 4 * optimum(instance))


def test_gbds_keeps_the_batches_of_grwc():
    jobs = [{"family": "x", "time": p, "weight": w} for p, w in ((1, 2), (10, 2), (1, 1), (1, 1))]
    instance = bs.Families(capacity=2, batch_time={"x": 2}, jobs=jobs)
    assert bs.solve(instance, "gbds").objective == 49
    assert optimum(instance) == 45


def test_heuristic_1_asks_a_job_again_once_its_batch_has_grown():
    jobs = [{"time1": p, "time2": 0, "size": s} for p, s in ((4, 1), (6, 1), (6, 3))]
    instance = bs.ParallelBatch(capacity=6, machines=[1, 1], jobs=jobs)
    assert bs.solve(instance, "snpt").objective == 6


def test_hde_is_never_worse_than_bbsp():
    for seed in range(10):
        instance = bs.generate("limited-wait", seed, jobs=30, tight=True)
        hde = bs.solve(instance, "hde", params={"iterations": 1})
        assert hde.objective <= bs.solve(instance, "bbsp").objective
