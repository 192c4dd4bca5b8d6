"""What both models choose from: the runs that each machine could do. Times are in ticks.

A run is named for its *leader*: its longest task on that machine, and the first among equals.
Each possible run then has a known length and family, and no two runs can be exchanged.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop, support
from batchshop.instances.general.arrays import Calendars
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.models.general.latest import latest_completions
from batchshop.models.scope import Scope
from batchshop.solvers.search.threads import checkpoint

TaskKey = tuple[str, int]  # a piece's id, or a lot's job's, and the step from 1
RunKey = tuple[str, int, str]  # its leader's, and its machine's id


class Run(NamedTuple):
    """A run that a station could do, named for its leader."""

    key: RunKey
    station: "Station"
    leader: int
    length: int  # or 0, where lengths are free
    family: int
    guests: tuple[int, ...]  # the other tasks that it could hold


@dataclass(frozen=True, eq=False)
class Station:
    """A machine, or a pool of twins under the first one's name."""

    key: tuple[str, str]  # the ids of its stage and its machine
    stage: int
    machines: tuple[int, ...]
    is_oven: bool
    capacity: int
    min_load: int
    last_family: int
    windows: list[tuple[int, int]]
    setup_time: dict[tuple[int, int], int]  # by family before and after, where it is not 0
    setup_cost: dict[tuple[int, int], float]  # likewise; empty if the objective ignores it
    staffed: list[tuple[int, int]]
    pauses: bool
    stretches: bool  # whether a run may last beyond its length: it pauses, or lengths are free
    runs: list[Run] = field(default_factory=list, repr=False)

    @property
    def name(self) -> str:
        """The id of its first machine."""
        return self.key[1]

    @property
    def has_calendar(self) -> bool:
        """Whether it is ever closed."""
        return self.windows != [(0, NEVER)]

    @property
    def has_setups(self) -> bool:
        """Whether the order of its runs takes time, or adds to the objective."""
        return bool(self.setup_time or self.setup_cost)

    def changes(self) -> Iterator["Change"]:
        """Yields each way in which a run can come about: first, or right after another."""
        for run in self.runs:
            checkpoint()
            for before in [None, *self.runs]:
                if before is not run:
                    pair = self.last_family if before is None else before.family, run.family
                    time, cost = self.setup_time.get(pair, 0), self.setup_cost.get(pair, 0.0)
                    yield Change(before, run, time, cost)


class Change(NamedTuple):
    """A run that is its machine's first or comes right after another, with its setup."""

    before: Run | None
    run: Run
    time: int
    cost: float

    @property
    def key(self) -> tuple[str | int, ...]:
        """The key of its variable in `first` or `follows`."""
        return (*self.before.key[:2], *self.run.key) if self.before else self.run.key


