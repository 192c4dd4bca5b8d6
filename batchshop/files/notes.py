"""What a reading says besides its result: notes, and the options that would settle a doubt."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from batchshop.instances.errors import InputError, InputNotice

_KEPT: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class Unsettled(InputError):
    """A file that can be read in several ways. `options` name the arguments that would tell."""

    def __init__(self, message: str, options: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.options = tuple(options)


def notice(message: str) -> None:
    if (kept := _KEPT.get()) is None:
        warnings.warn(message, InputNotice, stacklevel=2)
    elif message not in kept:
        kept.append(message)


@contextmanager
def kept_notes() -> Iterator[list[str]]:
    """Gathers the notes in a list, in place of warning of them."""
    notes: list[str] = []
    token = _KEPT.set(notes)
    try:
        yield notes
    finally:
        _KEPT.reset(token)


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def listed(names: Iterable[str]) -> str:
    """As in: 'a', 'b' and 'c'."""
    *others, last = map(repr, names)
    return f"{', '.join(others)} and {last}" if others else last
