"""Units of time and mass: their spellings and conversion factors."""

import re
from fractions import Fraction


def _named(*sizes: tuple[str, str]) -> dict[str, Fraction]:
    return {name: Fraction(size) for size, names in sizes for name in names.split()}


SECONDS = _named(
    ("0.001", "ms msec millisecond milliseconds"),
    ("1", "s sec secs second seconds"),
    ("60", "min mins minute minutes m"),
    ("3600", "h hr hrs hour hours"),
    ("86400", "d day days"),
    ("604800", "wk week weeks"),
)
INSTANCE_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
KILOGRAMS = _named(
    ("0.001", "g gram grams"),
    ("1", "kg kgs kilo kilos kilogram kilograms"),
    ("1000", "t ton tons tonne tonnes"),
    ("0.45359237", "lb lbs pound pounds"),
)
CLOCK_UNIT = re.compile(r"\[?[a-z]+\]?(:[a-z]+)+")
MINUTES_AND_SECONDS = ("mm:ss", "m:ss", "min:sec", "min:s")
_OTHER = re.compile(
    r"[°º˚]\s*\w?|℃|℉|deg\w*( \w)?|celsius|fahrenheit|kelvin|[cfk]"
    r"|[mcdk]m[23²³]?|m[23²³]|in|inch(es)?|ft"
    r"|(milli|centi)?met(er|re)s?|m?l|lit(er|re)s?|%|[$€£¥]|eur|usd|gbp|kwh?|m?bar|psi|rpm|pcs|pieces"
)
_PER_TIME = re.compile(r"([a-z]*)(?: ?/ ?|[ _(]?(?<![a-z])per[ _])([a-z]{2,}|[hsd])\W*$")
_LONGEST = 80


def unit_of_time(text: str) -> str:
    """The unit of time in text such as "min" or "min per piece", or else ""."""
    name = re.split(r"\s*/\s*| per ", text)[0].rstrip(".")
    return name if name in SECONDS else ""


def per_time(text: str) -> tuple[str, str] | None:
    """Splits a throughput such as "pieces per hour" into what it counts, and the time."""
    match = _PER_TIME.search(text.lower()[:_LONGEST])
    return (match[1], match[2]) if match and match[2] in SECONDS else None


def measures_no_time(unit: str) -> bool:
    return unit in KILOGRAMS or bool(_OTHER.fullmatch(unit))


def is_unit(text: str) -> bool:
    return bool(unit_of_time(text) or measures_no_time(text) or CLOCK_UNIT.fullmatch(text))
