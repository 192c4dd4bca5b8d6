"""Tables of figures, as text, CSV, Markdown or LaTeX."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from rich.cells import cell_len

_FIGURE = r"[-+<]?[\d.,]+(e[-+]?\d+)?(%| \(absolute\))?"
_NUMERIC = re.compile(rf"{_FIGURE}( to {_FIGURE})?|\d+/\d+|-?")
_LATEX = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$"}
_LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"} | {"|": "$|$", "[": "{[}", "*": "{*}"}
_MARKDOWN = re.compile(r"([\\|<>*`\[\]])")


def printable(text: str) -> str:
    """Returns the text with its control characters escaped, so that none acts on a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def latex_text(text: str) -> str:
    """Returns the text with the signs escaped that LaTeX would act on."""
    return "".join(_LATEX.get(sign, sign) for sign in text)


class Table(NamedTuple):
    """A header and rows of text. Columns of numbers are set to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def __str__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def text(self) -> str:
        """Returns the table in aligned columns."""
        rows = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        numeric, lines = self._numeric(), []
        for row in rows:
            pads = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
            cells = zip(row, pads, numeric, strict=True)
            lines.append(
                "  ".join(pad + c if right else c + pad for c, pad, right in cells).rstrip()
            )
        return "\n".join(lines)

    def csv(self) -> str:
        """Returns the table as CSV."""
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([self.header, *self.rows])
        return text.getvalue().rstrip("\n")

    def markdown(self, bold: Collection[tuple[int, int]] = ()) -> str:
        """Returns the table as Markdown. `bold` has cells by their row and their place in it."""
        rule = ["--:" if right else "---" for right in self._numeric()]
        rows = [
            [_MARKDOWN.sub(r"\\\1", printable(c)) for c in r] for r in (self.header, *self.rows)
        ]
        for number, at in bold:
            rows[number + 1][at] = f"**{rows[number + 1][at]}**"
        return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))

    def latex(self) -> str:
        """Returns the table as a LaTeX tabular."""
        header, *rows = (
            " & ".join(map(latex_text, row)) + r" \\" for row in (self.header, *self.rows)
        )
        columns = "".join("r" if right else "l" for right in self._numeric())
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline"]
        return "\n".join([*lines, r"\end{tabular}"])

    def _numeric(self) -> list[bool]:
        columns = range(len(self.header))
        return [all(_NUMERIC.fullmatch(row[column]) for row in self.rows) for column in columns]
