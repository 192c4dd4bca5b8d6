"""A schedule set against its shop. The rules, the charts and the reports all read it from here."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import chain

from batchshop.instances.general import General
from batchshop.instances.general.parts import Job, Resource, Stage
from batchshop.instances.general.values import changes_of
from batchshop.schedules.checker.general.profiles import StepFunction
from batchshop.schedules.checker.general.runs import Run, Stay
from batchshop.schedules.checker.general.usage import (
    Level,
    Use,
    levels_of,
    uses_by_pieces,
    uses_by_runs,
)
from batchshop.schedules.checker.rules import Violation, differ
from batchshop.schedules.schedule import Schedule, StepOperation
from batchshop.schedules.steps import with_steps


@dataclass(frozen=True)
class StepViolation(Violation):
    """A violation in a general shop, whose `place` has the names and dates that the user knows."""

    step: int = 0
    place: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


class Floor:
    """Each piece's stays, and each machine's runs in order."""

    def __init__(self, instance: General, schedule: Schedule) -> None:
        self.instance = instance
        self.now = instance.now or 0.0
        self.history = {(row.job, row.step): row for row in instance.history}
        self.pinned = {(row.job, row.step): row for row in instance.pinned}
        self.machines = [stage.equipped() for stage in instance.stages]
        self.stays: dict[tuple[str, int], Stay] = {}  # by piece and step
        self.strays: list[Violation] = []
        jobs = {piece: job for job in instance.jobs for piece in job.piece_ids}
        for row in with_steps(instance, schedule):
            if stray := self._stray(row, jobs.get(row.job)):
                self.strays.append(self.broken(stray[0], row, stray[1]))
            else:
                job = jobs[row.job]
                self.stays[row.job, row.step] = Stay(row, job, job.steps[row.step - 1])
        self.sequences = list(self._sequences())

    def broken(self, rule: str, row: StepOperation, message: str) -> Violation:
        """Returns the violation of a rule by a row."""
        where = f"stage {row.stage}"
        if 1 <= row.stage <= len(self.machines):
            own = self.machines[row.stage - 1]
            stage = self.instance.stages[row.stage - 1].id
            where = own[row.machine - 1].id if 1 <= row.machine <= len(own) else stage
        place = f"job {row.job}, step {row.step}, {where}, at {self.instance.when(row.start)}"
        numbers = row.job, row.stage, row.machine, row.start, row.step
        return StepViolation(rule, message, *numbers, place)

    @cached_property
    def declined(self) -> dict[str, Job]:
        """The jobs with a penalty that have no row and no fixed step, by their ids."""
        optional = [job for job in self.instance.jobs if job.penalty is not None]
        begun = (
            {piece for piece, _ in chain(self.stays, self.history, self.pinned)}
            if optional
            else set()
        )
        return {job.id: job for job in optional if begun.isdisjoint(job.piece_ids)}

    @cached_property
    def made(self) -> list[Job]:
        """The jobs that are not declined."""
        return [job for job in self.instance.jobs if job.id not in self.declined]

    def ready_since(self, piece: str, job: Job, step: int) -> float | None:
        """Returns when a piece ends a step, or its release for step 0. None if that has no row."""
        if not step:
            return job.release
        return stay.row.end if (stay := self.stays.get((piece, step))) else None

    def completions(self) -> dict[str, float]:
        """Returns when each job's last piece is done, by the job's id."""
        done: dict[str, float] = {}
        for row, job, _ in self.stays.values():
            done[job.id] = max(done.get(job.id, row.end), row.end)
        return done

    def machine_id(self, row: StepOperation) -> str:
        """Returns the name of the row's machine."""
        return self.machines[row.stage - 1][row.machine - 1].id

    def energy_cost(self, run: Run) -> float:
        """Returns what a run's energy costs at the tariff. History costs nothing."""
        if run.is_history or not run.machine.power:
            return 0.0
        prices = (self._tariff.integral(*span) for span in run.working_spans)
        return run.machine.power * math.fsum(prices)

    @cached_property
    def uses(self) -> dict[str, list[Use]]:
        """Each resource's uses in the order of their starts, those before `now` included."""
        uses: dict[str, list[Use]] = {each.id: [] for each in self.instance.resources or ()}
        found = chain(uses_by_runs(chain(*self.sequences)), uses_by_pieces(self.stays))
        for use in sorted(found, key=lambda use: use.start):
            if use.amount and use.start < use.end:
                uses[use.resource].append(use)
        return uses

    def levels(self, resource: Resource) -> list[Level]:
        """Returns a resource's use and its amount over time, as steps. The last holds for ever."""
        return levels_of(self.uses[resource.id], changes_of(resource.amount), self.now)

    @cached_property
    def _tariff(self) -> StepFunction:
        tariff = self.instance.tariff
        return StepFunction(changes_of(1.0 if tariff is None else tariff))

    def _stray(self, row: StepOperation, job: Job | None) -> tuple[str, str] | None:
        stages = self.instance.stages
        if job is None:
            return "unknown-job", "is not a piece of this instance"
        if not 1 <= row.stage <= len(stages):
            return "unknown-stage", f"the stages are 1 to {len(stages)}"
        if not 1 <= row.step <= len(job.steps):
            return "unknown-step", "is no step of its route"
        if (wanted := job.steps[row.step - 1].stage) != stages[row.stage - 1].id:
            return "wrong-stage", f"this step of its route is at {wanted}"
        if not 1 <= row.machine <= (count := len(self.machines[row.stage - 1])):
            return "unknown-machine", f"no such machine: this stage has {count}, counted from 1"
        if (row.job, row.step) in self.stays:
            return "repeated", "is scheduled more than once for this step"
        return None

    def _sequences(self) -> Iterator[list[Run]]:
        on: dict[tuple[int, int], list[Stay]] = defaultdict(list)
        for stay in sorted(self.stays.values(), key=lambda stay: stay.row.start):
            on[stay.row.stage, stay.row.machine].append(stay)
        for (at, number), stays in sorted(on.items()):
            stage, machine = self.instance.stages[at - 1], self.machines[at - 1][number - 1]
            past, planned = self._past_and_planned(stays)
            runs = [Run(stage, machine, own, 0.0, 0.0, is_history=True) for own in _by_times(past)]
            setups = cache(partial(stage.setup, machine=machine))
            for own in _by_run(stage, planned):
                before = runs[-1].stays[0].family if runs else machine.last_family
                setup = setups(before, own[0].family) if runs or before else (0.0, 0.0)
                pinned = bool(self.pinned) and any(stay.key in self.pinned for stay in own)
                runs.append(Run(stage, machine, own, *setup, False, pinned))
            yield runs

    def _past_and_planned(self, stays: list[Stay]) -> tuple[list[Stay], list[Stay]]:
        if not self.history:
            return [], stays
        past = [stay for stay in stays if stay.key in self.history]
        return past, [stay for stay in stays if stay.key not in self.history]


def _by_run(stage: Stage, stays: Sequence[Stay]) -> list[list[Stay]]:
    if stage.kind == "single":
        return [[stay] for stay in stays]
    groups: dict[object, list[Stay]] = defaultdict(list)
    for stay in stays:
        row = stay.row
        shared = (stay.job.id, row.step) if stage.kind == "lot" else row.batch or row.start
        groups[shared].append(stay)
    return list(groups.values())


def _by_times(stays: Sequence[Stay]) -> list[list[Stay]]:
    """Groups history into runs: it has no batch labels, so what began and ended together is one."""
    groups: list[list[Stay]] = []
    for stay in stays:
        last = groups[-1][-1].row if groups else None
        if last is None or differ(last.start, stay.row.start) or differ(last.end, stay.row.end):
            groups.append([])
        groups[-1].append(stay)
    return groups
