"""What a thread does when it needs a kernel that has not been compiled yet.

By default it compiles the kernel, while the clock stands still. With a *stand-in*, a child process
compiles, and the thread does the stand-in's work until the kernel is there.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic

from batchshop.solvers.search.clock import paused
from batchshop.solvers.search.state import PlanT, Search
from batchshop.solvers.search.threads import POLL_SECONDS, OutOfTime, is_stopped, surviving_faults

Ready = Callable[[], bool]
Wait = Callable[[Ready], None]
"""Returns once the kernel is ready, or raises `OutOfTime` if it is no longer of use."""

_wait: ContextVar[Wait | None] = ContextVar("wait", default=None)
_patient: ContextVar[bool] = ContextVar("patient", default=False)


def way_to_wait() -> Wait | None:
    """Returns how this thread waits for a child process, or None if it compiles by itself."""
    return None if _patient.get() else _wait.get()


@contextmanager
def waiting_for_the_compiler() -> Iterator[None]:
    """Sets all stand-ins aside, so that a first run's figures are those of any other."""
    token = _patient.set(True)
    try:
        yield
    finally:
        _patient.reset(token)


@contextmanager
def standing_in(search: Search[PlanT], work: Callable[[Search[PlanT]], None]) -> Iterator[None]:
    """Spends the waits for kernels on `work`, which needs none.

    The work gets a view of the search that stops when the kernel is there. The clock runs from the
    first plan on: before it, a first run would end with nothing to show.
    """
    token = _wait.set(_StandIn(search, work).wait)
    try:
        yield
    finally:
        _wait.reset(token)


class _StandIn(Generic[PlanT]):
    def __init__(self, search: Search[PlanT], work: Callable[[Search[PlanT]], None]) -> None:
        self._search, self._work = search, work
        self._turn = threading.Lock()  # of several threads that wait, one does the work

    def wait(self, ready: Ready) -> None:
        if self._search.best is None:
            with paused.running():
                self._work_until(lambda: ready() or self._search.best is not None)
        self._work_until(ready)

    def _work_until(self, ready: Ready) -> None:
        has_worked = False
        while not ready():
            if is_stopped():
                raise OutOfTime
            if not (has_worked or self._search.stopped) and self._turn.acquire(blocking=False):
                has_worked = True
                try:
                    view = self._search.view("stand-in", until=lambda _: ready())
                    with surviving_faults(view):
                        self._work(view)
                finally:
                    self._turn.release()
            else:
                time.sleep(POLL_SECONDS)
