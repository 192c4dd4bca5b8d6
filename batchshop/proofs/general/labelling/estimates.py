"""From the decomposition's prices to the tables that bound the rest of a schedule."""

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.proofs.general.decomposition.ascent import Prices, bound_of
from batchshop.proofs.general.decomposition.building import cost_of_end
from batchshop.proofs.general.decomposition.machine_graphs import setups_between
from batchshop.proofs.general.decomposition.network import Singles
from batchshop.proofs.general.decomposition.softmin import BARRED
from batchshop.proofs.general.labelling.model import mask_of
from batchshop.proofs.general.labelling.state import Estimates, Model
from batchshop.proofs.general.labelling.subset_tables import Arcs, fill
from batchshop.solvers.search.threads import checkpoint

_MOST_TRACKED = 18
_MOST_WORK, _WORK_A_CALL = 4e9, 5e7  # of filling one table
_PRECISION = float(np.finfo(np.float32).eps)


def estimates_of(
    shop: Shop, model: Model, runs: list[list[int]], prices: Prices, cells: int
) -> tuple[Estimates, float]:
    """In at most so many cells, with the most that their rounding can add to a bound.

    It notes in the model what each machine tracks.
    """
    bound_of(prices.network)
    layout, machines = prices.layout, model.machines
    nodes = int((layout.low + layout.width).max()) + 2
    firsts = np.unique(machines["calendar"]).tolist()
    state = np.zeros((len(machines), shop.stages.families.max() + 1), np.int64)
    subsets, size, error = np.empty(cells, np.float32), 0, 0.0
    for first in firsts:
        twins = machines["calendar"] == first
        batches = range(*(machines[end][twins][0] for end in ("first_batch", "last_batch")))
        tabulator = _MachineTable(shop, prices, first, [runs[at] for at in batches], nodes)
        table = tabulator.fill(subsets[size : size + cells // len(firsts)])
        state[twins], model.batches["subset"][batches] = tabulator.state, tabulator.subset
        for field, value in (
            ("offset", size),
            ("states", table.shape[1]),
            ("tracked", mask_of(tabulator.tracked)),
        ):
            machines[field][twins] = value
        size += table.size
        error += twins.sum() * 2 * nodes * _PRECISION * -float(table[-1].min())
    from_start, from_ready, from_end = _route_tables(shop, prices, nodes)
    return Estimates(layout.step, nodes, from_start, from_ready, from_end, subsets, state), error


def _route_tables(shop: Shop, prices: Prices, nodes: int) -> Floats:
    """From a task's start, from the end before it, and from its own end."""
    net, step, every = prices.network, prices.layout.step, np.arange(nodes)
    tables = from_start, from_ready, from_end = np.zeros((3, shop.task_count, nodes))
    first_visits, before = set(net.first_visit.tolist()), -1
    for number, visit in enumerate(net.visits):
        task, own = visit.task, np.full(nodes, visit.task)
        costs = cost_of_end(shop, own, every * step + shop.shortest[task])
        high = visit.low + visit.width
        costs[high:] = costs[high:].clip(min=net.at_start[visit.starts + visit.width])
        costs[: visit.low], costs[visit.low : high] = (
            BARRED,
            net.at_start[visit.starts :][: visit.width],
        )
        from_start[task] = _from_there_on(costs)
        ends = cost_of_end(shop, own, every * step)
        priced = ends[visit.low : visit.low + visit.reach]
        priced[:] = net.at_end[visit.ends :][: len(priced)]
        if step > 1:  # a run's start and its length are each rounded down
            ends[1:] = np.minimum(ends[1:], ends[:-1])
        ends[-1] = cost_of_end(shop, own[:1], every[-1:] * step)[0]
        from_end[task] = ends
        if number not in first_visits:
            adjacent = shop.tasks.step[task] == shop.tasks.step[before] + 1
            waited = from_start[task, (every + visit.least_lag).clip(max=nodes - 1)]
            from_ready[task] = np.maximum(waited, from_end[before] * adjacent)
        before = task
    return tables


def _from_there_on(costs: Floats) -> Floats:
    return np.minimum.accumulate(costs[::-1])[::-1]


class _MachineTable:
    def __init__(
        self, shop: Shop, prices: Prices, machine: int, runs: list[list[int]], nodes: int
    ) -> None:
        self._runs, self._step = runs, prices.layout.step
        self._length = shop.time_on(machine)[[run[0] for run in runs]]
        family = shop.tasks.family[[run[0] for run in runs]]
        families = (
            np.unique(family) if shop.has_setups(shop.machines.stage[machine]) else family[:0]
        )
        self.state = np.full(shop.stages.families.max() + 1, len(families))
        self.state[families] = np.arange(len(families))
        self._run_state = self.state[family]
        self._setups = (
            setups_between(shop, machine, families) if len(families) else np.zeros((2, 1, 1))
        )
        self._cost, worth = _run_costs(shop, prices, machine, runs, nodes)
        self._by_worth = sorted(
            np.flatnonzero(shop.time_on(machine)).tolist(), key=lambda task: -worth[task]
        )
        self.tracked, self.subset = list[int](), np.zeros(len(runs), np.int64)

    def fill(self, room: Singles) -> Singles:
        """It tracks the tasks whose prices are highest."""
        (time, cost), nodes = self._setups, self._cost.shape[1]
        work = nodes * (time.size + len(self._runs) / 16)
        most = min(len(room) / (len(time) * nodes), _MOST_WORK / work)
        self.tracked = sorted(self._by_worth[: min(int(np.log2(most)), _MOST_TRACKED)])
        bit = {task: 1 << place for place, task in enumerate(self.tracked)}
        self.subset[:] = [sum(bit.get(task, 0) for task in run) for run in self._runs]
        keys = np.stack([-self.subset, self._run_state, self._length // self._step], axis=1)
        keys, group = np.unique(keys, axis=0, return_inverse=True)
        costs = np.full((len(keys), nodes), BARRED)
        np.minimum.at(costs, group.ravel(), self._cost)
        subset, state, length = keys.T.copy()
        setups = (time // self._step).astype(np.int64), cost.astype(np.float32)
        arcs = Arcs(-subset, state, length, costs.astype(np.float32), *setups)
        count, stride = 1 << len(self.tracked), max(int(_WORK_A_CALL / work), 1)
        table = room[: count * len(time) * nodes].reshape(count, len(time), nodes)
        started = np.zeros((time.shape[1], nodes), np.float32)
        for first in range(0, count, stride):
            checkpoint()
            fill(arcs, table, started, first, min(first + stride, count))
        return table


def _run_costs(
    shop: Shop, prices: Prices, machine: int, runs: list[list[int]], nodes: int
) -> tuple[Floats, Floats]:
    """By run and node, less the prices of its tasks; and by task, its highest price."""
    net, keys, time = prices.network, prices.keys, shop.time_on(machine)
    own = np.flatnonzero(keys.machine == machine)
    paid, seat_of = np.full((len(own), nodes), 0.0), {}
    for row, seat in enumerate(net.seats[at] for at in own.tolist()):
        price = net.price[seat.prices :][: seat.width].clip(min=0)
        paid[row, : seat.low] = -BARRED
        paid[row, seat.low :][: seat.width] = np.where(
            net.is_open[seat.runs :][: seat.width], price, -BARRED
        )
        seat_of[keys.task[own[row]], seat.nodes] = row
    worth = np.zeros(shop.task_count)
    np.maximum.at(worth, keys.task[own], paid.max(axis=1))
    oven_price = shop.price.oven_time * shop.stages.is_oven[shop.machines.stage[machine]]
    costs = np.zeros((len(runs), nodes))
    for cost, run in zip(costs, runs, strict=True):
        rows = [seat_of[task, time[run[0]] // prices.layout.step] for task in run]
        cost[:] = oven_price * time[run[0]] - paid[rows].sum(axis=0)
    return costs, worth
