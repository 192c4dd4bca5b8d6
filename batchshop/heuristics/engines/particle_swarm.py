"""Particle swarm optimization, in its textbook form with inertia."""

import numpy as np

from batchshop.heuristics.engines.driver import Engine, Population, Random


def iterate(
    bests: Population, rng: Random, inertia: float, cognitive: float, social: float
) -> Engine:
    """Yields the best position after each flight. `bests` holds each particle's own best."""
    position, velocity = bests.keys.copy(), np.zeros_like(bests.keys)
    while True:
        yield bests.best
        own, shared = rng.random((2, *position.shape), dtype=np.float32)
        velocity *= inertia
        velocity += cognitive * own * (bests.keys - position)
        velocity += social * shared * (bests.best[0] - position)
        position += velocity.clip(-1, 1, out=velocity)
        bests.keep_better(position)
