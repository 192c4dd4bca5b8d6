"""Parsing durations that carry their unit: 90 min, 1h30, 1:30, or a spreadsheet's time cell."""

import datetime
import re
from fractions import Fraction

from batchshop.files.values.numbers import NumberParser, as_typed
from batchshop.files.values.units import MINUTES_AND_SECONDS, SECONDS

_CLOCK = re.compile(
    r"(?:(\d{1,6}) ?d(?:ays?)?,? )?"
    r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?(?: ?(h|hrs?))?"
)
_PART = re.compile(r"([\d.,]{1,30}) ?([a-z]{0,12})\.?(?:,? (?:and )?)?")
_ISO = re.compile(r"p(\d+d)?(?:t([\d.hms]+))?")
_NEXT_SMALLER = {SECONDS["h"]: SECONDS["min"], SECONDS["min"]: SECONDS["s"]}
_LONGEST = 80


def seconds(cell: object, numbers: NumberParser, unit: str = "") -> Fraction | None:
    """The length of a duration, or None for any other cell. `unit` is its column's."""
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell, None) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        return Fraction(round(cell / datetime.timedelta(milliseconds=1)), 1000)
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    text = " ".join(cell.lower().split())
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, rest = (Fraction(p.replace(",", ".")) for p in clock.groups("0")[:4])
        total = 86400 * days + 3600 * hours + 60 * minutes + rest
        shorter = unit in MINUTES_AND_SECONDS and not (clock[1] or clock[4] or clock[5])
        return total / 60 if shorter else total
    if iso := _ISO.fullmatch(text):
        text = "".join(iso.groups(""))
    return _sum_of_parts(text, numbers)


def _sum_of_parts(text: str, numbers: NumberParser) -> Fraction | None:
    """Reads a duration such as 1 h 30 min or 1h30, whose units go from the largest down."""
    parts = list(_PART.finditer(text))
    if not parts or not parts[0][2] or sum(len(part[0]) for part in parts) < len(text):
        return None
    total, before = Fraction(0), None
    for part in parts:
        digits, name = part.groups()
        if name or part is not parts[-1] or not re.fullmatch(r"[0-5]\d", digits) or not before:
            size = SECONDS.get(name)
        else:
            size = _NEXT_SMALLER.get(before)
        if size is None or (before and size >= before):
            return None
        total += as_typed(numbers.read(digits)) * size
        before = size
    return total
