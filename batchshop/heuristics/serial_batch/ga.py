"""The genetic algorithm of Ghafari and Sahraeian (2014). A chromosome is an order of lots."""

from typing import Annotated

import numpy as np
from pydantic import Field

from batchshop.heuristics.engines import genetic_algorithm
from batchshop.heuristics.engines.driver import Keys, Share, drive
from batchshop.heuristics.serial_batch.decoding import from_order
from batchshop.instances.fields import Count
from batchshop.instances.grid import Floats, Ints
from batchshop.instances.serial_batch import Shop
from batchshop.schedules.timing.serial_batch import Plan
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search import Search


def run(
    shop: Shop,
    search: Search[Plan],
    *,
    iterations: Count | None = 100_000,
    population: Annotated[Count, Field(ge=2)] = 15,
    mutation: Share = 0.4,
) -> None:
    """Runs the genetic algorithm on orders of lots."""
    rng, decoder = np.random.default_rng(search.seed), Decoder(shop)
    search.offer(decoder.plan(rng.permutation(len(shop))))
    engine = genetic_algorithm.iterate(decoder, rng, population, mutation)
    drive(search, decoder, engine, iterations)


class Decoder:
    """The rule of `from_order`, compiled."""

    def __init__(self, shop: Shop) -> None:
        self.size, self._shop = len(shop), shop
        free = [np.zeros(count) for count in shop.machines]
        scratch = *free, np.zeros(len(shop)), shop.count.copy()
        self._work: tuple[Keys, ...] = shop.run, shop.count, shop.time2, *scratch

    def values(self, individuals: Keys) -> Floats:
        values = np.empty(len(individuals))
        _makespans(individuals, values, *self._work)
        return values

    def plan(self, individual: Keys) -> Plan:
        return from_order(self._shop, individual.tolist())


@subkernel
def _occupy(free: Floats, ready: float, time: float) -> float:
    """Runs one operation on the first free machine, and returns its end. `free` stays sorted."""
    end, place = max(free[0], ready) + time, 1
    while place < len(free) and free[place] < end:
        free[place - 1] = free[place]
        place += 1
    free[place - 1] = end
    return end


@kernel
def _makespans(
    orders: Ints,
    values: Floats,
    run: Floats,
    count: Ints,
    time2: Floats,
    first: Floats,
    second: Floats,
    release: Floats,
    by_release: Ints,
) -> None:
    for row in range(len(orders)):
        for machine in range(len(first)):
            first[machine] = 0.0
        for machine in range(len(second)):
            second[machine] = 0.0
        for place in range(len(run)):
            lot, turn = orders[row, place], place
            release[lot] = _occupy(first, 0.0, run[lot])
            while turn and release[by_release[turn - 1]] > release[lot]:
                by_release[turn] = by_release[turn - 1]
                turn -= 1
            by_release[turn] = lot
        for lot in by_release:
            for _ in range(count[lot]):
                _occupy(second, release[lot], time2[lot])
        values[row] = second[len(second) - 1]
