"""Random numbers inside kernels.

Each search owns its stream, so threads do not disturb one another and a seed means the same
on every machine.
"""

import math

import numpy as np
from numpy.typing import NDArray

from batchshop.solvers.kernels.compiled import inlined, subkernel

Stream = NDArray[np.uint64]


def new_stream(seed: int) -> Stream:
    """Returns the stream of a seed."""
    # The padding keeps two threads' streams out of one cache line.
    return np.random.SeedSequence(seed).generate_state(16, np.uint64).astype(np.uint64)


@subkernel
def uniform(stream: Stream) -> float:
    """Draws from [0, 1), by the high bits of Knuth's 64-bit congruential generator."""
    stream[0] = stream[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(stream[0] >> np.uint64(11))) * 2.0**-53


@subkernel
def below(stream: Stream, count: int) -> int:
    """Draws a whole number from 0 to `count` - 1."""
    return int(uniform(stream) * count)


@inlined
def coin(stream: Stream) -> bool:
    """Draws True or False, each as likely as the other."""
    return uniform(stream) < 0.5


@subkernel
def near(stream: Stream, place: int, count: int) -> int:
    """Draws one of `count` places, as likely 1 to 3 away from `place` as 3 to 9, or 9 to 27."""
    distance = int(max(count, 2.0) ** uniform(stream))
    other = place + distance if coin(stream) else place - distance
    return other if 0 <= other < count else below(stream, count)


@subkernel
def tolerance(stream: Stream, temperature: float) -> float:
    """Draws by how much a move may be worse and still pass Metropolis's test."""
    return -temperature * math.log(1.0 - uniform(stream))
