"""A piece's stay on a machine, and the run that it is part of."""

import math
from typing import NamedTuple

from batchshop.instances.general.parts import Equipped, Job, Stage, Step
from batchshop.schedules.checker.general.profiles import Span, spans_inside
from batchshop.schedules.schedule import StepOperation


class Stay(NamedTuple):
    """A row of the schedule, with what it stands for."""

    row: StepOperation
    job: Job
    step: Step

    @property
    def key(self) -> tuple[str, int]:
        """The piece and the step."""
        return self.row.job, self.row.step

    @property
    def family(self) -> str | None:
        """The step's own family, or else the job's."""
        return self.step.family or self.job.family


class Run(NamedTuple):
    """The stays that have a machine together, and the setup before them."""

    stage: Stage
    machine: Equipped
    stays: list[Stay]
    setup_time: float
    setup_cost: float
    is_history: bool = False
    is_pinned: bool = False  # one of its pieces is

    @property
    def start(self) -> float:
        """The time at which work begins, after the setup."""
        return self.stays[0].row.start

    @property
    def end(self) -> float:
        """The time at which the pieces leave."""
        return self.stays[0].row.end

    @property
    def load(self) -> float:
        """The sum of the pieces' sizes."""
        return math.fsum(stay.job.size for stay in self.stays)

    @property
    def setup_start(self) -> float:
        """The time at which the setup begins."""
        return self.start - self.setup_time

    @property
    def may_pause(self) -> bool:
        """Whether the run stops between shifts. History is a fact, which nothing interrupts."""
        return self.machine.pauses and not self.is_history

    @property
    def working_spans(self) -> list[Span]:
        """The spans from the start to the end that are no pause."""
        if self.may_pause:
            return spans_inside(self.machine.staffed or (), self.start, self.end)
        return [(self.start, self.end)]

    @property
    def working_time(self) -> float:
        """The run's length without its pauses."""
        if self.may_pause:
            return math.fsum(end - start for start, end in self.working_spans)
        return self.end - self.start

    def measure(self, name: str) -> float:
        """Returns the load in another measure than size."""
        return math.fsum((stay.job.measures or {}).get(name, 0.0) for stay in self.stays)
