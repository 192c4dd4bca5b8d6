"""EDA-DE and its five rivals (Liu et al., 2019), all on the paper's encoding.

The paper only cites PSO, VNS and CS, so these are their textbook forms.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from batchshop.heuristics.engines import cuckoo, differential, distribution, neighbourhood, swarm
from batchshop.heuristics.engines.driver import (
    Engine,
    Factor,
    Keys,
    Population,
    PopulationSize,
    Random,
    Share,
    drive,
)
from batchshop.heuristics.parallel_batch.orders import Batcher, Order, job_order
from batchshop.instances.fields import Count
from batchshop.instances.grid import Floats
from batchshop.instances.parallel_batch import Shop
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.threads import checkpoint


class Decoder:
    """Of n + m1 - 1 keys, the m1 - 1 largest are flags that split the jobs among stage-1 ovens."""

    def __init__(self, shop: Shop, order: Order) -> None:
        self.flags = shop.machines[0] - 1
        self.size = len(shop) + self.flags
        self._batcher = Batcher(shop, job_order(shop, order))
        # Only the flags' places matter, so most individuals have been decoded before.
        self._makespan = lru_cache(maxsize=100_000)(self._decode)

    def values(self, individuals: Keys) -> Floats:
        return np.array([self._makespan(tuple(cuts)) for cuts in self._cuts(individuals)])

    def plan(self, individual: Keys) -> Plan:
        return self._batcher.plan(self._cuts(individual[None])[0])

    def _decode(self, cuts: tuple[int, ...]) -> float:
        checkpoint()
        return self._batcher.makespan(cuts)

    def _cuts(self, individuals: Keys) -> list[list[int]]:
        flagged = np.sort(np.argsort(-individuals, axis=1)[:, : self.flags], axis=1)
        return (flagged - np.arange(self.flags)).tolist()


def _run(
    shop: Shop,
    search: Search[Plan],
    engine: Callable[[Population, Random], Engine],
    size: int,
    iterations: int | None,
    order: Order,
) -> None:
    rng, decoder = np.random.default_rng(search.seed), Decoder(shop, order)
    search.offer(decoder.plan(rng.random(decoder.size)))
    drive(search, decoder, engine(Population.random(decoder, rng, size), rng), iterations)


def eda_de(
    shop: Shop,
    search: Search[Plan],
    *,
    population: PopulationSize = 160,
    elite: Share = 0.4,
    learning_rate: Share = 0.1,
    scale: Factor = 0.6,
    crossover: Share = 0.5,
    top: Share = 0.1,
    iterations: Count | None = 250,
    order: Order = "snpt",
) -> None:
    def engine(group: Population, rng: Random) -> Engine:
        def refine() -> None:
            mutants = differential.towards_top(group, rng, top, scale)
            group.challenge(differential.crossed(rng, group.keys, mutants, crossover))

        return distribution.estimate(group, rng, shop.machines[0] - 1, elite, learning_rate, refine)

    _run(shop, search, engine, population, iterations, order)


def eda(
    shop: Shop,
    search: Search[Plan],
    *,
    population: PopulationSize = 160,
    elite: Share = 0.4,
    learning_rate: Share = 0.1,
    iterations: Count | None = 250,
    order: Order = "snpt",
) -> None:
    def engine(group: Population, rng: Random) -> Engine:
        return distribution.estimate(group, rng, shop.machines[0] - 1, elite, learning_rate)

    _run(shop, search, engine, population, iterations, order)


def de(
    shop: Shop,
    search: Search[Plan],
    *,
    population: PopulationSize = 160,
    greed: Share = 0.0,
    scale: Factor = 0.6,
    crossover: Share = 0.5,
    iterations: Count | None = 250,
    order: Order = "snpt",
) -> None:
    def engine(group: Population, rng: Random) -> Engine:
        return differential.evolve(group, rng, greed, scale, crossover)

    _run(shop, search, engine, population, iterations, order)


def pso(
    shop: Shop,
    search: Search[Plan],
    *,
    population: PopulationSize = 160,
    inertia: Share = 0.729,
    cognitive: Factor = 1.494,
    social: Factor = 1.494,
    iterations: Count | None = 250,
    order: Order = "snpt",
) -> None:
    def engine(group: Population, rng: Random) -> Engine:
        return swarm.fly(group, rng, inertia, cognitive, social)

    _run(shop, search, engine, population, iterations, order)


def vns(
    shop: Shop,
    search: Search[Plan],
    *,
    population: PopulationSize = 160,
    iterations: Count | None = 250,
    order: Order = "snpt",
) -> None:
    _run(shop, search, neighbourhood.shake, population, iterations, order)


def cs(
    shop: Shop,
    search: Search[Plan],
    *,
    population: PopulationSize = 160,
    step: Factor = 0.01,
    discovery: Share = 0.25,
    iterations: Count | None = 250,
    order: Order = "snpt",
) -> None:
    def engine(group: Population, rng: Random) -> Engine:
        return cuckoo.lay(group, rng, step, discovery)

    _run(shop, search, engine, population, iterations, order)
