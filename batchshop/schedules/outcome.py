"""What a general schedule means to a planner: where things run, and when each job is done."""

from collections import Counter
from typing import NamedTuple

from batchshop.instances.general import General
from batchshop.instances.general.parts import Job, Stage
from batchshop.schedules.checker.general import Floor, Run, tardiness
from batchshop.schedules.checker.rules import differ


class Delivery(NamedTuple):
    """When a job starts and is done, and by how much it is late."""

    job: Job
    start: float
    done: float
    late_by: float


class Share(NamedTuple):
    """A job's pieces in one run."""

    job: Job
    pieces: int

    def __str__(self) -> str:
        if self.job.count == 1:
            return self.job.id
        part = "" if self.pieces == self.job.count else f" of {self.job.count}"
        return f"{self.job.id} ({self.pieces}{part})"

    def as_booked(self, instance: General) -> str:
        """Returns the share in words, in the order's own quantity where its pieces are loads."""
        if (quantity := instance.booking(self.job.id).quantity) is None:
            return str(self)
        if self.pieces == self.job.count:
            return f"{self.job.id} ({quantity:,})"
        share = quantity * self.pieces / self.job.count
        about = "" if share.is_integer() else "about "
        return f"{self.job.id} ({about}{share:,.0f} of {quantity:,})"


def machine_name(stage: Stage, machine: str) -> str:
    """Returns a machine's name so that it also tells the stage, without saying it twice."""
    if stage.machine_count == 1 and machine == f"{stage.id} 1":
        return stage.id
    return machine if stage.id.casefold() in machine.casefold() else f"{stage.id}: {machine}"


def deliveries(floor: Floor) -> list[Delivery]:
    """Returns the delivery of each job that is made, in the order of the instance's jobs."""
    done, starts = floor.completions(), dict[str, float]()
    for row, job, _ in floor.stays.values():
        starts[job.id] = min(starts.get(job.id, row.start), row.start)
    return [
        Delivery(job, starts[job.id], done[job.id], tardiness(job, done[job.id]))
        for job in floor.made
    ]


def shares(run: Run) -> list[Share]:
    """Returns how many pieces each job has in the run."""
    jobs = {stay.job.id: stay.job for stay in run.stays}
    counts = Counter(stay.job.id for stay in run.stays)
    return [Share(jobs[name], count) for name, count in counts.items()]


def paused_time(run: Run) -> float:
    """Returns how long the run stands still between shifts."""
    length = run.end - run.start
    return length - run.working_time if run.may_pause and differ(length, run.working_time) else 0.0


def fixed_as(run: Run) -> str | None:
    """Returns "history" or "pinned" for a run that cannot move."""
    if run.is_history:
        return "history"
    return "pinned" if run.is_pinned else None


def measures(run: Run) -> list[str]:
    """Returns the run's load against each of the oven's limits other than the capacity."""
    limits = (run.machine.limits or {}).items()
    return [f"{name} {run.measure(name):.7g} of {most:.7g}" for name, most in limits]


def families(run: Run) -> list[str]:
    """Returns the run's families, which are several only where the stage mixes them."""
    return list(dict.fromkeys(stay.family for stay in run.stays if stay.family is not None))
