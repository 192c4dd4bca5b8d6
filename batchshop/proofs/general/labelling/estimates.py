"""From the decomposition's prices to the tables that bound the rest of a schedule."""

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.common import TooLarge, run_price
from batchshop.proofs.general.decomposition.ascent import Prices, bound_of
from batchshop.proofs.general.decomposition.building import cost_of_end
from batchshop.proofs.general.decomposition.machine_graphs import machine_setups
from batchshop.proofs.general.decomposition.network import Singles
from batchshop.proofs.general.decomposition.softmin import BARRED
from batchshop.proofs.general.labelling.small_shop import mask_of
from batchshop.proofs.general.labelling.state import Estimates, SmallShop
from batchshop.proofs.general.labelling.subset_tables import Arcs, fill
from batchshop.solvers.search.threads import checkpoint

_MOST_TRACKED = 18
_MOST_WORK, _WORK_A_CALL = 4e9, 5e7  # of filling one table
_RUNS_A_STEP = 16  # so many runs take as long to fill in as one setup does
_PRECISION = float(np.finfo(np.float32).eps)
_SINGLE, _DOUBLE = 4, 8  # bytes
_BYTES_A_RUN = 400  # for its lists, its record and its keys
_SPARE_ROWS = 16  # by node, for NumPy's intermediate results


