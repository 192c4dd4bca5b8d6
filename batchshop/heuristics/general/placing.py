"""Building a plan by adding runs at the ends of the machines."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general import Plan

_TRIES = 6  # at keeping the waits, for each layer


class Task(NamedTuple):
    """One row of the shop's tasks, since lists are far quicker to read than arrays."""

    job: int
    step: int
    stage: int
    family: int
    size: int
    time: dict[int, int]  # by usable machine
    max_time: int
    min_wait: int
    max_wait: int
    before: range
    after: range
    release: int


class Charge:
    """One run on one machine, as it is being filled."""

    def __init__(self, machine: int, capacity: int) -> None:
        self.machine, self.room = machine, capacity
        self.members: list[int] = []
        self.length = self.start = self.family = 0
        self._max_time = NEVER

    def takes(self, task: Task) -> bool:
        time = task.time.get(self.machine, 0)
        return (
            time > 0
            and task.size <= self.room
            and (not self.members or task.family == self.family)
            and max(time, self.length) <= min(task.max_time, self._max_time)
        )

    def add(self, number: int, task: Task) -> None:
        self.members.append(number)
        self.room, self.family = self.room - task.size, task.family
        self.length = max(self.length, task.time[self.machine])
        self._max_time = min(self._max_time, task.max_time)


class Placer:
    """Places a few tasks at a time, and holds them back until their waits and windows are kept."""

    def __init__(self, shop: Shop) -> None:
        self.tasks, machines = task_rows(shop), shop.machines
        self.is_oven: list[bool] = shop.stages.is_oven.tolist()
        self.capacity: list[int] = machines.capacity.tolist()
        self.min_load: list[int] = machines.min_load.tolist()
        self.family: list[int] = machines.last_family.tolist()
        self.free = [0] * len(self.capacity)
        self.end = [0] * len(self.tasks)
        self._setups = shop.stages.setup_time
        self._windows = [shop.windows(machine) for machine in range(len(self.free))]
        self._closes = [[closes for _, closes in own] for own in self._windows]
        self._runs: list[list[list[int]]] = [[] for _ in self.free]

    @property
    def plan(self) -> Plan:
        return self._runs

    def ready(self, number: int) -> int:
        task = self.tasks[number]
        if not task.before:
            return task.release + task.min_wait
        return max(self.end[task.before.start : task.before.stop]) + task.min_wait

    def setup(self, machine: int, task: Task) -> int:
        return self._setups.item(task.stage, self.family[machine], task.family)

    def first_free(self, task: Task) -> int:
        """The machine on which the task could end first, if it were ready."""

        def end(machine: int) -> int:
            return self._start(machine, task, 0, task.time[machine]) + task.time[machine]

        return min(task.time, key=end)

    def place(self, convoy: Sequence[int], insist: bool = False) -> list[Charge]:
        """Adds the runs of tasks whose other steps before are placed, and returns them.

        Where their waits cannot be kept it adds none, unless it is to `insist`.
        """
        layers, held = self._layers(convoy), dict[int, int]()
        free, family = self.free, self.family
        for _ in range(_TRIES * (len(layers) if insist else 1)):
            self.free, self.family = free[:], family[:]
            charges = [charge for layer in layers for charge in self._pack(layer, held)]
            if self._keeps_waits(charges, held):
                break
        else:
            if not insist:
                self.free, self.family = free, family
                return []
        for charge in charges:
            self._runs[charge.machine].append(charge.members)
        return charges

    def _layers(self, convoy: Sequence[int]) -> list[list[int]]:
        """Tasks of one stage each, in the order of the routes. Ovens wait for all who can come."""
        left, layers = dict.fromkeys(convoy), []
        while left:
            due = [n for n in left if not any(other in left for other in self.tasks[n].before)]
            stage = min((self.tasks[number].stage for number in due), key=self.is_oven.__getitem__)
            layers.append([number for number in due if self.tasks[number].stage == stage])
            for number in layers[-1]:
                del left[number]
        return layers

    def _pack(self, layer: list[int], held: dict[int, int]) -> Iterable[Charge]:
        ready = {number: max(self.ready(number), held.get(number, 0)) for number in layer}
        while ready:
            lead = next(iter(ready))
            options = (self._charge(machine, lead, ready) for machine in self.tasks[lead].time)
            charge = min(options, key=lambda charge: self._regret(charge, len(ready)))
            self.free[charge.machine] = charge.start + charge.length
            self.family[charge.machine] = charge.family
            for number in charge.members:
                self.end[number] = charge.start + charge.length
                del ready[number]
            yield charge

    def _charge(self, machine: int, lead: int, ready: dict[int, int]) -> Charge:
        charge, task = Charge(machine, self.capacity[machine]), self.tasks[lead]
        for number in ready if self.is_oven[task.stage] else (lead,):
            if charge.takes(self.tasks[number]):
                charge.add(number, self.tasks[number])
                charge.start = max(charge.start, ready[number])
                if not charge.room:
                    break
        charge.start = self._start(machine, task, charge.start, charge.length)
        return charge

    def _regret(self, charge: Charge, waiting: int) -> tuple[bool, bool, bool, int]:
        machine, end = charge.machine, charge.start + charge.length
        closed = not self._closes[machine] or end > self._closes[machine][-1]
        short = self.capacity[machine] - charge.room < self.min_load[machine]
        return closed, short, len(charge.members) < waiting, end

    def _start(self, machine: int, task: Task, ready: int, length: int) -> int:
        """Past the last window if none is left, which makes the plan a poor one or none."""
        setup, windows = self.setup(machine, task), self._windows[machine]
        start = max(ready, self.free[machine] + setup)
        for window in range(bisect_left(self._closes[machine], start + length), len(windows)):
            opens, closes = windows[window]
            start = max(start, opens + setup)
            if start + length <= closes:
                break
        return start

    def _keeps_waits(self, charges: list[Charge], held: dict[int, int]) -> bool:
        """If not, it holds back the steps that end too soon, from the last one to the first."""
        kept, run_of = True, {number: charge for charge in charges for number in charge.members}
        for charge in reversed(charges):
            for task in map(self.tasks.__getitem__, charge.members):
                for number in task.before:
                    run = run_of.get(number)
                    if run and run.start + run.length + task.max_wait < charge.start:
                        held[number] = run.start = charge.start - task.max_wait - run.length
                        kept = False
        return kept


def task_rows(shop: Shop) -> list[Task]:
    tasks = shop.tasks
    first = shop.stages.first_machine[tasks.stage].tolist()
    times = [
        {machine: time for machine, time in enumerate(row, offset) if time}
        for row, offset in zip(tasks.time.tolist(), first, strict=True)
    ]
    return list(
        map(
            Task,
            *(
                own.tolist()
                for own in (tasks.job, tasks.step, tasks.stage, tasks.family, tasks.size)
            ),
            times,
            *(own.tolist() for own in (tasks.max_time, tasks.min_wait, tasks.max_wait)),
            *([range(*ends) for ends in own.tolist()] for own in (tasks.before, tasks.after)),
            shop.jobs.release[tasks.job].tolist(),
        )
    )
