"""A heuristic's own front: getting its schedules, and checking each."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from batchshop.files.user_functions import load_function
from batchshop.fronts.objectives import Objectives, Point
from batchshop.instances.errors import InputError
from batchshop.pipeline.given import Rows
from batchshop.pipeline.result import Result
from batchshop.schedules.schedule import Schedule
from batchshop.validation.own_heuristics import takes, with_params

OwnFront = Iterable[Rows | Result] | Callable[..., object] | str
"""Schedules or results, or a function or "file.py:function" that gives them for an instance."""


def loaded(name: str, params: Mapping[str, object]) -> Callable[..., object]:
    """Returns the function that file.py:function names, with its own parameters set."""
    function = load_function(name)
    # The objectives come later, and are not missing.
    later = {"objectives": None} if takes(function, "objectives") else {}
    with_params(function, {**later, **params}, name)
    return partial(function, **params)


def name_of(heuristic: OwnFront) -> str:
    """Returns what a heuristic is called where the user gives no name."""
    return heuristic if isinstance(heuristic, str) else getattr(heuristic, "__name__", "heuristic")


def points_of(
    heuristic: OwnFront, objectives: Objectives, name: str, time_limit: float | None, seed: int
) -> tuple[Point, ...]:
    """Returns the heuristic's points that no other of them dominates, by the first objective."""
    given: object = loaded(heuristic, {}) if isinstance(heuristic, str) else heuristic
    if callable(given):
        offered = {"objectives": objectives.names, "time_limit": time_limit, "seed": seed}
        given = given(objectives.instance, **_taken(given, offered))
    given = getattr(given, "points", given)  # a front
    if isinstance(given, Schedule | Result | Mapping | str) or not isinstance(given, Iterable):
        kind = type(given).__name__
        raise InputError(f"{name}: a front is a list of schedules or results, not {kind}")
    survey, points = objectives.new_survey(), {}
    for number, schedule in enumerate(given, 1):
        try:
            point = objectives.point(schedule)
        except InputError as error:
            error.args = (f"{name}, schedule {number}: {error}",)
            raise
        if survey.add(pair := objectives.pair(point)):
            points[pair] = point
    kept = (points[pair] for pair in survey.points)
    return tuple(sorted(kept, key=lambda point: point.objectives[objectives.names[0]]))


def _taken(function: Callable[..., object], offered: Mapping[str, object]) -> dict[str, object]:
    """Returns the offered arguments that the function names, and has no better value for."""
    already_set = function.keywords if isinstance(function, partial) else {}
    return {
        key: offered[key]
        for key, parameter in inspect.signature(function).parameters.items()
        if key in offered.keys() - already_set.keys()
        and (offered[key] is not None or parameter.default is parameter.empty)
    }
