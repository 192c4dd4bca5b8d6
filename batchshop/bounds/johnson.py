"""Johnson's rule, which both hybrid flow shops use."""

import numpy as np

from batchshop.instances.grid import Floats, Ints


def johnson_order(first: Floats, second: Floats) -> Ints:
    """The order that is optimal on two single machines (Johnson, 1954)."""
    late = first >= second
    return np.lexsort((np.where(late, -second, first), late))
