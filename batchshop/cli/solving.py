"""The commands solve, formulations and methods."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

from typer import Argument, Context, Exit, Option

import batchshop as bs
from batchshop.cli import BAD_INPUT, INTERRUPTED, INVALID, interrupts, options, print_json, say
from batchshop.cli.announcing import announcing
from batchshop.cli.options import text

if TYPE_CHECKING:
    from batchshop.instances.base import Instance
    from batchshop.instances.general import General
    from batchshop.instances.general.parts import Equipped
    from batchshop.pipeline.result import Result
    from batchshop.schedules.conflict import Rule

# Each kind of rule that can leave a shop without a schedule: its name in advice, and its test.
RULES_TO_EASE: dict["Rule", tuple[str, Callable[["General"], bool]]] = {
    "deadline": ("a deadline", lambda shop: any(job.deadline is not None for job in shop.jobs)),
    "max_wait": (
        "a max_wait",
        lambda shop: any(step.max_wait is not None for job in shop.jobs for step in job.steps),
    ),
    "within": (
        "a limit under within",
        lambda shop: any(step.within for job in shop.jobs for step in job.steps),
    ),
    "min_load": ("a min_load", lambda shop: any(each.min_load for each in _machines(shop))),
    "open": (
        "the opening hours",
        lambda shop: any(each.open not in (None, ((0, None),)) for each in _machines(shop)),
    ),
    "staffed": (
        "the staffed hours",
        lambda shop: any(m.staffed is not None for m in _machines(shop)),
    ),
    "resource": ("a resource", lambda shop: bool(shop.resources)),
    "fixed": ("a pinned step", lambda shop: bool(shop.pinned)),
}

Outputs = Annotated[
    list[str] | None,
    text("FILE", "Save as .json, .csv, .tsv, .xlsx, .png, .svg, .pdf or .html.", "-o", "--output"),
]


@options.reads_instances
def solve(
    context: Context,
    source: options.Source,
    *,
    reading: options.Reading,
    method: Annotated[str, text("M", "One that the command methods lists.")] = "auto",
    time_limit: options.TimeLimit = 60,
    work_limit: options.WorkLimit = None,
    gap: options.Gap = "0",
    workers: options.Workers = None,
    seed: options.Seed = 0,
    no_warm_start: options.NoWarmStart = False,
    warm_start: Annotated[str | None, text("M", "The heuristic to start from.")] = None,
    start: Annotated[str | None, text("SCHEDULE", "A valid schedule to start from.")] = None,
    solver: options.Solver = "highs",
    params: options.Params = None,
    log: Annotated[bool, Option("--log", help="Show the log of HiGHS or CP-SAT.")] = False,
    ease: Annotated[
        bool, Option("--ease", help="If no plan keeps every limit, also give the nearest one.")
    ] = False,
    as_json: options.Json = False,
    outputs: Outputs = None,
) -> None:
    """Find a checked schedule, a lower bound and the gap."""
    from batchshop.pipeline.solve import USUAL_SECONDS
    from batchshop.report.saving import RESULT_ENDINGS

    if no_warm_start and warm_start:
        options.refuse("give either --warm-start or --no-warm-start, not both")
    paths = options.destinations(outputs, RESULT_ENDINGS, source)
    instance = bs.read(source, **reading)
    with announcing(instance, as_json) as progress:
        result = bs.solve(
            instance,
            method,
            time_limit=time_limit if options.is_given(context, "time_limit") else USUAL_SECONDS,
            work_limit=work_limit,
            gap=options.fraction(gap),
            workers=workers,
            seed=seed,
            warm_start=warm_start or not no_warm_start,
            start=None if start is None else options.schedule(start, reading, instance),
            solver=solver,
            params=options.assignments(params),
            progress=progress,
            log=log,
            ease=ease,
        )
    deliver(result, as_json, paths, old_plan=start)


@interrupts.deferred()
def deliver(
    result: "Result", as_json: bool, paths: list[Path], old_plan: str | None = None
) -> NoReturn:
    """Prints what follows the shop, saves and exits. A file that cannot be saved costs no other.

    The file of an `old_plan` that the command has read is replaced only by a new plan.
    """
    from batchshop.presentation.summary import body

    status = INVALID if result.schedule is None else 0
    try:
        if as_json:
            print_json(result.to_dict())
        else:
            print(body(result, result.nearest), flush=True)
        if result.status == "unknown":
            _advise(result)
    finally:
        for path in paths:
            if (
                (result.nearest or result).schedule is None
                and old_plan
                and options.is_same_file(path, old_plan)
            ):
                say(f"{path}: is left as it was, since there is no new plan to replace the old one")
                continue
            try:
                bs.write(result, path)
            except bs.InputError as error:
                say(f"error: {error}")
                status = status or BAD_INPUT
    raise Exit(INTERRUPTED if result.interrupted else status)


def _advise(result: "Result") -> None:
    """Says what may help a shop to a schedule, naming only rules that it has."""
    shop, rules = result.instance, list[str]()
    if isinstance(shop, bs.General):
        rules = [name for name, is_in in RULES_TO_EASE.values() if is_in(shop)]
    elif not shop.variants:
        return
    rules += [f"the variant {twist.name}" for twist in shop.variants or ()]
    longer = "Let it run longer" if result.interrupted else "Give auto a longer --time-limit"
    if not rules:
        say(f"No schedule was found in time, though this shop has one. {longer}.")
        return
    either = " or ".join(filter(None, [", ".join(rules[:-1]), rules[-1]]))
    say(
        "No schedule was found, and it is not proven that there is none. "
        f"{longer}, or ease {either}."
    )


def _machines(shop: "General") -> list["Equipped"]:
    return [machine for stage in shop.stages for machine in stage.equipped()]


@options.reads_instances
def formulations(
    source: options.Source,
    *,
    reading: options.Reading,
    models: Annotated[
        list[str] | None,
        text("FILE.py:FUNCTION", "Your own: from an instance to a Pyomo model.", "--model"),
    ] = None,
    time_limit: Annotated[float, text("S", "Seconds for each formulation.")] = 10,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Compare the MILPs of a shop: size, LP bound, nodes and time."""
    from batchshop.files.user_functions import load_function

    instance = bs.read(source, **reading)
    with redirect_stdout(sys.stderr):  # users' functions may print
        names = (f"{name}:build" if name.endswith(".py") else name for name in models or ())
        own = {name: _blamed(name, load_function(name)) for name in names}
        table = bs.formulations(instance, own, time_limit=time_limit, seed=seed)
    if as_json:
        print_json(table.to_dict())
    else:
        print(table)
    raise Exit(INTERRUPTED if table.interrupted else 0)


def _blamed(name: str, function: Callable[..., object]) -> Callable[["Instance"], object]:
    """Returns a user's function, such that its error ends the command as bad input."""
    from batchshop.variants.user_code import running

    def call(instance: "Instance") -> object:
        with running(name):
            return function(instance)

    return call


def methods(
    problem: Annotated[
        str | None, Argument(metavar="[PROBLEM]", help="Also show each method's parameters.")
    ] = None,
) -> None:
    """List the methods of each problem."""
    print(bs.methods(problem or None), end="\n\n")
