"""Header matching: the field and the unit that a column's heading names."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from batchshop.files.tables.columns import SHOP, STAGE, TIME, Column, Kind
from batchshop.files.values.bases import ORDER, Basis, without_basis
from batchshop.files.values.labels import key
from batchshop.files.values.numbers import is_number
from batchshop.files.values.units import (
    CLOCK_UNIT,
    KILOGRAMS,
    SECONDS,
    measures_no_time,
    per_time,
    unit_of_time,
)

IGNORED = "ignore"
STAGE_MARK = "@"  # begins the field of a column that is named for a stage
SHOP_FIELDS = {"max_wait", "machines1", "machines2", *(column.field for column in (*SHOP, *STAGE))}
DATA_HEADING = re.compile(r"(job|step|machine) data: (.+)", re.IGNORECASE)

_LONGEST_HEADING = 80
_BRACKETED = re.compile(r"(.*?)[(\[]\s*(?:in )?([^)\]]*?)\.?\s*[)\]]\W*")
_UNITS = "|".join(name for name in SECONDS if name not in ("week", "wk"))  # a due week is a date
_TRAILING = re.compile(rf"(.*?)(?: in |_in_|[ _/,-]+)({_UNITS}|kg|t|lbs?|pcs|%)\.?")
_TIME = "|".join(map(key, (*TIME.names, "t", "length", "stage")))
PIECES = "pieces", "pcs", "units", "parts", "items"
_ORDINALS = ("first", "second", "third", "fourth", "fifth")
_STAGE_TIME = re.compile(rf"(?:{_TIME})(?:(?:at)?stage)?(\d{{1,3}})|stage(\d{{1,3}})(?:{_TIME})")
_ORDINAL_TIME = re.compile(rf"({'|'.join(_ORDINALS)})stage(?:{_TIME})?")
_PLACE_TIME = re.compile(
    rf"(?:(?:{_TIME})(?:on|at)?)?(?:machine|m|mc|op|operation|step|station|process)"
    rf"(\d{{1,3}})(?:{_TIME})?"
)
_MACHINE_COUNT = re.compile(r"machines(\d{1,3})|stage(\d{1,3})machines")
_SEVERAL_NUMBERS = re.compile(r"\d[,;|\t] ?\d")  # a row, split at the wrong sign
_MAY_HAVE_BASIS = re.compile(rf"size|penalty|batch_time|time\d*|{STAGE_MARK}.*")
_NUMBERED = re.compile(r"(time|machines)(\d+)")


class MatchQuality(IntEnum):
    """How a heading was matched, best first. Of two columns for one field, the better wins."""

    EXPLICIT = 0
    OWN_NAME = 1
    SYNONYM = 2
    NUMBERED = 3  # a stage's time as "Machine 1" or "Op 1"
    LOOSE = 4


class Heading(NamedTuple):
    """A column's heading, with the field and the unit that it was matched to."""

    text: str
    field: str = ""  # empty if it is not known
    unit: str = ""
    match: MatchQuality = MatchQuality.LOOSE
    basis: Basis | None = None  # what a time or a size is for, if the heading says
    is_throughput: bool = False  # whether it has pieces in a `unit`, in place of a time

    @property
    def name(self) -> str:
        """The text without its unit."""
        text = " ".join(unicodedata.normalize("NFKC", self.text).split())
        split = self.unit and (_BRACKETED.fullmatch(text) or _TRAILING.fullmatch(text.lower()))
        return text[: len(split[1])].strip() if split else text


