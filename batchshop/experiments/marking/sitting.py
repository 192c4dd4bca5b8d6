"""The process that audits one file. It writes a line at each step, so a crash loses little."""

import json
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from batchshop.experiments.marking.exam import Exam
from batchshop.files.user_functions import load_function, optional_function
from batchshop.instances.errors import InputError
from batchshop.validation.audit.judging import against
from batchshop.validation.audit.own_models import Submission
from batchshop.validation.audit.report import Audit


def sit(file: Path, exam: Exam, answer: Callable[..., None]) -> None:
    """Judges the file on every question, and then looks closer at its first fault."""

    def report(found: Audit) -> None:
        found = replace(found, tested=len(exam.questions))
        answer(report=found.to_dict() | {"text": str(found)})

    try:
        submission = Submission(load_function(f"{file}:build"), optional_function(f"{file}:decode"))
    except InputError as error:
        report(Audit("error", error=str(error).replace(f"{file}: ", "")))
        return
    auditor, passed, fault = exam.auditor(submission), list[Audit](), None
    for truth in exam.truths(auditor):
        answer(instance=truth.instance and truth.instance.to_dict())
        found = against(truth, submission, auditor.seconds)
        answer(is_right=found.passed)
        if found.passed:
            passed.append(found)
        elif fault is None or (fault.verdict == "undecided" != found.verdict):
            report(fault := found)
    answer(instance=None)
    if fault:
        report(auditor.shrunk(fault))
        return
    found = auditor.stretched(passed) if exam.scaled else Audit("passed")
    is_tied = found.has_tie_break or (found.passed and any(own.has_tie_break for own in passed))
    report(replace(found, has_tie_break=is_tied))


def _limit_memory(megabytes: int) -> None:
    """Limits what this process may allocate, on a system that can."""
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # a stricter limit holds already
            resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20, megabytes << 20))


def _main(file: Path, paper: Path, answers: Path) -> None:
    exam: Exam = pickle.loads(paper.read_bytes())
    _limit_memory(exam.megabytes)
    with answers.open("w", encoding="utf-8") as lines:
        sit(file, exam, lambda **said: print(json.dumps(said), file=lines, flush=True))
    os._exit(0)  # whatever threads the file has left behind


if __name__ == "__main__":
    _main(*map(Path, sys.argv[1:]))
