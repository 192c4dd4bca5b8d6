"""Sets of tasks as bit masks."""

import numpy as np

from batchshop.solvers.kernels.compiled import inlined

_MODULUS = 67  # the powers of 2 up to 2**65 leave different remainders
_EXPONENT = np.zeros(_MODULUS, np.int64)
_EXPONENT[[2**bit % _MODULUS for bit in range(63)]] = np.arange(63)


@inlined
def lowest(tasks: int) -> int:
    return _EXPONENT[np.uint64(tasks & -tasks) % np.uint64(_MODULUS)]


@inlined
def packed(tasks: int, tracked: int) -> int:
    """Those of them that are tracked, numbered among the tracked."""
    subset, bit = 0, 1
    while tracked:
        if tasks & tracked & -tracked:
            subset |= bit
        tracked, bit = tracked & (tracked - 1), bit << 1
    return subset
