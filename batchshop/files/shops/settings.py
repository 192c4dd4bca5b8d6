"""The shop's settings: origin, unit, objective, name and so on.

They come from the sheet `settings`, or from columns of a single table. Flags override both.
"""

import datetime
from collections.abc import Iterator
from dataclasses import replace

from batchshop.files.notes import AmbiguousInput, notice
from batchshop.files.shops.read_options import (
    ReadOptions,
    basis_of,
    objective_of,
    terms_of,
    time_zone_of,
    unit_of,
)
from batchshop.files.tables.header_matching import is_typo
from batchshop.files.tables.raw_sheets import RawRow, is_empty
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.dates import shown
from batchshop.files.values.labels import FAILED_FORMULA, key, label
from batchshop.files.values.numbers import NumberParser
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.fields import LARGEST_NUMBER

EXACT = "exact"

_SETTINGS = (
    "origin",
    "unit",
    "objective",
    "name",
    "names",
    "now",
    "then",
    "time_per",
    "size_per",
    "time_zone",
)
_WORDS = {key(name): name for name in _SETTINGS} | {"timeunit": "unit", "units": "unit"}
_WORDS |= {"start": "origin", "startdate": "origin", "instance": "name", "goal": "objective"}

Setting = tuple[str, object, str]  # its name, its value and its place


def in_sheet(table: Table) -> Iterator[Setting]:
    """A name, and to its right a value. The header may be missing."""
    headed = "setting" in table.columns or "value" in table.columns
    top = [] if headed else [*table.sheet.title, table.sheet.header]
    at = table.columns.get("setting")
    for line in (*top, *table.lines):
        first = next((k for k, cell in enumerate(line.cells) if not is_empty(cell)), 0)
        word, *rest = [*line.cells[first if at is None else at :], "", ""]
        value = table.cell(line, "value") if "value" in table.columns else rest[0]
        place, typed = table.place(line, "value"), key(label(word))
        if typed in _WORDS:
            yield _WORDS[typed], value, place
        elif any(is_typo(typed, key(name)) for name in _SETTINGS):
            raise InputError(
                f"{table.place(line, 'setting')}: {unknown('setting', word, _SETTINGS)}"
            )
        elif not is_empty(value):
            notice(f"{table.place(line)}: ignored the unknown setting {label(word)!r}")


def in_columns(table: Table, *fields: str) -> Iterator[Setting]:
    for field in fields:
        lines: list[RawRow] = table.lines if field in table.columns else []
        seen = set()
        for line in lines:
            if (text := label(cell := table.cell(line, field))) not in seen:
                seen.add(text)
                yield _WORDS[field], cell, table.place(line, field)


def with_settings(options: ReadOptions, settings: Iterator[Setting]) -> ReadOptions:
    found: dict[str, tuple[object, str]] = {}
    for name, value, place in settings:
        if isinstance(value, str) and FAILED_FORMULA.fullmatch(value):
            raise InputError(f"{place}: {value!r} is a formula that failed")
        if not is_empty(value) and found.setdefault(name, (value, place))[0] != value:
            raise InputError(f"{place}: differs from {found[name][1]}, but the shop has one {name}")
    if "origin" in found and options.origin is None:
        options = replace(options, origin=found["origin"][0], origin_place=found["origin"][1])
    if "unit" in found:
        unit = unit_of(*found["unit"])
        if options.unit not in (None, unit):
            notice(f"{found['unit'][1]}: plain times are read in {options.unit}, as --unit says")
        options = replace(options, unit=options.unit or unit)
    if "time_zone" in found and options.time_zone is None:
        options = replace(options, time_zone=time_zone_of(*found["time_zone"]))
    if "objective" in found and options.objective is None:
        options = replace(options, objective=objective_of(*found["objective"]))
    if "now" in found and options.now is None:
        options = replace(options, now=found["now"][0], now_place=found["now"][1])
    if "then" in found:
        options = replace(options, then=terms_of(*found["then"]))
    if "time_per" in found and options.time_per is None:
        options = replace(options, time_per=basis_of(*found["time_per"]))
    if "size_per" in found and options.size_per is None:
        options = replace(options, size_per=basis_of(*found["size_per"]))
    if "name" in found:
        options = replace(options, name=label(found["name"][0]))
    if "names" in found:
        if key(label(found["names"][0])) != EXACT:
            raise InputError(f"{found['names'][1]}: should be {EXACT}, or empty")
        options = replace(options, exact_names=True)
    return options


def set_origin(converter: UnitConverter, options: ReadOptions, jobs: Table | None) -> str | None:
    """Sets time 0, by default to the earliest release, and gives it as a document holds it."""
    if options.origin is not None:
        try:
            converter.set_origin(options.origin)
        except ValueError as error:
            message = f"{options.origin_place or '--origin'}: {label(options.origin)!r} {error}"
            raise AmbiguousInput(message, getattr(error, "options", ())) from None
    elif jobs and (releases := list(_dated_releases(jobs, converter))):
        converter.set_origin(first := min(releases))
        notice(f"{jobs.source}: time 0 is the earliest release, {shown(first)}. --origin moves it.")
    if converter.origin is None:
        return None
    if options.origin_place and _is_iso(options.origin):
        return str(options.origin)
    converter.unit = converter.unit or "min"
    return shown(converter.origin).replace(" ", "T")


def now_of(options: ReadOptions, converter: UnitConverter) -> float | None:
    if options.now is None:
        return None
    cell = options.now.strip() if isinstance(options.now, str) else options.now
    try:
        now = converter.moment(cell, NumberParser([cell], options.decimal), "", end_of_day=False)
        if not 0 <= now <= LARGEST_NUMBER:
            raise ValueError("is before time 0. --origin moves that." if now < 0 else "is no time")
    except ValueError as error:
        message = f"{options.now_place}: {label(cell)!r} {error}"
        raise AmbiguousInput(message, getattr(error, "options", ())) from None
    return now


def _dated_releases(table: Table, converter: UnitConverter) -> Iterator[datetime.datetime]:
    for cell in table.filled("release"):
        try:
            if converter.is_date(cell):
                yield converter.dates.read(cell)
        except ValueError:
            continue  # its fault is named when the rows are read


def _is_iso(cell: object) -> bool:
    try:
        return isinstance(cell, str) and datetime.datetime.fromisoformat(cell).tzinfo is None
    except ValueError:
        return False
