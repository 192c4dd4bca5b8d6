"""List scheduling in Johnson's order, with each stage merged into one fast machine."""

from batchshop.bounds.serial_batch import lot_order
from batchshop.heuristics.serial_batch.decoding import from_order
from batchshop.instances.serial_batch import Shop
from batchshop.schedules.timing.serial_batch import Plan
from batchshop.solvers.search import Search


def run(shop: Shop, search: Search[Plan]) -> None:
    """Offers the list schedule of Johnson's order."""
    search.offer(from_order(shop, lot_order(shop).tolist()))
