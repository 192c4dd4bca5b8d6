"""The stages of an audit: judging instances, shrinking one that fails, and the further trials."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.variants import Variant
from batchshop.pipeline.instances import with_variants
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search.clock import now
from batchshop.validation.audit.aiming import aimed, larger
from batchshop.validation.audit.disagreement import cross_examined
from batchshop.validation.audit.judging import against, judged, truth_of
from batchshop.validation.audit.own_models import Submission
from batchshop.validation.audit.report import Audit
from batchshop.validation.audit.scaling import cross_examined_at_scale, judged_at_scale
from batchshop.validation.sources import simpler, with_fewer_rows

_SCALED_INSTANCES = 3  # the largest, which need a big-M most
_ROUNDS_WHILE_SHRINKING = 2
_MOST_AIMED = 40
_MORE_JOBS = 6  # than the random instances have
_LARGER_SECONDS = 0.3  # too few batches show at once, and a proof is not needed
_LONGEST_LARGER = 1.5  # seconds for one of those, after which the next would take far longer


@dataclass(frozen=True)
class Auditor:
    """What is the same throughout an audit. `problem` is a name, or None for given instances."""

    submission: Submission | None
    problem: str | None
    variants: Sequence[Variant]
    most_jobs: int
    seed: int
    seconds: float
    may_change_numbers: bool

    def aimed(self, count: int) -> list[Instance]:
        """Returns the instances that are aimed at the rules, beside so many random ones."""
        if self.problem is None:
            return []
        own = aimed(self.problem, min(count, _MOST_AIMED), self.most_jobs, self.seed)
        return [with_variants(each, self.variants) for each in own]

    def judge(self, instance: Instance, rounds: int, lead: Schedule | None = None) -> Audit:
        """Returns the verdict on one instance. The `lead` is a schedule that showed a fault."""
        found = cross_examined(instance, rounds, self.seed, lead)
        if found.passed and self.submission:
            return replace(
                judged(instance, self.submission, self.seconds), schedules=found.schedules
            )
        return found

    def shrunk(self, found: Audit) -> Audit:
        """Returns the same fault on an instance that is as small as can be."""

        def fault(of: Audit) -> tuple[object, ...]:
            return of.verdict, of.line, of.schedule is None

        smaller = simpler if self.may_change_numbers else with_fewer_rows
        while found.instance is not None and found.verdict != "undecided":
            trials = (
                self.judge(each, _ROUNDS_WHILE_SHRINKING, found.schedule)
                for each in smaller(found.instance)
            )
            if (alike := next((own for own in trials if fault(own) == fault(found)), None)) is None:
                break
            found = alike
        return found

    def stretched(self, passed: Iterable[Audit]) -> Audit:
        """Returns the verdict with far longer times, and with more jobs."""
        reached = 1
        for base in sorted(passed, key=_size)[-_SCALED_INSTANCES:]:
            found = cross_examined_at_scale(base, self.seed)
            if found.passed and self.submission:
                found = judged_at_scale(base, self.submission, self.seconds)
            if not found.passed:
                return found
            reached = max(reached, found.scale)
        return self._with_more_jobs() or Audit("passed", scale=reached)

    def _with_more_jobs(self) -> Audit | None:
        if self.problem is None or self.submission is None:
            return None
        sizes = range(self.most_jobs + 1, self.most_jobs + _MORE_JOBS + 1)
        for plain in larger(self.problem, sizes, self.seed):
            instance, started = with_variants(plain, self.variants), now()
            if not (truth := truth_of(instance, _LARGER_SECONDS)).passed or self._refuses(instance):
                return None
            found = against(truth, self.submission, _LARGER_SECONDS)
            if found.verdict not in ("passed", "undecided"):
                found = replace(self, seconds=_LONGEST_LARGER).shrunk(found)
                return replace(
                    found,
                    is_larger=bool(found.instance and found.instance.job_count > self.most_jobs),
                )
            if now() - started > _LONGEST_LARGER:
                break
        return None

    def _refuses(self, instance: Instance) -> bool:
        """Returns whether the instance is past a limit that the model states, which is no fault."""
        try:
            return not (self.submission and self.submission.model_of(instance))
        except (Exception, SystemExit) as error:
            return isinstance(error, InputError)


def _size(found: Audit) -> tuple[int, float]:
    return (len(found.schedule), found.schedule.makespan) if found.schedule else (0, 0.0)
