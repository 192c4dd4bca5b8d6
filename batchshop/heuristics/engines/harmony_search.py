"""Harmony search (Geem, Kim and Loganathan, 2001), on keys between -1 and 1."""

import numpy as np

from batchshop.heuristics.engines.driver import Engine, Population, Random


def iterate(
    memory: Population, rng: Random, memory_rate: float, pitch_rate: float, bandwidth: float
) -> Engine:
    """Yields the best harmony after each new one, which replaces the worst if it is better."""
    size, length = memory.keys.shape
    places = np.arange(length)
    while True:
        yield memory.best
        source, recall, adjust, noise = rng.random((4, length), dtype=np.float32)
        noise = 2 * noise - 1
        recalled = memory.keys[(source * size).astype(np.int64) % size, places]
        recalled += (adjust < pitch_rate) * bandwidth * noise
        harmony = np.where(recall < memory_rate, recalled, noise).clip(-1, 1)
        value, worst = memory.decoder.values(harmony[None])[0], memory.values.argmax()
        if value < memory.values[worst]:
            memory.keys[worst], memory.values[worst] = harmony, value
