"""One class of a factorial design: a level of each factor, its name, and its random shops."""

import math
import random
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field, PlainValidator

from batchshop.instances.fields import MOST_MACHINES, Document, NonNegative, plain
from batchshop.instances.general import General
from batchshop.instances.general.values import MOST_STAGES, Objective
from batchshop.instances.generating import draw

DUE_DATE_TERMS = ("weighted_tardiness", "tardy_jobs", "max_tardiness", "weighted_earliness")
_TERMS = ("makespan", "weighted_completion", "oven_time", *DUE_DATE_TERMS)
_PREFIXES = {
    "jobs": "n",
    "tightness": "T",
    "due_range": "R",
    "release_spread": "r",
    "times": "p",
    "sizes": "s",
    "capacity": "B",
    "families": "F",
    "weights": "w",
}


class Stage(NamedTuple):
    kind: str
    machines: int


def _stages(text: object) -> tuple[Stage, ...]:
    parts = [re.fullmatch(r"\s*(oven|single)([0-9]*)\s*", part) for part in str(text).split("+")]
    stages = tuple(Stage(part[1], int(part[2] or 1)) for part in parts if part)
    if len(stages) < len(parts):
        raise ValueError("should be each stage's kind and machines, such as oven2+single1")
    if len(stages) > MOST_STAGES or not all(1 <= s.machines <= MOST_MACHINES for s in stages):
        raise ValueError(f"may have {MOST_STAGES} stages, of 1 to {MOST_MACHINES:,} machines")
    return stages


def _has_data(objective: str | Mapping[str, float]) -> Mapping[str, float]:
    """The terms in a fixed order, since they go into names and seeds."""
    given = {objective: 1.0} if isinstance(objective, str) else objective
    terms = {term: given[term] for term in sorted(given) if given[term]}
    if not terms.keys() <= {*_TERMS}:
        raise ValueError(f"should have only the terms {', '.join(_TERMS)}")
    return terms


Layout = Annotated[tuple[Stage, ...], PlainValidator(_stages)]
Terms = Annotated[Objective, AfterValidator(_has_data)]
Share = Annotated[NonNegative, Field(le=1)]
Spread = Annotated[NonNegative, Field(le=10)]


@dataclass(frozen=True)
class Levels:
    """Users' stored runs are of these very shops, so neither the seeds nor the draws may change."""

    jobs: int
    stages: tuple[Stage, ...]
    tightness: float
    due_range: float
    release_spread: float
    times: tuple[int, int]
    sizes: tuple[int, int]
    capacity: int
    families: int
    weights: tuple[int, int]
    objective: Mapping[str, float]

    @property
    def has_ovens(self) -> bool:
        return any(stage.kind == "oven" for stage in self.stages)

    @property
    def has_due_dates(self) -> bool:
        return any(term in DUE_DATE_TERMS for term in self.objective)

    def labels(self) -> dict[str, str]:
        return {field.name: self._label(field.name) for field in fields(self)}

    def name(self, factors: Collection[str]) -> str:
        labels = self.labels().items()
        return "-".join(_PREFIXES.get(key, "") + label for key, label in labels if key in factors)

    def _label(self, factor: str) -> str:
        if factor == "stages":
            return "+".join(f"{kind}{machines}" for kind, machines in self.stages)
        if factor == "objective":
            terms = self.objective.items()
            return "+".join(term if by == 1 else f"{plain(by)}x{term}" for term, by in terms)
        level = getattr(self, factor)
        return f"{level[0]}..{level[1]}" if isinstance(level, tuple) else str(plain(level))

    def shop(self, name: str, seed: int, replicate: int) -> General:
        rng = random.Random(f"{seed} {self.name(self.labels())} {replicate}")
        jobs = [self._job(rng) for _ in range(self.jobs)]
        span = self.makespan_bound(jobs)
        for job in jobs:
            job["release"] = _between(rng, 0, self.release_spread * span)
        if self.has_due_dates:
            span = self.makespan_bound(jobs)
            middle, half = (1 - self.tightness) * span, self.due_range * span / 2
            for job in jobs:
                job["due"] = max(_between(rng, middle - half, middle + half), job["release"])
        stages = [
            {"id": f"S{at}", "kind": kind, "machines": machines}
            | ({"capacity": self.capacity} if kind == "oven" else {})
            for at, (kind, machines) in enumerate(self.stages, 1)
        ]
        is_one_term = list(self.objective.values()) == [1]
        objective = next(iter(self.objective)) if is_one_term else self.objective
        return General(name=name, objective=objective, stages=stages, jobs=jobs)

    def _job(self, rng: random.Random) -> Document:
        numbers = range(1, len(self.stages) + 1)
        steps = [{"stage": f"S{at}", "time": _between(rng, *self.times)} for at in numbers]
        job: Document = {"steps": steps, "weight": _between(rng, *self.weights)}
        if self.has_ovens:
            job["size"] = _between(rng, *self.sizes)
            job["family"] = f"F{_between(rng, 1, self.families)}" if self.families > 1 else None
        return job

    def makespan_bound(self, jobs: list[Document]) -> int:
        """The scale of the dates. An estimate that was too high would let every job be on time.

        It does not call `bounds`, since a better bound there would change the shops.
        """
        times = [[step["time"] for step in job["steps"]] for job in jobs]
        heads = [job.get("release", 0) for job in jobs]
        tails = [sum(own) for own in times]
        bound = max(head + tail for head, tail in zip(heads, tails, strict=True))
        for (kind, machines), here in zip(self.stages, zip(*times, strict=True), strict=True):
            tails = [tail - time for tail, time in zip(tails, here, strict=True)]
            work = self._oven_time(jobs, here) if kind == "oven" else sum(here)
            bound = max(bound, min(heads) + math.ceil(work / machines) + min(tails))
            heads = [head + time for head, time in zip(heads, here, strict=True)]
        return bound

    def _oven_time(self, jobs: list[Document], times: tuple[int, ...]) -> int:
        """Returns the least length of all runs if jobs may be split: they fill longest first."""
        room: dict[str | None, int] = defaultdict(int)
        total = 0
        for time, job in sorted(zip(times, jobs, strict=True), key=lambda pair: -pair[0]):
            family = job.get("family")
            room[family] -= job.get("size", 1)
            if room[family] < 0:
                room[family] += self.capacity
                total += time
        return total


def _between(rng: random.Random, low: float, high: float) -> int:
    return int(draw(rng, math.floor(round(low, 6)), math.floor(round(high, 6))))
