"""Users' text and tables as HTML."""

from collections.abc import Iterable
from html import escape

from batchshop.presentation.tables import Table, printable


def text(words: str) -> str:
    """Returns a user's words as HTML."""
    return escape(printable(words))


def table(content: Table, *, marked: bool = False) -> str:
    """Returns a table as HTML. One with no header is of names and values."""

    def row(cells: Iterable[str], tag: str, mark: bool = False) -> str:
        opening = '<tr class="marked">' if mark else "<tr>"
        return opening + "".join(f"<{tag}>{text(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    rows = "".join(row(each, "td", marked) for each in content.rows)
    if not content.header:
        return f'<table class="facts"><tbody>{rows}</tbody></table>'
    head = f"<thead>{row(content.header, 'th')}</thead>"
    return f'<div class="scrolls"><table>{head}<tbody>{rows}</tbody></table></div>'
