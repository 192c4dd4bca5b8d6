"""Fitting a label into a bar."""

from typing import NamedTuple

from rich.cells import cell_len

# In units of the font's size.
_LINE, _ROOM, _LETTER = 0.9, 0.2, 0.63
_UNUSUAL = dict.fromkeys("fijlrtIJ .,-", 0.36) | dict.fromkeys("mwMW", 0.95)
_SMALLEST, _EASY = 0.63, 0.8


class Fit(NamedTuple):
    size: float
    along: bool  # or else turned, to lie across the bar


def ems(label: str) -> float:
    """About how long it is, with a little room. Measuring in a font would take far longer."""
    return _ROOM + sum(_UNUSUAL.get(sign) or _LETTER * cell_len(sign) for sign in label)


def fit(label: str, width: float, height: float, font: float) -> Fit | None:
    """The font may shrink by a third. None if the label is too large even then."""
    if not label or min(width, height) < font * _SMALLEST * _LINE:
        return None
    length = ems(label)
    along = min(width / length, height / _LINE, font)
    across = min(height / length, width / _LINE, font)
    best = Fit(along, True) if along >= min(across, font * _EASY) else Fit(across, False)
    return best if best.size >= font * _SMALLEST else None


def least_width(label: str, height: float, font: float) -> float:
    """Returns the width of bar in which a label is easy to read, or 0 if the bar is too thin."""
    size, length = font * _EASY, ems(label)
    if height < font * _SMALLEST * _LINE:
        return 0.0
    return size * (_LINE if height >= size * length else length)
