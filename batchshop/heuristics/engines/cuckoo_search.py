"""Cuckoo search (Yang and Deb, 2009), in its textbook form."""

import math

from batchshop.heuristics.engines.differential_evolution import distinct_rows
from batchshop.heuristics.engines.driver import Engine, Population, Random

_BETA = 1.5
# Mantegna's method draws a Lévy step as a quotient of normals, the upper with this deviation.
_SIGMA = (
    math.gamma(1 + _BETA)
    * math.sin(math.pi * _BETA / 2)
    / (math.gamma((1 + _BETA) / 2) * _BETA * 2 ** ((_BETA - 1) / 2))
) ** (1 / _BETA)


def iterate(nests: Population, rng: Random, step: float, discovery: float) -> Engine:
    """Yields the best nest after each Lévy flight and random walk of the discovered keys."""
    shape = nests.keys.shape
    while True:
        yield nests.best
        flight = rng.normal(0, _SIGMA, shape) / abs(rng.normal(size=shape)) ** (1 / _BETA)
        nests.keep_better(nests.keys + step * flight * (nests.keys - nests.best[0]))
        _, plus, minus = distinct_rows(rng, shape[0])
        walk = rng.random((shape[0], 1)) * (nests.keys[plus] - nests.keys[minus])
        nests.keep_better(nests.keys + walk * (rng.random(shape) < discovery))
