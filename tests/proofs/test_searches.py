"""The searches and relaxations inside `auto`, each alone, so that no heuristic hides a fault."""

import batchshop as bs
from batchshop.pipeline.ledger import Ledger
from batchshop.proofs.families import dp, weight_splitting
from tests.cases import at_most, near, random_instances, searched
from tests.exhaustive import optimum


def bound_and_value(instance, run):
    ledger = searched(instance, run)
    return ledger.value(ledger.search.bound), ledger.value(ledger.search.value)


def test_the_programme_finds_the_optimum():
    for instance in random_instances("families", 60, most_jobs=7):
        assert bound_and_value(instance, dp.beam_searches) == (near(optimum(instance)),) * 2


def test_a_cut_beam_still_gives_a_valid_bound(monkeypatch):
    monkeypatch.setattr(dp, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(dp, "_WIDEST", 1)
    for instance in random_instances("families", 60, most_jobs=7):
        assert at_most(bound_and_value(instance, dp.beam_searches)[0], optimum(instance))


def test_shorter_and_heavier_need_not_go_first():
    jobs = [{"family": "A", "time": p, "weight": w} for p, w in ((3, 1), (6, 2), (1, 1))]
    instance = bs.Families(capacity=1, batch_time={"A": 2}, jobs=jobs)
    assert bs.solve(instance, "dp", warm_start=False).objective == 35


def test_every_split_of_the_weights_gives_a_valid_bound():
    for instance in random_instances("families", 60, most_jobs=7):
        ledger = Ledger(instance)
        *_, (bound, _) = weight_splitting.ascend(ledger.shop, 60)
        assert at_most(ledger.value(bound), optimum(instance))
