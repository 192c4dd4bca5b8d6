"""Sets of tasks as bit masks."""

import numpy as np

from batchshop.solvers.kernels.compiled import inlined

_MODULUS = 67  # the powers of 2 up to 2**65 leave different remainders
_EXPONENT = np.zeros(_MODULUS, np.int64)
_EXPONENT[[2**bit % _MODULUS for bit in range(63)]] = np.arange(63)


@inlined
def lowest(tasks: int) -> int:
    """Returns the lowest task of a set that is not empty."""
    return _EXPONENT[np.uint64(tasks & -tasks) % np.uint64(_MODULUS)]


@inlined
def packed(tasks: int, tracked: int) -> int:
    """Returns the set's tracked tasks, renumbered so that the tracked have the lowest bits."""
    subset, bit = 0, 1
    while tracked:
        if tasks & tracked & -tracked:
            subset |= bit
        tracked, bit = tracked & (tracked - 1), bit << 1
    return subset
