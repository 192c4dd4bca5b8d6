"""The causes of a job's time, and a stretch of time that has one."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from batchshop.schedules.checker.general import Run

Cause = Literal[
    "working",
    "busy",
    "setup",
    "sequence",
    "rest_of_run",
    "closed",
    "unstaffed",
    "resource",
    "after",
    "wait_rule",
    "pinned",
    "past",
    "choice",
]

IN_WORDS: Mapping[Cause, str] = {
    "working": "working",
    "busy": "machine busy",
    "setup": "setup",
    "sequence": "machine kept for another run",
    "rest_of_run": "waiting for the rest of its run",
    "closed": "machine closed",
    "unstaffed": "machine unstaffed",
    "resource": "short of a resource",
    "after": "waiting for another job",
    "wait_rule": "a wait rule",
    "pinned": "pinned",
    "past": "waited before the plan began",
    "choice": "nothing forces it",
}


class Stretch(NamedTuple):
    """Part of a machine's time, up to the end of `run`.

    `words` say why it is idle. Without them, the cause and the run say it all.
    """

    start: float
    end: float
    cause: Cause
    run: Run
    words: str = ""
