"""The instances on which a whole class is marked, with their optima, which are proven once."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

from batchshop.files.user_functions import VariantFile
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.pipeline.instances import from_dict, with_variants
from batchshop.schedules.schedule import Schedule
from batchshop.validation.audit.auditor import Auditor
from batchshop.validation.audit.judging import truth_of
from batchshop.validation.audit.own_models import Submission
from batchshop.validation.audit.report import Audit
from batchshop.validation.sources import cases

_PROOF_SECONDS, _MODEL_SECONDS = 60.0, 10.0


class Question(NamedTuple):
    """A plain instance with its optimum, in a form that another process can take."""

    document: Document
    optimum: float | None
    schedule: list[Document] | None


class Exam(NamedTuple):
    """What each file's process is given. `problem` is a name, or None for given instances."""

    problem: str | None
    questions: Sequence[Question]
    variants: Sequence[VariantFile]
    most_jobs: int
    seed: int
    scaled: bool
    megabytes: int

    def with_questions(self, source: str | Sequence[Instance], count: int) -> Self:
        """Returns the exam with the instances of a name, or with those given."""
        auditor = self.auditor(None)
        instances = cases(source, count, self.most_jobs, self.seed, auditor.variants)
        questions = []
        for instance in (*instances, *auditor.aimed(count)):
            if not (truth := truth_of(instance, _PROOF_SECONDS)).passed:
                raise InputError(f"--problem: {instance.name or 'an instance'}: {truth.error}")
            rows = None if truth.schedule is None else truth.schedule.to_rows()
            questions.append(Question(instance.without_variants().to_dict(), truth.optimum, rows))
        # Their files are loaded again from another folder.
        files = [own._replace(name=os.path.abspath(own.name)) for own in self.variants]
        return self._replace(questions=questions, variants=files)

    def auditor(self, submission: Submission | None) -> Auditor:
        """Returns the auditor of one submission."""
        variants = [each.load() for each in self.variants]
        is_named = self.problem is not None
        return Auditor(
            submission, self.problem, variants, self.most_jobs, self.seed, _MODEL_SECONDS, is_named
        )

    def truths(self, auditor: Auditor) -> Iterator[Audit]:
        """Yields each question as an audit that has passed so far."""
        for document, optimum, rows in self.questions:
            instance = with_variants(from_dict(document), auditor.variants)
            schedule = None if rows is None else Schedule.from_rows(rows)
            yield Audit("passed", instance=instance, optimum=optimum, schedule=schedule)
