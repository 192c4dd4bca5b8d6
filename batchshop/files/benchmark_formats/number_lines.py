"""Taking a plain-text benchmark file line by line."""

from collections.abc import Iterator

from batchshop.files.benchmark_formats.line_numbers import LocatedInt, ParseError, last_line
from batchshop.instances.wording import counted


class NumberLines:
    """The lines that are not empty, as words. A comment begins with #."""

    def __init__(self, text: str) -> None:
        words = (line.partition("#")[0].split() for line in text.split("\n"))
        self._left = ((number, own) for number, own in enumerate(words, 1) if own)
        self._end: tuple[int, list[str]] = last_line(text), []
        self.line, self.ahead = next(self._left, self._end)  # the line that comes next

    def words(self, what: str) -> tuple[int, list[str]]:
        if not self.ahead:
            raise ParseError(self.line, f"the file ends before {what}")
        taken = self.line, self.ahead
        self.line, self.ahead = next(self._left, self._end)
        return taken

    def caption(self) -> str:
        """Takes any lines of text that come next, and gives them in lower case."""
        words = []
        while not all(is_figure(word.removeprefix("-")) for word in self.ahead):
            words += self.words("its numbers")[1]
        return " ".join(words).lower()

    def take(self, width: int | None, what: str) -> list[LocatedInt]:
        line, words = self.words(what)
        figures = [LocatedInt.of(word, line) for word in words]
        return figures if width is None else of_width(figures, width, what)

    def number(self, what: str, most: int | None = None) -> LocatedInt:
        return self.take(1, what)[0].within(what, 1, most)

    def rows(
        self, count: LocatedInt, width: int | None, what: str, noun: str = "job"
    ) -> Iterator[list[LocatedInt]]:
        for number in range(1, count + 1):
            yield self.take(width, f"the {what} of {noun} {number} ({_announced(count, noun)})")

    def require_end(self, count: LocatedInt, noun: str = "job") -> None:
        if self.ahead:
            raise ParseError(self.line, f"is one row too many: {_announced(count, noun)}")


def is_figure(word: str) -> bool:
    return word.replace(".", "", 1).isdecimal()


def of_width(figures: list[LocatedInt], width: int, what: str) -> list[LocatedInt]:
    if len(figures) != width:
        cause = f"expected {counted(width, 'number')}, {what}, not {len(figures)}"
        raise ParseError(figures[0].line, cause)
    return figures


def _announced(count: LocatedInt, noun: str) -> str:
    return f"line {count.line} announces {counted(count, noun)}"
