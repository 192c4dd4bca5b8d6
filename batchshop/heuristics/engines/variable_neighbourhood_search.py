"""Variable neighbourhood search (Mladenović and Hansen, 1997), in its reduced form."""

import numpy as np

from batchshop.heuristics.engines.driver import Engine, Population, Random

_SWAP, _INSERT, _REVERSE = range(3)


def iterate(population: Population, rng: Random) -> Engine:
    """Yields the best individual after each has tried one move.

    That move is a random swap; after a failure an insertion, and then a reversal.
    """
    size, length = population.keys.shape
    kind, places = np.zeros((size, 1), dtype=np.int64), np.arange(length)
    while True:
        yield population.best
        low, high = np.sort(rng.integers(length, size=(2, size, 1)), axis=0)
        inside, at_end = (low <= places) & (places <= high), (places == low) | (places == high)
        mirrored = np.where(kind == _SWAP, at_end, inside & (kind == _REVERSE))
        source = np.where(mirrored, low + high - places, places)
        rotated = np.where(places == high, low, places + 1)
        source = np.where(inside & (kind == _INSERT), rotated, source)
        improved = population.keep_better(np.take_along_axis(population.keys, source, axis=1))
        kind = np.where(improved[:, None], _SWAP, (kind + 1) % 3)
