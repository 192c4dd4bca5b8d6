"""What an exact search may drop."""

from batchshop.instances.base import AnyShop
from batchshop.solvers.search import FLOAT_GAP


def cutoff(shop: AnyShop, best: float) -> float:
    """An exact search may drop whatever is bounded by this or more, and has then proven it."""
    if not shop.whole:
        return best * (1 - 1e-8)
    return min(best - 0.5, best * (1 - FLOAT_GAP / 2))
