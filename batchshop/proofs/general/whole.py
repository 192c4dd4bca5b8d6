"""The time-indexed relaxation in whole numbers, for a shop whose jobs are one task each.

Each task leads a run, or pays the fare of one that has room for it. Every schedule is a solution
that costs no more, so the optimum is a bound.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general.runs import RunCounter
from batchshop.instances.general import Shop
from batchshop.proofs.general.network import Fare, Menu, Network, Node, TooLarge
from batchshop.proofs.general.tours import Columns, Setup, add_tours, difference, walks
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.backend import Value
from batchshop.solvers.matrix import Matrix
from batchshop.solvers.threads import checkpoint

_FILLINGS_A_TASK = 4  # a run with more ways to fill it gets a knapsack row instead
_TIMED = -1


class _Run(NamedTuple):
    menu: Menu
    column: int
    seats: list[tuple[Fare, int]]  # each other task, with a column that makes room for it


class _Part(NamedTuple):
    """One machine's columns."""

    network: Network
    arcs: list[int]
    timed: dict[Menu, _Run]
    untimed: list[_Run]
    setups: dict[Setup, int]


class Whole:
    """Its column `nothing` stands for the plan at hand, and gives a solver that value to beat."""

    def __init__(
        self, shop: Shop, networks: list[Network], value: float, least_tardy: int, most_columns: int
    ) -> None:
        self.matrix, self._shop, self._most = Matrix(), shop, most_columns
        self.nothing = self._binary(value)
        self._paid: list[list[tuple[Fare, int]]] = [[] for _ in range(shop.task_count)]
        self._seats = defaultdict[tuple[Fare, int], list[int]](list)  # by machine too, if untimed
        self._parts = [self._add_machine(network) for network in networks]
        self._add_fares(_TIMED)
        for own in self._paid:
            self.matrix.add_row([(self.nothing, 1), *((column, 1) for _, column in own)], 1, 1)
        self._add_tardy(least_tardy)
        self._add_counts()

    def _binary(self, cost: float = 0.0) -> int:
        if len(self.matrix.cost) > self._most:
            raise TooLarge
        return self.matrix.add_column(cost, upper=1, integer=True)

    def _count(self, cost: float, least: float, most: float) -> int:
        column = self.matrix.add_column(cost, upper=most, integer=True)
        if least:
            self.matrix.add_row([(column, 1), (self.nothing, least)], lower=least)
        return column

    def _add_machine(self, network: Network) -> _Part:
        matrix, price = self.matrix, network.setups.price
        arcs = [
            self._binary(price[arc.tail.state, arc.head.state] if arc.head.set_up else 0.0)
            for arc in network.arcs
        ]
        flow, starts = defaultdict[Node, list[tuple[int, float]]](list), defaultdict(list)
        out: Columns = {state: [self._binary()] for state in network.exits}
        back: Columns = {}
        for state, node in network.exits.items():
            flow[node].append((out[state][0], 1))
        flow[network.source].append((self.nothing, 1))
        for arc, column in zip(network.arcs, arcs, strict=True):
            flow[arc.tail].append((column, 1))
            flow[arc.head].append((column, -1))
            if arc.menu:
                starts[arc.menu].append(column)
            if arc.detour:
                out[arc.tail.state].append(column)
                back.setdefault(arc.head.state, []).append(column)
        for node, terms in flow.items():
            matrix.add_row(terms, node == network.source, node == network.source)
        timed = {menu: self._add_run(network, menu, _TIMED) for menu in starts}
        for menu, run in timed.items():
            matrix.add_row(difference([run.column], starts[menu]), 0, 0)
        untimed = [self._add_run(network, m, network.machine) for m in network.untimed]
        setups = self._add_tours(network, untimed, out, back)
        return _Part(network, arcs, timed, untimed, setups)

    def _add_tours(
        self, network: Network, untimed: list[_Run], out: Columns, back: Columns
    ) -> dict[Setup, int]:
        runs: Columns = {}
        present = self._add_fares(network.machine)
        for run in untimed:
            runs.setdefault(network.state[run.menu.leader.task], []).append(run.column)
            present.setdefault(run.menu.leader.task, []).append(run.column)
        if len(self.matrix.cost) + len(runs) ** 3 > self._most:
            raise TooLarge
        used = {state: self._binary() for state in runs}
        for task, columns in present.items():
            self.matrix.add_row(difference(columns, [used[network.state[task]]]), upper=0)
        return add_tours(self.matrix, network.setups.price, runs, used, out, back)

    def _add_run(self, network: Network, menu: Menu, place: int) -> _Run:
        checkpoint()
        leader, size = menu.leader, network.size
        column = self._binary(leader.cost + network.run_price * network.time[leader.task])
        self._paid[leader.task].append((leader, column))
        room, most = network.room(menu), _FILLINGS_A_TASK * len(menu.others)
        others = sorted(menu.others, key=lambda fare: -size[fare.task])
        sizes = [size[fare.task] for fare in others]
        fillings = list(islice(_fillings(sizes, room), most + 2))
        if len(fillings) == 1:
            seats = [(fare, column) for fare in others]
        elif len(fillings) <= most:
            columns = [self._binary() for _ in fillings]
            self.matrix.add_row(difference([column], columns), 0, 0)
            seats = [(others[i], c) for c, own in zip(columns, fillings, strict=True) for i in own]
        else:
            seats = [(fare, self._binary()) for fare in others]
            loads = [(seat, float(size[fare.task])) for fare, seat in seats]
            self.matrix.add_row([*loads, (column, -room)], upper=0)
            for _, seat in seats:
                self.matrix.add_row(difference([seat], [column]), upper=0)
        for fare, seat in seats:
            self._seats[fare, place].append(seat)
        return _Run(menu, column, seats)

    def _add_fares(self, place: int) -> dict[int, list[int]]:
        columns = dict[int, list[int]]()
        for (fare, at), seats in self._seats.items():
            if at == place:
                column = self._binary(fare.cost)
                self.matrix.add_row(difference([column], seats), upper=0)
                self._paid[fare.task].append((fare, column))
                columns.setdefault(fare.task, []).append(column)
        return columns

    def _add_tardy(self, least: int) -> None:
        weight, price = self._shop.jobs.weight, self._shop.price.tardy_jobs
        if price:
            late = [(c, weight[fare.task]) for own in self._paid for fare, c in own if fare.late]
            total = self._count(price, least, weight.sum())
            self.matrix.add_row([*late, (total, -1)], upper=0)

    def _add_counts(self) -> None:
        """A family's runs of each length or more, which have a least number and branch well."""
        tasks, counter = self._shop.tasks, RunCounter(self._shop)
        runs = defaultdict[tuple[int, int], list[tuple[int, int]]](list)
        for part in self._parts:
            for run in *part.timed.values(), *part.untimed:
                task = run.menu.leader.task
                time = part.network.time[task]
                runs[tasks.stage[task], tasks.family[task]].append((time, run.column))
        for (stage, family), own in runs.items():
            fewest = counter.fewest(
                np.flatnonzero((tasks.stage == stage) & (tasks.family == family))
            )
            longer, limit = list[int](), np.inf
            for length in np.unique(fewest.length)[::-1]:
                least = float((fewest.length >= length).sum())
                count = self._count(0.0, least, len(tasks.job))
                columns = [column for time, column in own if length <= time < limit]
                self.matrix.add_row(difference([count], columns + longer), 0, 0)
                longer, limit = [count], length

    def plan(self, value: Value) -> Plan | None:
        """A solution's runs, if they can be put in order. They may not keep to its times."""
        if value(self.nothing):
            return None
        chosen = [
            run
            for part in self._parts
            for run in (*part.timed.values(), *part.untimed)
            if value(run.column)
        ]
        tasks = {run.column: [run.menu.leader.task] for run in chosen}
        placed = {run.menu.leader.task for run in chosen}
        seats = ((f.late, f.cost, f.task, r.column) for r in chosen for f, c in r.seats if value(c))
        for *_, task, column in sorted(seats):
            if task not in placed:
                placed.add(task)
                tasks[column].append(task)
        orders = [self._order(part, value, tasks) for part in self._parts]
        return None if None in orders else [order or [] for order in orders]

    def _order(
        self, part: _Part, value: Value, tasks: dict[int, list[int]]
    ) -> list[list[int]] | None:
        network = part.network
        path = [arc for arc, c in zip(network.arcs, part.arcs, strict=True) if value(c)]
        detours = [(arc.tail.state, arc.head.state) for arc in path if arc.detour]
        setups = Counter({setup: round(value(column)) for setup, column in part.setups.items()})
        found = walks(setups, detours, path[-1].head.state if path else network.source.state)
        if found is None:
            return None
        untimed = [tasks[run.column] for run in part.untimed if run.column in tasks]
        untimed.sort(key=lambda run: self._shop.jobs.release[run].max() + network.time[run[0]])
        waiting = defaultdict[int, list[list[int]]](list)
        for run in reversed(untimed):
            waiting[network.state[run[0]]].append(run)
        order, walk = [], iter(found)
        for arc in path:
            if arc.menu:
                order.append(tasks[part.timed[arc.menu].column])
            elif arc.detour:
                order += [waiting[state].pop() for state in next(walk)]
        return order + [waiting[state].pop() for state in next(walk)]


def _fillings(sizes: list[int], room: int) -> Iterator[tuple[int, ...]]:
    """The sets of places that fit, and leave no room for another. Sizes must not rise."""
    rest = list(accumulate(reversed(sizes), initial=0))[::-1]
    stack = [(0, room, room + 1, tuple[int, ...]())]
    while stack:
        place, left, least_skipped, taken = stack.pop()
        if left - rest[place] >= least_skipped:
            continue
        if place == len(sizes):
            yield taken
            continue
        stack.append((place + 1, left, sizes[place], taken))
        if sizes[place] <= left:
            stack.append((place + 1, left - sizes[place], least_skipped, (*taken, place)))
