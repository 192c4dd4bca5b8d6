"""One machine's time-expanded network, with nodes only at the moments when a run need start.

No cost rises if a run starts as early as it can: at a task's head, or one setup after a window
opens or the run before it ends. A run is named for its *leader*, its longest task.
"""

import heapq
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.proofs.general.common import TooLarge, origin_of, run_price
from batchshop.proofs.general.lagrangian.discretisation import candidates_of, setups_of
from batchshop.proofs.general.lagrangian.task_costs import TaskCosts, costs_at
from batchshop.schedules.timing.general.calendars import earliest_start
from batchshop.solvers.search.threads import checkpoint

_ARC_STEPS, _ARRAY_STEPS = 10, 30  # of the budget, for making an arc and for calling NumPy


class Budget:
    """Steps of building, each about as long as looking at one task."""

    def __init__(self, steps: int) -> None:
        self._left = steps

    def spend(self, steps: int) -> None:
        """Takes steps off the budget, and raises `TooLarge` once there are none left."""
        checkpoint()
        self._left -= steps + 1
        if self._left < 0:
            raise TooLarge


class Member(NamedTuple):
    """A task in some run, with what it pays there."""

    task: int
    cost: float  # without the term tardy_jobs
    late: bool


class Pattern(NamedTuple):
    """A batch pattern: a leader, and the tasks that may join it."""

    leader: Member
    others: tuple[Member, ...]


class Node(NamedTuple):
    """A machine's state at a moment."""

    moment: int
    state: int
    set_up: bool = False  # for a run of that state; else it is free, after one


class Arc(NamedTuple):
    """A run if it has a pattern, or else a setup, a wait, or a detour through untimed runs."""

    source: Node
    target: Node
    pattern: Pattern | None = None
    detour: bool = False


