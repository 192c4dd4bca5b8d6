"""The Lagrangian state-space relaxation, alone and inside the dynamic programme."""

from itertools import permutations

import numpy as np
import pytest

import batchshop as bs
from batchshop.instances.families import Shop
from batchshop.proofs.families import dp, lagrangian, shortest_paths
from batchshop.proofs.families.state_space import state_space_of
from batchshop.schedules.timing.families import timeline
from tests.cases import at_most, near, random_instances, searched
from tests.exhaustive import optimum


def states_passed(shop, space, multiplier):
    """For every prefix of every order: its state, its time, and the rest's Lagrangian cost."""
    for order in map(list, permutations(range(len(shop)))):
        done = np.array(timeline(shop, order).done)[order]
        rest = np.cumsum((shop.weight[order] * done - multiplier[order])[::-1])[::-1]
        states = np.cumsum(space.stride[shop.family[order]])
        yield from zip([0, *states], [0.0, *done], [*rest, 0.0], strict=True)


@pytest.mark.parametrize("points", [2, 7, 40])
def test_a_table_is_under_every_orders_cost_at_any_multipliers(points):
    rng = np.random.default_rng(points)
    for instance in random_instances("families", 100):
        shop = Shop.of(instance)
        multiplier = rng.uniform(0.9, 1.1) * shop.weight * timeline(shop, range(len(shop))).done
        space = state_space_of(shop, points)
        table = shortest_paths.new_table(shop, space, for_bounds=True)
        shortest_paths.solve_backwards(shop, space, table, multiplier)
        for state, time, rest in states_passed(shop, space, multiplier):
            place = time / space.spacing - space.first[state]
            assert 0 <= place <= space.points[state] - 1, instance
            row = table.cost[state, : space.points[state]]
            assert np.interp(place, np.arange(len(row)), row) <= rest, instance


def test_good_multipliers_nearly_prove_the_optimum(monkeypatch):
    monkeypatch.setattr(lagrangian, "_STEPS", 60)
    for seed in range(6):
        instance = bs.generate("families", seed, jobs=7)
        ledger = searched(
            instance, lambda shop, s: lagrangian.raise_bound(shop, s, shop.weight / 2)
        )
        assert 0.98 * optimum(instance) < ledger.value(ledger.search.bound)
        assert at_most(ledger.value(ledger.search.bound), optimum(instance))


def test_the_programme_finds_the_optimum_with_multipliers(monkeypatch):
    monkeypatch.setattr(dp, "work_of", lambda shop: 0)
    monkeypatch.setattr(lagrangian, "_STEPS", 20)
    for instance in random_instances("families", 60, most_jobs=7):
        ledger = searched(instance, dp.beam_searches)
        assert ledger.value(ledger.search.bound) == near(optimum(instance))
        assert ledger.value(ledger.search.value) == near(optimum(instance))
