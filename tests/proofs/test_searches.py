"""The searches and relaxations inside `auto`, each alone, so that no heuristic hides a fault."""

import pytest

import batchshop as bs
from batchshop.pipeline.ledger import Ledger
from batchshop.proofs.families import dp, splitting
from batchshop.proofs.parallel_batch import arc_flow, columns, partitions
from tests.cases import at_most, near, random_instances, searched
from tests.exhaustive import optimum


def bound_and_value(instance, run):
    ledger = searched(instance, run)
    return ledger.value(ledger.search.bound), ledger.value(ledger.search.value)


def test_the_programme_finds_the_optimum():
    for instance in random_instances("families", 60, most_jobs=7):
        assert bound_and_value(instance, dp.beams) == (near(optimum(instance)),) * 2


def test_a_cut_beam_still_gives_a_valid_bound(monkeypatch):
    monkeypatch.setattr(dp, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(dp, "_WIDEST", 1)
    for instance in random_instances("families", 60, most_jobs=7):
        assert at_most(bound_and_value(instance, dp.beams)[0], optimum(instance))


def test_shorter_and_heavier_need_not_go_first():
    jobs = [{"family": "A", "time": p, "weight": w} for p, w in ((3, 1), (6, 2), (1, 1))]
    instance = bs.Families(capacity=1, batch_time={"A": 2}, jobs=jobs)
    assert bs.solve(instance, "dp", warm_start=False).objective == 35


def test_every_split_of_the_weights_gives_a_valid_bound():
    for instance in random_instances("families", 60, most_jobs=7):
        ledger = Ledger(instance)
        *_, (bound, _) = splitting.ascend(ledger.shop, 60)
        assert at_most(ledger.value(bound), optimum(instance))


def test_branch_and_bound_on_batches_finds_the_optimum():
    for instance in random_instances("parallel-batch", 200):
        assert bound_and_value(instance, partitions.searches) == (near(optimum(instance)),) * 2


def test_column_generation_gives_a_valid_bound():
    shares = []
    for instance in random_instances("parallel-batch", 200):
        bound, _ = bound_and_value(instance, columns.generation)
        assert at_most(bound, optimum(instance))
        shares.append(bound / optimum(instance) if optimum(instance) else 1)
    assert sum(shares) / len(shares) > 0.7


@pytest.mark.parametrize("stage", [0, 1])
def test_arc_flow_gives_a_valid_bound_and_solves_one_oven(stage):
    def run(shop, search):
        arc_flow.bound_by_stage(shop, search, stage)

    fitting = [i for i in random_instances("parallel-batch", 200) if arc_flow.fits(Ledger(i).shop)]
    assert fitting
    for instance in fitting:
        assert at_most(bound_and_value(instance, run)[0], optimum(instance))
        jobs = [job | {f"time{2 - stage}": 0} for job in instance.to_dict()["jobs"]]
        oven = bs.ParallelBatch(capacity=instance.capacity, machines=[1, 1], jobs=jobs)
        assert bound_and_value(oven, run) == (near(optimum(oven)),) * 2
