"""Differential evolution and harmony search, with which Huang, Shi and Shi (2017) compare GBDS.

The paper gives each 20 minutes. Here they also stop when they have stalled.
"""

from dataclasses import dataclass

import numpy as np

from batchshop.heuristics.engines import harmony_search
from batchshop.heuristics.engines.differential_evolution import Evolution
from batchshop.heuristics.engines.driver import (
    Factor,
    Keys,
    Population,
    Share,
    drive,
)
from batchshop.instances.families import Shop
from batchshop.instances.fields import Count
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing.families import Plan
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.search import Search


@dataclass(frozen=True, kw_only=True)
class De(Evolution):
    """Differential evolution. Its population is twice the number of batches, unless it is set."""

    patience: Count | None = 500

    def run(self, shop: Shop, search: Search[Plan]) -> None:
        rng, decoder = np.random.default_rng(search.seed), Decoder(shop)
        size = self.population or max(2 * int(shop.batch_counts.sum()), 4)
        search.offer(decoder.plan(rng.random(decoder.size)))
        self._evolve(search, decoder, Population.random(decoder, rng, size, low=-1.0), rng)


def hs(
    shop: Shop,
    search: Search[Plan],
    *,
    memory: Count = 5,
    memory_rate: Share = 0.95,
    pitch_rate: Share = 0.6,
    bandwidth: Factor = 0.2,
    patience: Count | None = 10_000,
    iterations: Count | None = None,
) -> None:
    """Runs harmony search on random keys."""
    rng, decoder = np.random.default_rng(search.seed), Decoder(shop)
    search.offer(decoder.plan(rng.random(decoder.size)))
    harmonies = Population.random(decoder, rng, memory, low=-1.0)
    engine = harmony_search.iterate(harmonies, rng, memory_rate, pitch_rate, bandwidth)
    drive(search, decoder, engine, iterations, patience)


class Decoder:
    """Random keys: a job's key orders it within its family, and a batch's key orders the oven."""

    def __init__(self, shop: Shop) -> None:
        self._shop, counts = shop, shop.batch_counts
        self.size = len(shop) + int(counts.sum())
        self._family = np.repeat(np.arange(len(counts)), counts)  # by batch
        self._first = np.cumsum(counts) - counts  # by family: its first batch

    def values(self, individuals: Keys) -> Floats:
        return self._decode(individuals)[0]

    def plan(self, individual: Keys) -> Plan:
        return self._decode(individual[None])[1].tolist()

    def _decode(self, individuals: Keys) -> tuple[Floats, Ints]:
        shop = self._shop
        jobs = np.argsort(-individuals[:, : len(shop)], axis=1)
        batches = np.argsort(-individuals[:, len(shop) :], axis=1)
        values, order = np.zeros(len(jobs)), np.zeros(len(shop), dtype=np.int64)
        members = np.full((len(self._family), shop.capacity), -1)
        length, firsts = shop.batch_time[self._family], self._first * shop.capacity
        data = shop.family, shop.time, shop.weight, length
        _costs(jobs, batches, data, firsts, firsts.copy(), members, order, values)
        return values, order


@kernel
def _costs(
    jobs: Ints,
    batches: Ints,
    data: tuple[Ints, Floats, Floats, Floats],
    first_slot: Ints,
    next_slot: Ints,
    members: Ints,
    order: Ints,
    values: Floats,
) -> None:
    """Adds each row's objective to `values`, with jobs reaching the machine first in, first out.

    `order` is left as that of the last row.
    """
    family, time, weight, length = data
    capacity = members.shape[1]
    for row in range(len(jobs)):
        for each in range(len(first_slot)):
            next_slot[each] = first_slot[each]
        for place in range(len(time)):
            slot = next_slot[family[jobs[row, place]]]
            members[slot // capacity, slot % capacity] = jobs[row, place]
            next_slot[family[jobs[row, place]]] += 1
        oven = done = 0.0
        place = 0
        for turn in range(len(length)):
            batch = batches[row, turn]
            oven += length[batch]
            for slot in range(capacity):
                job = members[batch, slot]
                if job >= 0:
                    done = max(done, oven) + time[job]
                    values[row] += weight[job] * done
                    order[place] = job
                    place += 1
