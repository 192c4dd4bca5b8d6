"""The sheet `settings`, and the columns that stand for it in one table. Flags override both."""

import datetime
from collections.abc import Iterator
from dataclasses import replace

from batchshop.files.notes import Unsettled, notice
from batchshop.files.shops.request import Request, objective_of, unit_of
from batchshop.files.tables.headers import is_slip
from batchshop.files.tables.scales import Scales
from batchshop.files.tables.sheets import Line, is_empty
from batchshop.files.tables.table import Table
from batchshop.files.values.dates import shown
from batchshop.files.values.labels import FAILED_FORMULA, key, label
from batchshop.instances.errors import InputError, unknown

EXACT = "exact"

_SETTINGS = ("origin", "unit", "objective", "name", "names")
_WORDS = {name: name for name in _SETTINGS} | {"timeunit": "unit", "units": "unit"}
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
        elif any(is_slip(typed, name) for name in _SETTINGS):
            raise InputError(
                f"{table.place(line, 'setting')}: {unknown('setting', word, _SETTINGS)}"
            )
        elif not is_empty(value):
            notice(f"{table.place(line)}: ignored the unknown setting {label(word)!r}")


def in_columns(table: Table, *fields: str) -> Iterator[Setting]:
    for field in fields:
        lines: list[Line] = table.lines if field in table.columns else []
        seen = set()
        for line in lines:
            if (text := label(cell := table.cell(line, field))) not in seen:
                seen.add(text)
                yield _WORDS[field], cell, table.place(line, field)


def with_settings(request: Request, settings: Iterator[Setting]) -> Request:
    found: dict[str, tuple[object, str]] = {}
    for name, value, place in settings:
        if isinstance(value, str) and FAILED_FORMULA.fullmatch(value):
            raise InputError(f"{place}: {value!r} is a formula that failed")
        if not is_empty(value) and found.setdefault(name, (value, place))[0] != value:
            raise InputError(f"{place}: differs from {found[name][1]}, but the shop has one {name}")
    if "origin" in found and request.origin is None:
        request = replace(request, origin=found["origin"][0], origin_place=found["origin"][1])
    if "unit" in found:
        unit = unit_of(*found["unit"])
        if request.unit not in (None, unit):
            notice(f"{found['unit'][1]}: plain times are read in {request.unit}, as --unit says")
        request = replace(request, unit=request.unit or unit)
    if "objective" in found and request.objective is None:
        request = replace(request, objective=objective_of(*found["objective"]))
    if "name" in found:
        request = replace(request, name=label(found["name"][0]))
    if "names" in found:
        if key(label(found["names"][0])) != EXACT:
            raise InputError(f"{found['names'][1]}: should be {EXACT}, or empty")
        request = replace(request, exact_names=True)
    return request


def set_origin(scales: Scales, request: Request, jobs: Table | None) -> str | None:
    """Sets time 0, by default to the earliest release, and gives it as a document holds it."""
    if request.origin is not None:
        try:
            scales.set_origin(request.origin)
        except ValueError as error:
            message = f"{request.origin_place or '--origin'}: {label(request.origin)!r} {error}"
            raise Unsettled(message, getattr(error, "options", ())) from None
    elif jobs and (releases := list(_dated_releases(jobs, scales))):
        scales.set_origin(first := min(releases))
        notice(f"{jobs.source}: time 0 is the earliest release, {shown(first)}. --origin moves it.")
    if scales.origin is None:
        return None
    if request.origin_place and _is_iso(request.origin):
        return str(request.origin)
    scales.unit = scales.unit or "min"
    return shown(scales.origin).replace(" ", "T")


def _dated_releases(table: Table, scales: Scales) -> Iterator[datetime.datetime]:
    for cell in table.filled("release"):
        try:
            if scales.is_date(cell):
                yield scales.dates.read(cell)
        except ValueError:
            continue  # its fault is named when the rows are read


def _is_iso(cell: object) -> bool:
    try:
        return isinstance(cell, str) and datetime.datetime.fromisoformat(cell).tzinfo is None
    except ValueError:
        return False
