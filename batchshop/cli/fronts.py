"""The command pareto."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

from typer import Argument, Exit

import batchshop as bs
from batchshop.cli import BAD_INPUT, INTERRUPTED, INVALID, interrupts, options, print_json, say
from batchshop.cli.announcing import announcing
from batchshop.cli.options import text

if TYPE_CHECKING:
    from batchshop.fronts.front import Front
    from batchshop.fronts.quality import Comparison


@options.reads_instances
def pareto(
    source: options.Source,
    objectives: Annotated[
        list[str],
        Argument(metavar="FIRST SECOND", help="Two terms, or a term and a variant's cost."),
    ],
    *,
    reading: options.Reading,
    method: Annotated[str, text("M", "The method of each solve.")] = "auto",
    time_limit: Annotated[float, text("SECONDS", "For the whole front.")] = 60,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    heuristics: Annotated[
        list[str] | None,
        text(
            "FILE.py:FUNCTION",
            "Your function: instance to a list of schedules. May end in :KEY=VALUE.",
            "--heuristic",
        ),
    ] = None,
    reference: Annotated[str | None, text("A,B", "The hypervolume's reference point.")] = None,
    as_json: options.Json = False,
    outputs: Annotated[
        list[str] | None,
        text("FILE", "Save as .json, .csv, .tsv, .xlsx, .png, .svg or .pdf.", "-o", "--output"),
    ] = None,
) -> None:
    """Find the front of two objectives, and judge a heuristic's own."""
    from batchshop.fronts.own_fronts import loaded
    from batchshop.fronts.quality import checked_reference
    from batchshop.report.fronts import FRONT_ENDINGS
    from batchshop.validation.own_heuristics import described

    paths = options.destinations(outputs, FRONT_ENDINGS, source)
    corner = None if reference is None else checked_reference(options.parsed(reference))
    with redirect_stdout(sys.stderr):  # their files may print
        functions = {
            label: loaded(*options.name_and_params(label, "--heuristic"))
            for label in heuristics or ()
        }
    instance = bs.read(source, **reading)
    names = [name.strip() for word in objectives for name in word.split(",")]
    with announcing(instance, as_json) as progress:
        front = bs.pareto(
            instance,
            names,
            method,
            time_limit=time_limit,
            workers=workers,
            seed=seed,
            progress=progress,
        )

    comparisons, status = [], 0 if front.points else INVALID
    for label, function in () if front.interrupted else functions.items():
        try:
            with redirect_stdout(sys.stderr):
                comparisons.append(
                    front.compare(
                        function, reference=corner, name=label, time_limit=time_limit, seed=seed
                    )
                )
        except KeyboardInterrupt:
            status = INTERRUPTED
            break
        except (Exception, SystemExit) as error:  # the front is not lost to a heuristic's fault
            cause = error if isinstance(error, bs.InputError) else f"{label}: {described(error)}"
            say(f"error: {cause}")
            status = INVALID
    _deliver(front, comparisons, as_json, paths, INTERRUPTED if front.interrupted else status)


@interrupts.deferred()
def _deliver(
    front: "Front", beside: Sequence["Comparison"], as_json: bool, paths: list[Path], status: int
) -> NoReturn:
    """Prints, saves and exits. A file that cannot be saved costs no other."""
    from batchshop.report.fronts import front_document, write_front

    try:
        if as_json:
            print_json(front_document(front, beside))
        else:
            print(front.body(), *beside, sep="\n\n", flush=True)
    finally:
        for path in paths:
            try:
                write_front(front, path, beside)
            except bs.InputError as error:
                say(f"error: {error}")
                status = status or BAD_INPUT
    raise Exit(status)
