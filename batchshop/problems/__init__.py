"""The problems. Each has a module here that names its parts and holds its `auto`."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import cast

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.problems.base import AnyProblem


def _limited_wait() -> object:
    from batchshop.problems.limited_wait import PROBLEM

    return PROBLEM


def _families() -> object:
    from batchshop.problems.families import PROBLEM

    return PROBLEM


def _parallel_batch() -> object:
    from batchshop.problems.parallel_batch import PROBLEM

    return PROBLEM


def _serial_batch() -> object:
    from batchshop.problems.serial_batch import PROBLEM

    return PROBLEM


def _general() -> object:
    from batchshop.problems.general import PROBLEM

    return PROBLEM


class _Problems(Mapping[str, AnyProblem]):
    """Imports a problem when it is asked for, so that a solve pays for its own only."""

    def __init__(self, loaders: Mapping[str, Callable[[], object]]) -> None:
        self._loaders = {name: cache(load) for name, load in loaders.items()}

    def __getitem__(self, name: str) -> AnyProblem:
        return cast(AnyProblem, self._loaders[name]())

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaders)

    def __len__(self) -> int:
        return len(self._loaders)


PROBLEMS = _Problems(
    {
        "limited-wait": _limited_wait,
        "families": _families,
        "parallel-batch": _parallel_batch,
        "serial-batch": _serial_batch,
        "general": _general,
    }
)


def problem_named(name: object) -> AnyProblem:
    """Returns the problem of that name, or raises an `InputError` that lists them."""
    if not isinstance(name, str) or name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]


def problem_of(instance: object) -> AnyProblem:
    """Returns an instance's problem, or raises an `InputError` if it is no instance."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an instance, not {type(instance).__name__}: "
            "make one with read, from_dict, example or generate"
        )
    return _twisted(instance.problem) if instance.variants else PROBLEMS[instance.problem]


@cache
def _twisted(name: str) -> AnyProblem:
    from batchshop.problems.variants import TwistedProblem

    return cast(AnyProblem, TwistedProblem(PROBLEMS[name]))
