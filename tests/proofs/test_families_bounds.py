"""The convex and the preemptive relaxation, against exhaustive search."""

import random

import numpy as np
import pytest

import batchshop as bs
from batchshop.bounds.families import lower_bounds
from batchshop.instances.families import Shop
from batchshop.proofs.families import convex_relaxation, preemptive_relaxation
from tests.cases import SCALE, at_most, random_instances
from tests.exhaustive import optimum


def in_ticks(shop):
    return optimum(shop.instance) / shop.objective_grid.value(1)


def one_batch_each(count):
    for seed in range(count * SCALE):
        draw = random.Random(seed).randint
        jobs = [
            {"family": "ABCD"[draw(0, 3)], "time": draw(0, 6), "weight": draw(0, 4)}
            for _ in range(draw(2, 5))
        ]
        batch_time = {family: draw(0, 8) for family in "ABCD"}
        yield Shop.of(bs.Families(capacity=5, batch_time=batch_time, jobs=jobs))


def test_batching_is_valid_for_any_split_of_the_weights():
    rng, stronger = np.random.default_rng(0), 0
    for shop in map(Shop.of, random_instances("families", 150)):
        best, alone = in_ticks(shop), convex_relaxation.bound(shop, np.zeros(len(shop)))
        assert at_most(alone, best), shop.instance
        assert at_most(convex_relaxation.bound(shop, rng.random(len(shop)) * shop.weight), best)
        stronger += alone > lower_bounds(shop)["by-family"] * 1.001
    assert stronger > 10


@pytest.mark.parametrize("work", [0, 30, 10**6])
def test_queueing_is_valid_wherever_its_search_is_cut(work, monkeypatch):
    monkeypatch.setattr(preemptive_relaxation, "_MOST_WORK_PER_SET", work)
    stronger = 0
    for shop in one_batch_each(100):
        bound = preemptive_relaxation.bound(shop)
        assert at_most(bound, in_ticks(shop)), shop.instance
        stronger += bound > lower_bounds(shop)["by-family"] * 1.001
    assert stronger > 20 or not work


def test_queueing_is_exact_where_no_job_would_be_interrupted():
    for seed in range(20 * SCALE):
        draw = random.Random(seed).randint
        jobs = [{"family": "ABC"[draw(0, 2)], "time": 1, "weight": draw(1, 9)} for _ in range(6)]
        batch_time = {family: draw(0, 2) for family in "ABC"}
        shop = Shop.of(bs.Families(capacity=6, batch_time=batch_time, jobs=jobs))
        assert preemptive_relaxation.bound(shop) == pytest.approx(in_ticks(shop)), shop.instance
