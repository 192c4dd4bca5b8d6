"""Which of a shop's tasks its fixed and previous rows are about, and what its history leaves."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from batchshop.instances.general.arrays import NONE, Lags, Previous, Tasks
from batchshop.instances.general.instance import General
from batchshop.instances.general.parts import FixedStep, Job, Placement, Step
from batchshop.instances.general.ticks import FAR, Ruler, longest_wait
from batchshop.instances.grid import Ints

_Row = TypeVar("_Row", bound=Placement)


class Located(NamedTuple):
    """Tasks are numbered as if none were history."""

    task: int
    job: int
    stage: int
    machine: int  # through all stages; NONE if its stage has none of that name


class Past(NamedTuple):
    """One piece's step in history."""

    row: FixedStep
    at: Located
    job: Job
    step: Step
    end: float


class Rows:
    def __init__(self, instance: General) -> None:
        self._instance, jobs = instance, instance.jobs
        stages = instance.stages if instance.fixed or instance.previous else ()
        self._stage = {stage.id: at for at, stage in enumerate(stages)}
        names = [(stage.id, each.id) for stage in stages for each in stage.equipped()]
        self._machine = {name: number for number, name in enumerate(names)}
        self._pieces: dict[str, tuple[int, int]] = {}
        self._first_task: dict[tuple[int, int], int] = {}  # by job and step
        self._lots = {stage.id for stage in instance.stages if stage.kind == "lot"}
        self._count = 0  # of the tasks, with those that are history
        for number, job in enumerate(jobs):
            if stages:
                self._pieces |= {name: (number, piece) for piece, name in enumerate(job.piece_ids)}
            for place, step in enumerate(job.steps, 1):
                self._first_task[number, place] = self._count
                self._count += 1 if step.stage in self._lots else job.count
        self.history = [
            Past(row, at, jobs[at.job], jobs[at.job].steps[row.step - 1], row.end or 0.0)
            for row, at in sorted(self._located(instance.history), key=lambda each: each[0].start)
        ]
        self.pinned = list(self._located(instance.pinned))
        fixed = {(row.job, row.step) for row in instance.fixed or ()}
        earlier = [row for row in instance.previous or () if (row.job, row.step) not in fixed]
        self.previous = list(self._located(earlier))

    def _located(self, rows: Sequence[_Row]) -> Iterator[tuple[_Row, Located]]:
        """Yields the rows that fit a piece, each with its place in the shop."""
        for row in rows:
            job, piece = self._pieces.get(row.job, (NONE, 0))
            if (job, row.step) in self._first_task:
                stage = self._instance.jobs[job].steps[row.step - 1].stage
                machine = self._machine.get((stage, row.machine), NONE)
                task = self._task(job, row.step, piece)
                yield row, Located(task, job, self._stage[stage], machine)

    @property
    def times(self) -> list[float]:
        starts = [row.start for row, _ in (*self.pinned, *self.previous)]
        return starts + [past.end for past in self.history]

    @property
    def named_machines(self) -> set[int]:
        return {at.machine for _, at in (*self.pinned, *self.previous)}

    @property
    def named_jobs(self) -> list[int]:
        return [at.job for _, at in (*self.pinned, *self.previous)] + [
            p.at.job for p in self.history
        ]

    def last_runs(self) -> dict[int, Past]:
        """Returns the last run of history on each machine."""
        return {past.at.machine: past for past in self.history}

    def completions(self) -> list[float]:
        """Returns the time at which each job's last finished piece was done, or else 0."""
        done = [0.0] * len(self._instance.jobs)
        for past in self.history:
            if past.row.step == len(past.job.steps):
                done[past.at.job] = max(done[past.at.job], past.end)
        return done

    def next_task(self, past: Past) -> int | None:
        """Returns the task that follows a step of history in its piece's route, if any."""
        if past.row.step == len(past.job.steps):
            return None
        return self._task(past.at.job, past.row.step + 1, self._pieces[past.row.job][1])

    def numbers(self) -> Ints:
        """Counts the tasks that are no history, before each task and before one past the last."""
        left = np.ones(self._count, np.int64)
        left[[past.at.task for past in self.history]] = 0
        return np.concatenate([[0], left.cumsum()])

    def applied_to(self, tasks: Tasks, clock: Ruler) -> Tasks:
        """Returns the tasks with their pins and without history, from whose ends waits count."""
        for row, at in self.pinned:
            tasks.pin_machine[at.task], tasks.pin_start[at.task] = at.machine, clock.down(row.start)
        if not self.history:
            return tasks
        for past, end in zip(self.history, clock.down([p.end for p in self.history]), strict=True):
            if (task := self.next_task(past)) is not None:
                tasks.ready[task] = min(tasks.ready[task, 0], end), max(tasks.ready[task, 1], end)
        number = self.numbers()
        before, after = (
            number[each] * (np.diff(number[each]) > 0) for each in (tasks.before, tasks.after)
        )
        tasks = tasks._replace(before=before, after=after)
        return Tasks(*(column[np.diff(number) > 0] for column in tasks))

    def lags(self, clock: Ruler) -> Lags:
        """Returns the lags of `within` for the tasks that are no history."""
        ends = {past.at.task: past.end for past in self.history}
        found: dict[tuple[int, int, int], tuple[float, float]] = {}
        for task, since, earlier, release, most in self._stated_lags():
            if task not in ends:
                begins = release if earlier == NONE else ends.get(earlier)
                key = task, since, earlier if begins is None else NONE
                found[key] = min(found.get(key, (math.inf, 0)), (begins or 0.0, most))
        keys, number = sorted(found), np.append(self.numbers(), NONE)
        tasks, steps, earlier_tasks = np.array(keys, np.int64).reshape(-1, 3).T
        origins, lengths = np.array([found[key] for key in keys]).reshape(-1, 2).T
        ticks = clock.down(origins) + longest_wait(clock, lengths)
        return Lags(number[tasks], number[earlier_tasks], ticks, steps).where(ticks < FAR)

    def _stated_lags(self) -> Iterator[tuple[int, int, int, float, float]]:
        """Yields a piece's task, an earlier step and its task, the release, and their lag."""
        for at, job in enumerate(self._instance.jobs):
            for place, step in enumerate(job.steps, 1):
                for (since, most), piece in product(
                    step.lags, range(job.count) if step.within else ()
                ):
                    earlier = self._task(at, since, piece) if since else NONE
                    yield self._task(at, place, piece), since, earlier, job.release, most

    def _task(self, job: int, step: int, piece: int) -> int:
        """Returns the task of a piece at a step, which counts from 1."""
        is_lot = self._instance.jobs[job].steps[step - 1].stage in self._lots
        return self._first_task[job, step] + piece * (not is_lot)

    def previous_places(self, clock: Ruler) -> Previous:
        rows, number = sorted(self.previous, key=lambda each: each[1].task), self.numbers()
        task = number[[at.task for _, at in rows]]
        return Previous(
            first=np.searchsorted(task, np.arange(number[-1] + 1)),
            machine=np.array([at.machine for _, at in rows], np.int64),
            start=clock.down([row.start for row, _ in rows]),
        )
