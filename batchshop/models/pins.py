"""A schedule as values of a model's variables: the reverse of reading a solution."""

from itertools import pairwise
from typing import NamedTuple

from batchshop.schedules.schedule import Operation, Schedule
from batchshop.solvers.backends.protocol import Assignment


class Pins(NamedTuple):
    """The values that a schedule settles. A solver finds those of the other variables."""

    decisions: Assignment
    times: Assignment = ()  # in the user's unit, also for CP-SAT


def numbered_batches(
    schedule: Schedule, most: int, gaps: bool = False
) -> dict[int, list[Operation]] | None:
    """Numbers the batches of a single oven from 1, or returns None if there are over `most`.

    Where a model allows `gaps` in its numbers, labels that can be such numbers are kept.
    """
    batches = schedule.batches(1)
    if len(batches) > most:
        return None
    labels = [int(label) if label.isdecimal() else 0 for label in batches]
    if gaps and all(before < after for before, after in pairwise([0, *labels, most + 1])):
        return dict(zip(labels, batches.values(), strict=True))
    return dict(enumerate(batches.values(), 1))
