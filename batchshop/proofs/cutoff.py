"""What an exact search may drop."""

from batchshop.instances.base import AnyShop
from batchshop.solvers.search import FLOAT_GAP


def cutoff(shop: AnyShop, best: float) -> float:
    """Returns the bound from which an exact search may drop a node, and has then proven `best`."""
    if not shop.whole:
        return best * (1 - 1e-8)
    return min(best - 0.5, best * (1 - FLOAT_GAP / 2))
