"""One machine's ways through its timed runs, at the only moments when they need start.

A run is named for its *leader*, the last of its tasks in the machine's load. No cost rises if it
starts as early as it can: at a head, or a setup after a window opens or the run before it ends.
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
from batchshop.proofs.general.charges import Charges, costs
from batchshop.proofs.general.lines import load_of, setups_of
from batchshop.solvers.threads import checkpoint

_ARC_STEPS, _ARRAY_STEPS = 10, 30


class TooLarge(Exception):
    """The model would take too long to build or to solve."""


class Budget:
    """Steps of building, each about as long as looking at one task."""

    def __init__(self, steps: int) -> None:
        self._left = steps

    def spend(self, steps: int) -> None:
        checkpoint()
        self._left -= steps + 1
        if self._left < 0:
            raise TooLarge


class Fare(NamedTuple):
    """What a task pays in some run."""

    task: int
    cost: float  # without its fine
    late: bool


class Menu(NamedTuple):
    """A leader, and the tasks that may join it."""

    leader: Fare
    others: tuple[Fare, ...]


class Node(NamedTuple):
    moment: int
    state: int
    set_up: bool = False  # for a run of that state; else it is free, after one


class Arc(NamedTuple):
    """A run if it has a menu. Else a setup, a wait, or a detour through untimed runs."""

    tail: Node
    head: Node
    menu: Menu | None = None
    detour: bool = False


class Network:
    """Its arcs are in order of time.

    With `detours`, untimed runs between timed ones take the least time that any could. Without,
    each has an arc of its own, and only those after all timed runs are left out.
    """

    def __init__(
        self, shop: Shop, machine: int, charge: Charges, detours: bool, budget: Budget
    ) -> None:
        self.machine, self._charge, self._spend = machine, charge, budget.spend
        self.load = load = load_of(shop, machine)
        self.setups = setups_of(shop, machine, shop.price)
        self.run_price = shop.price.oven_time * (load.cells >= 0)  # of a tick
        self.source = Node(0, self.setups.start)
        self.arcs: list[Arc] = []
        self.exits = {self.source.state: self.source}  # by state, its last free node
        self.time = dict(zip(load.task.tolist(), load.time.tolist(), strict=True))
        self.size = dict(zip(load.task.tolist(), load.size.tolist(), strict=True))
        self.state = dict(zip(load.task.tolist(), load.state.tolist(), strict=True))
        self._windows, self._setup = shop.windows(machine), self.setups.time.tolist()
        self._closes = [closes for _, closes in self._windows]
        self._families = np.split(load.task, np.unique(load.first)[1:]) if load.task.size else []
        self._settling = load.task[(charge.settled <= charge.latest_end)[load.task]].tolist()
        self._last_end = int(charge.settled[load.task].max(initial=0)) - 1
        self.untimed = list(self._untimed_menus())
        self._lay(detours)
        self._thin()
        self._link()
        self.arcs.sort(key=lambda arc: (arc.tail.moment, arc.tail.set_up))

    def room(self, menu: Menu) -> int:
        return self.load.cells - self.size[menu.leader.task]

    def _untimed_menus(self) -> Iterator[Menu]:
        charge, least_setup = self._charge, self.setups.time.min(axis=0)
        for family in self._families:
            own = family[charge.settled[family] <= charge.latest_end[family]]
            for place, task in enumerate(own.tolist()):
                if self._earliest_end(task, 0, least_setup[self.state[task]]) < NEVER:
                    yield self._menu(own[: place + 1])

    def _lay(self, detours: bool) -> None:
        charge, states = self._charge, sorted(set(self.state.values()))
        seen = {Node(int(charge.head[task]), state, True) for task, state in self.state.items()}
        for opens, _ in self._windows[: bisect_left(self._closes, self._last_end) + 1]:
            self._spend(self.setups.time.size)
            seen |= {Node(opens + row[to], to, True) for row in self._setup for to in states}
        seen.add(self.source)
        waiting, ends = sorted(seen), {self.source}
        while waiting and (node := heapq.heappop(waiting)).moment < self._last_end:
            if node.set_up:
                arcs, starts = list(self._runs(node, detours)), []
                ends.update(arc.head for arc in arcs)
            else:
                arcs = list(self._detours(node)) if detours and node in ends else []
                setup = self._setup[node.state]
                starts = [Node(node.moment + setup[to], to, True) for to in states]
            self._spend(len(self._families) + _ARC_STEPS * len(arcs))
            self.arcs += arcs
            for new in {*starts, *(arc.head for arc in arcs)} - seen:
                seen.add(new)
                heapq.heappush(waiting, new)

    def _thin(self) -> None:
        """Of like arcs that end in time for the same next ones, the last does for all."""
        departures = [[NEVER] for _ in self._setup]  # by state, when the arcs that stay need it
        kept, starts = dict[object, Arc](), set[Node]()
        for arc in reversed(self.arcs):
            (moment, state, _), (end, to, _) = arc.tail, arc.head
            leaves = departures[to][bisect_left(departures[to], end)]
            likeness = arc.menu, state, to, leaves, bisect_right(self._closes, moment)
            if likeness in kept or (leaves == NEVER and arc.detour):
                continue
            kept[likeness] = arc
            if arc.detour:
                insort(departures[state], moment)
            elif arc.tail not in starts:
                self._spend(len(departures))
                starts.add(arc.tail)
                for own, setup in zip(departures, self._setup, strict=True):
                    insort(own, moment - setup[state])
        self.arcs = list(kept.values())

    def _link(self) -> None:
        """Adds the waits, and a setup from each state to each start."""
        nodes = {self.source, *(node for arc in self.arcs for node in (arc.tail, arc.head))}
        free = dict[int, list[int]]()
        for node in sorted(node for node in nodes if not node.set_up):
            free.setdefault(node.state, []).append(node.moment)
        for start in sorted({arc.tail for arc in self.arcs if arc.menu}):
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
        charge, start = self._charge, node.moment
        window = bisect_right(self._closes, start)
        if window == len(self._windows) or self._windows[window][0] > start:
            return
        for family in self._families:
            if self.state[family[0]] != node.state:
                continue
            self._spend(len(family) + _ARRAY_STEPS)
            own = family[(charge.head[family] <= start) & (start <= charge.latest_start[family])]
            settled = np.maximum.accumulate(charge.settled[own]).tolist()
            for place, task in enumerate(own.tolist()):
                end = start + self.time[task]
                if end > min(self._closes[window], charge.latest_end[task], self._last_end):
                    continue
                if end < settled[place] or not only_timed:
                    menu = self._menu(own[: place + 1], end)
                    tasks = [fare.task for fare in (menu.leader, *menu.others)]
                    if end < charge.settled[tasks].max() or not only_timed:
                        yield Arc(node, Node(end, node.state), menu)

    def _menu(self, own: Ints, end: int | None = None) -> Menu:
        """Of the last of these tasks, in a run that is untimed unless it has an end."""
        charge, leader = self._charge, int(own[-1])
        own = own[-1:] if self.load.cells < 0 else own
        self._spend(len(own) + _ARRAY_STEPS)
        part = Charges._make(column[own] for column in charge)
        ends = part.settled.clip(max=end or NEVER)
        cost = costs(part._replace(fine=part.fine * 0), ends)
        late = (np.maximum(ends, part.done) > part.due) & (part.fine > 0)
        *others, first = map(Fare, own.tolist(), cost.tolist(), late.tolist())
        allowed = (part.longest >= self.time[leader]) & (part.latest_end >= (end or 0))
        room = self.load.cells - self.size[leader]
        return Menu(first, tuple(f for f in compress(others, allowed) if self.size[f.task] <= room))

    def _detours(self, node: Node) -> Iterator[Arc]:
        """To the earliest end of any chain of untimed runs, for each state that it can leave."""
        if not (self.setups.time.any() or self.setups.price.any()):
            return
        reached, waiting = dict[int, int](), [node]
        while waiting:
            moment, state, _ = heapq.heappop(waiting)
            self._spend(len(self._settling))
            for task in self._settling:
                to = self.state[task]
                if moment + self.time[task] < (best := reached.get(to, self._last_end)):
                    end = self._earliest_end(task, moment, self._setup[state][to])
                    if end < best:
                        reached[to] = end
                        heapq.heappush(waiting, Node(end, to))
            waiting = [each for each in sorted(waiting) if each.moment == reached[each.state]]
        yield from (Arc(node, Node(end, to), detour=True) for to, end in reached.items())

    def _earliest_end(self, task: int, free: int, setup: int) -> int:
        """Of an untimed run that it leads."""
        charge, time = self._charge, self.time[task]
        least = max(free + setup + time, int(charge.head[task]) + time, int(charge.settled[task]))
        for window in range(bisect_left(self._closes, least), len(self._closes)):
            opens, closes = self._windows[window]
            if (end := max(least, opens + setup + time)) <= closes:
                return end
        return NEVER
