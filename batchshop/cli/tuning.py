"""The command tune."""

import sys
from contextlib import redirect_stdout
from typing import Annotated, cast

from typer import Argument

import batchshop as bs
from batchshop.cli import contenders, options
from batchshop.cli.options import text


@options.reads_instances
def tune(
    sources: Annotated[
        list[str], Argument(metavar="INSTANCE...", help="Files, or example:PROBLEM.")
    ],
    *,
    reading: options.Reading,
    method: Annotated[
        str,
        text(
            "M",
            "One of our heuristics, FILE.py:FUNCTION, or a program's command.",
            "--method",
            "--heuristic",
            "--program",
        ),
    ],
    levels: Annotated[
        list[str] | None,
        text("KEY=A,B,C,D", "A parameter's levels. ga and eda-de have their papers'.", "--level"),
    ] = None,
    repeats: Annotated[int, text("N", "Seeds for each trial.")] = 3,
    time_limit: Annotated[float, text("SECONDS", "For each run.")] = 60,
    seed: options.Seed = 0,
    params: options.Params = None,
) -> None:
    """Tune a heuristic's parameters by Taguchi's method."""
    from batchshop.report.progress import status_line

    if own := contenders.own_or_none(method):
        reading.pop("method", None)  # only one of ours tells which problem a table is of
    instances = [bs.read(source, **reading) for source in sources]
    # Users' functions may print.
    with status_line() as progress, redirect_stdout(sys.stderr):
        tuning = bs.taguchi(
            instances,
            own.function if own else method,
            cast("dict[str, list[object]]", options.assignments(levels, "--level")),  # it checks
            repeats=repeats,
            time_limit=time_limit,
            seed=seed,
            params=options.assignments(params) | (own.params if own else {}),
            progress=progress,
        )
    print(tuning)
