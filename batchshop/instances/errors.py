"""The error for bad input, and its wording."""

import difflib
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from pydantic import ValidationError

MOST_FAULTS_SHOWN = 20
MISSING = "is missing"  # the cause of a fault where a value is needed

Location = tuple[str | int, ...]


class Fault(NamedTuple):
    """One thing wrong with a document, at a location such as ("jobs", 2, "time")."""

    location: Location
    cause: str


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""

    def __init__(self, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = tuple(faults)

    @classmethod
    def from_faults(cls, faults: Sequence[Fault], document: object) -> Self:
        lines = [f"{_place(fault.location, document)}: {fault.cause}" for fault in faults]
        return cls(first_lines(lines), faults)


class InputNotice(UserWarning):
    """How something unusual in a file was read, such as a column that was ignored."""


def first_lines(lines: Sequence[str]) -> str:
    """One line a fault, cut off where more would not help."""
    hidden = len(lines) - MOST_FAULTS_SHOWN
    return "\n".join([*lines[:MOST_FAULTS_SHOWN], *([f"and {hidden} more"] if hidden > 0 else [])])


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones."""
    known = list(known)
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    choices = f"Choose from: {', '.join(known)}." if known else "There are none to set."
    return InputError(f"unknown {kind} {reprlib.repr(name)}.{hint} {choices}")


def faults_of(error: ValidationError) -> list[Fault]:
    faults = []
    for detail in error.errors(include_url=False):
        if detail["type"] == "missing":
            cause = MISSING
        elif detail["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
            cause = "unknown key"
        else:
            expected = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
            if detail["type"] in ("model_type", "dict_type"):
                expected = "should be an object with named values"
            elif detail["type"] == "tuple_type":
                expected = "should be a list"
            cause = f"{expected}, not {reprlib.repr(detail['input'])}"
        faults.append(Fault(tuple(key for key in detail["loc"] if key != "[key]"), cause))
    return faults


def _place(location: Location, document: Any) -> str:
    """A location as a path, with the id of the row that it passes through."""
    path, row_id = "", None
    for key in location:
        path += f"[{key}]" if isinstance(key, int) else f".{key}"
        try:
            document = document[key]
        except (LookupError, TypeError):
            document = None
        if isinstance(key, int) and isinstance(document, Mapping):
            row_id = document.get("id", document.get("job", row_id))
    return path.removeprefix(".") + ("" if row_id is None else f" (id {reprlib.repr(row_id)})")