class Network:
    """One machine's arcs, in order of time, and its untimed runs.

    With `detours`, untimed runs between timed ones take the least time that any could. Without,
    each has an arc of its own, and only those after all timed runs are left out.
    """

    def __init__(
        self, shop: Shop, machine: int, costs: TaskCosts, detours: bool, budget: Budget
    ) -> None:
        self.machine, self._costs, self._spend = machine, costs, budget.spend
        self.candidates = candidates = candidates_of(shop, machine)
        self.setups = setups_of(shop, machine, shop.price)
        self.run_price = run_price(shop, machine, shop.price)  # of a tick
        self.source = Node(0, self.setups.start)
        self.arcs: list[Arc] = []
        self.exits = {self.source.state: self.source}  # by state, its last free node
        self.time = dict(zip(candidates.task.tolist(), candidates.time.tolist(), strict=True))
        self.size = dict(zip(candidates.task.tolist(), candidates.size.tolist(), strict=True))
        self.state = dict(zip(candidates.task.tolist(), candidates.state.tolist(), strict=True))
        self._calendars = shop.calendars.as_lists()
        self._windows, self._setup = shop.calendars.of(machine), self.setups.time.tolist()
        self._origin = origin_of(shop)
        self._closes = [closes for _, closes in self._windows]
        self._families = (
            np.split(candidates.task, np.unique(candidates.first)[1:])
            if candidates.task.size
            else []
        )
        self._untimed_tasks = candidates.task[
            (costs.flat_from <= costs.latest_end)[candidates.task]
        ].tolist()
        self._last_end = int(costs.flat_from[candidates.task].max(initial=0)) - 1
        self.untimed = list(self._untimed_patterns())
        self._add_runs(detours)
        self._drop_dominated()
        self._add_waits_and_setups()
        self.arcs.sort(key=lambda arc: (arc.source.moment, arc.source.set_up))

    def room(self, pattern: Pattern) -> int:
        """Returns the capacity that a pattern's leader leaves."""
        return self.candidates.cells - self.size[pattern.leader.task]

    def _untimed_patterns(self) -> Iterator[Pattern]:
        costs, least_setup = self._costs, self.setups.time.min(axis=0)
        for family in self._families:
            own = family[costs.flat_from[family] <= costs.latest_end[family]]
            for place, task in enumerate(own.tolist()):
                if self._earliest_end(task, 0, least_setup[self.state[task]]) < NEVER:
                    yield self._pattern(own[: place + 1])

    def _add_runs(self, detours: bool) -> None:
        """Adds the runs and detours from each node that can be reached, in order of time."""
        costs, states = self._costs, sorted(set(self.state.values()))
        seen = {Node(int(costs.head[task]), state, True) for task, state in self.state.items()}
        first, last = (bisect_left(self._closes, at) for at in (self._origin, self._last_end))
        for opens, _ in self._windows[first : last + 1]:
            self._spend(self.setups.time.size)
            seen |= {Node(opens + row[to], to, True) for row in self._setup for to in states}
        seen.add(self.source)
        waiting, ends = sorted(seen), {self.source}
        while waiting and (node := heapq.heappop(waiting)).moment < self._last_end:
            if node.set_up:
                arcs, starts = list(self._runs(node, detours)), []
                ends.update(arc.target for arc in arcs)
            else:
                arcs = list(self._detours(node)) if detours and node in ends else []
                setup = self._setup[node.state]
                starts = [Node(node.moment + setup[to], to, True) for to in states]
            self._spend(len(self._families) + _ARC_STEPS * len(arcs))
            self.arcs += arcs
            for new in {*starts, *(arc.target for arc in arcs)} - seen:
                seen.add(new)
                heapq.heappush(waiting, new)

    def _drop_dominated(self) -> None:
        """Keeps only the later of two like arcs that both end before the next run can start.

        Like arcs have the same pattern and states. A machine that could take the earlier can also
        wait.
        """
        departures = [[NEVER] for _ in self._setup]  # by state, when the arcs that stay need it
        kept, starts = dict[object, Arc](), set[Node]()
        for arc in reversed(self.arcs):
            (moment, state, _), (end, to, _) = arc.source, arc.target
            leaves = departures[to][bisect_left(departures[to], end)]
            likeness = arc.pattern, state, to, leaves, bisect_right(self._closes, moment)
            if likeness in kept or (leaves == NEVER and arc.detour):
                continue
            kept[likeness] = arc
            if arc.detour:
                insort(departures[state], moment)
            elif arc.source not in starts:
                self._spend(len(departures))
                starts.add(arc.source)
                for own, setup in zip(departures, self._setup, strict=True):
                    insort(own, moment - setup[state])
        self.arcs = list(kept.values())

    def _add_waits_and_setups(self) -> None:
        """Adds the waits, and a setup from each state to each start."""
        nodes = {self.source, *(node for arc in self.arcs for node in (arc.source, arc.target))}
        free = dict[int, list[int]]()
        for node in sorted(node for node in nodes if not node.set_up):
            free.setdefault(node.state, []).append(node.moment)
        for start in sorted({arc.source for arc in self.arcs if arc.pattern}):
            self._spend(_ARC_STEPS * len(free))
            opens = self._windows[bisect_right(self._closes, start.moment)][0]
            for state, moments in free.items():
                begins = start.moment - self._setup[state][start.state]
                if begins >= opens and (count := bisect_right(moments, begins)):
                    self.arcs.append(Arc(Node(moments[count - 1], state), start))
        for state, moments in free.items():
            chain = [Node(moment, state) for moment in moments]
            self.arcs += map(Arc, chain, chain[1:])
            self.exits[state] = chain[-1]

    def _runs(self, node: Node, only_timed: bool) -> Iterator[Arc]:
        """Yields a run from this node for each task that can lead one."""
        costs, start = self._costs, node.moment
        window = bisect_right(self._closes, start)
        if window == len(self._windows) or self._windows[window][0] > start:
            return
        for family in self._families:
            if self.state[family[0]] != node.state:
                continue
            self._spend(len(family) + _ARRAY_STEPS)
            own = family[(costs.head[family] <= start) & (start <= costs.latest_start[family])]
            flat_from = np.maximum.accumulate(costs.flat_from[own]).tolist()
            for place, task in enumerate(own.tolist()):
                end = start + self.time[task]
                if end > min(self._closes[window], costs.latest_end[task], self._last_end):
                    continue
                if end < flat_from[place] or not only_timed:
                    pattern = self._pattern(own[: place + 1], end)
                    tasks = [member.task for member in (pattern.leader, *pattern.others)]
                    if end < costs.flat_from[tasks].max() or not only_timed:
                        yield Arc(node, Node(end, node.state), pattern)

    def _pattern(self, own: Ints, end: int | None = None) -> Pattern:
        """Returns the pattern that the last of these tasks leads. Without an end, it is untimed."""
        costs, leader = self._costs, int(own[-1])
        own = own[-1:] if self.candidates.cells < 0 else own
        self._spend(len(own) + _ARRAY_STEPS)
        part = costs.of(own)
        ends = part.flat_from.clip(max=end or NEVER)
        cost = costs_at(part.without_tardy_jobs(), ends)
        late = (np.maximum(ends, part.done) > part.due) & (part.weight * part.price.tardy_jobs > 0)
        *others, first = map(Member, own.tolist(), cost.tolist(), late.tolist())
        allowed = (part.max_time >= self.time[leader]) & (part.latest_end >= (end or 0))
        room = self.candidates.cells - self.size[leader]
        fitting = (member for member in compress(others, allowed) if self.size[member.task] <= room)
        return Pattern(first, tuple(fitting))

    def _detours(self, node: Node) -> Iterator[Arc]:
        """Yields an arc to the earliest end of any chain of untimed runs, for each last state."""
        if not (self.setups.time.any() or self.setups.price.any()):
            return
        reached, waiting = dict[int, int](), [node]
        while waiting:
            moment, state, _ = heapq.heappop(waiting)
            self._spend(len(self._untimed_tasks))
            for task in self._untimed_tasks:
                to = self.state[task]
                if moment + self.time[task] < (best := reached.get(to, self._last_end)):
                    end = self._earliest_end(task, moment, self._setup[state][to])
                    if end < best:
                        reached[to] = end
                        heapq.heappush(waiting, Node(end, to))
            waiting = [each for each in sorted(waiting) if each.moment == reached[each.state]]
        yield from (Arc(node, Node(end, to), detour=True) for to, end in reached.items())

    def _earliest_end(self, task: int, free: int, setup: int) -> int:
        """Returns the earliest end of an untimed run that the task leads."""
        costs, time = self._costs, self.time[task]
        ready = max(free + setup, int(costs.head[task]), int(costs.flat_from[task]) - time)
        return min(earliest_start(self._calendars, self.machine, ready, setup, time) + time, NEVER)
