"""The commands bounds, check and compare."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

import batchshop as bs
from batchshop.cli import INTERRUPTED, INVALID, contenders, options, print_json, say
from batchshop.cli.announcing import announcing, shop_heading
from batchshop.cli.plans import shop_and_plan
from batchshop.cli.solving import Outputs, deliver

if TYPE_CHECKING:
    from batchshop.pipeline.result import Result


@options.reads_instances
def bounds(
    source: options.Source, *, reading: options.Reading, as_json: options.Json = False
) -> None:
    """Print each analytic lower bound."""
    from batchshop.instances.fields import plain
    from batchshop.instances.wording import figure
    from batchshop.presentation.tables import Table

    found = bs.lower_bounds(bs.read(source, **reading))
    if not found:
        say("No analytic bound of the plain shop holds under this variant. solve may prove one.")
    if as_json:
        print_json({name: plain(bound) for name, bound in found.items()})
    elif found:
        print(Table(("bound", "value"), [(name, figure(b)) for name, b in found.items()]).text())


@options.reads_instances
def check(
    source: options.Source,
    file: Annotated[str, Argument(metavar="SCHEDULE", help="A JSON, CSV, TSV or xlsx file.")],
    *,
    reading: options.Reading,
    as_json: options.Json = False,
    outputs: Outputs = None,
) -> None:
    """List the rules that a schedule breaks, or give its gap."""
    from batchshop.pipeline.given import InvalidSchedule
    from batchshop.presentation.tables import printable
    from batchshop.report.saving import RESULT_ENDINGS

    paths = options.destinations(outputs, RESULT_ENDINGS, source)
    instance, schedule = shop_and_plan(source, file, reading)
    try:
        result = bs.evaluate(instance, schedule)
    except InvalidSchedule as error:
        if as_json:
            print_json({"violations": [violation.to_dict() for violation in error.violations]})
        else:
            print(f"The schedule is not valid. Violations: {len(error.violations)}")
            print("\n".join(printable(str(violation)) for violation in error.violations))
        raise Exit(INVALID) from None
    if not as_json:
        lines = [
            "The schedule is valid.",
            *_changes(result, file),
            "",
            shop_heading(result.instance),
        ]
        print("\n".join(lines), flush=True)
    deliver(result, as_json, paths)


def _changes(result: "Result", file: str) -> list[str]:
    """Returns lines on what the edits to a plan workbook cost, or save."""
    from batchshop.files.schedules import VARIANT_COST, saved_terms
    from batchshop.instances.wording import figure, tidy
    from batchshop.presentation.tables import Table

    if not result.terms or not (saved := saved_terms(file)):
        return []
    terms = result.terms | ({} if result.cost is None else {VARIANT_COST: result.cost})
    rows = [
        (name, figure(saved[name]), figure(now), ("+" if change > 0 else "") + figure(change))
        for name, now in terms.items()
        if (change := tidy(now - saved.get(name, now)))
    ]
    if not rows:
        return ["Its sheet 'schedule' costs the same as when it was written."]
    return ["", Table(("term", "as written", "now", "change"), rows).text()]


@options.reads_instances
def compare(
    source: options.Source,
    *,
    reading: options.Reading,
    heuristics: options.Heuristics = None,
    programs: contenders.Programs = None,
    methods: Annotated[
        list[str] | None, options.text("M", "Only these, not every heuristic.", "--method")
    ] = None,
    time_limit: options.TimeLimit = 60,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Show how far each heuristic is from the optimum."""
    from batchshop.validation.compare import body

    instance = bs.read(source, **reading)
    # Users' functions may print.
    with announcing(instance, as_json) as progress, redirect_stdout(sys.stderr):
        given = contenders.own(heuristics, programs)
        short = [each.label.rpartition(".py:")[2] for each in given]
        own = {
            each.label if short.count(name) > 1 else name: each.heuristic()
            for each, name in zip(given, short, strict=True)
        }
        comparison = bs.compare(
            instance,
            own,
            methods=methods,
            time_limit=time_limit,
            workers=workers,
            seed=seed,
            progress=progress,
        )
    if as_json:
        print_json(comparison.to_dict())
    else:
        print(body(comparison))
    raise Exit(INTERRUPTED if comparison.interrupted else 0)
