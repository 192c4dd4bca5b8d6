"""Line numbers for errors in benchmark files: each parsed integer keeps its line."""

import re
import reprlib
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Self

from batchshop.instances.errors import InputError, Location
from batchshop.instances.general import General

_WHOLE = re.compile(r"-?[0-9]{1,15}")


class ParseError(Exception):
    """A fault at a line of the file."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class LocatedInt(int):
    """An integer, with the line on which it was read."""

    line: int

    @classmethod
    def of(cls, word: str, line: int) -> Self:
        if not _WHOLE.fullmatch(word):
            found = reprlib.repr(word)
            raise ParseError(line, f"expected a whole number of up to 15 digits, not {found}")
        figure = cls(word)
        figure.line = line
        return figure

    def within(self, name: str, least: int, most: int | None = None) -> Self:
        if self < least or (most is not None and self > most):
            allowed = f"{least} or more" if most is None else f"from {least} to {most}"
            raise ParseError(self.line, f"{name} should be {allowed}, not {self}")
        return self


def last_line(text: str) -> int:
    return text.rstrip().count("\n") + 1


def validated(document: dict[str, object]) -> dict[str, object]:
    """Validates the document as a shop, and reports a fault at the nearest integer's line."""
    try:
        return General(**document).to_dict()
    except InputError as error:
        location, cause = error.faults[0]
        raise ParseError(_line_at(document, location) or 1, f"{_place(location)} {cause}") from None


def _place(location: Location) -> str:
    """Returns a location in words, as in "job 3, size:"."""
    owners = [
        f"{str(key).removesuffix('s')} {index + 1}"
        for key, index in pairwise(location)
        if key in ("jobs", "machines") and isinstance(index, int)
    ]
    keys = [key for key in location if isinstance(key, str)]
    return ", ".join([*owners, *keys[-1:]]) + ":"


def _line_at(value: object, location: Location) -> int | None:
    if location and isinstance(value, Mapping | list):
        parts = value if isinstance(value, Mapping) else dict(enumerate(value))
        if line := _line_at(parts.get(location[0]), location[1:]):
            return line
    return next((figure.line for figure in _figures(value)), None)


def _figures(value: object) -> Iterator[LocatedInt]:
    if isinstance(value, LocatedInt):
        yield value
    elif isinstance(value, Mapping | list):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _figures(part)
