"""Random numbers inside kernels.

Each search owns its stream, so threads do not disturb one another and a seed means the same
on every machine.
"""

import math

import numpy as np
from numpy.typing import NDArray

from batchshop.solvers.kernels.compiled import subkernel

Stream = NDArray[np.uint64]


def new_stream(seed: int) -> Stream:
    # The padding keeps two threads' streams out of one cache line.
    return np.random.SeedSequence(seed).generate_state(16, np.uint64).astype(np.uint64)


@subkernel
def uniform(stream: Stream) -> float:
    """On [0, 1), from the high bits of Knuth's 64-bit congruential generator."""
    stream[0] = stream[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(stream[0] >> np.uint64(11))) * 2.0**-53


@subkernel
def below(stream: Stream, count: int) -> int:
    return int(uniform(stream) * count)


@subkernel
def tolerance(stream: Stream, temperature: float) -> float:
    """How much worse a move may be and still pass Metropolis's test."""
    return -temperature * math.log(1.0 - uniform(stream))
