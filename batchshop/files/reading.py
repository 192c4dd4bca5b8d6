"""`read`: an instance from a file, a folder or DataFrames."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, cast

from batchshop.files.benchmark_formats import checked_format
from batchshop.files.notes import collected_notes, notice
from batchshop.files.schedules import is_plan
from batchshop.files.shops import general_reader, paper_problems, problem_inference, settings
from batchshop.files.shops.calendars import shifts_of
from batchshop.files.shops.column_rules import column_rules, split_off_rules
from batchshop.files.shops.jobs import take_open_counts
from batchshop.files.shops.json_documents import from_document
from batchshop.files.shops.layouts import with_choices_in_rows, with_jobs_in_rows
from batchshop.files.shops.long_format import is_table_of_steps, refuse_steps_without_jobs
from batchshop.files.shops.paired_columns import as_table_of_steps
from batchshop.files.shops.read_options import (
    ReadOptions,
    basis_of,
    machine_counts,
    objective_of,
    stage_options,
    texts_of,
    time_zone_of,
    unit_of,
)
from batchshop.files.shops.shared_machines import implied_stages
from batchshop.files.shops.sheet_roles import tables_of
from batchshop.files.shops.speeds import doubt_speeds
from batchshop.files.sources import load
from batchshop.files.tables.raw_sheets import Frame, too_many_rows
from batchshop.files.tables.table import Table
from batchshop.files.tables.workbooks import Workbook
from batchshop.files.variant_sheets import split_off_variants
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import MOST_JOBS
from batchshop.instances.variants import Variant
from batchshop.pipeline.given import as_schedule
from batchshop.pipeline.instances import example, with_variants
from batchshop.pipeline.options import checked
from batchshop.schedules.schedule import Schedule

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
    share: str | Sequence[str] | None = None,
    hours: str | Sequence[str] | None = None,
    objective: str | Mapping[str, float] | None = None,
    method: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | str | os.PathLike[str] | None = None,
    unit: str | None = None,
    origin: str | datetime.date | None = None,
    time_zone: str | None = None,
    now: float | str | datetime.date | None = None,
    plan: Schedule | None = None,
    time_per: str | None = None,
    size_per: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    input_format: str | None = None,
    variant: Variant | Sequence[Variant] | None = None,
) -> Instance:
    """Reads an instance: a JSON, CSV, TSV or xlsx file, a folder, a DataFrame or "example:PROBLEM".

    A dict of DataFrames, by the names of its sheets, is a workbook.

    The shop's values given here override the file's. A `method` that only one problem has settles
    a table's problem. From `columns` on, the arguments say how to read a table. Whatever is unusual
    in how it was read comes as an `InputNotice` warning, and is kept in the instance's `notes`.

    `share`, such as "Kiln=Bisque,Glaze", names stages that have the same machines. `hours`, such as
    "Mon-Fri 9-17", are when someone is there: ovens then run on, and other machines stop.
    `columns` maps meanings to headings, or names a file that holds the sheet `columns`.
    `time_zone`, such as "Europe/Berlin", lets a change of the clocks count.
    `now`, a time or a date, is when the plan begins. Fixed steps that start before it are history.
    `plan` gives the steps that the sheet `progress` leaves out, and the jobs that are over.
    `time_per` and `size_per`, such as "order", say what a value is for where its heading does not.

    `sheet` names that of the jobs, or one of the instances in a benchmark's file.
    `input_format` names a published benchmark's: "daste" or "hfs". The content tells the others,
    which are "dzn", "jsp", "taillard", "fjs" and "cjs".

    The shop gets each `variant`. One that the file names has no code until it is given.
    """
    variants = _listed(variant)
    shop: dict[str, object] = {"capacity": capacity, "batch_time": batch_time, "max_wait": max_wait}
    shop["machines"] = None if machines is None else machine_counts(machines)
    options = ReadOptions(
        problem=problem,
        method=method,
        shop_values={key: value for key, value in shop.items() if value is not None},
        stages=stage_options(stages),
        share=texts_of(share, "share"),
        hours=texts_of(hours, "hours"),
        objective=objective_of(objective),
        columns=column_rules(columns, encoding),
        unit=unit_of(unit),
        origin=origin,
        time_zone=time_zone_of(time_zone),
        now=now,
        plan=None if plan is None else as_schedule(plan),
        time_per=basis_of(time_per, "--time-per"),
        size_per=basis_of(size_per, "--size-per"),
        day_first=checked("day_first", bool | None, day_first),
        sheet=sheet,
        decimal=checked("decimal", Literal[".", ","] | None, decimal),
        has_variant=bool(variants),
    )
    notes: list[str] = []
    try:
        with collected_notes() as notes:
            instance = _instance(source, options, encoding, checked_format(input_format))
    finally:
        for note in notes:
            notice(note)
    return with_variants(instance.with_notes(notes), variants)


def _listed(variant: object) -> list[Variant]:
    if variant is None:
        return []
    given = variant if isinstance(variant, list | tuple) else [variant]
    for each in given:
        if not isinstance(each, Variant):
            raise InputError(f"variant: expected a Variant, such as Cart(), not {each!r:.60}")
    return cast(list[Variant], list(given))


def _instance(
    source: object, options: ReadOptions, encoding: str | None, input_format: str | None
) -> Instance:
    if isinstance(source, str) and source.startswith(_EXAMPLE) and not input_format:
        content: object = example(source.removeprefix(_EXAMPLE)).to_dict()
    else:
        content = load(source, encoding, input_format, options.sheet)
    if is_plan(content):
        raise InputError(
            f"{source}: is a result, and holds no shop. Give the file that was solved."
        )
    if not isinstance(content, Workbook):
        return from_document(content, str(source), options)
    book, twists = split_off_variants(content)
    return from_workbook(book, options).model_copy(update={"variants": twists or None})


def from_workbook(book: Workbook, options: ReadOptions) -> Instance:
    """Infers the problem and the table's format, wide or long, and calls the matching reader."""
    book, rules = split_off_rules(book, options.columns)
    options = replace(options, columns=rules)
    tables = tables_of(book, options)
    if options.share and not (options.stages or len(tables) > 1 or tables["jobs"].has_times):
        options = replace(options, stages=implied_stages(tables["jobs"], options.share))
        tables = tables_of(book, options)
        tables["jobs"].take_first_as_id(even_if_headed=True)
    if options.hours:
        tables["shifts"] = shifts_of(options.hours, tables.get("shifts"))
    if "settings" in tables:
        options = settings.with_settings(options, settings.in_sheet(tables.pop("settings")))
    problem = problem_inference.requested_problem(options)
    may_be_steps = problem in (None, problem_inference.GENERAL) and "steps" not in tables
    jobs = _laid_out(tables, options, may_be_steps=may_be_steps)
    take_open_counts(jobs)
    if "machines" in tables:
        doubt_speeds(tables["machines"])
    for table in tables.values() if options.has_variant else ():
        table.keep_as_data("penalty")  # to which a variant gives its own meaning
        table.keep_as_data("speed")
    if not jobs.sheet.score and not jobs.has_times:
        raise problem_inference.no_table_of_jobs(jobs)
    if may_be_steps and is_table_of_steps(jobs, options):
        if problem is None:
            problem_inference.refuse_deterioration(jobs, "a row for each step")
        tables["steps"] = tables.pop("jobs")
        return general_reader.from_tables(tables, options)
    refuse_steps_without_jobs(jobs)
    if len(jobs.lines) > MOST_JOBS + 1:
        raise too_many_rows(jobs.source)
    if "machine" in jobs.columns and "machines" not in jobs.columns:
        jobs.rename("machine", "machines")
    others = [role for role in tables if role != "jobs"]
    problem = problem or problem_inference.infer_problem(
        jobs, options, f"the sheet {others[0]}" if others else ""
    )
    if problem == problem_inference.GENERAL:
        return general_reader.from_tables(tables, options)
    for role in others:
        notice(f"{tables[role].source}: is not used: {problem} has no such rules")
    return paper_problems.from_table(jobs, problem, options)


def _laid_out(tables: dict[str, Table], options: ReadOptions, *, may_be_steps: bool) -> Table:
    """Brings the tables into the usual layouts, and returns that of the jobs."""
    jobs = tables["jobs"]
    if "steps" in tables:
        tables["steps"] = with_choices_in_rows(tables["steps"])
        return jobs
    if not options.stages or "stage" in jobs.columns:
        problem_inference.assume_time_column(jobs)
    jobs = with_jobs_in_rows(jobs)
    if may_be_steps and "machines" not in options.shop_values:
        jobs = with_choices_in_rows(as_table_of_steps(jobs))
    tables["jobs"] = jobs
    return jobs
