"""Text cells: escaping against formula injection, and normalising names for comparison."""

import datetime
import re
import unicodedata

FAILED_FORMULA = re.compile(
    r"#(N/A|N/D|NV|DIV/0!|VALUE!|WERT!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!|###+)|Err:\d{3}"
)
_FORMULA_SIGNS = "=+-@"
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')  # how exporters keep a spreadsheet from dropping zeros
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "on", "ja", "wahr"), True),
    **dict.fromkeys(("no", "n", "false", "0", "off", "nein", "falsch"), False),
}


class Formatted(float):
    """A number whose format makes a name of it, such as 007."""

    text: str


def escaped(text: str, signs: str = _FORMULA_SIGNS) -> str:
    """Quotes text that a spreadsheet would take for a formula, or alter. `label` undoes it."""
    if text and (
        text[0] in signs + "'"
        or text != stripped(text)
        or _QUOTED_FORMULA.fullmatch(text)
        or FAILED_FORMULA.fullmatch(text)
    ):
        return f"'{text}'" if not stripped(text[-1]) or text[-1] == "'" else f"'{text}"
    return text


def label(cell: object) -> str:
    """A cell as text, without the quoting that `escaped` or an exporter has added."""
    if not isinstance(cell, str):
        if isinstance(cell, Formatted):
            return cell.text
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if cell.startswith("'"):
        return next((text for text in (cell[1:-1], cell[1:]) if escaped(text) == cell), cell)
    return match[1] if cell.startswith("=") and (match := _QUOTED_FORMULA.fullmatch(cell)) else cell


def as_text(cell: object) -> str:
    """Returns a cell as people would read it: no midnight on a day, no noise in a number."""
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return f"{cell:.15g}" if type(cell) is float and not cell.is_integer() else label(cell)


_BLANKS = re.compile(r"^[\s\u200b\ufeff]+|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]+$")


def stripped(text: str) -> str:
    return text.strip() if text.isascii() else _BLANKS.sub("", text)


def key(text: str) -> str:
    """A heading or keyword for matching: in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def normalized(name: str) -> str:
    """A name for matching, with case and spacing evened out. Signs stay: A+ is not A-."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".,;").split())


def yes_or_no(cell: object) -> bool:
    if (word := label(cell).casefold()) not in _YES_OR_NO:
        raise ValueError("should be yes or no")
    return _YES_OR_NO[word]
