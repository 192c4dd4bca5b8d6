"""Live progress, on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from batchshop.instances.wording import figure
from batchshop.pipeline.result import Progress
from batchshop.presentation.highlights import bound_text
from batchshop.presentation.summary import short_gap

_QUIET_SECONDS = 0.5  # a quick solve shows nothing
_REFRESH_SECONDS = 0.1
_WIDEST = 79  # a line that wraps cannot be rewritten
_COMPILING = "Compiling the search loops, for later runs too. `batchshop compile` does that ahead."


class StatusLine:
    """One line that is rewritten in place on a terminal, and is silent elsewhere."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS
        self._length = 0
        self._said_compiling = False

    def __call__(self, progress: Progress) -> None:
        if progress.compiling and not self._said_compiling:
            self._said_compiling = True
            self.clear()
            print(_COMPILING, file=sys.stderr, flush=True)
        if sys.stderr.isatty() and time.monotonic() >= self._due:
            self._due = time.monotonic() + _REFRESH_SECONDS
            best = "none" if progress.objective is None else figure(progress.objective)
            gap = short_gap(progress.objective, progress.lower_bound)
            figures = f"best {best}  bound {bound_text(progress.lower_bound)}  gap {gap}"
            self._show(f"{progress.seconds:5.1f} s  {figures}  {progress.phase}")

    def clear(self) -> None:
        """Wipes the line, if anything is shown."""
        if self._length:
            self._show("")

    def _show(self, text: str) -> None:
        print(f"\r{text[:_WIDEST]:<{self._length}}\r", end="", file=sys.stderr, flush=True)
        self._length = min(len(text), _WIDEST)


@contextmanager
def status_line() -> Iterator[StatusLine]:
    """Gives a `StatusLine` to pass as `progress`, and wipes it afterwards."""
    line = StatusLine()
    try:
        yield line
    finally:
        line.clear()
