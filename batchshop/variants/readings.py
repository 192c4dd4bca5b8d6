"""The shared names' values in a given schedule, read from it without any model."""

from functools import cached_property
from typing import Any, NamedTuple

from batchshop.instances.general import General
from batchshop.schedules.checker.general import Floor, Run, costs
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.disjunctive import Label
from batchshop.variants.host import Host, TaskKey


class Place(NamedTuple):
    """Where and when a task runs."""

    stage: str
    machine: str
    position: int
    start: float
    end: float
    normal_length: float


class Readings:
    """A schedule of the plain shop, by the shared names. It has to hold every task.

    `general` is the host's shop with each term that is wanted in its objective.
    """

    def __init__(self, host: Host, general: General, schedule: Schedule) -> None:
        self._floor = Floor(general, host.to_general(schedule))
        self.places: dict[TaskKey, Place] = {}
        for runs in self._floor.sequences:
            for position, run in enumerate(runs, 1):
                length = normal_length(run)
                for row, job, _ in run.stays:
                    key = job.id if run.stage.kind == "lot" else row.job, row.step
                    where = run.stage.id, run.machine.id
                    self.places[key] = Place(*where, position, row.start, row.end, length)

    @cached_property
    def terms(self) -> dict[str, float]:
        """The terms' values."""
        return dict(costs.terms(self._floor).items())

    @cached_property
    def _done(self) -> dict[str, float]:
        return self._floor.completions()

    def value(self, label: Label) -> float:
        """Returns the value of a variable that a variant can name."""
        name, index = label.name, tuple[Any, ...](label.index_)
        if name in ("terms", "done"):
            return (self.terms if name == "terms" else self._done)[index[0]]
        place = self.places[index[:2]]
        if name in ("start", "end", "position", "normal_length"):
            return float(getattr(place, name))
        if name == "on":
            return float(place.machine == index[2])
        other = self.places[index[2:]]
        if (place.stage, place.machine) != (other.stage, other.machine):
            return 0.0
        if name == "same_run":
            return float(place.position == other.position)
        return float(place.position < other.position)


def normal_length(run: Run) -> float:
    """Returns the length that the plain shop gives a run."""
    if run.is_history:
        return run.end - run.start
    longest = max(stay.step.time_on(run.machine.id) or 0.0 for stay in run.stays)
    _, job, step = run.stays[0]
    return longest * job.count + (step.lot_time or 0.0) if run.stage.kind == "lot" else longest
