"""Notes, which warn of how a file was read, and the error for ambiguous input."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from batchshop.instances.errors import InputError, InputNotice

_COLLECTED: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class AmbiguousInput(InputError):
    """Input that has several readings. `options` are the arguments that would choose one."""

    def __init__(self, message: str, options: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.options = tuple(options)


def notice(message: str) -> None:
    if (kept := _COLLECTED.get()) is None:
        warnings.warn(message, InputNotice, stacklevel=2)
    elif message not in kept:
        kept.append(message)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Gathers the notes in a list, in place of warning of them."""
    notes: list[str] = []
    token = _COLLECTED.set(notes)
    try:
        yield notes
    finally:
        _COLLECTED.reset(token)


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def listed(names: Iterable[str]) -> str:
    """Joins names as in: 'a', 'b' and 'c'."""
    *others, last = map(repr, names)
    return f"{', '.join(others)} and {last}" if others else last
