"""Schedules that a caller gives."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, first_lines
from batchshop.pipeline.result import Result
from batchshop.problems import problem_of
from batchshop.schedules.checker.rules import Violation
from batchshop.schedules.saved_plans import SavedPlan, situation_of
from batchshop.schedules.schedule import Operation, Schedule

Rows = Iterable[Mapping[str, object] | Operation]


class InvalidSchedule(InputError):
    """The refusal of a schedule, with all the rules that it breaks."""

    violations: Sequence[Violation] = ()


def valid_schedule(instance: Instance, rows: Rows, noun: str) -> Schedule:
    """Returns the rows as a schedule, or raises `InvalidSchedule`, which calls it by `noun`."""
    schedule = as_schedule(rows)
    if violations := list(problem_of(instance).checker.violations(instance, schedule)):
        lines = first_lines([str(violation) for violation in violations])
        error = InvalidSchedule(f"{noun} is not valid:\n{lines}")
        error.violations = violations
        raise error
    return schedule


def valid_start(instance: Instance, rows: Rows) -> Schedule:
    """Returns the rows as a schedule that is valid for the instance as it stands."""
    schedule = as_schedule(rows)
    try:
        return valid_schedule(instance, schedule, "the start")
    except InvalidSchedule as error:
        if situation_of(schedule):  # to take on its history would be to solve another shop
            hint = "It comes from replan, so give it to replan, which keeps its history."
            error.args = (f"{error}\n{hint}",)
        raise


def as_schedule(rows: Any) -> Schedule:
    """Returns a result, a data frame or a list of rows as a schedule, valid or not."""
    if isinstance(rows, Result):
        rows = rows.schedule
    if isinstance(rows, SavedPlan):
        return rows
    if hasattr(rows, "iloc"):  # a pandas DataFrame, where an empty cell is NaN
        rows = rows.astype(object).where(rows.notna(), None).to_dict("records")
    return Schedule.from_rows(rows)
