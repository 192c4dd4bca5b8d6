"""A few jobs that are in each other's way, and what they cannot avoid together."""

from dataclasses import dataclass

from batchshop.instances.base import Instance
from batchshop.instances.fields import Document, plain
from batchshop.instances.general import General
from batchshop.instances.wording import figure, tidy
from batchshop.solvers.search.state import PartBound


@dataclass(frozen=True)
class Core:
    """In every schedule, these jobs add at least `lower_bound` to the objective."""

    jobs: tuple[str, ...]
    lower_bound: float

    @classmethod
    def of(cls, instance: Instance, part: PartBound, per_tick: float) -> "Core":
        """Returns a bound on some of a general shop's jobs, by their names."""
        jobs = General.of(instance).jobs
        return cls(tuple(jobs[job].id for job in part.members), tidy(part.bound * per_tick))

    def __str__(self) -> str:
        bound, names = figure(self.lower_bound), ", ".join(self.jobs)
        if len(self.jobs) == 1:
            return f"{names} cannot do better than {bound}"
        return f"these {len(self.jobs)} jobs cannot do better than {bound} together: {names}"

    def to_dict(self) -> Document:
        """Returns the core for JSON."""
        return {"jobs": list(self.jobs), "lower_bound": plain(self.lower_bound)}
