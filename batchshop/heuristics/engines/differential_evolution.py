"""Differential evolution (Storn and Price, 1997)."""

from dataclasses import dataclass

import numpy as np

from batchshop.heuristics.engines.driver import (
    Decoder,
    Engine,
    Factor,
    Keys,
    Population,
    PopulationSize,
    Random,
    Share,
    drive,
)
from batchshop.instances.fields import Count
from batchshop.instances.grid import Ints
from batchshop.solvers.search import PlanT, Search


@dataclass(frozen=True, kw_only=True)
class Evolution:
    """The parameters of plain DE, at the values of both papers of 2017."""

    population: PopulationSize | None = None
    greed: Share = 0.4
    scale: Factor = 0.7
    crossover: Share = 0.5
    patience: Count | None
    iterations: Count | None = None

    def _evolve(
        self, search: Search[PlanT], decoder: Decoder[PlanT], group: Population, rng: Random
    ) -> None:
        engine = iterate(group, rng, self.greed, self.scale, self.crossover)
        drive(search, decoder, engine, self.iterations, self.patience)


def iterate(
    population: Population, rng: Random, greed: float, scale: float, crossover: float
) -> Engine:
    """Yields the best individual of each generation.

    A mutant is x + greed * (best - x) + scale * (y - z), for three random individuals.
    """
    while True:
        yield population.best
        keys = population.keys
        base, plus, minus = distinct_rows(rng, len(keys))
        mutants = keys[plus] - keys[minus]
        mutants *= scale
        mutants += (1 - greed) * keys[base] + greed * population.best[0]
        population.keep_better(binomial_crossover(rng, keys, mutants, crossover))


def current_to_pbest(population: Population, rng: Random, top: float, scale: float) -> Keys:
    """Returns mutants by current-to-pbest (Zhang and Sanderson, 2009)."""
    keys, leaders = population.keys, population.top(top)
    _, plus, minus = distinct_rows(rng, len(keys))
    chosen = leaders[rng.integers(len(leaders), size=len(keys))]
    return keys + scale * (chosen - keys + keys[plus] - keys[minus])


def binomial_crossover(rng: Random, keys: Keys, mutants: Keys, rate: float) -> Keys:
    """Returns the trials, each of which takes at least one key from its mutant."""
    taken = rng.random(keys.shape, dtype=np.float32) <= rate
    taken[np.arange(len(keys)), rng.integers(keys.shape[1], size=len(keys))] = True
    return np.where(taken, mutants, keys)


def distinct_rows(rng: Random, size: int) -> list[Ints]:
    """Draws for each row three others that all differ."""
    offsets = np.zeros((1, size), dtype=np.int64)
    for drawn in range(1, 4):
        offset = rng.integers(size - drawn, size=size)
        for taken in np.sort(offsets, axis=0):
            offset += offset >= taken
        offsets = np.vstack([offsets, offset])
    return list((np.arange(size) + offsets[1:]) % size)
