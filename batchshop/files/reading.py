"""Instances from files, folders and DataFrames."""

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import Literal

from batchshop.files.notes import kept_notes, notice
from batchshop.files.published import checked_format
from batchshop.files.schedules import is_plan
from batchshop.files.shops import choice, general, papers, settings
from batchshop.files.shops.documents import from_document
from batchshop.files.shops.request import (
    Request,
    column_pairs,
    machine_counts,
    objective_of,
    stage_flags,
    unit_of,
)
from batchshop.files.shops.sheets import tables_of
from batchshop.files.shops.steps import is_table_of_steps
from batchshop.files.sources import load
from batchshop.files.tables.books import Book
from batchshop.files.tables.sheets import Frame, too_many_rows
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import MOST_JOBS
from batchshop.pipeline.instances import example
from batchshop.pipeline.options import checked

_EXAMPLE = "example:"


def read(
    source: str | os.PathLike[str] | Frame,
    problem: str | None = None,
    *,
    capacity: float | str | None = None,
    batch_time: float | str | Mapping[str, float | str] | None = None,
    max_wait: float | str | None = None,
    machines: int | Sequence[int] | None = None,
    stages: Sequence[str] | None = None,
    objective: str | Mapping[str, float] | None = None,
    method: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    unit: str | None = None,
    origin: str | datetime.date | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    input_format: str | None = None,
) -> Instance:
    """An instance from a JSON, CSV, TSV or xlsx file, a folder, a DataFrame or "example:PROBLEM".

    A dict of DataFrames, by the names of its sheets, is a workbook.

    The shop's values given here override the file's. A `method` that only one problem has settles
    a table's problem. From `columns` on, the arguments say how to read a table. Whatever is unusual
    in how it was read comes as an `InputNotice` warning, and is kept in the instance's `notes`.

    `input_format` names a published benchmark's: "daste", "hfs", or "dzn", which needs no naming.
    """
    shop: dict[str, object] = {"capacity": capacity, "batch_time": batch_time, "max_wait": max_wait}
    shop["machines"] = None if machines is None else machine_counts(machines)
    request = Request(
        problem=problem,
        method=method,
        shop={key: value for key, value in shop.items() if value is not None},
        stages=stage_flags(stages),
        objective=objective_of(objective),
        columns=column_pairs(columns),
        unit=unit_of(unit),
        origin=origin,
        day_first=checked("day_first", bool | None, day_first),
        sheet=sheet,
        decimal=checked("decimal", Literal[".", ","] | None, decimal),
    )
    notes: list[str] = []
    try:
        with kept_notes() as notes:
            instance = _instance(source, request, encoding, checked_format(input_format))
    finally:
        for note in notes:
            notice(note)
    return instance.with_notes(notes)


def _instance(
    source: object, request: Request, encoding: str | None, input_format: str | None
) -> Instance:
    if isinstance(source, str) and source.startswith(_EXAMPLE) and not input_format:
        content: object = example(source.removeprefix(_EXAMPLE)).to_dict()
    else:
        content = load(source, encoding, input_format)
    if is_plan(content):
        raise InputError(
            f"{source}: is a result, and holds no shop. Give the file that was solved."
        )
    if isinstance(content, Book):
        return from_book(content, request)
    return from_document(content, str(source), request)


def from_book(book: Book, request: Request) -> Instance:
    tables = tables_of(book, request)
    if "settings" in tables:
        request = settings.with_settings(request, settings.in_sheet(tables.pop("settings")))
    jobs, problem = tables["jobs"], choice.settled_problem(request)
    if not jobs.sheet.score:
        raise choice.no_table_of_jobs(jobs)
    may_be_steps = problem in (None, choice.GENERAL) and "steps" not in tables
    if may_be_steps and is_table_of_steps(jobs, request):
        if problem is None:
            choice.refuse_deterioration(jobs, "a row for each step")
        tables["steps"] = tables.pop("jobs")
        return general.from_tables(tables, request)
    if len(jobs.lines) > MOST_JOBS + 1:
        raise too_many_rows(jobs.source)
    if "machine" in jobs.columns and "machines" not in jobs.columns:
        jobs.rename("machine", "machines")
    others = [role for role in tables if role != "jobs"]
    problem = problem or choice.choose(jobs, request, f"the sheet {others[0]}" if others else "")
    if problem == choice.GENERAL:
        return general.from_tables(tables, request)
    for role in others:
        notice(f"{tables[role].source}: is not used: {problem} has no such rules")
    return papers.from_table(jobs, problem, request)
