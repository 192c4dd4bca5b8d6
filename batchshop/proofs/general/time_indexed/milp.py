"""A time-indexed MILP for a shop whose jobs are one task each: a unit flow through each network.

Each task leads a run, or takes a slot in one that has room for it. Every schedule is a solution
that costs no more, so the optimum is a bound.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general.run_counts import RunCounter
from batchshop.instances.general import Shop
from batchshop.proofs.general.common import TooLarge
from batchshop.proofs.general.time_indexed.network import Member, Network, Node, Pattern
from batchshop.proofs.general.time_indexed.setup_flow import (
    Columns,
    Setup,
    add_setup_flow,
    difference,
    trails,
)
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.protocol import Value
from batchshop.solvers.search.threads import checkpoint

_FILLINGS_A_TASK = 4  # a run with more ways to fill it gets a knapsack row instead
_TIMED = -1  # in place of a machine: the slots of all machines' timed runs are pooled


class _RunColumns(NamedTuple):
    """The columns of one pattern."""

    pattern: Pattern
    column: int
    slots: list[tuple[Member, int]]  # each other task, with a column that makes room for it


class _MachineColumns(NamedTuple):
    """One machine's columns."""

    network: Network
    arcs: list[int]
    timed: dict[Pattern, _RunColumns]
    untimed: list[_RunColumns]
    setups: dict[Setup, int]


