"""Lists in a cell: names, as in `A, B`, and amounts of them, as in `2 x rack, crane`."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping

from batchshop.files.values.numbers import NumberParser
from batchshop.instances.fields import plain

NONE = "none"  # an empty list, where an empty cell would mean the stage's

_NUMBER = r"\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_QUOTED = r'"(?:[^"]|"")*"'
_ITEM = re.compile(rf"\s*(?:\d+,\d+(?= ?[x\u00d7*]))?(?:{_QUOTED}|[^,;\n])*")
_NAME = rf"(?P<name>{_QUOTED}|\S.*?)"
_FORMS = [
    re.compile(form, re.IGNORECASE | re.DOTALL)
    for form in (
        rf"(?P<amount>{_NUMBER}) ?(?:x |[\u00d7*]) *{_NAME}",
        rf"{_NAME}(?: x| ?[\u00d7*:=]) ?(?P<amount>{_NUMBER})",
        rf"{_NAME} ?\((?P<amount>{_NUMBER})\)",
        rf"(?P<amount>{_NUMBER}) +{_NAME}",
    )
]
_PLAIN = re.compile(r"[^\W\d]\w*(?:[ -]\w+)*")
_LONGEST_ITEM = 1000  # that is searched for an amount

Find = Callable[[str], str | None]


def names_in(text: str) -> list[str]:
    """Splits names at commas, semicolons or line breaks, except within quotes."""
    return [_unquoted(item) for item in _items(text)]


def amounts_in(text: str, find: Find) -> dict[str, float]:
    """`find` gives a known name's own spelling. A name without an amount counts once."""
    amounts: dict[str, float] = {}
    for item in _items(text):
        matches = (form.fullmatch(item) for form in _FORMS if len(item) <= _LONGEST_ITEM)
        readings = [
            (m["name"], m["amount"]) for m in matches if m and not re.fullmatch(_QUOTED, item)
        ]
        readings.insert(bool(_FORMS[0].match(item)), (item, "1"))
        name, amount = next((own for own in readings if find(_unquoted(own[0]))), readings[0])
        if (name := find(_unquoted(name)) or _unquoted(name)) in amounts:
            raise ValueError(f"names {name!r} twice. Write an amount, as in 2 x {name}")
        amounts[name] = NumberParser([amount]).read(amount)
    return amounts


def names_text(names: Iterable[str] | None) -> str | None:
    return None if names is None else ", ".join(map(_quoted, names)) or NONE


def amounts_text(amounts: Mapping[str, float] | None) -> str | None:
    if amounts is None:
        return None
    items = (f"{plain(each)} x " * (each != 1) + _quoted(name) for name, each in amounts.items())
    return ", ".join(items) or NONE


def _items(text: str) -> Iterator[str]:
    if text.lower() not in (NONE, "-", "\u2013", "\u2014"):
        yield from filter(None, (match[0].strip() for match in _ITEM.finditer(text)))


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, name) else name


def _quoted(name: str) -> str:
    is_plain = _PLAIN.fullmatch(name) and name.lower() != NONE and " x" not in name.lower()
    return name if is_plain else '"' + name.replace('"', '""') + '"'
