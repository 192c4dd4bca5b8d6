"""Laying out the network of a shop, for a grid and for the starts that are to have a price."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.bounds.general.heads_and_tails import compiled_time_each, heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import spread
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints, Numbers
from batchshop.proofs.general.common import origin_of, run_price, working_machines
from batchshop.proofs.general.decomposition.machine_graphs import (
    Changeovers,
    changeovers_of,
    runs_of,
)
from batchshop.proofs.general.decomposition.network import (
    NO_RUN,
    SCRATCH_ROWS,
    Arc,
    Assignment,
    MachineGraph,
    Network,
    RunType,
    Visit,
)
from batchshop.proofs.general.decomposition.route_costs import (
    cost_of_end,
    part_only_at_the_end,
    penalty_shares,
    routes_of,
)
from batchshop.proofs.general.decomposition.softmin import BARRED
from batchshop.solvers.kernels.records import Table
from batchshop.solvers.search.threads import checkpoint

_LONGEST_LAG = 2**29  # nodes, so that sums of lags fit 32 bits
_LOADS_A_PRICE, _ARCS_A_PRICE = 4, 8  # so many take a sweep as long as one price does
_BYTES_A_PRICE, _BYTES_A_RUN, _BYTES_A_ROW = 16, 100, 8  # at one node
_ROUNDED_DOWN = 1 - 1e-12  # so that the shares of a full run never add up to more than 1


class AssignmentKeys(NamedTuple):
    """What each of a network's assignments stands for in the shop."""

    task: Ints
    machine: Ints
    length: Ints  # of its run, in ticks


