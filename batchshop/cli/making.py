"""The commands template, generate and export."""

import shlex
from typing import Annotated, cast

from typer import Argument, Option

import batchshop as bs
from batchshop.cli import options, print_json, say
from batchshop.cli.options import text

# Written out, so that --help need not import the generator.
_ON = "ovens, sizes, due_dates"
_OFF = (
    "releases, deadlines, counts, lots, setups, windows, waits, min_loads, max_times, unequal, "
    "eligibility, routes, staffed, pauses, resources, measures, lot_times, after, energy, begun"
)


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
        str, Argument(help="general, limited-wait, families, parallel-batch or serial-batch.")
    ],
    seed: options.Seed = 0,
    jobs: Annotated[int | None, text("N", "The number of jobs.")] = None,
    capacity: Annotated[int | None, text("N", "What an oven holds.")] = None,
    families: Annotated[int | None, text("N", "The number of families.")] = None,
    machines: Annotated[
        str | None, text("M1,M2", "The machines at each stage; for general, the most at any.")
    ] = None,
    stages: Annotated[int | None, text("N", "For general: the number of stages.")] = None,
    objective: Annotated[
        str | None, text("NAME", "For general: a term, or a sum as tardy_jobs=10,oven_time=1.")
    ] = None,
    features: Annotated[
        list[str] | None, text("A,B", f"For general: turn on any of {_OFF}.", "--with")
    ] = None,
    lacking: Annotated[
        list[str] | None, text("A,B", f"For general: turn off any of {_ON}.", "--without")
    ] = None,
    params: Annotated[
        list[str] | None, text("KEY=VALUE", "Another parameter of the generator.", "--param")
    ] = None,
    variant: options.Variants = None,
    outputs: Annotated[
        list[str] | None, text("FILE", "Save as .json, .csv, .tsv or .xlsx.", "-o", "--output")
    ] = None,
) -> None:
    """Make a random instance: a general shop, or one as a problem's paper does."""
    from batchshop.files.shops.read_options import objective_of
    from batchshop.pipeline.instances import with_variants
    from batchshop.report.saving import DATA_ENDINGS

    paths = options.destinations(outputs, DATA_ENDINGS)
    flags: dict[str, object] = {"jobs": jobs, "capacity": capacity, "families": families}
    flags["machines"] = None if machines is None else options.parsed(machines)
    flags |= {"stages": stages, "objective": objective_of(objective)}
    flags |= _switches(problem, features or [], lacking or [])
    given = {key: value for key, value in flags.items() if value is not None}
    values = given | options.assignments(params)
    if "problem" in values:
        options.refuse("--param: the problem is an argument, not a parameter")
    instance = bs.generate(problem, cast(int, values.pop("seed", seed)), **values)  # it checks
    instance = with_variants(instance, options.variants(variant))
    for path in paths:
        bs.write(instance, path)
    if not paths:
        print_json(instance.to_dict())


def _switches(problem: str, on: list[str], off: list[str]) -> dict[str, bool]:
    from batchshop.instances.errors import unknown
    from batchshop.pipeline.options import defaults
    from batchshop.problems import problem_named

    parameters = defaults(problem_named(problem).generate)
    known = [name for name, default in parameters.items() if isinstance(default, bool)]
    switches: dict[str, bool] = {}
    for lists, value in ((on, True), (off, False)):
        for name in " ".join(lists).replace(",", " ").replace("-", "_").split():
            if name not in known:
                raise unknown(f"{problem} feature", name, known)
            if switches.setdefault(name, value) != value:
                options.refuse(f"{name}: is in both --with and --without")
    return switches


@options.reads_instances
def export(
    source: options.Source,
    *,
    reading: options.Reading,
    outputs: Annotated[
        list[str], text("FILE", "A MILP as .lp, .mps or .tex; CP-SAT as .txt.", "-o", "--output")
    ],
    method: Annotated[str, text("M", "A model that the command methods lists.")] = "milp",
    reductions: Annotated[
        bool, Option(help="Add the cuts and caps that hold for the unchanged problem only.")
    ] = True,
    params: options.Params = None,
) -> None:
    """Write a model for another solver, or as LaTeX."""
    from batchshop.files.model_export import MILP_ENDINGS, SAT_ENDINGS

    paths = options.destinations(
        outputs, SAT_ENDINGS if method == "cp-sat" else MILP_ENDINGS, source
    )
    instance = bs.read(source, **reading)
    model = bs.build(instance, method, reductions=reductions, params=options.assignments(params))
    for path in paths:
        bs.export(model, path)
        say(f"wrote {path}")
