"""A CP-SAT model of one stage, which orders only each machine's first and last few runs.

A machine has `depth` *slots* for its first runs, as many for its last, and a *middle* for all runs
between. They fill in that order. An empty slot takes no time, and keeps the family before it.

Every schedule gives a solution with its own makespan. Each method says why its rows hold there.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.proofs.general.packing.neighbours import capacity_of, queues_after, work_around
from batchshop.solvers.search.threads import checkpoint

Flags = dict[int, IntVar]  # by task, or by family
ByTask = Mapping[int, int] | Sequence[int]


class Place(NamedTuple):
    """A slot or a middle."""

    tasks: Flags
    families: Flags
    is_used: IntVar


class Slot(NamedTuple):
    """A place for one run, with its times."""

    place: Place
    start: IntVar
    end: IntVar


class Relaxation:
    """The model of a stage, which minimises the makespan within a range of ticks."""

    def __init__(self, shop: Shop, stage: int, depth: int, makespans: range) -> None:
        self._shop, self._stage, self._depth, self._most = shop, stage, depth, makespans[-1]
        self._is_oven, limits = bool(shop.stages.is_oven[stage]), heads_and_tails(shop)
        self._head, self._tail = limits.head.tolist(), limits.tail.tolist()
        self._size, self._family = shop.tasks.size.tolist(), shop.tasks.family.tolist()
        self._earlier = list(work_around(shop, stage, later=False))
        self._later = list(work_around(shop, stage, later=True))
        self._queues = list(queues_after(shop, stage)) if self._is_oven else []
        self._time: dict[int, dict[int, int]] = {}  # by machine, of the tasks that it can take
        for machine in shop.machines_at(stage):
            if own := {i: time for i, time in enumerate(shop.time_on(machine).tolist()) if time}:
                self._time[machine] = own

        self.model, self._runs = cp_model.CpModel(), list[Flags]()
        self._makespan = self.model.new_int_var(makespans[0], makespans[-1], "")
        self.model.minimize(self._makespan)
        self._slots = {each: [self._slot(each) for _ in range(2 * depth)] for each in self._time}
        self._middle = {machine: self._place(machine) for machine in self._time}
        for task in sorted(set().union(*self._time.values())):
            self.model.add_exactly_one(
                flag for machine in self._time for flag in self._flags_on(machine, [task])
            )
        self._order_twins()
        for machine in self._time:
            leaders, length = self._middle_runs(machine)
            self._line_up(machine, length)
            self._keep_thresholds(machine, leaders)
            self._feed_neighbours(machine)

    def tasks_by_machine(self, solver: cp_model.CpSolver) -> dict[int, list[int]]:
        """Returns the tasks that the solver's solution puts on each machine."""
        return {
            machine: [i for i in own if any(map(solver.value, self._flags_on(machine, [i])))]
            for machine, own in self._time.items()
        }

    def runs(self, solver: cp_model.CpSolver) -> list[list[int]]:
        """Returns the tasks of each run that holds several in the solver's solution."""
        runs = ([task for task, flag in run.items() if solver.value(flag)] for run in self._runs)
        return [run for run in runs if len(run) > 1]

    def _places(self, machine: int) -> list[Place]:
        """Returns a machine's places in order of time."""
        places = [slot.place for slot in self._slots[machine]]
        places.insert(self._depth, self._middle[machine])
        return places

    def _flags_on(self, machine: int, tasks: Sequence[int]) -> list[IntVar]:
        places = self._places(machine)
        return [place.tasks[task] for place in places for task in tasks if task in place.tasks]

    def _new_flags(self, keys: Iterable[int]) -> Flags:
        return {key: self.model.new_bool_var("") for key in keys}

    def _place(self, machine: int) -> Place:
        checkpoint()
        tasks, is_used = self._new_flags(self._time[machine]), self.model.new_bool_var("")
        families = self._new_flags(sorted({self._family[task] for task in tasks}))
        self.model.add_max_equality(is_used, tasks.values())
        self.model.add_bool_or(families.values())
        for task, flag in tasks.items():
            self.model.add_implication(flag, families[self._family[task]])
        return Place(tasks, families, is_used)

    def _slot(self, machine: int) -> Slot:
        """Adds a run of one family, which lies between the heads and the tails of its tasks."""
        model, place = self.model, self._place(machine)
        tasks = place.tasks
        start, end = (model.new_int_var(0, self._most, "") for _ in range(2))
        model.add_exactly_one(place.families.values())
        if not self._is_oven:
            model.add(sum(tasks.values()) == place.is_used)
        model.add(end == start + self._largest(machine, tasks, self._time[machine]))
        model.add(start >= self._largest(machine, tasks, self._head))
        model.add(end + self._largest(machine, tasks, self._tail) <= self._makespan)
        for task, flag in tasks.items():
            if (max_time := int(self._shop.tasks.max_time[task])) < self._most:
                model.add(end - start <= max_time).only_enforce_if(flag)
        self._add_run(tasks)
        return Slot(place, start, end)

    def _add_run(self, run: Flags) -> None:
        """Lists a run, and limits the work that it may send to a queue.

        Each machine there ends all but one of those tasks within the longest wait. That still holds
        with all times cut to some level, and then the one task takes no more than that level.
        """
        self._runs.append(run)
        for time, machines, max_wait in self._queues:
            for level in sorted({time[task] for task in run}):
                cut = {task: min(time[task], level) for task in run}
                if sum(cut.values()) > (most := machines * (max_wait + level)):
                    self.model.add(_total(run, cut) <= most)

    def _largest(self, machine: int, run: Flags, values: ByTask) -> LinearExpr:
        """Returns at least the largest value in a run. An oven's capacity holds at each level."""
        if not self._is_oven:
            return _total(run, values)
        largest, reaches = self._levels(run, values)
        capacity = capacity_of(self._shop, machine)
        for level, flag in reaches.items():
            self.model.add(_total(_from(level, run, values), self._size) <= capacity * flag)
        return largest

    def _levels(self, chosen: Flags, values: ByTask) -> tuple[LinearExpr, Flags]:
        """Returns at least the largest chosen value, and flags for the levels that it reaches."""
        reaches = self._new_flags(sorted({values[task] for task in chosen} - {0}))
        for lower, higher in pairwise(reaches.values()):
            self.model.add_implication(higher, lower)
        for task, flag in chosen.items():
            if values[task]:
                self.model.add_implication(flag, reaches[values[task]])
        return _layered(reaches), reaches

    def _order_twins(self) -> None:
        """Orders twins by their first runs. They can exchange all that they do."""
        numbers, previous = range(1, self._shop.task_count + 1), dict[int, LinearExpr]()
        for machine, slots in self._slots.items():
            kind, first = self._shop.machines.twin[machine], _total(slots[0].place.tasks, numbers)
            if kind in previous:
                self.model.add(previous[kind] >= first)
            previous[kind] = first

    def _middle_runs(self, machine: int) -> tuple[Flags, LinearExpr]:
        """Returns the flags of the tasks that lead a middle's runs, and those runs' total time."""
        time, middle = self._time[machine], self._middle[machine].tasks
        if not self._is_oven:
            return middle, _total(middle, time)
        leaders, capacity = self._pack(machine), capacity_of(self._shop, machine)
        # The tasks of some time or longer fill a whole number of runs that are as long.
        counts = {
            level: self.model.new_int_var(0, len(time), "") for level in sorted({*time.values()})
        }
        for level, count in counts.items():
            self.model.add(count == sum(_from(level, leaders, time).values()))
            self.model.add(_total(_from(level, middle, time), self._size) <= capacity * count)
        return leaders, _layered(counts)

    def _pack(self, machine: int) -> Flags:
        """Packs the tasks of an oven's middle into runs, and returns the flags of their leaders.

        A run's leader is its longest task, and among equals the one with the latest head.
        """
        model, time, size, family = self.model, self._time[machine], self._size, self._family
        order = sorted(time, key=lambda i: (time[i], self._head[i], size[i]), reverse=True)
        leaders, max_time = self._new_flags(order), self._shop.tasks.max_time
        capacity, ways = capacity_of(self._shop, machine), defaultdict(list)
        for rank, (leader, leads) in enumerate(leaders.items()):
            checkpoint()
            room = capacity - size[leader]
            guests = self._new_flags(
                i
                for i in order[rank + 1 :]
                if family[i] == family[leader] and size[i] <= room and max_time[i] >= time[leader]
            )
            model.add(_total(guests, size) <= room * leads)
            for task, flag in guests.items():
                model.add_implication(flag, leads)
                ways[task].append(flag)
            self._add_run(guests | {leader: leads})
        for task, flag in self._middle[machine].tasks.items():
            model.add(flag == leaders[task] + sum(ways[task]))
        return leaders

    def _line_up(self, machine: int, middle_length: LinearExpr) -> None:
        """Puts a machine's places one after another, with setups, and fills them in order."""
        model, slots, depth = self.model, self._slots[machine], self._depth
        for fuller, emptier in pairwise([*(slot.place for slot in slots), self._middle[machine]]):
            model.add_implication(emptier.is_used, fuller.is_used)
        gaps = self._setups(machine)  # the middle is part of the gap before the slot after it
        gaps[depth : depth + 2] = [gaps[depth] + middle_length + gaps[depth + 1]]
        ends = [LinearExpr.constant(0), *(slot.end for slot in slots[:-1])]
        for end, gap, slot in zip(ends, gaps, slots, strict=True):
            model.add(slot.start >= end + gap)

    def _setups(self, machine: int) -> list[LinearExpr]:
        """Returns the least setup time that each of a machine's places adds.

        Only the cheapest change to a family is counted, so the table need not obey the triangle
        inequality. The search first decides which families the machine has, which the LP cannot.
        """
        model, places = self.model, self._places(machine)
        table = self._shop.setup_times(self._stage).tolist()
        first, families = places[0], list(places[0].families)
        from_last = table[self._shop.machines.last_family[machine]]
        as_first = {task: from_last[self._family[task]] for task in first.tasks}
        least = {f: min((table[g][f] for g in families if g != f), default=0) for f in families}
        charged = [family for family in families if least[family]]
        enters, has = [self._new_flags(charged) for _ in places[1:]], self._new_flags(charged)
        for family in charged:
            own = [task for task in first.tasks if self._family[task] == family]
            model.add_max_equality(has[family], self._flags_on(machine, own))
            model.add(sum(each[family] for each in enters) >= has[family] - first.families[family])
            for (last, place), each in zip(pairwise(places), enters, strict=True):
                model.add(each[family] >= place.families[family] - last.families[family])
        # A machine that leaves a family in its middle, and has it right after, has come back to it.
        before, middle, after = (each.families for each in places[self._depth - 1 :][:3])
        for family, other in permutations(families, 2):
            if least[family]:
                comes_back = enters[self._depth][family]
                model.add_bool_or(~before[family], ~middle[other], ~after[family], comes_back)
        model.add_decision_strategy(
            list(has.values()), cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE
        )
        return [
            self._largest(machine, first.tasks, as_first),
            *(_total(each, least) for each in enters),
        ]

    def _keep_thresholds(self, machine: int, leaders: Flags) -> None:
        """Fits the middle's runs from each head on after that head, and likewise for the tails."""
        before, after = self._slots[machine][self._depth - 1 :][:2]
        rooms = (self._head, after.start), (self._tail, self._makespan - before.end)
        for values, room in rooms:
            for level, is_reached in self._levels(leaders, values)[1].items():
                work = _total(_from(level, leaders, values), self._time[machine])
                self.model.add(level * is_reached + work <= room)

    def _feed_neighbours(self, machine: int) -> None:
        """Adds Johnson's bounds at each slot.

        The work that leads to it and to earlier places is done before it starts. That which follows
        from it and from later places begins after it ends.
        """
        places = self._places(machine)
        for number, slot in enumerate(self._slots[machine]):
            at = number if number < self._depth else number + 1
            for amount, speed, idle in self._earlier:
                work = sum(_total(place.tasks, amount) for place in places[: at + 1])
                self.model.add(work <= speed * (slot.start - idle))
            for amount, speed, idle in self._later:
                work = sum(_total(place.tasks, amount) for place in places[at:])
                self.model.add(work <= speed * (self._makespan - slot.end - idle))


def _total(flags: Flags, values: ByTask) -> LinearExpr:
    """Returns the sum of the values whose flags are set."""
    return LinearExpr.weighted_sum(list(flags.values()), [values[key] for key in flags])


def _from(level: int, flags: Flags, values: ByTask) -> Flags:
    """Returns the flags of the tasks whose values reach the level."""
    return {task: flag for task, flag in flags.items() if values[task] >= level}


def _layered(counts: Mapping[int, IntVar]) -> LinearExpr:
    """Returns the sum of some values, given how many of them reach each of the rising levels."""
    rises = [higher - lower for lower, higher in pairwise([0, *counts])]
    return LinearExpr.weighted_sum(list(counts.values()), rises)
