"""From the decomposition's prices to the tables that bound the rest of a schedule."""

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.proofs.general.decomposition.ascent import Prices, bound_of
from batchshop.proofs.general.decomposition.building import Layout, cost_of_end
from batchshop.proofs.general.decomposition.lifting import lift
from batchshop.proofs.general.decomposition.softmin import BARRED
from batchshop.proofs.general.labelling.small_shop import machine_numbers
from batchshop.proofs.general.labelling.state import Estimates
from batchshop.solvers.search.threads import checkpoint

_UNPRICED_NODES = 100
_COPIES = 3
_PASSES = 6  # of lifting, where a knapsack is solved exactly; elsewhere one does it all


def estimates_of(shop: Shop, prices: Prices | None) -> Estimates:
    """Returns the tables of the prices, once those are lifted. With none, only the jobs cost."""
    prices = prices or _no_prices(shop)
    given = prices.network
    network = given._replace(price=given.price.copy(), capacity_dual=given.capacity_dual.copy())
    prices = prices._replace(network=network)
    layout, nodes = prices.layout, _nodes(prices.layout)
    from_free = _machine_tables(shop, prices, nodes)
    bound_of(prices.network)
    from_start, from_ready = (table.T.copy() for table in _route_tables(shop, prices, nodes))
    return Estimates(layout.origin, layout.step, nodes, from_start, from_ready, from_free)


def table_bytes(layout: Layout) -> int:
    """Returns the most memory that the tables take while they are made, beside the last ones."""
    shop = layout.shop
    rows = 2 * shop.task_count + len(shop.copies) * (int(shop.stages.families.max()) + 1)
    return _COPIES * rows * _nodes(layout) * np.dtype(float).itemsize


def _nodes(layout: Layout) -> int:
    return int((layout.low + layout.width).max()) + 2


def _no_prices(shop: Shop) -> Prices:
    step = shop.horizon // _UNPRICED_NODES + 1
    layout = Layout(shop, step, np.full(shop.task_count, shop.horizon), most_room=0)
    return Prices(layout, *layout.network())


def _machine_tables(shop: Shop, prices: Prices, nodes: int) -> Floats:
    """Returns `from_free`. Its last row is for NO_FAMILY."""
    net, twin = prices.network, shop.machines.twin[machine_numbers(shop)]
    from_free = np.zeros((len(twin), shop.stages.families.max() + 1, nodes))
    for number, (graph, runs) in enumerate(zip(net.machines, prices.layout.runs, strict=True)):
        checkpoint()
        lift(net, number, _PASSES if runs.room else 1)
        own_nodes = graph.high - graph.low
        by_state = net.backward[: (own_nodes + 1) * graph.states].reshape(-1, graph.states).T
        # Any family but those of its runs is the one that the machine starts with.
        state = np.full(from_free.shape[1], graph.start)
        if graph.states > 1:
            state[np.unique(runs.family)] = np.arange(graph.start)
        node = (np.arange(nodes) - graph.low).clip(0, own_nodes)
        from_free[twin == runs.machine] = by_state[state][:, node]
    return from_free


def _route_tables(shop: Shop, prices: Prices, nodes: int) -> tuple[Floats, Floats]:
    """Returns `from_start` and `from_ready` by task. Past the priced nodes, only jobs cost."""
    net, layout = prices.network, prices.layout
    moments = layout.moment_of(np.arange(nodes))
    from_start, from_ready = np.zeros((2, shop.task_count, nodes))
    for visit in net.visits:
        task, high = visit.task, visit.low + visit.width
        at_start = net.at_start[visit.starts : visit.starts + visit.width + 1]
        starts = cost_of_end(shop, np.array([task]), moments + shop.shortest[task])
        starts[: visit.low] = BARRED
        starts[visit.low : high] = at_start[:-1]
        starts[high:] = starts[high:].clip(min=at_start[-1])
        from_start[task] = np.minimum.accumulate(starts[::-1])[::-1]

        after, last = shop.tasks.after[task]
        if after < last and shop.tasks.piece[after] == shop.tasks.piece[task]:  # on one route
            ends = from_ready[after]
            priced = ends[visit.low : visit.low + visit.end_width]
            priced[:] = net.at_end[visit.ends :][: len(priced)]
            if layout.step > 1:  # a run's start and its length are each rounded down
                ends[1:] = np.minimum(ends[1:], ends[:-1])
            ends[-1] = 0.0
    return from_start, from_ready
