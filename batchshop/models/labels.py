"""Batch labels that match a model's variables."""

from collections.abc import Sequence

from batchshop.schedules.schedule import Schedule


def renumbered(schedule: Schedule, numbers: Sequence[int]) -> Schedule:
    """Gives batches 1, 2, ... the numbers that they have in a model that leaves some empty."""
    return Schedule(
        each._replace(batch=str(numbers[int(each.batch) - 1])) if each.batch else each
        for each in schedule
    )
