"""A steady-state genetic algorithm on permutations, as in Ghafari and Sahraeian (2014)."""

import numpy as np

from batchshop.heuristics.engines.driver import Decoder, Engine, Random, evaluate, require_room
from batchshop.heuristics.randomness import Stream, below, new_stream, uniform
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.compiled import kernel, subkernel


def iterate(decoder: Decoder[object], rng: Random, size: int, mutation: float) -> Engine:
    """Yields the best order after each two offspring. Each replaces the worst, unless worse."""
    require_room(size, decoder)
    orders = rng.permuted(np.tile(np.arange(decoder.size), (size, 1)), axis=1)
    values, stream = evaluate(decoder, orders), new_stream(int(rng.integers(2**63)))
    offspring, taken = orders[:2].copy(), np.zeros(decoder.size, dtype=np.int64)
    best = int(values.argmin())
    while True:
        yield orders[best], values[best]
        _recombine(orders, values, offspring, taken, stream, mutation)
        best = _replace_worst(orders, values, offspring, decoder.values(offspring))


@subkernel
def _tournament(values: Floats, stream: Stream) -> int:
    first, second = below(stream, len(values)), below(stream, len(values))
    return first if values[first] <= values[second] else second


@kernel
def _recombine(
    orders: Ints, values: Floats, offspring: Ints, taken: Ints, stream: Stream, mutation: float
) -> None:
    """Makes two offspring by one-point order crossover, and perhaps a swap of two neighbours."""
    length = orders.shape[1]
    own, other = _tournament(values, stream), _tournament(values, stream)
    point = 1 + below(stream, length - 1)
    for child in range(2):
        for place in range(length):
            taken[orders[own, place]] = place < point
            offspring[child, place] = orders[own, place]
        filled = point
        for place in range(length):
            if not taken[orders[other, place]]:
                offspring[child, filled] = orders[other, place]
                filled += 1
        if length > 1 and uniform(stream) < mutation:
            at = below(stream, length - 1)
            gene = offspring[child, at]
            offspring[child, at], offspring[child, at + 1] = offspring[child, at + 1], gene
        own, other = other, own


@kernel
def _replace_worst(orders: Ints, values: Floats, offspring: Ints, fitness: Floats) -> int:
    """Lets each offspring replace the worst individual unless it is worse, and returns the best."""
    best = 0
    for child in range(2):
        worst = 0
        for individual in range(len(values)):
            if values[individual] > values[worst]:
                worst = individual
        if fitness[child] <= values[worst]:
            values[worst] = fitness[child]
            for place in range(orders.shape[1]):
                orders[worst, place] = offspring[child, place]
    for individual in range(len(values)):
        if values[individual] < values[best]:
            best = individual
    return best