class Vocabulary:
    """The headings that a sheet may have: fields, their synonyms, and the names of stages.

    `given` maps further headings to fields, as --column does.
    """

    def __init__(
        self,
        columns: Iterable[Column],
        stages: Iterable[str] = (),
        given: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.columns = {column.field: column for column in columns}
        self._numbered = "batch_time" in self.columns
        # In a sheet of setups, "from product" or any such heading names a side of the change.
        self._sides = ("from", "to") if "cost" in self.columns else ()
        self._given: dict[str, list[str]] = {}
        for text, fields in (given or {}).items():
            self._given.setdefault(_spelling(text), []).extend(fields)
        self._stages = {_spelling(stage): STAGE_MARK + stage for stage in stages}
        self._words: dict[str, tuple[str, MatchQuality]] = {}
        for field, column in self.columns.items():
            self._words |= {
                key(word): (field, MatchQuality.LOOSE) for word in column.loose_synonyms
            }
            self._words |= {key(word): (field, MatchQuality.SYNONYM) for word in column.names}
            self._words[key(field)] = field, MatchQuality.OWN_NAME

    def kind(self, field: str) -> Kind:
        if field in self.columns:
            return self.columns[field].kind
        return Kind.NUMBER if field.startswith("machines") else Kind.DURATION

    def score(self, cells: Collection[object]) -> int:
        """How much a row looks like a header. A title such as "Jobs" alone counts for little."""
        headings = [self.heading(cell) for cell in cells if isinstance(cell, str) and cell]
        if numbers := sum(map(is_number, cells)):  # a job may well be called A, M1 or P10
            headings = [h for h in headings if h.match <= MatchQuality.SYNONYM and len(h.text) > 2]
            if 2 * numbers >= len(cells):
                headings = [h for h in headings if stage_number(h.field) is None]
        return sum({h.field: _worth(h) for h in headings if h.field}.values())

    def heading(self, text: str) -> Heading:
        """Returns a heading with the field, unit and basis that its text names."""
        if DATA_HEADING.fullmatch(text):
            return Heading(text, IGNORED, match=MatchQuality.EXPLICIT)
        whole, (bare, basis) = self._matched(text), without_basis(text[:_LONGEST_HEADING])
        if (flow := per_time(text)) and whole.match is not MatchQuality.EXPLICIT:
            return self._of_throughput(whole, *flow)
        if basis is None or _spelling(text) in self._stages:
            return whole
        own = self._matched(bare)
        field = "size" if own.field == "weight" else own.field
        if whole.match is MatchQuality.EXPLICIT:
            return whole._replace(unit=own.unit, basis=basis)
        if not whole.field and not own.field:
            return whole._replace(basis=basis)
        if not _MAY_HAVE_BASIS.fullmatch(field) or "size" not in self.columns:
            return whole._replace(unit=own.unit) if whole.field == own.field else whole
        is_sure = whole.field == field or own.match is MatchQuality.NUMBERED
        return Heading(text, field, own.unit, own.match if is_sure else MatchQuality.LOOSE, basis)

    def _of_throughput(self, heading: Heading, counted: str, unit: str) -> Heading:
        """An amount in a unit of time is no load, price or time. Pieces in it do give a time."""
        kind = self.kind(heading.field) if heading.field else None
        if kind is Kind.LOAD or heading.field in ("penalty", "speed"):
            return Heading(heading.text, unit=f"{counted}/{unit}")
        if counted not in PIECES or "size" not in self.columns:
            return heading
        if kind is not Kind.DURATION:
            heading = Heading(heading.text, "time")
        return heading._replace(unit=unit, basis=ORDER, is_throughput=True)

    def _matched(self, text: str) -> Heading:
        readings = _readings(text[:_LONGEST_HEADING])
        unit = unit_in(text)
        if fields := self.given_fields(text):
            return Heading(text, fields[0], unit, MatchQuality.EXPLICIT)
        if field := self._stages.get(_spelling(text)):
            return Heading(text, field, unit if unit_of_time(unit) else "", MatchQuality.OWN_NAME)
        for word, unit in readings:
            if (found := self._lookup(word)) and not _SEVERAL_NUMBERS.search(text):
                return self._in_view_of_unit(Heading(text, found[0], unit, found[1]), word)
        first, *more = re.split(r"[\W_]+", text[:_LONGEST_HEADING].lower())
        return Heading(text, first if more and first in self._sides else "")

    def given_fields(self, text: str) -> list[str]:
        """The meanings that a heading was given, which may be several."""
        words = (_spelling(text), *(word for word, _ in _readings(text[:_LONGEST_HEADING])))
        return next((list(dict.fromkeys(self._given[w])) for w in words if w in self._given), [])

    def misspelled_field(self, text: str, absent: Collection[str]) -> str | None:
        """The absent field of which an unknown heading is probably a typo."""
        known = {
            word: field for word, (field, how) in self._words.items() if how < MatchQuality.LOOSE
        }
        known |= self._stages | {field: field for field in absent if _NUMBERED.fullmatch(field)}
        for typed, _ in _readings(text[:_LONGEST_HEADING]):
            for word, field in known.items():
                if field in absent and is_typo(typed, word):
                    return field
        return None

    def _lookup(self, word: str) -> tuple[str, MatchQuality] | None:
        if word in self._stages:
            return self._stages[word], MatchQuality.OWN_NAME
        own = self._words.get(word)
        if not own or own[0] in ("time", "batch_time"):  # "Furnace time" is the stage Furnace's
            for about_time in ("^(?:time|duration)(?:at|on|in)?", "^time", "(?:time|duration)$"):
                if stage := self._stages.get(re.sub(about_time, "", word)):
                    return stage, MatchQuality.SYNONYM
        if own:
            return own
        return _numbered(word) if self._numbered else None

    def _in_view_of_unit(self, heading: Heading, word: str) -> Heading:
        text, field, unit, match, *_ = heading
        if field == "weight" and unit in KILOGRAMS:
            return Heading(text, "size", unit, MatchQuality.LOOSE)
        if not unit:
            return (
                heading._replace(unit=word) if word in ("kg", *TIME.loose_synonyms[2:]) else heading
            )
        if field == "speed" and unit != "%":
            return Heading(text, "", unit)
        if self.kind(field) is Kind.DURATION:
            of_time = unit_of_time(unit) or CLOCK_UNIT.fullmatch(unit)
            metres = unit == "m" and word.startswith("length")
            if metres or measures_no_time(unit) or (match is MatchQuality.LOOSE and not of_time):
                return Heading(text, "", unit)
        elif self.kind(field) in (Kind.START, Kind.END) and measures_no_time(unit):
            return Heading(text, "", unit)
        return heading


def unit_in(text: str) -> str:
    return next((unit for _, unit in _readings(text[:_LONGEST_HEADING]) if unit), "")


def name_and_unit(text: str) -> tuple[str, str]:
    """Splits any heading, known or not, into a name's key and a unit, and drops its basis."""
    readings = _readings(without_basis(text[:_LONGEST_HEADING])[0])
    return next((reading for reading in readings if reading[1]), readings[0])


def stage_number(field: str, stem: str = "time") -> int | None:
    """The 2 of `time2`."""
    match = _NUMBERED.fullmatch(field)
    return int(match[2]) if match and match[1] == stem else None


def is_typo(typed: str, word: str) -> bool:
    """One letter too many, too few or swapped. In short words a wrong letter makes another word."""
    if len(word) < 4 or abs(len(typed) - len(word)) > 1 or typed == word:
        return False
    at = next((k for k, (a, b) in enumerate(zip(typed, word, strict=False)) if a != b), None)
    if at is None:
        return not max(typed, word, key=len)[-1].isdigit()
    typed, word, long = typed[at:], word[at:], len(word) > 6
    swapped = typed[1::-1] + typed[2:] == word
    return swapped or typed[1:] == word or typed == word[1:] or (long and typed[1:] == word[1:])


def _worth(heading: Heading) -> int:
    if heading.match is MatchQuality.LOOSE and heading.field != "time":
        return 1
    return 2 if heading.field in SHOP_FIELDS or heading.field == "id" else 3


def _spelling(text: str) -> str:
    return key(text) or text


def _numbered(word: str) -> tuple[str, MatchQuality] | None:
    if match := _ORDINAL_TIME.fullmatch(word):
        return f"time{_ORDINALS.index(match[1]) + 1}", MatchQuality.SYNONYM
    for pattern, stem, how in (
        (_STAGE_TIME, "time", MatchQuality.SYNONYM),
        (_MACHINE_COUNT, "machines", MatchQuality.SYNONYM),
        (_PLACE_TIME, "time", MatchQuality.NUMBERED),
    ):
        if match := pattern.fullmatch(word):
            return f"{stem}{int(''.join(match.groups('')))}", how
    return None


@lru_cache(maxsize=4096)
def _readings(text: str) -> list[tuple[str, str]]:
    """A heading as a name alone, and as a name with a unit."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    matches = filter(None, (pattern.fullmatch(text) for pattern in (_BRACKETED, _TRAILING)))
    split = [(key(match[1]), match[2]) for match in matches]
    whole = [(key(text), "")]
    return split + whole if any(sign in text for sign in "%$€£°") else whole + split
