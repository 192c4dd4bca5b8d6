"""The estimation of distribution algorithm of Liu et al. (2019).

The places of an individual's largest keys are its flags, and the model is the probability of a flag
at each place.
"""

from collections.abc import Callable

import numpy as np

from batchshop.heuristics.engines.driver import Engine, Keys, Population, Random
from batchshop.instances.grid import Floats


def iterate(
    population: Population,
    rng: Random,
    flags: int,
    elite: float,
    learning_rate: float,
    refine: Callable[[], object] = lambda: None,
) -> Engine:
    """Yields the best individual of each generation.

    A generation samples the model, lets `refine` work on the survivors, and learns by (4.1).
    """
    probability = _flagged(population.top(elite), flags).mean(axis=0) / max(flags, 1)
    place = np.arange(1, len(probability) + 1)
    while True:
        yield population.best
        draws = rng.random((2, *population.keys.shape), dtype=np.float32)
        population.keep_better(draws[0] + (draws[1] <= probability))
        refine()
        seen = np.maximum.accumulate(_flagged(population.top(elite), flags), axis=1).mean(axis=0)
        probability = (1 - learning_rate) * probability + learning_rate * seen / place


def _flagged(individuals: Keys, flags: int) -> Floats:
    marks = np.zeros(individuals.shape)
    np.put_along_axis(marks, np.argsort(-individuals, axis=1)[:, :flags], 1.0, axis=1)
    return marks
