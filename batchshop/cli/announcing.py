"""Saying which shop was understood: before the solve, and once on a screen."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

    from batchshop.instances.base import Instance
    from batchshop.pipeline.result import Progress


def shop_heading(instance: "Instance", as_json: bool = False) -> str:
    """Returns the shop's description, with its notes unless this screen has shown them.

    The reading has put them on standard error, so only another screen gets them again.
    """
    from batchshop.presentation.summary import heading

    return heading(instance, with_notes=not (as_json or _one_screen()))


@contextmanager
def announcing(instance: "Instance", as_json: bool) -> Iterator["Callable[[Progress], None]"]:
    """Gives a solve its `progress`. The shop is said as the work begins, after any bad option."""
    from batchshop.report.progress import status_line

    unsaid, stream = [shop_heading(instance, as_json)], sys.stderr if as_json else sys.stdout

    def announce() -> None:
        while unsaid:
            print(unsaid.pop(), file=stream, flush=True)

    def show(progress: "Progress") -> None:
        announce()
        line(progress)

    with status_line() as line:
        yield show
    announce()


def _one_screen() -> bool:
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False
