"""Building a plan by adding runs at the ends of the machines."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from batchshop.instances.general import Shop
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general import Plan
from batchshop.schedules.timing.general.calendars import earliest_start, first_window_until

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


class Batch:
    """One run on one machine, as it is being filled."""

    def __init__(self, machine: int, capacity: int) -> None:
        self.machine, self.room = machine, capacity
        self.members: list[int] = []
        self.length = self.start = self.family = 0
        self._max_time = NEVER

    def takes(self, task: Task) -> bool:
        """Returns whether a task may join the run."""
        time = task.time.get(self.machine, 0)
        return (
            time > 0
            and task.size <= self.room
            and (not self.members or task.family == self.family)
            and max(time, self.length) <= min(task.max_time, self._max_time)
        )

    def add(self, number: int, task: Task) -> None:
        """Adds a task that the run `takes`."""
        self.members.append(number)
        self.room, self.family = self.room - task.size, task.family
        self.length = max(self.length, task.time[self.machine])
        self._max_time = min(self._max_time, task.max_time)


class Placer:
    """A plan that grows by a few tasks at a time, held back until they keep waits and windows."""

    def __init__(self, shop: Shop) -> None:
        self.tasks, machines = task_rows(shop), shop.machines
        self.is_oven: list[bool] = shop.stages.is_oven.tolist()
        self.capacity: list[int] = machines.capacity.tolist()
        self.min_load: list[int] = machines.min_load.tolist()
        self.family: list[int] = machines.last_family.tolist()
        self._setup_group: list[int] = machines.setup_group.tolist()
        self.free = [0] * len(self.capacity)
        self.end = [0] * len(self.tasks)
        self._setups, self._calendars = shop.stages.setup_time, shop.calendars.as_lists()
        self._last_closing = int(
            shop.calendars.closes[shop.calendars.closes < NEVER].max(initial=0)
        )
        self._runs: list[list[list[int]]] = [[] for _ in self.free]

    @property
    def plan(self) -> Plan:
        """The runs that have been placed."""
        return Plan.of(self._runs)

    def ready(self, number: int) -> int:
        """Returns a task's earliest start, by its release and its steps before."""
        task = self.tasks[number]
        if not task.before:
            return task.release + task.min_wait
        return max(self.end[task.before.start : task.before.stop]) + task.min_wait

    def setup(self, machine: int, task: Task) -> int:
        """Returns the setup time that a task would need next on a machine."""
        group, before = self._setup_group[machine], self.family[machine]
        return int(setup_between(self._setups, group, before, task.family))

    def first_free(self, task: Task) -> int:
        """Returns the machine on which a task could end first, if it were ready."""

        def end(machine: int) -> int:
            return self._start(machine, task, 0, task.time[machine]) + task.time[machine]

        return min(task.time, key=end)

    def place(self, tasks: Sequence[int], insist: bool = False) -> list[Batch]:
        """Adds the runs of tasks whose other steps before are placed, and returns them.

        Where their waits cannot be kept it adds none, unless it is to `insist`.
        """
        layers, held = self._layers(tasks), dict[int, int]()
        free, family = self.free, self.family
        for _ in range(_TRIES * (len(layers) if insist else 1)):
            self.free, self.family = free[:], family[:]
            batches = [batch for layer in layers for batch in self._pack(layer, held)]
            if self._keeps_waits(batches, held):
                break
        else:
            if not insist:
                self.free, self.family = free, family
                return []
        for batch in batches:
            self._runs[batch.machine].append(batch.members)
        return batches

    def _layers(self, tasks: Sequence[int]) -> list[list[int]]:
        """Splits tasks into layers of one stage, in route order, with ovens as late as can be."""
        left, layers = dict.fromkeys(tasks), []
        while left:
            due = [n for n in left if not any(other in left for other in self.tasks[n].before)]
            stage = min((self.tasks[number].stage for number in due), key=self.is_oven.__getitem__)
            layers.append([number for number in due if self.tasks[number].stage == stage])
            for number in layers[-1]:
                del left[number]
        return layers

    def _pack(self, layer: list[int], held: dict[int, int]) -> Iterable[Batch]:
        ready = {number: max(self.ready(number), held.get(number, 0)) for number in layer}
        while ready:
            lead = next(iter(ready))
            options = (self._batch(machine, lead, ready) for machine in self.tasks[lead].time)
            batch = min(options, key=lambda batch: self._drawbacks(batch, len(ready)))
            self.free[batch.machine] = batch.start + batch.length
            self.family[batch.machine] = batch.family
            for number in batch.members:
                self.end[number] = batch.start + batch.length
                del ready[number]
            yield batch

    def _batch(self, machine: int, lead: int, ready: dict[int, int]) -> Batch:
        batch, task = Batch(machine, self.capacity[machine]), self.tasks[lead]
        for number in ready if self.is_oven[task.stage] else (lead,):
            if batch.takes(self.tasks[number]):
                batch.add(number, self.tasks[number])
                batch.start = max(batch.start, ready[number])
                if not batch.room:
                    break
        batch.start = self._start(machine, task, batch.start, batch.length)
        return batch

    def _drawbacks(self, batch: Batch, waiting: int) -> tuple[bool, bool, bool, int]:
        """Returns a key by which the best machine's run sorts first.

        It is worst to be past the last window, then to be too light, then to leave tasks behind.
        """
        machine, end = batch.machine, batch.start + batch.length
        closed = (
            first_window_until(self._calendars, machine, end) == self._calendars.first[machine + 1]
        )
        short = self.capacity[machine] - batch.room < self.min_load[machine]
        return closed, short, len(batch.members) < waiting, end

    def _start(self, machine: int, task: Task, ready: int, length: int) -> int:
        """Returns a run's first start, or a time past the last window if none is left."""
        setup = self.setup(machine, task)
        ready = max(ready, self.free[machine] + setup)
        start = earliest_start(self._calendars, machine, ready, setup, length)
        return start if start < NEVER else max(ready, self._last_closing + 1)

    def _keeps_waits(self, batches: list[Batch], held: dict[int, int]) -> bool:
        """Returns whether every max_wait is kept, and holds back the steps that end too soon."""
        kept, run_of = True, {number: batch for batch in batches for number in batch.members}
        for batch in reversed(batches):
            for task in map(self.tasks.__getitem__, batch.members):
                for number in task.before:
                    run = run_of.get(number)
                    if run and run.start + run.length + task.max_wait < batch.start:
                        held[number] = run.start = batch.start - task.max_wait - run.length
                        kept = False
        return kept


def task_rows(shop: Shop) -> list[Task]:
    """Returns the shop's tasks as rows."""
    tasks = shop.tasks
    column = shop.machines.column.tolist()
    machines = [shop.machines_at(stage) for stage in range(len(shop.stages.is_oven))]
    times = [
        {machine: row[column[machine]] for machine in machines[stage] if row[column[machine]]}
        for row, stage in zip(tasks.time.tolist(), tasks.stage.tolist(), strict=True)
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
