"""The command worst-case."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

import batchshop as bs
from batchshop.cli import INTERRUPTED, contenders, interrupts, options, print_json
from batchshop.cli.options import text

if TYPE_CHECKING:
    from batchshop.validation.own_heuristics import Heuristic

_A_HEURISTIC = "One of our methods, FILE.py:FUNCTION, or a program's command."


@options.reads_instances
def worst_case(
    source: Annotated[
        str,
        Argument(
            metavar="PROBLEM", help="A problem's name, or an instance whose numbers may change."
        ),
    ],
    *,
    reading: options.Reading,
    heuristic: Annotated[
        str | None, text("M", _A_HEURISTIC, "--method", "--heuristic", "--program")
    ] = None,
    against: Annotated[str | None, text("M", "Another heuristic, in the optimum's place.")] = None,
    bound: Annotated[str | None, text("NAME", "Seek where this lower bound is weakest.")] = None,
    most_jobs: Annotated[int, text("N", "For a problem's name: the most jobs.")] = 7,
    vary: Annotated[str | None, text("A,B", "The keys that may change, as time,weight.")] = None,
    time_limit: options.TimeLimit = 60,
    seed: options.Seed = 0,
    params: options.Params = None,
    as_json: options.Json = False,
    outputs: Annotated[
        list[str] | None, text("FILE", "Save as .json, .png, .svg or .pdf.", "-o", "--output")
    ] = None,
) -> None:
    """Seek the small instance on which a heuristic or a bound does worst."""
    from batchshop.problems import PROBLEMS
    from batchshop.report.saving import WORST_CASE_ENDINGS

    paths = options.destinations(outputs, WORST_CASE_ENDINGS, source)
    variants = reading.pop("variant", None) if source in PROBLEMS else None
    if source in PROBLEMS and reading:
        options.refuse(
            f"{next(iter(reading))}: is for an instance's file, not for a problem's name"
        )
    with redirect_stdout(sys.stderr):  # users' functions may print
        worst = bs.worst_case(
            source if source in PROBLEMS else bs.read(source, **reading),
            _named(heuristic, options.assignments(params)),
            time_limit,
            seed,
            against=_named(against, {}),
            bound=bound,
            most_jobs=most_jobs,
            vary=None if vary is None else vary.replace(",", " ").split(),
            params=options.assignments(params),
            variant=variants,
        )
    with interrupts.deferred():
        if as_json:
            print_json(worst.to_dict())
        else:
            print(worst, flush=True)
        for path in paths:
            bs.write(worst, path)
    raise Exit(INTERRUPTED if worst.interrupted else 0)


def _named(name: str | None, params: dict[str, object]) -> "str | Heuristic | None":
    """Returns the method, function or program that a flag names, to which the `params` will go."""
    if name is None or (own := contenders.own_or_none(name)) is None:
        return name
    return own._replace(options=own.options | {"params": params | own.params}).heuristic()