def estimates_of(
    shop: Shop, small: SmallShop, runs: list[list[int]], prices: Prices, most_bytes: int
) -> tuple[Estimates, float]:
    """Returns the tables, and the most that their rounding can add to a bound.

    It notes in `small` which tasks each machine tracks. `most_bytes` covers all but the labels, and
    it raises `TooLarge` if that is too little even with no task tracked.
    """
    bound_of(prices.network)
    layout, machines = prices.layout, small.machines
    nodes = int((layout.low + layout.width).max()) + 2
    firsts, places = np.unique(machines["calendar"], return_index=True)
    batches = [range(machines[at].first_batch, machines[at].last_batch) for at in places.tolist()]
    tables = [
        _MachineTable(shop, prices, first, runs[own.start : own.stop], nodes)
        for first, own in zip(firsts.tolist(), batches, strict=True)
    ]
    spare = most_bytes - _fixed_bytes(small, prices, nodes) - max(t.scratch_bytes for t in tables)
    for table in tables:
        table.choose_tracked(spare // _SINGLE // len(tables))

    subsets = np.empty(sum(table.cells for table in tables), np.float32)
    family_row = np.zeros((len(machines), shop.stages.families.max() + 1), np.int64)
    offset, error = 0, 0.0
    for first, own, table in zip(firsts, batches, tables, strict=True):
        values, twins = table.fill(subsets[offset:]), machines["calendar"] == first
        family_row[twins], small.batches["subset"][own] = table.family_row, table.subset
        machines["offset"][twins], machines["rows"][twins] = offset, values.shape[1]
        machines["tracked"][twins] = mask_of(table.tracked)
        offset += table.cells
        # A path adds at most a setup and a run at each node, and no sum passes the least value.
        error += twins.sum() * 2 * nodes * _PRECISION * -float(values[-1].min())
    by_task = _route_tables(shop, prices, nodes)
    return Estimates(layout.origin, layout.step, nodes, *by_task, subsets, family_row), error


def _fixed_bytes(small: SmallShop, prices: Prices, nodes: int) -> int:
    """Returns the memory of the prices, the runs, the routes' tables and the pool's `parts`."""
    rows = 3 * len(small.tasks) + len(small.routes) + len(small.machines) + _SPARE_ROWS
    network = sum(np.asarray(table).nbytes for table in prices.network)
    return network + _BYTES_A_RUN * len(small.batches) + _DOUBLE * rows * nodes


def _route_tables(shop: Shop, prices: Prices, nodes: int) -> tuple[Floats, Floats, Floats]:
    """Returns `from_start`, `from_ready` and `from_end`. Past the priced nodes, only jobs cost."""
    net, layout = prices.network, prices.layout
    moments = layout.moment_of(np.arange(nodes))
    from_start, from_ready, from_end = np.zeros((3, shop.task_count, nodes))
    first_visits, before = set(net.first_visit.tolist()), -1
    for number, visit in enumerate(net.visits):
        task, high = visit.task, visit.low + visit.width
        at_start = net.at_start[visit.starts : visit.starts + visit.width + 1]
        starts = cost_of_end(shop, np.array([task]), moments + shop.shortest[task])
        starts[: visit.low] = BARRED
        starts[visit.low : high] = at_start[:-1]
        starts[high:] = starts[high:].clip(min=at_start[-1])
        from_start[task] = np.minimum.accumulate(starts[::-1])[::-1]

        ends = cost_of_end(shop, np.array([task]), moments)
        past_all_prices = ends[-1]
        priced = ends[visit.low : visit.low + visit.end_width]
        priced[:] = net.at_end[visit.ends :][: len(priced)]
        if layout.step > 1:  # a run's start and its length are each rounded down
            ends[1:] = np.minimum(ends[1:], ends[:-1])
        ends[-1] = past_all_prices
        from_end[task] = ends

        if number not in first_visits:
            after_the_wait = (np.arange(nodes) + visit.least_lag).clip(max=nodes - 1)
            from_ready[task] = from_start[task, after_the_wait]
            if shop.tasks.step[task] == shop.tasks.step[before] + 1:  # no lot comes between
                from_ready[task] = np.maximum(from_ready[task], from_end[before])
        before = task
    return from_start, from_ready, from_end


class _MachineTable:
    """One machine's part of `subsets`, whose size is settled before any of it is allocated."""

    def __init__(
        self, shop: Shop, prices: Prices, machine: int, runs: list[list[int]], nodes: int
    ) -> None:
        self._prices, self._runs, self._nodes = prices, runs, nodes
        self._tasks = np.flatnonzero(shop.time_on(machine)).tolist()
        self._assignments = np.flatnonzero(prices.keys.machine == machine).tolist()
        self._run_price = run_price(shop, machine, shop.price)
        leaders = [run[0] for run in runs]
        self._length, family = shop.time_on(machine)[leaders], shop.tasks.family[leaders]
        if shop.has_setups(shop.machines.stage[machine]):
            families = np.unique(family)
            self._setup_time, self._setup_cost = machine_setups(shop, machine, families)
        else:
            families = family[:0]
            self._setup_time, self._setup_cost = np.zeros((1, 1), np.int64), np.zeros((1, 1))
        # Any other family is the one that the machine starts with, whose row is the last.
        self.family_row = np.full(shop.stages.families.max() + 1, len(families))
        self.family_row[families] = np.arange(len(families))
        self._run_row = self.family_row[family]
        self._cells_a_set = len(self._setup_time) * nodes
        self._work_a_set = nodes * (self._setup_time.size + len(runs) / _RUNS_A_STEP)
        self.tracked: list[int] = []
        self.subset = np.zeros(len(runs), np.int64)  # by run, its tracked tasks

    @property
    def cells(self) -> int:
        """The size of the table."""
        return self._cells_a_set << len(self.tracked)

    @property
    def scratch_bytes(self) -> int:
        """The most memory that `fill` takes beside the table, until it returns."""
        singles = len(self._runs) + len(self._setup_time)
        doubles = len(self._assignments) + len(self._tasks)
        return (_SINGLE * singles + _DOUBLE * doubles) * self._nodes

    def choose_tracked(self, most_cells: int) -> None:
        """Tracks the tasks with the highest prices, as many as the cells and the work allow."""
        most_sets = min(most_cells / self._cells_a_set, _MOST_WORK / self._work_a_set)
        if most_sets < 1:
            raise TooLarge
        highest = dict.fromkeys(self._tasks, 0.0)
        for at in self._assignments:
            task = self._prices.keys.task[at]
            highest[task] = max(highest[task], self._earnings(at).max())
        dearest = sorted(self._tasks, key=lambda task: -highest[task])
        self.tracked = sorted(dearest[: min(int(np.log2(most_sets)), _MOST_TRACKED)])
        bit = {task: 1 << place for place, task in enumerate(self.tracked)}
        self.subset[:] = [sum(bit.get(task, 0) for task in run) for run in self._runs]

    def fill(self, room: Singles) -> Singles:
        """Fills the start of `room`, and returns that by set of tasks left, family and node."""
        step, sets = self._prices.layout.step, 1 << len(self.tracked)
        # Runs that the table cannot tell apart share one arc. The minus puts untracked ones last.
        keys = np.stack([-self.subset, self._run_row, self._length // step], axis=1)
        keys, arc_of_run = np.unique(keys, axis=0, return_inverse=True)
        minus_subset, row, length = keys.T.copy()
        costs = self._arc_costs(arc_of_run.ravel(), len(keys))
        setups = (self._setup_time // step).astype(np.int64), self._setup_cost.astype(np.float32)
        arcs = Arcs(-minus_subset, row, length, costs, *setups)
        table = room[: self.cells].reshape(sets, -1, self._nodes)
        started = np.zeros((self._setup_time.shape[1], self._nodes), np.float32)
        sets_a_call = max(int(_WORK_A_CALL / self._work_a_set), 1)
        for first in range(0, sets, sets_a_call):
            checkpoint()
            fill(arcs, table, started, first, min(first + sets_a_call, sets))
        return table

    def _arc_costs(self, arc_of_run: Ints, arcs: int) -> Singles:
        """Returns, by arc and node, the least that one of its runs costs, net of its earnings."""
        layout, network, keys = self._prices
        earned, row_of = np.zeros((len(self._assignments), self._nodes)), {}
        for row, at in enumerate(self._assignments):
            assignment = network.assignments[at]
            earned[row, : assignment.low] = -BARRED
            earned[row, assignment.low :][: assignment.width] = self._earnings(at)
            row_of[keys.task[at], assignment.nodes] = row
        costs = np.full((arcs, self._nodes), BARRED, np.float32)
        for run, length, arc in zip(self._runs, self._length, arc_of_run, strict=True):
            rows = [row_of[task, length // layout.step] for task in run]
            costs[arc] = np.minimum(costs[arc], self._run_price * length - earned[rows].sum(axis=0))
        return costs

    def _earnings(self, at: int) -> Floats:
        """Returns what an assignment earns at each priced start; -BARRED where it cannot start."""
        network = self._prices.network
        assignment = network.assignments[at]
        price = network.price[assignment.prices :][: assignment.width].clip(min=0)
        return np.where(network.is_open[assignment.runs :][: assignment.width], price, -BARRED)
