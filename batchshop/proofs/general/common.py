"""What the time-indexed engines read from a shop: where time begins, and what machines pay."""

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.grid import Floats, Ints


class TooLarge(Exception):
    """An engine's tables would take too much time or memory, so it leaves the shop to others."""


def origin_of(shop: Shop) -> int:
    """Returns a moment before which no run starts, and no setup has to begin.

    Tables by time count from here, so that they do not grow with an idle start.
    """
    return max(int((heads_and_tails(shop).head - shop.longest_setup).min()), 0)


def stretched(shop: Shop, moment: int, factor: float) -> float:
    """Returns the moment that lies `factor` times as far from the origin as this one."""
    origin = origin_of(shop)
    return origin + factor * (moment - origin)


def working_machines(shop: Shop) -> list[int]:
    """Returns the first of each set of twins that can take a task."""
    firsts = np.flatnonzero(shop.copies).tolist()
    return [machine for machine in firsts if shop.time_on(machine).any()]


def run_price(shop: Shop, machine: int, price: Terms) -> float:
    """Returns what one tick of a run on the machine adds to the objective."""
    return price.oven_time if shop.stages.is_oven[shop.machines.stage[machine]] else 0.0


def setups_between(
    shop: Shop, machine: int, before: Ints, after: Ints, price: Terms
) -> tuple[Ints, Floats]:
    """Returns the setups' times, and what they add to the objective, by family before and after."""
    group = shop.machines.setup_group[machine]
    time, cost = (
        table.entry[table.row[group, before][:, None] + after]
        for table in (shop.stages.setup_time, shop.stages.setup_cost)
    )
    return time, price.setup_time * time + price.setup_cost * cost
