"""What a timed plan takes of each resource."""

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import owners, spread
from batchshop.instances.grid import Ints
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general.given import Timeline


def uses(shop: Shop, times: Timeline) -> Ints:
    """Returns four rows: each use's resource, its start, its end and its amount."""
    (_, needs, holds), (runs, start, end, _) = shop.resources, times
    run, need = spread(needs.first[runs.machine], np.diff(needs.first)[runs.machine])
    task = owners(holds.first)
    own, (first, last) = runs.of_task[task], shop.tasks.before[task].T
    hold, before = spread(first, last - first)
    return np.hstack(
        [
            (needs.resource[need], start[run], end[run], needs.run[need]),
            (needs.resource[need], (start - runs.setup_time)[run], start[run], needs.setup[need]),
            (holds.resource, start[own], end[own], holds.amount),
            (holds.resource[hold], end[runs.of_task[before]], start[own[hold]], holds.kept[hold]),
            (holds.resource, 0 * own, start[own], holds.inherited),
        ]
    )


def require_resources(shop: Shop, times: Timeline) -> None:
    """Raises `InfeasiblePlan` if more of a resource is ever taken than there is."""
    amounts = shop.resources.amounts
    if not len(amounts.since):
        return
    resource, start, end, amount = uses(shop, times)
    owner = owners(amounts.first)
    rise = np.diff(amounts.amount, prepend=0)
    rise[amounts.first[:-1]] = amounts.amount[amounts.first[:-1]]
    resource = np.concatenate([owner, resource, resource])
    moment = np.concatenate([amounts.since, start, end]).clip(min=shop.now)
    order = np.lexsort((moment, resource))
    resource, moment, change = (
        resource[order],
        moment[order],
        np.concatenate([rise, -amount, amount])[order],
    )
    free = change.cumsum()
    free -= (free - change)[np.searchsorted(resource, resource)]
    lasts = (np.diff(moment, append=-1) | np.diff(resource, append=-1)) != 0
    if (short := lasts & (free < 0)).any():
        name = (shop.instance.resources or ())[resource[short.argmax()]].id
        raise InfeasiblePlan(f"the plan takes more of {name} than there is")