class Layout:
    """A shop's tasks, stations and possible runs, under the keys of a model's variables.

    With `pooled`, twins without setups are one station, which does several runs at a time.
    """

    def __init__(self, shop: Shop, scope: Scope, pooled: bool = False) -> None:
        self.shop, self.reduced = shop, scope.reduced
        self.twins_alike = scope.reduced and support.MACHINE_SYMMETRY.admits(shop)
        self.pieces_alike = scope.reduced and support.PIECE_SYMMETRY.admits(shop)
        self.free_lengths = scope.free_lengths
        self.has_cuts = support.CUTS.admits(shop) and not scope.free_lengths
        self.keys: list[TaskKey] = task_keys(shop)
        head, tail, _, earliest = heads_and_tails(shop)
        if scope.free_lengths:
            head, tail = shop.earliest_start, np.zeros_like(tail)
        self.head: list[int] = head.tolist()
        self.tail: list[int] = tail.tolist()
        self.latest: list[int] = [NEVER] * shop.task_count  # each task's end
        if scope.reduced:
            done = latest_completions(shop, earliest, scope.upper, math.floor(scope.horizon))
            self.latest = (done[shop.tasks.job] - tail).tolist()
        stages = np.unique(shop.tasks.stage).tolist()
        self.stations = [each for stage in stages for each in self._stations(stage, pooled)]

    def __deepcopy__(self, memo: object) -> "Layout":
        return self  # a model's copies share it

    def links(self) -> Iterator[tuple[int, int]]:
        """Yields each task with each one that its piece or lot comes from, that one first."""
        for task, (first, last) in enumerate(self.shop.tasks.before.tolist()):
            yield from ((before, task) for before in range(first, last))

    def lags(self) -> list[list[int]]:
        """Returns for each `within` between two tasks the later, the earlier and the most ticks."""
        return np.stack(self.shop.lags.between_tasks[:3], 1).tolist()

    def optional_jobs(self) -> list[str]:
        """Returns the ids of the jobs that may be declined."""
        return [self.shop.ids[job] for job in np.flatnonzero(self.shop.may_decline).tolist()]

    def job_of(self, task: int) -> str:
        """Returns the id of a task's job."""
        return self.shop.ids[self.shop.tasks.job[task]]

    def first_tasks(self) -> list[int]:
        """Returns the tasks that no other task of their job comes before."""
        return np.flatnonzero(self.shop.tasks.step == 0).tolist()

    def last_tasks(self, job: int) -> range:
        """Returns the tasks of a job's last step."""
        return self.shop.last_tasks(job)

    def job_order(self) -> Iterator[tuple[str, int]]:
        """Yields a job's id with each task that waits for that job to be done."""
        for job, waiting in self.shop.after.tolist():
            yield from ((self.shop.ids[job], task) for task in self.shop.first_tasks(waiting))

    def due_jobs(self) -> Iterator[tuple[str, int, float]]:
        """Yields the id, due date and weight of each job that has a due date."""
        jobs = self.shop.jobs
        for i, due, weight in zip(self.shop.ids, jobs.due.tolist(), jobs.weight, strict=True):
            if due < NEVER:
                yield i, due, float(weight)

    def windows_for(self, run: Run) -> dict[int, tuple[int, int]]:
        """Returns the windows that could hold a run, by their numbers from 1."""
        head, latest = self.head[run.leader], self.latest[run.leader]
        return {
            number: (opens, closes)
            for number, (opens, closes) in enumerate(run.station.windows, 1)
            if max(opens, head) + run.length <= min(closes, latest)
        }

    def idle_time(self, station: Station) -> int:
        """Returns the least time before a station's first run, plus that after its last."""
        tasks = [run.leader for run in station.runs]
        if self.shop.may_decline[self.shop.tasks.job[tasks]].all():
            return 0
        return min(self.head[task] for task in tasks) + min(self.tail[task] for task in tasks)

    def twin_order(self) -> Iterator[tuple[Run, list[Run]]]:
        """Yields each run with runs of the previous twin, one of which it may be made to imply.

        Twins can exchange all their runs, so they can be put in the order of their first leaders.
        """
        previous: dict[int, Station] = {}
        for station in self.stations if self.twins_alike else ():
            kind = int(self.shop.machines.twin[station.machines[0]])
            if twin := previous.get(kind):
                yield from ((run, twin.runs[:place]) for place, run in enumerate(station.runs))
            previous[kind] = station

    def piece_order(self) -> Iterator[tuple[int, int]]:
        """Yields tasks of two pieces of a job, of which the first may be made to start no later.

        Between two steps, equal pieces can exchange the rest of their routes. First out, first in
        then keeps every wait that any matching keeps. So they stay in order up to a step where one
        can overtake another, and can be put in order again after a lot.
        """
        tasks, in_order = self.shop.tasks, dict[int, bool]()
        later = (tasks.piece > 0) & self.shop.has_like_pieces[tasks.job]
        for task in np.flatnonzero(later).tolist() if self.pieces_alike else ():
            before = int(tasks.before[task, 0])
            fresh = tasks.step[task] == 0 or tasks.piece[before] == 0
            in_order[task] = fresh or (in_order[before] and not self._allows_overtaking(before))
            if in_order[task]:
                yield task - 1, task

    def _allows_overtaking(self, task: int) -> bool:
        tasks, (machine, time) = self.shop.tasks, self.shop.options
        times = time[task][time[task] > 0]
        varies = self.shop.stages.is_oven[tasks.stage[task]] or times.min() < times.max()
        return bool(self.shop.copies[machine[task]] @ (time[task] > 0) > 1 and varies)

    def _stations(self, stage: int, pooled: bool) -> Iterator[Station]:
        shop, own = self.shop, self.shop.machines_at(stage)
        machines, given = shop.machines, shop.instance.stages[stage]
        names, groups = [machine.id for machine in given.equipped()], dict[int, list[int]]()
        pooled = pooled and self.twins_alike and not shop.has_setups(stage)
        for machine in own:
            groups.setdefault(int(shop.machines.twin[machine]) if pooled else machine, []).append(
                machine
            )
        for machine, group in groups.items():
            time, last = shop.time_on(machine), int(machines.last_family[machine])
            if len(tasks := np.flatnonzero(time)):
                setups = int(machines.setup_group[machine])
                families = set(shop.tasks.family[tasks].tolist())
                station = Station(
                    (given.id, names[machine - own.start]),
                    stage,
                    tuple(group),
                    bool(shop.stages.is_oven[stage]),
                    int(machines.capacity[machine]),
                    int(machines.min_load[machine]),
                    last,
                    self._windows(shop.calendars, machine, tasks),
                    _setups(shop.setup_times(setups), families, last),
                    _setups(_charged_costs(shop, setups), families, last),
                    self._windows(shop.hours.staffed, machine, tasks),
                    bool(shop.hours.pauses[machine]),
                    bool(shop.hours.pauses[machine]) or self.free_lengths,
                )
                station.runs.extend(self._runs(station, tasks, time[tasks]))
                yield station

    def _runs(self, station: Station, own: Ints, time: Ints) -> Iterator[Run]:
        tasks, limit = self.shop.tasks, self.shop.machines.limit[station.machines[0]]
        for leader, length in zip(own.tolist(), time.tolist(), strict=True):
            checkpoint()
            family = int(tasks.family[leader])
            fit = (
                station.is_oven
                & ((time < length) | ((time == length) & (own > leader)))
                & (tasks.family[own] == family)
                & (tasks.size[own] <= station.capacity - tasks.size[leader])
                & (tasks.max_time[own] >= length)
                & (tasks.measure[own] + tasks.measure[leader] <= limit).all(axis=1)
            )
            piece, step = self.keys[leader]
            yield Run(
                (piece, step, station.name),
                station,
                leader,
                0 if self.free_lengths else length,
                family,
                tuple(own[fit].tolist()),
            )

    def _windows(self, calendars: Calendars, machine: int, tasks: Ints) -> list[tuple[int, int]]:
        """Returns the windows that the tasks can reach. One that outlasts them all is endless."""
        latest = max(self.latest[task] for task in tasks.tolist())
        return [
            (opens, closes if closes < latest else NEVER)
            for opens, closes in calendars.of(machine)
            if opens <= latest
        ]


