"""The searches and LPs of serial-batch, each alone, against exhaustive search."""

import math
import random
from functools import partial

import pytest

import batchshop as bs
from batchshop.heuristics.serial_batch.release_bounds import whole_lots
from batchshop.pipeline.ledger import Ledger
from batchshop.proofs.serial_batch import backward_branching, bin_packing, time_indexed
from batchshop.proofs.serial_batch.destructive_bound import (
    BACKWARD,
    FORWARD,
    WITH_PROFILES,
    DestructiveBound,
)
from tests.cases import SCALE, random_instances, searched
from tests.exhaustive import optimum

FEW_PROFILES = BACKWARD._replace(new_path=partial(backward_branching.new_path, most_profiles=2))


def whole_shops(count, lots, jobs, time1, time2, machines):
    """Each argument but the first is a range; `machines` is one for each stage."""
    for seed in range(count * SCALE):
        draw = random.Random(seed).randint
        rows = [
            {"count": draw(*jobs), "time1": draw(*time1), "time2": draw(*time2)}
            for _ in range(draw(*lots))
        ]
        yield bs.SerialBatch(machines=[draw(*own) for own in machines], lots=rows)


def best_ticks(ledger, instance):
    return math.ceil(round(optimum(instance) / ledger.value(1), 6))


def refutes_below_the_optimum(instance, direction):
    ledger = Ledger(instance)
    destructive = DestructiveBound(ledger.shop, ledger.search)
    ticks = float(best_ticks(ledger, instance))
    assert not destructive.refutes(direction, ticks, work=2e6), instance
    return destructive.refutes(direction, ticks - 1, work=2e6)


@pytest.mark.parametrize("direction", [FORWARD, BACKWARD, WITH_PROFILES, FEW_PROFILES])
def test_the_destructive_bound_never_refutes_the_optimum(direction):
    instances = random_instances("serial-batch", 120)
    assert sum(refutes_below_the_optimum(instance, direction) for instance in instances) > 30


def test_the_backward_search_is_exact_with_one_machine_at_stage_2():
    for instance in whole_shops(12, (6, 6), (1, 1), (1, 12), (0, 6), [(2, 3), (1, 1)]):
        assert refutes_below_the_optimum(instance, BACKWARD), instance


def test_load_profiles_make_the_backward_search_exact():
    instances = list(whole_shops(50, (3, 4), (1, 4), (0, 2), (2, 7), [(2, 3), (2, 3)]))
    assert all(refutes_below_the_optimum(instance, WITH_PROFILES) for instance in instances)
    roughly = [
        sum(refutes_below_the_optimum(instance, direction) for instance in instances)
        for direction in (BACKWARD, FEW_PROFILES)
    ]
    assert roughly[0] <= roughly[1] < len(instances)


def test_the_bound_from_releases_is_valid_and_mostly_exact():
    """With a stage-1 machine for each lot, its run is its release."""
    instances = whole_shops(150, (2, 3), (1, 4), (0, 3), (1, 7), [(3, 3), (2, 3)])
    assert sum(refutes_below_the_optimum(own, FORWARD) for own in instances) > 120 * SCALE


def test_the_time_indexed_lp_never_refutes_the_optimum():
    refuted_below = 0
    for instance in random_instances("serial-batch", 120):
        ledger = Ledger(instance)
        if (ticks := best_ticks(ledger, instance)) < 1000:
            lots = whole_lots(ledger.shop)
            assert not time_indexed.refutes(lots, ticks), instance
            refuted_below += ticks > 0 and time_indexed.refutes(lots, ticks - 1)
    assert refuted_below > 30


def test_bin_packing_solves_small_shops_without_stage_2():
    closed = []
    for instance in whole_shops(25, (4, 5), (1, 1), (0, 30), (0, 0), [(2, 4), (1, 1)]):
        ledger = searched(instance, bin_packing.run)
        assert ledger.search.bound <= best_ticks(ledger, instance) == ledger.search.value
        closed.append(ledger.search.closed)
    assert sum(closed) > 0.9 * len(closed)
