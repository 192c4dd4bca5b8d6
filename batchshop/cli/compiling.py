"""The command compile."""

import time
from typing import Annotated

from typer import Argument

from batchshop.cli import options, say


def compile_ahead(
    problems: Annotated[
        list[str] | None, Argument(metavar="[PROBLEM]...", help="Only these. By default, all five.")
    ] = None,
) -> None:
    """Compile the search loops now, so that no later run has to.

    It takes a few minutes. Run it once when you prepare a classroom's image or a container.
    """
    from batchshop.problems import PROBLEMS, problem_named
    from batchshop.problems.rehearsals import compile_kernels
    from batchshop.solvers.kernels.cache import folders, writable_folder

    names = [problem_named(name).name for name in problems or PROBLEMS]
    if (folder := writable_folder()) is None:
        options.refuse(
            f"{folders()[-1]}: cannot be written, so nothing would be kept. "
            "Set NUMBA_CACHE_DIR to a folder that can."
        )
    for name in names:
        started = time.monotonic()
        compile_kernels(name)
        say(f"{name}: ready after {time.monotonic() - started:.0f} s")
    say(f"The compiled loops are in {folder}")
