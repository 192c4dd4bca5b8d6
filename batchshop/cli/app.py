"""The table of commands."""

from typing import Annotated

import typer

from batchshop import __version__
from batchshop.cli import (
    columns,
    compiling,
    designing,
    experiments,
    explaining,
    fronts,
    making,
    marking,
    replanning,
    solving,
    tuning,
    validating,
    worst_cases,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"batchshop {__version__}")
        raise typer.Exit


@app.callback()
def _batchshop(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Exact scheduling for shops with ovens and other batch machines.

    Try: batchshop solve example:general

    For your own shop: batchshop template shop.xlsx
    """


for command in (
    solving.solve,
    replanning.replan,
    replanning.what_if,
    fronts.pareto,
    validating.bounds,
    validating.check,
    explaining.explain,
    validating.compare,
    worst_cases.worst_case,
    making.template,
    columns.columns,
    making.generate,
    making.export,
    solving.formulations,
    marking.audit,
    designing.design,
    experiments.bench,
    tuning.tune,
    solving.methods,
):
    app.command()(command)
app.command("compile")(compiling.compile_ahead)

# Calling `app` itself would read every command's signature anew for each command line.
command_line = typer.main.get_command(app)
