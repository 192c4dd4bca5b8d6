"""From the decomposition's prices to the tables that bound the rest of a schedule."""

from collections.abc import Generator

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.proofs.general.decomposition.ascent import Prices, bound_of
from batchshop.proofs.general.decomposition.building import Layout
from batchshop.proofs.general.decomposition.lifting import lift
from batchshop.proofs.general.decomposition.network import Singles
from batchshop.proofs.general.decomposition.route_costs import cost_of_end
from batchshop.proofs.general.decomposition.softmin import BARRED
from batchshop.proofs.general.labelling.small_shop import machine_numbers
from batchshop.proofs.general.labelling.state import Estimates, MachineTable
from batchshop.proofs.general.labelling.subsets import ROUNDED_DOWN, subset_table

_UNPRICED_NODES = 100
_COPIES, _PART_COPIES = 3, 2  # of the tables by task, and of those by set
_PASSES = 6  # of lifting, where a knapsack is solved exactly; elsewhere one does it all


def estimates_of(
    shop: Shop, prices: Prices | None, spare_bytes: int = 0
) -> Generator[None, None, Estimates]:
    """Returns the tables of the prices. With none, only the jobs cost.

    A machine gets a table by `subsets` if the spare memory allows. Else its prices are lifted.
    """
    prices = prices or _no_prices(shop)
    given, layout, nodes = prices.network, prices.layout, _nodes(prices.layout)
    network = given._replace(price=given.price.copy(), capacity_dual=given.capacity_dual.copy())
    prices, twin = prices._replace(network=network), shop.machines.twin[machine_numbers(shop)]
    tables = MachineTable.table(len(twin), rows=1)
    bit, parts = np.zeros((len(twin), shop.task_count), np.int64), [np.zeros(nodes, np.float32)]
    for number, runs in enumerate(layout.runs):
        room = spare_bytes // _PART_COPIES - sum(part.nbytes for part in parts)
        values = yield from subset_table(shop, prices, runs.machine, nodes, room)
        twins = twin == runs.machine
        if values is None:
            values = _lifted_table(prices, number, nodes)
            yield
        else:  # lifting would only make the tasks more alike
            bit[np.ix_(twins, np.sort(runs.task))] = 1 << np.arange(len(runs.task))
        tables["offset"][twins], tables["rows"][twins] = sum(map(len, parts)), values.shape[1]
        tables["all_tasks"][twins] = len(values) - 1
        parts.append(values.ravel())
    bound_of(network)
    from_start, from_ready = (table.T.copy() for table in _route_tables(shop, prices, nodes))
    by_machine = np.concatenate(parts), tables, bit
    return Estimates(layout.origin, layout.step, nodes, from_start, from_ready, *by_machine)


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


def _lifted_table(prices: Prices, number: int, nodes: int) -> Singles:
    """Lifts a machine's prices, and returns its table, which has one set that stands for all."""
    layout, net, _ = prices
    graph, runs = net.machines[number], layout.runs[number]
    lift(net, number, _PASSES if runs.room else 1)
    own_nodes = graph.high - graph.low
    by_state = net.backward[: (own_nodes + 1) * graph.states].reshape(-1, graph.states).T
    state = np.full(1, graph.start)
    if graph.states > 1:  # any family but those of its runs is the one that it starts with
        state = np.full(layout.shop.stages.families.max() + 1, graph.start)
        state[np.unique(runs.family)] = np.arange(graph.start)
    node = (np.arange(nodes) - graph.low).clip(0, own_nodes)
    return (by_state[state][None, :, node] * ROUNDED_DOWN).astype(np.float32)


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
