"""The column `within`: how soon after an earlier step, or the release, a step must start."""

import re
from collections.abc import Iterator, Sequence

from batchshop.files.shops.jobs import JobDraft
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.labels import normalized
from batchshop.files.values.numbers import NumberParser
from batchshop.instances.fields import plain
from batchshop.instances.general.parts import Job, Step

WITHIN = "within"
_RELEASE = "release"
_NEXT_LIMIT = re.compile(r" ?; ?|, (?=\d)")
_OF_A_STEP = re.compile(r"(\S.{0,60}?) (?:after|from|of) (.+)", re.IGNORECASE)
_OF_A_JOB = re.compile(r"(\S.{0,60}?) from (.{1,200}?) to (.+)", re.IGNORECASE)


def take_time_limits(
    jobs: Sequence[JobDraft], converter: UnitConverter, decimal: str | None, faults: Faults
) -> None:
    """Turns the texts on a job and on its steps into each step's limits, by earlier step."""
    for job in jobs:
        texts = [(part, part.values.pop(WITHIN, None)) for part in (job, *job.steps)]
        for place, (part, text) in enumerate(texts):
            if text is None or not isinstance(row := part.sources[WITHIN][0], Row):
                continue
            try:
                for time, earlier, later in _limits(str(text), job, place):
                    unit = row.table.heading(WITHIN).unit
                    most = converter.duration(time, NumberParser([time], decimal), unit)
                    own = (step := job.steps[later - 1]).amounts(WITHIN)
                    own[str(earlier)] = min(most, own.get(str(earlier), most))
                    step.set(WITHIN, own, row)
            except ValueError as error:
                faults.add(row, WITHIN, f"{text!r:.80} {error}")


def _limits(text: str, job: JobDraft, place: int) -> Iterator[tuple[str, int, int]]:
    """Yields each time with its two steps. `place` is the text's step, or 0 for the job's row."""
    for entry in filter(None, _NEXT_LIMIT.split(" ".join(text.split()))):
        if not (match := (_OF_A_STEP if place else _OF_A_JOB).fullmatch(entry)):
            example = "72 h after Cut" if place else "72 h from Cut to Cure"
            raise ValueError(f"should say from when it counts, as in {example!r}")
        later = place or _step_named(match[3], job, len(job.steps))
        if not later:
            raise ValueError("should end at a step")
        yield match[1], _step_named(match[2], job, later - 1), later


def _step_named(name: str, job: JobDraft, last: int) -> int:
    """Returns the number of the one step up to the `last` that is so called; the release is 0."""
    names, whole = job.step_names()[:last], normalized(name)
    for word in (whole.removeprefix("step "), whole):
        fitting = [k for k, own in enumerate(names, 1) if word in map(normalized, own)]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            numbers = " or ".join(f"'step {names[k - 1][0]}'" for k in fitting)
            raise ValueError(f"names a stage that the job visits several times. Say {numbers}.")
        if word in ("0", _RELEASE):
            return 0
    steps = (
        f"step {own[0]} ({step.stage.id})" for own, step in zip(names, job.steps, strict=False)
    )
    choices = ", ".join([_RELEASE, *steps])
    raise ValueError(f"names {name!r:.40}, which does not fit there. Choose from: {choices}.")


def limits_text(step: Step, job: Job) -> str | None:
    """Returns a step's limits as its cell holds them."""
    if not step.within:
        return None
    is_free = all(normalized(own.stage) != _RELEASE for own in job.steps)
    return "; ".join(
        f"{plain(most)} after " + (_RELEASE if is_free and not earlier else f"step {earlier}")
        for earlier, most in step.lags
    )
