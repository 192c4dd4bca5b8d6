"""Laying out the network of a shop, for a grid and for the starts that are to have a price."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.bounds.general.heads_and_tails import compiled_time_each, heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import spread
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.decomposition.machine_graphs import Seating, changes_of, seating_of
from batchshop.proofs.general.decomposition.network import (
    Arc,
    MachineGraph,
    Network,
    RunType,
    Seat,
    Visit,
)
from batchshop.proofs.general.decomposition.softmin import BARRED
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.kernels.records import Table
from batchshop.solvers.search.threads import checkpoint

_LONGEST_LAG = 2**29


class Routes(NamedTuple):
    """A route is one piece's tasks. A lot is on its job's first route."""

    task: Ints  # by visit
    first_visit: Ints  # by route, with one more entry
    share: Floats  # by task, of its job's cost


class SeatKeys(NamedTuple):
    """By seat."""

    task: Ints
    machine: Ints
    length: Ints


@once_a_shop
def routes_of(shop: Shop) -> Routes:
    tasks = shop.tasks
    order = np.lexsort((tasks.step, tasks.piece, tasks.job))
    first = np.flatnonzero(
        np.diff(tasks.job[order], prepend=-1) | np.diff(tasks.piece[order], prepend=-1)
    )
    share = 1 / np.bincount(tasks.job[order[first]])[tasks.job]
    return Routes(order, np.append(first, len(order)), share)


def cost_of_end(shop: Shop, task: Ints, end: Ints) -> Floats:
    """The least that the routes of these tasks cost if they end then."""
    limits, job = heads_and_tails(shop), shop.tasks.job[task]
    done = np.maximum(end + limits.tail[task], limits.done[job])
    weight = shop.jobs.weight[job] * routes_of(shop).share[task]
    cost = job_cost(shop.price, weight, shop.jobs.due[job], done)
    return np.where(end <= limits.latest_end[task], cost, BARRED)


def _offsets(sizes: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


class Layout:
    """Tasks have a price from their heads until `last_start`. Later starts are free."""

    def __init__(self, shop: Shop, step: int, last_start: Ints, most_room: int) -> None:
        self.shop, self.step = shop, step
        limits = heads_and_tails(shop)
        self._latest_start = np.minimum(limits.latest_end - shop.shortest, shop.latest_start)
        self.low = limits.head // step
        self.width = (np.minimum(last_start, self._latest_start) // step - self.low).clip(min=0) + 1
        working = (m for m in np.flatnonzero(shop.copies).tolist() if shop.time_on(m).any())
        self.seatings = [seating_of(shop, machine, step, most_room) for machine in working]

    @property
    def work(self) -> float:
        """About the steps of one sweep: the prices, and the arcs at each node."""
        work = 0.0
        for own in self.seatings:
            checkpoint()
            low, width = self.low[own.task], self.width[own.task]
            arcs = len(own.length) + 2 * len(changes_of(self.shop, own, self.step).cost)
            work += float(np.dot(own.last_type - own.first_type, width * (1 + own.room / 4)))
            work += arcs * float((low + width).max() - low.min()) / 8
        return work

    def network(self) -> tuple[Network, SeatKeys]:
        routes, seatings = routes_of(self.shop), self.seatings
        first_type = _offsets(np.array([len(own.length) for own in seatings]))
        visit_of = np.argsort(routes.task)
        task, first, last = (
            np.concatenate([own.task for own in seatings]),
            np.concatenate(
                [own.first_type + at for own, at in zip(seatings, first_type, strict=False)]
            ),
            np.concatenate(
                [own.last_type + at for own, at in zip(seatings, first_type, strict=False)]
            ),
        )
        owner, kind = spread(first, last - first)
        order = np.lexsort((kind, visit_of[task[owner]]))
        task, kind = task[owner][order], kind[order]
        types = self._types(task, kind)
        seats = self._seats(task, kind, types)
        loads = (types["room"][kind] - seats["units"] + 1) * (types["room"][kind] > 0)
        visits = self._visits(task, seats)
        is_open = np.ones(types["width"].sum(), bool)
        arcs, machines = self._machines(types, first_type, is_open)
        cells = int((machines["states"] * (machines["high"] - machines["low"] + 1)).max())
        longest = max(2 * visits["reach"].max() + 1, types["width"].max(), np.bincount(kind).max())
        prices, (at_start, at_end) = seats["width"].sum(), self._costs(visits)
        network = Network(
            routes.first_visit,
            visits,
            seats,
            np.lexsort((seats["low"], kind)),
            types,
            arcs,
            machines,
            price=np.zeros(prices, np.float32),
            momentum=np.zeros(prices, np.float32),
            seat_regret=np.zeros(prices, np.float32),
            is_open=is_open,
            run_value=np.zeros(len(is_open)),
            run_regret=np.zeros(len(is_open)),
            toll=np.zeros(len(is_open)),
            at_start=at_start,
            at_end=at_end,
            route_value=np.zeros(len(routes.first_visit) - 1),
            lines=np.zeros((5, longest)),
            by_load=np.zeros(((types["room"] + 1) * types["width"]).max()),
            taken=np.zeros(int(np.bincount(kind, loads * seats["width"]).max())),
            forward=np.zeros(cells),
            backward=np.zeros(cells),
        )
        return network, SeatKeys(task, types["machine"][kind], types["length"][kind])

    def _types(self, task: Ints, kind: Ints) -> Table[RunType]:
        shop, seatings = self.shop, self.seatings
        counts, length = np.bincount(kind), np.concatenate([own.length for own in seatings])
        sizes = [len(own.length) for own in seatings]
        machine = np.repeat([own.machine for own in seatings], sizes)
        low, high = np.full(len(counts), NEVER), np.zeros(len(counts), np.int64)
        np.minimum.at(low, kind, self.low[task])
        np.maximum.at(high, kind, (self.low + self.width)[task])
        return RunType.table(
            len(counts),
            runs=_offsets(high - low)[:-1],
            cost=shop.price.oven_time * length * shop.stages.is_oven[shop.machines.stage[machine]],
            length=length,
            machine=machine,
            low=low,
            width=high - low,
            first_member=_offsets(counts)[:-1],
            last_member=_offsets(counts)[1:],
            room=np.repeat([own.room for own in seatings], sizes),
            shared=np.repeat([own.shared for own in seatings], sizes),
        )

    def _seats(self, task: Ints, kind: Ints, types: Table[RunType]) -> Table[Seat]:
        capacity = self.shop.machines.capacity[types["machine"][kind]]
        size = self.shop.tasks.size[task] / capacity.clip(min=1) * (1 - 1e-12)
        unit = np.concatenate([[own.unit] * len(own.length) for own in self.seatings])[kind]
        members = np.bincount(kind)
        together = np.minimum(members / np.bincount(kind, size).clip(min=1e-9), members)
        return Seat.table(
            len(task),
            prices=_offsets(self.width[task])[:-1],
            runs=types["runs"][kind] + self.low[task] - types["low"][kind],
            share=size,
            units=self.shop.tasks.size[task] // unit * (types["room"][kind] > 0),
            damping=1 / (1 + np.where(types["shared"], together, 1))[kind],
            low=self.low[task],
            width=self.width[task],
            nodes=types["length"][kind] // self.step,
        )

    def _visits(self, seat_task: Ints, seats: Table[Seat]) -> Table[Visit]:
        tasks, step, task = self.shop.tasks, self.step, routes_of(self.shop).task
        first_seat, before = _offsets(np.bincount(seat_task)[task]), np.roll(task, 1)
        width = self.width[task]
        reach = width + np.maximum.reduceat(seats["nodes"], first_seat[:-1])
        lost = np.zeros(len(self.shop.stages.is_oven), np.int64)  # of a run's length, by rounding
        np.maximum.at(lost, tasks.stage, (tasks.time % step).max(axis=1))
        most = (tasks.max_wait[task] + step - 1 + lost[tasks.stage[before]]) // step
        pausing = np.isin(tasks.stage[before], self.shop.machines.stage[self.shop.hours.pauses])
        most = np.where((tasks.step[task] == tasks.step[before] + 1) & ~pausing, most, NEVER)
        return Visit.table(
            len(task),
            task=task,
            low=self.low[task],
            width=width,
            reach=reach,
            least_lag=(tasks.min_wait[task] // step).clip(max=_LONGEST_LAG // 2),
            most_lag=most.clip(max=_LONGEST_LAG),
            first_seat=first_seat[:-1],
            last_seat=first_seat[1:],
            starts=_offsets(width + 1)[:-1],
            ends=_offsets(reach)[:-1],
        )

    def _costs(self, visits: Table[Visit]) -> tuple[Floats, Floats]:
        """Of each start past the priced ones, and of each end of a route."""
        shop, task = self.shop, visits["task"]
        at_start, at_end = np.zeros((visits["width"] + 1).sum()), np.zeros(visits["reach"].sum())
        later = (self.low + self.width)[task] * self.step
        cost = cost_of_end(shop, task, later + shop.shortest[task])
        allowed = later <= self._latest_start[task]
        at_start[visits["starts"] + visits["width"]] = np.where(allowed, cost, BARRED)
        last = routes_of(shop).first_visit[1:] - 1
        route, node = spread(0 * last, visits["reach"][last])
        own = task[last][route]
        at_end[visits["ends"][last][route] + node] = cost_of_end(
            shop, own, (self.low[own] + node) * self.step
        )
        return at_start, at_end

    def _machines(
        self, types: Table[RunType], first_type: Ints, is_open: NDArray[np.bool_]
    ) -> tuple[Table[Arc], Table[MachineGraph]]:
        machines, arcs = MachineGraph.table(len(self.seatings)), list[Table[Arc]]()
        for graph, seating, first, last in zip(
            machines, self.seatings, first_type, first_type[1:], strict=False
        ):
            checkpoint()
            changes, own = changes_of(self.shop, seating, self.step), slice(first, last)
            low, width, runs = (types[name][own] for name in ("low", "width", "runs"))
            graph.low = max(low.min() - changes.nodes.max(), 0)
            graph.high, graph.start = (low + width).max(), changes.start
            graph.states, graph.copies = changes.ready.max() + 1, self.shop.copies[seating.machine]
            graph.first_type, graph.last_type = first, last
            kind, node = spread(low, width)
            is_open[runs[0] : runs[0] + len(node)] = self._fits(
                seating, changes.least_setup, kind, node
            )
            still = Arc.table(
                len(changes.cost),
                cost=changes.cost,
                runs=-1,
                source=changes.source,
                target=changes.target,
                nodes=changes.nodes,
                high=graph.high - graph.low,
            )
            running = Arc.table(
                len(runs),
                runs=runs,
                source=changes.ready,
                target=changes.idle,
                nodes=seating.length // self.step,
                low=low - graph.low,
                high=low + width - graph.low,
            )
            arcs.append(Arc.joined([still, running[running["nodes"] > 0]]))
            arcs[-1] = arcs[-1][np.argsort(arcs[-1]["source"], kind="stable")]
        ends = _offsets(np.array([len(own) for own in arcs]))
        machines["first_arc"], machines["last_arc"] = ends[:-1], ends[1:]
        return Arc.joined(arcs), machines

    def _fits(self, seating: Seating, setup: Ints, kind: Ints, node: Ints) -> NDArray[np.bool_]:
        """Whether some start in the node lets the run and its least setup lie in an open window."""
        hours, start = self.shop.hours, node * self.step
        if not hours.unlimited[seating.machine]:
            machine, most = np.full(len(node), seating.machine), np.full(len(node), NEVER)
            columns = machine, start, setup[kind], seating.length[kind], 0 * start, most
            start, _ = compiled_time_each()(hours, *columns)
        return (
            np.maximum(start, self.shop.machines.free[seating.machine] + setup[kind]) // self.step
            == node
        )
