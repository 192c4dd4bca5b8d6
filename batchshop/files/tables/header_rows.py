"""What a sheet's headings mean in view of each other, and of the rows under them."""

import re

from batchshop.files.tables.columns import Kind
from batchshop.files.tables.header_matching import Heading, MatchQuality, Vocabulary, stage_number
from batchshop.files.tables.raw_sheets import RawRow, RawSheet, cell_at
from batchshop.files.values.dates import with_year_first
from batchshop.files.values.labels import key, label
from batchshop.files.values.numbers import is_number
from batchshop.files.values.units import is_unit

DASHES = ("", "-", "\u2013", "\u2014")
_YEAR_FIRST = re.compile(r"y+\W?m+\W?d")


def headings_and_lines(
    sheet: RawSheet, vocabulary: Vocabulary
) -> tuple[list[Heading], list[RawRow]]:
    """Returns a sheet's matched headings, and its rows of data."""
    headings = [vocabulary.heading(label(cell)) for cell in sheet.header.cells]
    lines = [line for line in sheet.rows if line.cells != sheet.header.cells]
    if lines and _holds_units(lines[0], headings, vocabulary):
        headings = _with_units(lines.pop(0), headings, vocabulary)
    lines = _with_years_spelled_out(lines, headings, vocabulary)
    headings = _with_numbered_settled(headings)
    if {"id", "step"} <= vocabulary.columns.keys():
        headings = _with_steps_settled(headings, lines)
    return headings, lines


def _kind(heading: Heading, vocabulary: Vocabulary) -> Kind | None:
    return vocabulary.kind(heading.field) if heading.field else None


def _holds_units(line: RawRow, headings: list[Heading], vocabulary: Vocabulary) -> bool:
    """Whether a row has nothing but units, and headings that are merged into it."""
    own = [
        (heading, label(cell).lower().strip("()[] "))
        for heading, cell in zip(headings, line.cells, strict=False)
        if label(cell) != heading.text
    ]
    own = [(heading, word) for heading, word in own if word not in (*DASHES, "unit", "units")]
    return bool(own) and all(
        is_unit(word) and _kind(h, vocabulary) is not Kind.LABEL for h, word in own
    )


def _with_units(line: RawRow, headings: list[Heading], vocabulary: Vocabulary) -> list[Heading]:
    headings = list(headings)
    for at, (heading, cell) in enumerate(zip(headings, line.cells, strict=False)):
        unit = label(cell).strip("()[] ")
        if is_unit(unit.lower()) and unit != heading.text and unit.lower() != heading.unit:
            headings[at] = vocabulary.heading(f"{heading.text} ({unit})")
    return headings


def _with_years_spelled_out(
    lines: list[RawRow], headings: list[Heading], vocabulary: Vocabulary
) -> list[RawRow]:
    """Gives dates their full year where a heading such as "due (yy-mm-dd)" says how.

    That order also holds for the table's other dates, unless their headings have their own.
    """
    if not (dated := {at for at, own in enumerate(headings) if _YEAR_FIRST.match(own.unit)}):
        return lines
    for at, heading in enumerate(headings):
        if _kind(heading, vocabulary) in (Kind.START, Kind.END) and not heading.unit:
            dated.add(at)
    return [
        line._replace(
            cells=[with_year_first(c) if at in dated else c for at, c in enumerate(line.cells)]
        )
        for line in lines
    ]


def _with_numbered_settled(headings: list[Heading]) -> list[Heading]:
    """Beside another column of times, M1 is a number of machines, and Machine 1 is no time."""
    surer = [h for h in headings if h.match is not MatchQuality.NUMBERED]
    several = len(headings) - len(surer) > 1
    has_other_times = any(
        stage_number(h.field) is not None
        or (h.field == "time" and not (several and h.match is MatchQuality.LOOSE))
        for h in surer
    )

    def settled(heading: Heading) -> Heading:
        counts = re.fullmatch(r"m\d+", key(heading.text))
        return heading._replace(field=heading.field.replace("time", "machines") if counts else "")

    return [
        settled(h) if has_other_times and h.match is MatchQuality.NUMBERED else h for h in headings
    ]


def _with_steps_settled(headings: list[Heading], lines: list[RawRow]) -> list[Heading]:
    """Numbered tasks of a job are its steps, and a column of numbers goes before one of names."""

    def texts(at: int) -> list[str]:
        return [text for line in lines if (text := label(cell_at(line.cells, at)))]

    def having(*fields: str) -> list[int]:
        return [at for at, heading in enumerate(headings) if heading.field in fields]

    headings = list(headings)
    if any(headings[at].match is MatchQuality.EXPLICIT for at in having("step")):
        return headings
    tasks = [at for at in having("id") if key(headings[at].text) == "task"]
    owners = (texts(at) for at in having("id", "route") if at not in tasks)
    if tasks and any(len(set(names)) < len(names) for names in owners):
        for at in tasks:
            numbered = all(any(map(str.isdecimal, text)) for text in texts(at))
            if numbered and headings[at].match is not MatchQuality.EXPLICIT:
                headings[at] = headings[at]._replace(field="step", match=MatchQuality.LOOSE)
    if len(steps := having("step")) > 1:
        numbers = [at for at in steps if (own := texts(at)) and all(map(is_number, own))]
        for at in (at for at in steps if numbers and at not in numbers):
            field = "" if having("stage", "machine", "machines") else "stage"
            headings[at] = headings[at]._replace(field=field, match=MatchQuality.LOOSE)
    return headings
