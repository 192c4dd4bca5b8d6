"""Parsing days of the week, such as Mon-Fri."""

import re

_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {
    "every day|everyday|daily|all days|all": "mon-sun",
    "weekdays?|workdays?|working days": "mon-fri",
    "weekends?": "sat-sun",
}
_TO = re.compile(r" ?(?:[-\u2010-\u2015\u2212]|\.\.+|\b(?:to|through|thru|until)\b) ?")
_AND = re.compile(r"(?:[ ,;/&+]|\band\b)+")
_EXPECTED = "should be days of the week, such as Mon-Fri or Mon, Wed, Sat"


def weekdays(text: str) -> frozenset[int]:
    """Monday is 0. A range may pass Sunday, as Fri-Mon does."""
    text = " ".join(text.lower().split())
    for words, days in _GROUPS.items():
        text = re.sub(rf"\b(?:{words})\b", days, text)
    found: set[int] = set()
    for part in filter(None, _AND.split(_TO.sub("-", text))):
        ends = [_day(word) for word in part.split("-")]
        if len(ends) > 2:  # Mon-Wed-Fri
            found.update(ends)
        else:
            found.update((ends[0] + ahead) % 7 for ahead in range((ends[-1] - ends[0]) % 7 + 1))
    if not found:
        raise ValueError(_EXPECTED)
    return frozenset(found)


def _day(word: str) -> int:
    word = word.rstrip(".")
    for start in (word, word.removesuffix("s")):
        fitting = [number for number, name in enumerate(_NAMES) if name.startswith(start)]
        if len(fitting) == 1:
            return fitting[0]
    raise ValueError(_EXPECTED)
