"""The command. Its modules import the library inside functions, so that --help answers at once."""

import gc
import io
import os
import sys
import warnings
from typing import NoReturn

from batchshop.cli import interrupts
from batchshop.cli.streams import guarded

INVALID, CLOSED_PIPE, BAD_INPUT, INTERRUPTED = 1, 1, 2, 130
_OBJECTS_PER_COLLECTION = 100_000  # Python's own pace rescans every library while it loads


def main() -> NoReturn:
    """Runs this process's command line, and exits with its status."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads take cores from solvers
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    sys.stdout, output = guarded(sys.stdout)
    sys.stderr, _ = guarded(sys.stderr)  # its failure could be reported nowhere
    status = run(sys.argv[1:])
    sys.stdout.flush()
    if isinstance(output.error, BrokenPipeError):  # a reader such as head has seen enough
        status = status or CLOSED_PIPE
    elif output.error:
        say(f"error: standard output: cannot be written: {output.error.strerror}")
        status = status or BAD_INPUT
    if background := sys.modules.get("batchshop.solvers.kernels.background"):
        background.end()
    threads = sys.modules.get("batchshop.solvers.search.threads")
    if threads and threads.work_left_behind():  # everything is saved, so nothing waits for it
        sys.stderr.flush()
        os._exit(status)
    gc.freeze()  # or Python scans them all once more on its way out
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Runs a command line, and returns its exit status."""
    try:
        with interrupts.handled(), warnings.catch_warnings():
            from batchshop.cli.app import command_line

            warnings.showwarning = _show_notice
            command_line(arguments, prog_name="batchshop")
    except SystemExit as ending:
        return int(ending.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except ValueError as error:
        from batchshop.instances.errors import InputError

        if not isinstance(error, InputError):
            raise
        say(f"error: {error}")
        return BAD_INPUT
    return 0


def say(text: str) -> None:
    """Writes a message to standard error."""
    from batchshop.presentation.tables import printable

    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)


def print_json(document: dict[str, object]) -> None:
    """Prints a document as JSON."""
    from batchshop.files.writing import json_text

    print_data(json_text(document))


def print_data(text: str) -> None:
    """Prints text for another program to read: as UTF-8, whatever the system's code page is."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    print(text, end="", flush=True)


def _show_notice(message: Warning | str, *_: object, **__: object) -> None:
    say(f"note: {message}")
