"""Schedules that a caller gives."""

from collections.abc import Iterable, Mapping
from typing import Any

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, first_lines
from batchshop.pipeline.result import Result
from batchshop.problems import problem_of
from batchshop.schedules.schedule import Operation, Schedule

Rows = Iterable[Mapping[str, object] | Operation]


def valid_schedule(instance: Instance, rows: Rows, noun: str) -> Schedule:
    schedule = as_schedule(rows)
    if violations := list(problem_of(instance).checker.violations(instance, schedule)):
        raise InputError(f"{noun} is not valid:\n{first_lines([str(v) for v in violations])}")
    return schedule


def as_schedule(rows: Any) -> Schedule:
    if isinstance(rows, Result):
        rows = rows.schedule
    if hasattr(rows, "iloc"):  # a pandas DataFrame, where an empty cell is NaN
        rows = rows.astype(object).where(rows.notna(), None).to_dict("records")
    return Schedule.from_rows(rows)
