"""A parser for MiniZinc data files (.dzn): only integers, lists, sets and matrices."""

import difflib
import re
import reprlib
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple, NoReturn, TypeVar

from batchshop.files.benchmark_formats.line_numbers import LocatedInt, ParseError, last_line
from batchshop.files.notes import notice

Entry = TypeVar("Entry")

_TOKEN = re.compile(r"(?P<unread>\s+|%[^\n]*|/\*.*?(?:\*/|\Z))|-?\w{1,60}|\.\.|.", re.DOTALL)
_END = "the end of the file"


class _Token(NamedTuple):
    word: str
    line: int


class DznParser:
    """Finds a file's assignments, and parses each on request as the type that is expected."""

    def __init__(self, text: str, known: Collection[str]) -> None:
        self._last = last_line(text)
        self._tokens = [*_tokens(text), _Token(_END, self._last)]
        self._at, self._name = 0, ""
        self._starts: dict[str, int] = {}
        while self._next.word != _END:
            self._skip_assignment()
        self._unknown = [name for name in self._starts if name not in known]

    def note_unknown(self) -> None:
        for name in self._unknown:
            notice(f"{name}, on line {self._line_of(name)}, is not used")

    def number(self, name: str, least: int = 0, most: int | None = None) -> LocatedInt:
        return self._value(name, lambda: self._figure(least, most))

    def numbers(
        self, name: str, count: int, least: int = 0, most: int | None = None
    ) -> list[LocatedInt]:
        return self._value(name, lambda: self._list(count, lambda: self._figure(least, most)))

    def sets(self, name: str, count: int, most: int) -> list[list[int]]:
        return self._value(name, lambda: self._list(count, lambda: self._set(most)))

    def matrix(self, name: str, heights: Collection[int], width: int) -> list[list[LocatedInt]]:
        return self._value(name, lambda: self._matrix(heights, width))

    def _skip_assignment(self) -> None:
        name, line = self._next
        self._name = ""
        if not name.isidentifier():
            self._refuse("a name")
        if name in self._starts:
            raise ParseError(line, f"{name} was given on line {self._line_of(name)} already")
        self._at, self._name = self._at + 1, name
        self._expect("=")
        self._starts[name] = self._at
        while not self._accept(";") and self._next.word != _END:
            if self._tokens[self._at + 1].word == "=":
                raise ParseError(self._tokens[self._at - 1].line, f"{name}: should end with ';'")
            self._at += 1

    def _value(self, name: str, parse: Callable[[], Entry]) -> Entry:
        if name not in self._starts:
            for near in difflib.get_close_matches(name, self._unknown, n=1):
                raise ParseError(self._line_of(near), f"has {near}, where {name} was expected")
            raise ParseError(self._last, f"the file ends without {name}")
        self._at, self._name = self._starts[name], name
        value = parse()
        self._expect(";")  # MiniZinc can do without the last, but then a cut number would pass
        return value

    def _figure(self, least: int = 0, most: int | None = None) -> LocatedInt:
        if not re.match(r"-?\d", self._next.word):
            self._refuse("a whole number")
        figure = LocatedInt.of(*self._next).within(self._name, least, most)
        self._at += 1
        return figure

    def _set(self, most: int) -> list[int]:
        """Reads a set such as {2, 1} or 1..2, and returns its members in order."""
        line = self._next.line
        if self._accept("{"):
            members: list[int] = sorted(set(self._entries("}", lambda: self._figure(1, most))))
        else:
            first = self._figure(1, most)
            self._expect("..")
            members = list(range(first, self._figure(1, most) + 1))
        if not members:
            raise ParseError(line, f"{self._name}: has an empty set")
        return members

    def _list(self, count: int, entry: Callable[[], Entry]) -> list[Entry]:
        line = self._expect("[")
        entries = self._entries("]", entry)
        self._require(line, "entries", len(entries), [count])
        return entries

    def _matrix(self, heights: Collection[int], width: int) -> list[list[LocatedInt]]:
        first, rows = self._expect("["), []
        self._expect("|")
        while not self._accept("]"):
            line = self._next.line
            rows.append(self._entries("|", self._figure))
            self._require(line, "entries in this row", len(rows[-1]), [width])
        self._require(first, "rows", len(rows), heights)
        return rows

    def _entries(self, closing: str, entry: Callable[[], Entry]) -> list[Entry]:
        entries = []
        while not self._accept(closing):
            entries.append(entry())
            if not self._accept(",") and self._next.word != closing:
                self._refuse(f"',' or {closing!r}")
        return entries

    def _require(self, line: int, what: str, found: int, allowed: Collection[int]) -> None:
        if found not in allowed:
            expected = " or ".join(map(str, allowed))
            raise ParseError(line, f"{self._name}: should have {expected} {what}, not {found}")

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _line_of(self, name: str) -> int:
        return self._tokens[self._starts[name] - 1].line

    def _accept(self, word: str) -> bool:
        found = self._next.word == word
        self._at += found
        return found

    def _expect(self, word: str) -> int:
        """Returns its line."""
        line = self._next.line
        if not self._accept(word):
            self._refuse(repr(word))
        return line

    def _refuse(self, expected: str) -> NoReturn:
        word, line = self._next
        found = word if word == _END else reprlib.repr(word)
        raise ParseError(
            line, f"{self._name}: " * bool(self._name) + f"expected {expected}, not {found}"
        )


def _tokens(text: str) -> Iterator[_Token]:
    line = 1
    for match in _TOKEN.finditer(text):
        if match["unread"]:
            line += match[0].count("\n")
        else:
            yield _Token(match[0], line)
