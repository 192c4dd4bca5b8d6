"""What all metaheuristics share: the decoder, the population and the stopping rules."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from batchshop.instances.errors import InputError
from batchshop.instances.fields import Number, Whole
from batchshop.instances.grid import Floats
from batchshop.solvers.search import PlanT, Search
from batchshop.solvers.search.clock import spend
from batchshop.solvers.search.threads import checkpoint

Keys = NDArray[Any]  # floats, or whole numbers in the genetic algorithm
_Plan = TypeVar("_Plan", covariant=True)
Random = np.random.Generator
Engine = Iterator[tuple[Keys, float]]

Share = Annotated[Number, Field(ge=0, le=1)]
Factor = Annotated[Number, Field(ge=0, le=4)]
PopulationSize = Annotated[Whole, Field(ge=4)]

_MOST_KEYS = 50_000_000
_KEYS_PER_CALL = 100_000
_SECONDS_A_CALL, _SECONDS_A_KEY = 5e-5, 3e-8


class Decoder(Protocol[_Plan]):
    """A problem's way from individuals to objectives and plans."""

    size: int  # keys in an individual

    def values(self, individuals: Keys) -> Floats:
        """Returns each row's objective, in ticks."""

    def plan(self, individual: Keys) -> _Plan: ...


def evaluate(decoder: Decoder[object], individuals: Keys) -> Floats:
    """Returns the objectives, worked out in slices so that even one generation can be cut short."""
    rows = max(_KEYS_PER_CALL // decoder.size, 1)
    values = []
    for first in range(0, len(individuals), rows):
        values.append(decoder.values(individuals[first : first + rows]))
        spend(_SECONDS_A_CALL + len(values[-1]) * decoder.size * _SECONDS_A_KEY)
        checkpoint()
    return np.concatenate(values)


def require_room(size: int, decoder: Decoder[object]) -> None:
    """Raises an `InputError` if so many individuals would take too much memory."""
    if size * decoder.size > _MOST_KEYS:
        raise InputError(
            f"population: {size:,} individuals of {decoder.size:,} keys are too many to hold. "
            "Set a smaller one, or use the method local-search."
        )


@dataclass
class Population:
    """Individuals as rows of keys, with their objectives."""

    decoder: Decoder[object]
    keys: Keys
    values: Floats

    @classmethod
    def random(cls, decoder: Decoder[object], rng: Random, size: int, low: float = 0.0) -> Self:
        """Returns a population whose keys are uniform between `low` and 1."""
        require_room(size, decoder)
        keys = low + (1 - low) * rng.random((size, decoder.size), dtype=np.float32)
        return cls(decoder, keys, evaluate(decoder, keys))

    @property
    def best(self) -> tuple[Keys, float]:
        """The best individual and its objective."""
        index = self.values.argmin()
        return self.keys[index], float(self.values[index])

    def top(self, share: float) -> Keys:
        """Returns that share of the individuals, the best first."""
        count = max(math.ceil(share * len(self.keys)), 1)
        return self.keys[np.argsort(self.values, kind="stable")[:count]]

    def keep_better(self, trials: Keys) -> NDArray[np.bool_]:
        """Replaces each individual by its trial if that is better, and returns where it did."""
        values = evaluate(self.decoder, trials)
        better = values < self.values
        self.keys[better], self.values[better] = trials[better], values[better]
        return better


def drive(
    search: Search[PlanT],
    decoder: Decoder[PlanT],
    engine: Engine,
    iterations: int | None,
    patience: int | None = None,
) -> None:
    """Runs until the search stops, `iterations` are done, or `patience` in a row bring nothing."""
    best, improved_at, iteration = math.inf, 0, 0
    for iteration, (individual, value) in enumerate(engine):
        spend(_SECONDS_A_CALL)
        if value < best:
            best, improved_at = value, iteration
            search.offer(decoder.plan(individual))
            search.converge(iteration, search.value)
            if search.closed:
                return
        if iteration == iterations or iteration - improved_at == patience or not search.remaining:
            break
    if iteration > improved_at:
        search.converge(iteration, search.value)