def _offsets(sizes: Ints) -> Ints:
    """Returns where ranges of these sizes begin if they lie end to end, and where the last ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


class Layout:
    """A grid and its priced starts, whose `work` is known before their `network` is built.

    A task's starts have a price from its head until its `last_start`. Later ones are free.
    """

    def __init__(self, shop: Shop, step: int, last_start: Ints, most_room: int) -> None:
        self.shop, self.origin, self.step = shop, origin_of(shop), step
        limits = heads_and_tails(shop)
        self._latest_start = np.minimum(limits.latest_end - shop.shortest, shop.latest_start)
        last = self.node_of(np.minimum(last_start, self._latest_start))
        self.low = self.node_of(limits.head)  # by task, its first priced node
        self.width = (last - self.low).clip(min=0) + 1  # by task, how many are priced
        self.runs = [runs_of(shop, machine, step, most_room) for machine in working_machines(shop)]

    def node_of(self, moment: Ints) -> Ints:
        """Returns the node at or before each moment."""
        return (moment - self.origin) // self.step

    def moment_of(self, node: Ints) -> Ints:
        """Returns the first moment of each node."""
        return self.origin + node * self.step

    @property
    def work(self) -> float:
        """About how long one sweep takes, counted in prices. The network's size follows it."""
        work = 0.0
        for runs in self.runs:
            checkpoint()
            low, width = self.low[runs.task], self.width[runs.task]
            arcs = len(runs.length) + 2 * len(changeovers_of(self.shop, runs, self.step).cost)
            per_type = width * (1 + runs.room / _LOADS_A_PRICE)
            work += float(np.dot(runs.last_type - runs.first_type, per_type))
            work += arcs * float((low + width).max() - low.min()) / _ARCS_A_PRICE
        return work

    @property
    def bytes(self) -> int:
        """The most memory that the network takes, while it is built or its prices are copied."""
        nodes = int((self.low + self.width).max()) + int(self.shop.tasks.time.max()) // self.step
        total, scratch = _BYTES_A_ROW * nodes * (2 * self.shop.task_count + 2 * SCRATCH_ROWS), 0
        for runs in self.runs:
            total += _BYTES_A_PRICE * np.dot(
                runs.last_type - runs.first_type, self.width[runs.task]
            )
            total += _BYTES_A_RUN * nodes * len(runs.length)
            states = 2 * len(np.unique(runs.family)) + 2
            scratch = max(scratch, 2 * states + (len(runs.task) + 1) * (runs.room + 1))
        return int(total) + _BYTES_A_ROW * nodes * scratch

    def network(self) -> tuple[Network, AssignmentKeys]:
        """Builds the network, with all prices at 0."""
        routes = routes_of(self.shop)
        first_type = _offsets(np.array([len(runs.length) for runs in self.runs]))
        task, run_type = self._pairs(first_type)
        types = self._types(task, run_type)
        assignments = self._assignments(task, run_type, types)
        visits = self._visits(task, assignments)
        arcs, machines, is_open = self._machines(types, first_type)
        at_start, at_end = self._job_costs(visits)

        prices, room = assignments["width"].sum(), types["room"][run_type]
        loads = np.where(room > 0, room - assignments["units"] + 1, 0)  # that leave room for it
        most_members = np.bincount(run_type).max()
        longest_row = max(2 * visits["end_width"].max() + 1, types["width"].max(), most_members)
        path_cells = int((machines["states"] * (machines["high"] - machines["low"] + 1)).max())
        network = Network(
            routes.first_visit,
            penalty_shares(self.shop)[routes.task[routes.first_visit[:-1]]],
            visits,
            assignments,
            np.lexsort((assignments["low"], run_type)),
            types,
            arcs,
            machines,
            price=np.zeros(prices, np.float32),
            momentum=np.zeros(prices, np.float32),
            reduced_cost=np.zeros(prices, np.float32),
            is_open=is_open,
            run_value=np.zeros(len(is_open)),
            run_reduced_cost=np.zeros(len(is_open)),
            capacity_dual=np.zeros(len(is_open)),
            at_start=at_start,
            at_end=at_end,
            route_value=np.zeros(len(routes.first_visit) - 1),
            scratch=np.zeros((SCRATCH_ROWS, longest_row)),
            by_load=np.zeros(((types["room"] + 1) * types["width"]).max()),
            taken=np.zeros(int(np.bincount(run_type, loads * assignments["width"]).max())),
            forward=np.zeros(path_cells),
            backward=np.zeros(path_cells),
        )
        return network, AssignmentKeys(task, types["machine"][run_type], types["length"][run_type])

    def _pairs(self, first_type: Ints) -> tuple[Ints, Ints]:
        """Returns each assignment's task and type of run, in order of visit and then of type."""
        task = np.concatenate([runs.task for runs in self.runs])
        first = np.concatenate(
            [runs.first_type + first_type[at] for at, runs in enumerate(self.runs)]
        )
        count = np.concatenate([runs.last_type - runs.first_type for runs in self.runs])
        owner, run_type = spread(first, count)
        visit_of = np.argsort(routes_of(self.shop).task)
        order = np.lexsort((run_type, visit_of[task[owner]]))
        return task[owner][order], run_type[order]

    def _by_type(self, by_machine: list[float]) -> Numbers:
        """Repeats each working machine's value for each of its types of run."""
        return np.repeat(by_machine, [len(runs.length) for runs in self.runs])

    def _types(self, task: Ints, run_type: Ints) -> Table[RunType]:
        """Returns the types of run, each with all the starts that any of its tasks has."""
        shop, members = self.shop, np.bincount(run_type)
        length = np.concatenate([runs.length for runs in self.runs])
        price = self._by_type([run_price(shop, runs.machine, shop.price) for runs in self.runs])
        low, high = np.full(len(members), NEVER), np.zeros(len(members), np.int64)
        np.minimum.at(low, run_type, self.low[task])
        np.maximum.at(high, run_type, (self.low + self.width)[task])
        return RunType.table(
            len(members),
            runs=_offsets(high - low)[:-1],
            cost=price * length,
            length=length,
            machine=self._by_type([runs.machine for runs in self.runs]),
            low=low,
            width=high - low,
            first_member=_offsets(members)[:-1],
            last_member=_offsets(members)[1:],
            room=self._by_type([runs.room for runs in self.runs]),
            is_batch=self._by_type([runs.is_batch for runs in self.runs]),
        )

    def _assignments(self, task: Ints, run_type: Ints, types: Table[RunType]) -> Table[Assignment]:
        size, members = self.shop.tasks.size[task], np.bincount(run_type)
        capacity = self.shop.machines.capacity[types["machine"][run_type]]
        share = size / capacity.clip(min=1) * _ROUNDED_DOWN
        unit = self._by_type([runs.unit for runs in self.runs])[run_type]
        in_a_full_run = np.minimum(members / np.bincount(run_type, share).clip(min=1e-9), members)
        return Assignment.table(
            len(task),
            prices=_offsets(self.width[task])[:-1],
            runs=types["runs"][run_type] + self.low[task] - types["low"][run_type],
            share=share,
            units=np.where(types["room"][run_type] > 0, size // unit, 0),
            damping=1 / (1 + np.where(types["is_batch"], in_a_full_run, 1))[run_type],
            low=self.low[task],
            width=self.width[task],
            nodes=types["length"][run_type] // self.step,
        )

    def _visits(self, assigned_task: Ints, assignments: Table[Assignment]) -> Table[Visit]:
        task = routes_of(self.shop).task
        first = _offsets(np.bincount(assigned_task)[task])
        width = self.width[task]
        end_width = width + np.maximum.reduceat(assignments["nodes"], first[:-1])
        return Visit.table(
            len(task),
            task=task,
            low=self.low[task],
            width=width,
            end_width=end_width,
            least_lag=self._least_lags(task).clip(-_LONGEST_LAG // 2, _LONGEST_LAG // 2),
            most_lag=self._most_lags(task).clip(max=_LONGEST_LAG),
            first_assignment=first[:-1],
            last_assignment=first[1:],
            starts=_offsets(width + 1)[:-1],
            ends=_offsets(end_width)[:-1],
        )

    def _least_lags(self, task: Ints) -> Ints:
        """Returns each visit's min_wait in nodes. On two machines, like pieces may overlap."""
        shop, tasks = self.shop, self.shop.tasks
        is_beside = (tasks.piece[task] > 0) & part_only_at_the_end(shop)[tasks.job[task]]
        has_several = np.diff(shop.stages.first_machine)[tasks.stage[task]] > 1
        overlap = tasks.time[task].max(axis=1) // self.step * has_several
        return np.where(is_beside, -overlap, tasks.min_wait[task] // self.step)

    def _most_lags(self, task: Ints) -> Ints:
        """Returns each visit's max_wait in nodes, plus what the grid takes off the run before it.

        There is no limit if that run's true end is unknown: if it may pause, or if a lot on another
        route comes between the two.
        """
        shop, tasks, step, before = self.shop, self.shop.tasks, self.step, np.roll(task, 1)
        rounded_off = np.zeros(len(shop.stages.is_oven), np.int64)  # by stage, the most
        np.maximum.at(rounded_off, tasks.stage, (tasks.time % step).max(axis=1))
        most = (tasks.max_wait[task] + step - 1 + rounded_off[tasks.stage[before]]) // step
        may_pause = np.isin(tasks.stage[before], shop.machines.stage[shop.hours.pauses])
        is_next_step = tasks.step[task] == tasks.step[before] + 1
        return np.where(is_next_step & ~may_pause, most, NEVER)

    def _job_costs(self, visits: Table[Visit]) -> tuple[Floats, Floats]:
        """Returns `at_start` and `at_end`, with the cells filled in that no price changes.

        Those are each visit's start past the priced ones, and the ends of each route's last visit.
        """
        shop, task = self.shop, visits["task"]
        at_start = np.zeros((visits["width"] + 1).sum())
        unpriced = self.moment_of((self.low + self.width)[task])
        cost = cost_of_end(shop, task, unpriced + shop.shortest[task])
        allowed = unpriced <= self._latest_start[task]
        at_start[visits["starts"] + visits["width"]] = np.where(allowed, cost, BARRED)

        at_end, last = (
            np.zeros(visits["end_width"].sum()),
            visits[routes_of(shop).first_visit[1:] - 1],
        )
        route, offset = spread(np.zeros(len(last), np.int64), last["end_width"])
        end = self.moment_of(last["low"][route] + offset)
        at_end[last["ends"][route] + offset] = cost_of_end(shop, last["task"][route], end)
        return at_start, at_end

    def _machines(
        self, types: Table[RunType], first_type: Ints
    ) -> tuple[Table[Arc], Table[MachineGraph], NDArray[np.bool_]]:
        """Returns all arcs, the machines' graphs, and `is_open`."""
        graphs = MachineGraph.table(
            len(self.runs), first_type=first_type[:-1], last_type=first_type[1:]
        )
        arcs, is_open = [], []
        for graph, runs in zip(graphs, self.runs, strict=True):
            checkpoint()
            changeovers = changeovers_of(self.shop, runs, self.step)
            own = types[np.arange(graph.first_type, graph.last_type)]
            graph.low = max(own["low"].min() - changeovers.nodes.max(), 0)
            graph.high = (own["low"] + own["width"]).max()
            graph.start, graph.states = changeovers.start, changeovers.ready.max() + 1
            graph.copies = self.shop.copies[runs.machine]
            arcs.append(self._arcs(graph, changeovers, own))
            run_type, node = spread(own["low"], own["width"])
            setup, length = changeovers.least_setup[run_type], runs.length[run_type]
            is_open.append(self._fits(runs.machine, node, setup, length))
        ends = _offsets(np.array([len(own) for own in arcs]))
        graphs["first_arc"], graphs["last_arc"] = ends[:-1], ends[1:]
        return Arc.joined(arcs), graphs, np.concatenate(is_open)

    def _arcs(
        self, graph: MachineGraph, changeovers: Changeovers, types: Table[RunType]
    ) -> Table[Arc]:
        """Returns one machine's arcs in order of source. A run that takes no node gets none."""
        waits_and_setups = Arc.table(
            len(changeovers.cost),
            cost=changeovers.cost,
            runs=NO_RUN,
            source=changeovers.source,
            target=changeovers.target,
            nodes=changeovers.nodes,
            high=graph.high - graph.low,
        )
        runs = Arc.table(
            len(types),
            runs=types["runs"],
            source=changeovers.ready,
            target=changeovers.idle,
            nodes=types["length"] // self.step,
            low=types["low"] - graph.low,
            high=types["low"] + types["width"] - graph.low,
        )
        arcs = Arc.joined([waits_and_setups, runs[runs["nodes"] > 0]])
        return arcs[np.argsort(arcs["source"], kind="stable")]

    def _fits(self, machine: int, node: Ints, setup: Ints, length: Ints) -> NDArray[np.bool_]:
        """Returns whether each run, after its setup, can start at some moment of its node."""
        hours, start = self.shop.hours, self.moment_of(node)
        if not hours.unlimited[machine]:
            machines, no_limit = np.full(len(node), machine), np.full(len(node), NEVER)
            columns = machines, start, setup, length, np.zeros_like(start), no_limit
            start, _ = compiled_time_each()(hours, *columns)
        return self.node_of(np.maximum(start, self.shop.machines.free[machine] + setup)) == node
