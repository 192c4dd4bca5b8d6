"""Why a job is done when it is, and when it could be done with the shop to itself."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field, replace

from batchshop.instances.base import FORMAT, Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document, plain
from batchshop.instances.general import General
from batchshop.instances.general.faults import unknown_name
from batchshop.instances.general.parts import Job
from batchshop.instances.wording import figure, tidy
from batchshop.pipeline.given import Rows, as_schedule, valid_schedule
from batchshop.planning.alone import earliest_alone
from batchshop.planning.together import core_with, cost_of
from batchshop.presentation.listings import due_days, largest_cause, roughly, rounded, with_unit
from batchshop.presentation.summary import fact_lines, under
from batchshop.presentation.tables import Table
from batchshop.problems import problem_of
from batchshop.results.cores import Core
from batchshop.results.delays.spans import Delays, Span
from batchshop.results.situations import situated
from batchshop.results.twists import waived_rules
from batchshop.schedules.checker.general import Floor, tardiness

_NAME_WIDTH = 15
_NOT_PLAIN = "instance", "spans", "core", "core_cost"


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """A job's time from its release until it is done, along the `piece` that is done last.

    With the shop to itself it is done at `alone` if `alone_is_exact`, and otherwise no sooner.
    That is None if it then has no schedule. `core` is a group of jobs with it that cost more
    together than each by itself, if one was found, and `core_cost` is their cost in this schedule.
    """

    instance: General = field(repr=False)
    job: str
    piece: str
    release: float
    done: float | None  # None if it is declined
    due: float | None
    late_by: float
    largest_cause: str
    alone: float | None
    alone_is_exact: bool
    spans: tuple[Span, ...]
    core: Core | None = None
    core_cost: float | None = None

    def __str__(self) -> str:
        when, job = self.instance.when, self.job
        if self.done is None:
            penalty = figure(_job_named(self.instance, job).penalty or 0.0)
            done = f"never: it is declined, for its penalty of {penalty}"
            facts = [("job", job), ("done", done), ("by itself", self._alone_text())]
            return "\n".join(fact_lines(facts, _NAME_WIDTH))
        if self.piece != self.job:
            job += f"; its last piece, {self.piece}, is followed below"
        facts = [
            ("job", job),
            ("done", when(self.done) + self._against_due()),
            ("largest cause", self.largest_cause or "none"),
            ("in all", self._sums_text()),
            ("by itself", self._alone_text()),
            *under("with others", self._core_lines()),
        ]
        rows = [
            (when(s.start), when(s.end), figure(rounded(s.end - s.start)), s.cause, s.message)
            for s in self.spans
        ]
        table = Table(("from", "to", with_unit("lasts", self.instance), "cause", "why"), rows)
        return "\n".join([*fact_lines(facts, _NAME_WIDTH), "", table.text()])

    def to_dict(self) -> Document:
        """Returns the explanation as a document of format 1."""
        names = [name for name in self.__dataclass_fields__ if name not in _NOT_PLAIN]
        values = _plainly({name: getattr(self, name) for name in names})
        if self.core:
            values["core"] = self.core.to_dict() | _plainly({"cost": self.core_cost})
        return {"format": FORMAT, **values, "spans": [_plainly(asdict(s)) for s in self.spans]}

    def _core_lines(self) -> list[str]:
        if self.core is None:
            return []
        return [str(self.core), f"in this plan, they cost {figure(self.core_cost or 0)}"]

    def _against_due(self) -> str:
        if self.due is None:
            return ""
        late = f"{roughly(self.instance, self.late_by)} late" if self.late_by else "on time"
        day = due_days(self.instance).get(self.due)
        due = f"at the end of {day:%a %Y-%m-%d}" if day else self.instance.when(self.due)
        return f", {late}; due {due}"

    def _sums_text(self) -> str:
        sums = defaultdict[str, float](float)
        for span in self.spans:
            sums[span.cause] += span.end - span.start
        causes = sorted(sums, key=lambda cause: -sums[cause])
        return ", ".join(f"{cause} {roughly(self.instance, sums[cause])}" for cause in causes)

    def _alone_text(self) -> str:
        if self.done is not None and self.done <= (self.instance.now or 0.0):
            return "it is already done"
        if waived_rules(self.instance):
            return "not known, as a variant waives rules of the shop"
        lead = "with the shop to itself" + (" from now on" if self.instance.now else "")
        if self.alone is None:
            return f"{lead}, it would have no schedule"
        how = "at" if self.alone_is_exact else "no sooner than"
        job = _job_named(self.instance, self.job)
        still = ", which is still late" if tardiness(job, self.alone) else ""
        return f"{lead}, it could be done {how} {self.instance.when(self.alone)}{still}"


def explain(
    instance: Instance, schedule: Rows, job: object, *, time_limit: float | None = 5
) -> Explanation:
    """Returns where a job's time goes in a valid schedule.

    The job is given as itself or by its id. `time_limit` is for each of two searches: one with the
    shop to itself, and one for the jobs that are in its way.
    """
    problem_of(instance)  # says so if it is no instance
    instance, schedule = situated(instance, as_schedule(schedule))
    if not isinstance(instance, General):
        raise InputError(
            f"explain needs a general shop, and this one is {instance.problem}. Solve and explain "
            "it with --problem general, or in Python as General.of(instance)."
        )
    own = _job_named(instance, str(getattr(job, "id", job)))
    schedule = valid_schedule(instance, schedule, "the schedule")
    floor = Floor(instance, schedule)
    alone, is_exact = earliest_alone(instance, own, time_limit)
    as_declined = Explanation(
        instance=instance,
        job=own.id,
        piece=own.id,
        release=own.release,
        done=None,
        due=own.due,
        late_by=0.0,
        largest_cause="",
        alone=alone,
        alone_is_exact=is_exact,
        spans=(),
    )
    if own.id in floor.declined:
        return as_declined
    delays, core = Delays(floor), core_with(floor, schedule, own, time_limit)
    last = delays.route(own)[-1].row
    return replace(
        as_declined,
        piece=last.job,
        done=last.end,
        late_by=tidy(tardiness(own, last.end)),
        largest_cause=largest_cause(floor, delays, own),
        spans=tuple(delays.spans(own)),
        core=core,
        core_cost=cost_of(floor, core.jobs) if core else None,
    )


def _job_named(instance: General, name: str) -> Job:
    jobs = {job.id: job for job in instance.jobs}
    if name not in jobs:
        raise InputError(f"job: {unknown_name('job', name, jobs)}")
    return jobs[name]


def _plainly(values: Document) -> Document:
    return {name: plain(v) if isinstance(v, float) else v for name, v in values.items()}
