"""The commands replan and what-if."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

from typer import Argument, Exit

import batchshop as bs
from batchshop.cli import BAD_INPUT, INTERRUPTED, INVALID, interrupts, options, print_json, say
from batchshop.cli.announcing import announcing
from batchshop.cli.options import text
from batchshop.cli.plans import plan_alone, shop_and_plan, shop_at
from batchshop.cli.solving import Outputs, deliver

if TYPE_CHECKING:
    from collections.abc import Mapping

    from batchshop.instances.base import Instance
    from batchshop.pipeline.result import Result
    from batchshop.planning.side_by_side import WhatIf
    from batchshop.schedules.schedule import Schedule


@options.reads_instances
def replan(
    source: options.Source,
    file: Annotated[str, Argument(metavar="PLAN", help="The old plan, as it was saved.")],
    *,
    reading: options.Reading,
    freeze: Annotated[str, text("T", 'Pin the runs that start within that time, as "4 h".')] = "0",
    move_cost: Annotated[
        float | None, text("X", "The price of moving a step. By default a small one; 0 is free.")
    ] = None,
    method: Annotated[str, text("M", "One that the command methods lists.")] = "auto",
    time_limit: options.TimeLimit = 60,
    gap: options.Gap = "0",
    workers: options.Workers = None,
    seed: options.Seed = 0,
    solver: options.Solver = "highs",
    params: options.Params = None,
    as_json: options.Json = False,
    outputs: Outputs = None,
) -> None:
    """Plan again from --now on, and list what changes."""
    from batchshop.planning.times import moment
    from batchshop.presentation.summary import fact_lines
    from batchshop.report.saving import RESULT_ENDINGS

    paths = options.destinations(outputs, RESULT_ENDINGS, source)
    now = reading.get("now")
    today = bs.General.of(shop_at(now, source, reading, plan_alone(file)))
    with announcing(today, as_json) as progress:
        result = bs.replan(
            today,
            options.schedule(file, reading, today),
            None if now is None else moment(today, "now", now, day_first=reading.get("day_first")),
            freeze,
            move_cost,
            method=method,
            time_limit=time_limit,
            gap=options.fraction(gap),
            workers=workers,
            seed=seed,
            solver=solver,
            params=options.assignments(params),
            progress=progress,
        )
    with interrupts.deferred():
        notes = [("note", note) for note in result.instance.notes[len(today.notes) :]]
        for line in fact_lines(notes):
            (say if as_json else print)(line)
        deliver(result, as_json, paths, old_plan=file)


@options.reads_instances
def what_if(
    source: Annotated[str, Argument(metavar="SHOP", help="The shop as it is.")],
    others: Annotated[
        list[str] | None, Argument(metavar="[OTHER]...", help="The shop as it could be.")
    ] = None,
    *,
    reading: options.Reading,
    promises: Annotated[
        list[str] | None,
        text("JOB[=DATE]", "Also try SHOP with that deadline, or seek the earliest.", "--promise"),
    ] = None,
    plan: Annotated[
        str | None, text("PLAN", "A plan to start from, and whose history to keep.")
    ] = None,
    time_limit: Annotated[float, text("SECONDS", "For each shop.")] = 60,
    gap: options.Gap = "0",
    workers: options.Workers = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    outputs: Annotated[
        list[str] | None,
        text("FILE", "Save as .json, .csv, .tsv, .xlsx, .png, .svg or .pdf.", "-o", "--output"),
    ] = None,
    plans: Annotated[
        str | None, text("FOLDER", "Save each shop's plan there.", "--save-plans")
    ] = None,
) -> None:
    """Compare a shop with others, or with a promised date."""
    from batchshop.planning.what_if import at_the_time_of, promised
    from batchshop.report.saving import DATA_ENDINGS, PICTURE_ENDINGS

    sources = [source, *(others or ())]
    if len(sources) == 1 and not promises:
        options.refuse("give another shop to compare with, or --promise JOB=DATE")
    paths = options.destinations(outputs, (*DATA_ENDINGS, *PICTURE_ENDINGS), *sources)
    for path in paths:
        if plan is not None and options.is_same_file(path, plan):
            options.refuse(f"{path}: is the plan itself. Save under another name.")
    shops, start = _shops_and_plan(sources, plan, reading)
    first = next(iter(shops.values()))
    dates = _dates(promises or [], first)
    if asked := [job for job, date in dates.items() if not date]:
        if len(dates) > 1 or others or paths:
            options.refuse("--promise JOB, with no date, takes no other shop or promise, and no -o")
        with announcing(at_the_time_of(start, first), as_json) as progress:
            earliest = bs.earliest_finish(
                first,
                *asked,
                plan=start,
                time_limit=time_limit,
                workers=workers,
                seed=seed,
                progress=progress,
            )
        _deliver_earliest(earliest, asked[0], as_json, plans)
    promise = ", ".join(f"{job} by {date}" for job, date in dates.items())
    if promise:
        shops[promise] = promised(first, dates, reading.get("day_first"))
    with announcing(at_the_time_of(start, first), as_json) as progress:
        results = bs.what_if(
            shops,
            time_limit=time_limit,
            gap=options.fraction(gap),
            workers=workers,
            seed=seed,
            plan=start,
            progress=progress,
        )
    _deliver_comparison(results, promise, as_json, paths, plans)


@interrupts.deferred()
def _deliver_earliest(result: "Result", job: str, as_json: bool, plans: str | None) -> NoReturn:
    from batchshop.presentation.tables import printable

    when, lead = bs.General.of(result.instance).when, f"{printable(job)} can be done"
    if as_json:
        print_json(result.to_dict())
    elif result.objective is None:
        print(f"\n{printable(job)}: no date, as the status is {result.status}.")
    else:
        sooner = "No sooner date is possible."
        if result.status != "optimal":
            sooner = f"It cannot be done before {when(result.lower_bound)}."
        others = "with no other job later than its due date or its present end"
        print(f"\n{lead} at {when(result.objective)}, {others}. {sooner}")
    if not _plans_saved({job: result}, plans):
        raise Exit(BAD_INPUT)
    raise Exit(INTERRUPTED if result.interrupted else INVALID if result.schedule is None else 0)


@interrupts.deferred()
def _deliver_comparison(
    results: "WhatIf", promise: str, as_json: bool, paths: list[Path], plans: str | None
) -> NoReturn:
    """Prints the table, saves and exits. `promise` names the shop that has one, if there is any."""
    from batchshop.presentation.tables import printable

    try:
        if as_json:
            print_json(results.to_dict())
        else:
            print(f"\n{results}", flush=True)
        if promise and not as_json:
            print(f"\n{printable(promise)}: {_PROMISE[results[promise].status]}", flush=True)
    finally:
        saved = [*(_saved(results, path) for path in paths), _plans_saved(results, plans)]
    if any(result.interrupted for result in results.values()):
        raise Exit(INTERRUPTED)
    if not all(saved):
        raise Exit(BAD_INPUT)
    raise Exit(INVALID if all(result.schedule is None for result in results.values()) else 0)


_PROMISE = {
    **dict.fromkeys(("optimal", "feasible"), "yes, a checked plan keeps this promise."),
    "infeasible": "no, it is proven that no plan keeps this promise.",
    "unknown": "not known. No plan was found that keeps this promise, but one may exist.",
}


def _shops_and_plan(
    sources: list[str], plan: str | None, reading: options.Reading
) -> tuple[dict[str, "Instance"], "Schedule | None"]:
    """Reads the shops and the plan. A shop is named by its file, with the folder if need be."""
    if len(set(sources)) < len(sources):
        options.refuse("a shop is given twice")
    stems = [Path(source).stem for source in sources]
    names = stems if len(set(stems)) == len(stems) else sources
    if plan is None:
        return {n: bs.read(each, **reading) for n, each in zip(names, sources, strict=True)}, None
    pairs = [shop_and_plan(source, plan, reading) for source in sources]
    return {name: pair[0] for name, pair in zip(names, pairs, strict=True)}, pairs[0][1]


def _dates(promises: list[str], shop: "Instance") -> dict[str, str]:
    """Returns each promised date by job, or none. A job's name may hold the sign; no date does."""
    dates, jobs = {}, {row.id for row in shop.rows}
    for promise in map(str.strip, promises):
        job, sign, date = (promise, "", "") if promise in jobs else promise.rpartition("=")
        if not job.strip() or (sign and not date.strip()):
            options.refuse(f"--promise: should be one of the jobs or JOB=DATE, not {promise!r}")
        dates[job.strip()] = date.strip()
    return dates


def _plans_saved(results: "Mapping[str, Result]", folder: str | None) -> bool:
    from batchshop.report.what_if import write_plans

    try:
        for path in write_plans(results, Path(folder)) if folder else ():
            say(f"saved {path}")
    except bs.InputError as error:
        say(f"error: {error}")
        return False
    return True


def _saved(results: "WhatIf", path: Path) -> bool:
    from batchshop.report.what_if import write_what_if

    try:
        write_what_if(results, path)
    except bs.InputError as error:
        say(f"error: {error}")
        return False
    return True