def _charged_costs(shop: Shop, group: int) -> Floats:
    costs = shop.setup_costs(group)
    return costs if shop.price.setup_cost else np.zeros_like(costs)


def _setups(
    table: NDArray[np.generic], families: set[int], last_family: int
) -> dict[tuple[int, int], Any]:
    """Returns the entries of a stage's table that a machine can meet."""
    return {
        (before, after): table.item(before, after)
        for before, after in np.argwhere(table).tolist()
        if after in families and (before in families or before == last_family)
    }


def task_keys(shop: Shop) -> list[TaskKey]:
    """Returns the key of each task that is no history."""
    instance, tasks = shop.instance, shop.tasks
    pieces = [job.piece_ids for job in instance.jobs]
    rows = np.stack([tasks.job, tasks.piece, tasks.step, tasks.stage], 1).tolist()
    return [
        (shop.ids[job] if instance.stages[stage].kind == "lot" else pieces[job][piece], step + 1)
        for job, piece, step, stage in rows
    ]


def nonzeros(shop: Shop, per_pair: int) -> int:
    """Estimates a model's size, at `per_pair` for each two tasks that can share a machine."""
    tasks, total = shop.tasks, 0
    for stage in np.unique(tasks.stage).tolist():
        own, machines = tasks.stage == stage, shop.machines_at(stage)
        eligible = (tasks.time[own] > 0).sum(axis=0)[shop.machines.column[machines]]
        windows = np.diff(shop.calendars.first)[machines]
        pairs = per_pair + (10 if shop.has_setups(stage) else 0)
        pairs += 2 if shop.stages.is_oven[stage] else 0
        changes = np.diff(shop.hours.staffed.first)[machines] - 1
        if shop.price.energy_cost:
            changes += len(shop.tariff.since) - 1
        total += int(eligible @ changes) * 8
        total += int(eligible @ (pairs * eligible + np.minimum(windows, eligible) + 15))
    return total
