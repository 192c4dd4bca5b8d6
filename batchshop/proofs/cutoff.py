"""What an exact search may drop."""

from batchshop.instances.base import AnyShop


def cutoff(shop: AnyShop, best: float) -> float:
    """An exact search may drop whatever is bounded by this or more, and has then proven it."""
    return best - 0.5 if shop.whole and best < 1e8 else best * (1 - 1e-8)
