"""The bound from pricing jobs, alone and inside the dynamic programme."""

from itertools import permutations

import numpy as np
import pytest

import batchshop as bs
from batchshop.instances.families import Shop
from batchshop.proofs.families import dp, paths, pricing
from batchshop.proofs.families.lattice import lattice_of
from batchshop.schedules.timing.families import timeline
from tests.cases import at_most, near, random_instances, searched
from tests.exhaustive import optimum


def states_passed(shop, lattice, price):
    """For every start of every order: its state, its time, and the rest's cost less its prices."""
    for order in map(list, permutations(range(len(shop)))):
        done = np.array(timeline(shop, order).done)[order]
        rest = np.cumsum((shop.weight[order] * done - price[order])[::-1])[::-1]
        states = np.cumsum(lattice.stride[shop.family[order]])
        yield from zip([0, *states], [0.0, *done], [*rest, 0.0], strict=True)


@pytest.mark.parametrize("points", [2, 7, 40])
def test_a_table_is_under_every_orders_cost_at_any_prices(points):
    rng = np.random.default_rng(points)
    for instance in random_instances("families", 100):
        shop = Shop.of(instance)
        price = rng.uniform(0.9, 1.1) * shop.weight * timeline(shop, range(len(shop))).done
        lattice = lattice_of(shop, points)
        table = paths.new_table(shop, lattice, for_bounds=True)
        paths.fill(shop, lattice, table, price)
        for state, time, rest in states_passed(shop, lattice, price):
            place = time / lattice.spacing - lattice.first[state]
            assert 0 <= place <= lattice.points[state] - 1, instance
            row = table.cost[state, : lattice.points[state]]
            assert np.interp(place, np.arange(len(row)), row) <= rest, instance


def test_good_prices_nearly_prove_the_optimum(monkeypatch):
    monkeypatch.setattr(pricing, "_STEPS", 60)
    for seed in range(6):
        instance = bs.generate("families", seed, jobs=7)
        ledger = searched(instance, lambda shop, s: pricing.priced(shop, s, shop.weight / 2))
        assert 0.98 * optimum(instance) < ledger.value(ledger.search.bound)
        assert at_most(ledger.value(ledger.search.bound), optimum(instance))


def test_the_programme_finds_the_optimum_with_prices(monkeypatch):
    monkeypatch.setattr(dp, "work_of", lambda shop: 0)
    monkeypatch.setattr(pricing, "_STEPS", 20)
    for instance in random_instances("families", 60, most_jobs=7):
        ledger = searched(instance, dp.beams)
        assert ledger.value(ledger.search.bound) == near(optimum(instance))
        assert ledger.value(ledger.search.value) == near(optimum(instance))
