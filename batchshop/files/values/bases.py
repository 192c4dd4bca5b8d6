"""The basis of a time or a size: what amount of an order it is for, as in "min/100 pcs"."""

import re
from fractions import Fraction
from typing import Literal, NamedTuple

from batchshop.files.values.units import KILOGRAMS

Per = Literal["piece", "order", "load", "mass"]


class Basis(NamedTuple):
    per: Per
    amount: Fraction = Fraction(1)  # of pieces, or of kilograms

    @property
    def is_rate(self) -> bool:
        return self.per == "mass" or self.amount != 1


PIECE, ORDER, LOAD = Basis("piece"), Basis("order"), Basis("load")
EXPECTED_BASIS = "should be piece, order, load, or an amount such as 100 pcs or kg"

_PIECES = ("pc", "pce", "piece", "part", "unit", "item", "each", "ea", "stk")
_WHOLES = dict.fromkeys(("order", "job", "lot", "batch"), ORDER)
_WHOLES |= dict.fromkeys(("load", "run", "charge"), LOAD)
_COUNTED = re.compile(r"([1-9]\d{0,5}|[1-9]\d{0,2}[,. ]000)? ?([a-z]*)\.?")
_PER = re.compile(r"(?: ?/ ?|[ _,]*(?<![a-z])per[ _])([\d,. ]*[a-z]*\.?)", re.IGNORECASE)
_WORD = re.compile(
    r"(?<![a-z])(total|each|(?:unit|piece|order|lot)(?=[ _](?:weight|mass)))(?![a-z])",
    re.IGNORECASE,
)


def basis(text: str) -> Basis | None:
    """Reads a basis such as "order", "100 pcs" or "kg", with or without a leading "per"."""
    if not (match := _COUNTED.fullmatch(text.lower().strip().removeprefix("per "))):
        return None
    amount, word = Fraction(re.sub(r"\D", "", match[1] or "1")), match[2]
    if word in KILOGRAMS:
        return Basis("mass", amount * KILOGRAMS[word])
    if word.removesuffix("s") in _PIECES or (match[1] and not word):
        return Basis("piece", amount) if word or amount in (100, 1000) else None
    return None if match[1] else _WHOLES.get(word)


def without_basis(heading: str) -> tuple[str, Basis | None]:
    """Splits a heading such as "time (min/lot)" or "total time" into its rest and its basis."""
    for pattern in (_PER, _WORD):
        for match in pattern.finditer(heading):
            if found := ORDER if match[1].lower() == "total" else basis(match[1]):
                rest = f"{heading[: match.start()]} {heading[match.end() :]}"
                return re.sub(r"[(\[]\s*[)\]]", "", rest).strip(" _,"), found
    return heading, None