class TimeIndexedMilp:
    """The model. Its column `incumbent` stands for the plan at hand, as the value to beat."""

    def __init__(
        self, shop: Shop, networks: list[Network], value: float, least_tardy: int, most_columns: int
    ) -> None:
        self.matrix, self._shop, self._most = Matrix(), shop, most_columns
        self.incumbent = self._binary(value)
        self._paid: list[list[tuple[Member, int]]] = [[] for _ in range(shop.task_count)]
        self._slots = defaultdict[tuple[Member, int], list[int]](list)  # by machine too, if untimed
        self._parts = [self._add_machine(network) for network in networks]
        self._add_members(_TIMED)
        for own in self._paid:
            self.matrix.add_row([(self.incumbent, 1), *((column, 1) for _, column in own)], 1, 1)
        self._add_tardy(least_tardy)
        self._add_counts()

    def _binary(self, cost: float = 0.0) -> int:
        if len(self.matrix.cost) > self._most:
            raise TooLarge
        return self.matrix.add_column(cost, upper=1, integer=True)

    def _integer(self, cost: float, least: float, most: float) -> int:
        """Adds an integer column, whose least value holds unless the incumbent is chosen."""
        column = self.matrix.add_column(cost, upper=most, integer=True)
        if least:
            self.matrix.add_row([(column, 1), (self.incumbent, least)], lower=least)
        return column

    def _add_machine(self, network: Network) -> _MachineColumns:
        matrix, price = self.matrix, network.setups.price
        arcs = [
            self._binary(price[arc.source.state, arc.target.state] if arc.target.set_up else 0.0)
            for arc in network.arcs
        ]
        flow, starts = defaultdict[Node, list[tuple[int, float]]](list), defaultdict(list)
        out: Columns = {state: [self._binary()] for state in network.exits}
        back: Columns = {}
        for state, node in network.exits.items():
            flow[node].append((out[state][0], 1))
        flow[network.source].append((self.incumbent, 1))
        for arc, column in zip(network.arcs, arcs, strict=True):
            flow[arc.source].append((column, 1))
            flow[arc.target].append((column, -1))
            if arc.pattern:
                starts[arc.pattern].append(column)
            if arc.detour:
                out[arc.source.state].append(column)
                back.setdefault(arc.target.state, []).append(column)
        for node, entries in flow.items():
            matrix.add_row(entries, node == network.source, node == network.source)
        timed = {pattern: self._add_run(network, pattern, _TIMED) for pattern in starts}
        for pattern, run in timed.items():
            matrix.add_row(difference([run.column], starts[pattern]), 0, 0)
        untimed = [self._add_run(network, each, network.machine) for each in network.untimed]
        setups = self._add_setup_flow(network, untimed, out, back)
        return _MachineColumns(network, arcs, timed, untimed, setups)

    def _add_setup_flow(
        self, network: Network, untimed: list[_RunColumns], out: Columns, back: Columns
    ) -> dict[Setup, int]:
        runs: Columns = {}
        present = self._add_members(network.machine)
        for run in untimed:
            runs.setdefault(network.state[run.pattern.leader.task], []).append(run.column)
            present.setdefault(run.pattern.leader.task, []).append(run.column)
        if len(self.matrix.cost) + len(runs) ** 3 > self._most:
            raise TooLarge
        used = {state: self._binary() for state in runs}
        for task, columns in present.items():
            self.matrix.add_row(difference(columns, [used[network.state[task]]]), upper=0)
        return add_setup_flow(self.matrix, network.setups.price, runs, used, out, back)

    def _add_run(self, network: Network, pattern: Pattern, pool: int) -> _RunColumns:
        checkpoint()
        leader, size = pattern.leader, network.size
        column = self._binary(leader.cost + network.run_price * network.time[leader.task])
        self._paid[leader.task].append((leader, column))
        room, most = network.room(pattern), _FILLINGS_A_TASK * len(pattern.others)
        others = sorted(pattern.others, key=lambda member: -size[member.task])
        sizes = [size[member.task] for member in others]
        fillings = list(islice(_maximal_fillings(sizes, room), most + 2))
        if len(fillings) == 1:
            slots = [(member, column) for member in others]
        elif len(fillings) <= most:
            columns = [self._binary() for _ in fillings]
            self.matrix.add_row(difference([column], columns), 0, 0)
            slots = [(others[i], c) for c, own in zip(columns, fillings, strict=True) for i in own]
        else:
            slots = [(member, self._binary()) for member in others]
            loads = [(slot, float(size[member.task])) for member, slot in slots]
            self.matrix.add_row([*loads, (column, -room)], upper=0)
            for _, slot in slots:
                self.matrix.add_row(difference([slot], [column]), upper=0)
        for member, slot in slots:
            self._slots[member, pool].append(slot)
        return _RunColumns(pattern, column, slots)

    def _add_members(self, pool: int) -> dict[int, list[int]]:
        """Adds a column for each task that may take one of a pool's slots. Returns them by task."""
        columns = dict[int, list[int]]()
        for (member, at), slots in self._slots.items():
            if at == pool:
                column = self._binary(member.cost)
                self.matrix.add_row(difference([column], slots), upper=0)
                self._paid[member.task].append((member, column))
                columns.setdefault(member.task, []).append(column)
        return columns

    def _add_tardy(self, least: int) -> None:
        weight, price = self._shop.jobs.weight, self._shop.price.tardy_jobs
        if price:
            late = [
                (c, weight[member.task]) for own in self._paid for member, c in own if member.late
            ]
            total = self._integer(price, least, weight.sum())
            self.matrix.add_row([*late, (total, -1)], upper=0)

    def _add_counts(self) -> None:
        """Counts each family's runs of each length or more, which have a bound and branch well."""
        tasks, counter = self._shop.tasks, RunCounter(self._shop)
        runs = defaultdict[tuple[int, int], list[tuple[int, int]]](list)
        for part in self._parts:
            for run in *part.timed.values(), *part.untimed:
                task = run.pattern.leader.task
                time = part.network.time[task]
                runs[tasks.stage[task], tasks.family[task]].append((time, run.column))
        for (stage, family), own in runs.items():
            fewest = counter.fewest(
                np.flatnonzero((tasks.stage == stage) & (tasks.family == family))
            )
            longer, limit = list[int](), np.inf
            for length in np.unique(fewest.length)[::-1]:
                least = float((fewest.length >= length).sum())
                count = self._integer(0.0, least, len(tasks.job))
                columns = [column for time, column in own if length <= time < limit]
                self.matrix.add_row(difference([count], columns + longer), 0, 0)
                longer, limit = [count], length

    def plan(self, value: Value) -> Plan | None:
        """Returns a solution's runs, if they can be put in order. Its times may not hold."""
        if value(self.incumbent):
            return None
        chosen = [
            run
            for part in self._parts
            for run in (*part.timed.values(), *part.untimed)
            if value(run.column)
        ]
        tasks = {run.column: [run.pattern.leader.task] for run in chosen}
        placed = {run.pattern.leader.task for run in chosen}
        slots = (
            (member.late, member.cost, member.task, run.column)
            for run in chosen
            for member, slot in run.slots
            if value(slot)
        )
        for *_, task, column in sorted(slots):
            if task not in placed:
                placed.add(task)
                tasks[column].append(task)
        orders = [self._order(part, value, tasks) for part in self._parts]
        return None if None in orders else Plan.of([order or [] for order in orders])

    def _order(
        self, part: _MachineColumns, value: Value, tasks: dict[int, list[int]]
    ) -> list[list[int]] | None:
        network = part.network
        path = [arc for arc, c in zip(network.arcs, part.arcs, strict=True) if value(c)]
        detours = [(arc.source.state, arc.target.state) for arc in path if arc.detour]
        setups = Counter({setup: round(value(column)) for setup, column in part.setups.items()})
        found = trails(setups, detours, path[-1].target.state if path else network.source.state)
        if found is None:
            return None
        untimed = [tasks[run.column] for run in part.untimed if run.column in tasks]
        untimed.sort(key=lambda run: self._shop.jobs.release[run].max() + network.time[run[0]])
        waiting = defaultdict[int, list[list[int]]](list)
        for run in reversed(untimed):
            waiting[network.state[run[0]]].append(run)
        order, trail = [], iter(found)
        for arc in path:
            if arc.pattern:
                order.append(tasks[part.timed[arc.pattern].column])
            elif arc.detour:
                order += [waiting[state].pop() for state in next(trail)]
        return order + [waiting[state].pop() for state in next(trail)]


def _maximal_fillings(sizes: list[int], room: int) -> Iterator[tuple[int, ...]]:
    """Yields the sets of places that fit and leave no room for another. Sizes must not rise."""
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
