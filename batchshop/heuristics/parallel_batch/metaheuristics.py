"""EDA-DE and the five metaheuristics that Liu et al. (2019) compare it with, on their encoding.

EDA-DE is a hybrid of an estimation of distribution algorithm and differential evolution. The paper
only cites particle swarm optimisation (PSO), variable neighbourhood search (VNS) and cuckoo search
(CS), so these are their textbook forms.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from batchshop.heuristics.engines import (
    cuckoo_search,
    differential_evolution,
    estimation_of_distribution,
    particle_swarm,
    variable_neighbourhood_search,
)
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
from batchshop.heuristics.parallel_batch.greedy_batching import Batcher, Order, job_order
from batchshop.instances.fields import Count
from batchshop.instances.grid import Floats
from batchshop.instances.parallel_batch import Shop
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import checkpoint


class Decoder:
    """Random keys: the m1 - 1 largest of n + m1 - 1 split the jobs among the stage-1 ovens."""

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


@dataclass(frozen=True, kw_only=True)
class _Metaheuristic(ABC):
    population: PopulationSize = 160
    iterations: Count | None = 250
    order: Order = "snpt"

    def run(self, shop: Shop, search: Search[Plan]) -> None:
        rng, decoder = np.random.default_rng(search.seed), Decoder(shop, self.order)
        search.offer(decoder.plan(rng.random(decoder.size)))
        group = Population.random(decoder, rng, self.population)
        drive(search, decoder, self._engine(group, rng, decoder.flags), self.iterations)

    @abstractmethod
    def _engine(self, group: Population, rng: Random, flags: int) -> Engine: ...


@dataclass(frozen=True, kw_only=True)
class _Mutation:
    scale: Factor = 0.6
    crossover: Share = 0.5


@dataclass(frozen=True, kw_only=True)
class Eda(_Metaheuristic):
    """The estimation of distribution algorithm."""

    elite: Share = 0.4
    learning_rate: Share = 0.1

    def _engine(self, group: Population, rng: Random, flags: int) -> Engine:
        return estimation_of_distribution.iterate(group, rng, flags, self.elite, self.learning_rate)


@dataclass(frozen=True, kw_only=True)
class EdaDe(_Mutation, Eda):
    """The EDA, with a step of differential evolution in each generation."""

    top: Share = 0.1

    def _engine(self, group: Population, rng: Random, flags: int) -> Engine:
        def refine() -> None:
            mutants = differential_evolution.current_to_pbest(group, rng, self.top, self.scale)
            group.keep_better(
                differential_evolution.binomial_crossover(rng, group.keys, mutants, self.crossover)
            )

        return estimation_of_distribution.iterate(
            group, rng, flags, self.elite, self.learning_rate, refine
        )


@dataclass(frozen=True, kw_only=True)
class De(_Mutation, _Metaheuristic):
    """Differential evolution."""

    greed: Share = 0.0

    def _engine(self, group: Population, rng: Random, flags: int) -> Engine:
        return differential_evolution.iterate(group, rng, self.greed, self.scale, self.crossover)


@dataclass(frozen=True, kw_only=True)
class Pso(_Metaheuristic):
    """Particle swarm optimisation."""

    inertia: Share = 0.729
    cognitive: Factor = 1.494
    social: Factor = 1.494

    def _engine(self, group: Population, rng: Random, flags: int) -> Engine:
        return particle_swarm.iterate(group, rng, self.inertia, self.cognitive, self.social)


class Vns(_Metaheuristic):
    """Variable neighbourhood search."""

    def _engine(self, group: Population, rng: Random, flags: int) -> Engine:
        return variable_neighbourhood_search.iterate(group, rng)


@dataclass(frozen=True, kw_only=True)
class Cs(_Metaheuristic):
    """Cuckoo search."""

    step: Factor = 0.01
    discovery: Share = 0.25

    def _engine(self, group: Population, rng: Random, flags: int) -> Engine:
        return cuckoo_search.iterate(group, rng, self.step, self.discovery)
