"""The commands template, generate and export."""

import shlex
from typing import Annotated, Any

from typer import Argument, Option

import batchshop as bs
from batchshop.cli import options, print_json, say
from batchshop.cli.options import text


def template(
    file: Annotated[str, Argument(metavar="FILE", help="The workbook to write, as shop.xlsx.")],
    force: Annotated[bool, Option("--force", help="Replace the file if it is there.")] = False,
) -> None:
    """Write a small shop as a workbook, to change into your own."""
    from batchshop.files.shops.template import sheets
    from batchshop.files.writing import write_table

    (path,) = options.destinations([file], (".xlsx",))
    if path.exists() and not force:
        options.refuse(
            f"{path}: is there already. Choose another name, or replace it with --force."
        )
    write_table(path, sheets())
    say(f"wrote {path}. Change it, and then run: batchshop solve {shlex.quote(file)} -o plan.xlsx")


def generate(
    problem: Annotated[
        str, Argument(help="limited-wait, families, parallel-batch or serial-batch.")
    ],
    seed: options.Seed = 0,
    jobs: Annotated[int | None, text("N", "The number of jobs.")] = None,
    capacity: Annotated[int | None, text("N", "What an oven holds.")] = None,
    families: Annotated[int | None, text("N", "The number of families.")] = None,
    machines: Annotated[str | None, text("M1,M2", "The number of machines at each stage.")] = None,
    params: Annotated[
        list[str] | None, text("KEY=VALUE", "Another parameter of the generator.", "--param")
    ] = None,
    outputs: Annotated[
        list[str] | None, text("FILE", "Save as .json, .csv, .tsv or .xlsx.", "-o", "--output")
    ] = None,
) -> None:
    """Make a random instance, as the problem's paper does."""
    from batchshop.report.saving import DATA_ENDINGS

    paths = options.destinations(outputs, DATA_ENDINGS)
    flags: dict[str, object] = {"jobs": jobs, "capacity": capacity, "families": families}
    flags["machines"] = None if machines is None else options.parsed(machines)
    given = {key: value for key, value in flags.items() if value is not None}
    values: dict[str, Any] = {"seed": seed} | given | options.assignments(params)
    if "problem" in values:
        options.refuse("--param: the problem is an argument, not a parameter")
    instance = bs.generate(problem, **values)
    for path in paths:
        bs.write(instance, path)
    if not paths:
        print_json(instance.to_dict())


@options.reads_instances
def export(
    source: options.Source,
    *,
    reading: options.Reading,
    outputs: Annotated[
        list[str], text("FILE", "A MILP as .lp, .mps or .tex; CP-SAT as .txt.", "-o", "--output")
    ],
    method: Annotated[str, text("M", "paper-milp, milp or cp-sat.")] = "milp",
    reductions: Annotated[
        bool, Option(help="Add the cuts and caps that hold for the unchanged problem only.")
    ] = True,
    params: options.Params = None,
) -> None:
    """Write a model for another solver, or as LaTeX."""
    from batchshop.files.models import MILP_ENDINGS, SAT_ENDINGS

    paths = options.destinations(
        outputs, SAT_ENDINGS if method == "cp-sat" else MILP_ENDINGS, source
    )
    instance = bs.read(source, **reading)
    model = bs.build(instance, method, reductions=reductions, params=options.assignments(params))
    for path in paths:
        bs.export(model, path)
        say(f"wrote {path}")
