"""Running a search on threads, so that the caller can always return on time and on Ctrl-C."""

import atexit
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Protocol

from batchshop.instances.errors import InputError
from batchshop.solvers.search.clock import counts_work, is_overdue
from batchshop.solvers.search.state import PlanT, Search

Lane = Iterator[None]
"""A line of work that yields between its steps."""

POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.5  # for a method to hand in its last plan and bound
_FIRST_PLAN_SECONDS = 0.3  # longer still, when it has not handed in any
_EXIT_SECONDS = 10.0


class _Served(Protocol):
    @property
    def remaining(self) -> float: ...
    @property
    def stopped(self) -> bool: ...


_served: ContextVar[_Served | None] = ContextVar("served", default=None)  # by this thread
_running: set[threading.Thread] = set()


class OutOfTime(Exception):
    """Unwinds work that has no result until it is complete, such as building a model."""


def out_of_time() -> bool:
    """Returns whether the search that this thread works for has no time left."""
    search = _served.get()
    return search is not None and not search.remaining


def is_stopped() -> bool:
    """Returns whether the search that this thread works for is out of time or closed."""
    search = _served.get()
    return search is not None and search.stopped


def checkpoint() -> None:
    """Raises `OutOfTime` if this thread's search has no time left."""
    if out_of_time():
        raise OutOfTime


@contextmanager
def surviving_faults(search: Search[PlanT]) -> Iterator[None]:
    """Turns a method's failure into a warning, so that what others have found is not lost."""
    try:
        yield
    except OutOfTime:
        pass
    except InputError:
        raise
    except Exception as error:
        search.discredit(search.source, f"failed ({type(error).__name__}: {error})")


class Worker(threading.Thread):
    """A started thread that keeps its error for the caller."""

    def __init__(self, search: Search[PlanT], work: Callable[[], object]) -> None:
        super().__init__(name="batchshop", daemon=True)
        self._search, self._work = search, work
        self._error: BaseException | None = None
        self._caller_context = copy_context()
        self.done = threading.Event()
        _running.add(self)
        self.start()

    def run(self) -> None:
        self._caller_context.run(_served.set, self._search)
        try:
            self._caller_context.run(self._work)
        except BaseException as error:
            self._error = error
        finally:
            _running.discard(self)
            self.done.set()

    def raise_error(self) -> None:
        if self._error is not None:
            raise self._error


def supervise(
    search: Search[PlanT],
    work: Callable[[], None],
    tick: Callable[[], None],
) -> bool:
    """Runs `work` until it ends, time runs out or Ctrl-C comes. Returns whether Ctrl-C came.

    Work that does not stop when told is left behind; what it has offered so far stands.
    Under a work limit it has to stop by itself, and is told to only at the real time limit.
    """
    worker, interrupted = Worker(search, work), False
    try:
        while not worker.done.wait(POLL_SECONDS) and (
            not is_overdue() if counts_work() else search.remaining
        ):
            tick()
    except KeyboardInterrupt:
        interrupted = True
    finally:
        search.halt[0] = 1
    try:
        if not worker.done.wait(_GRACE_SECONDS) and not search.record.found:
            worker.done.wait(_FIRST_PLAN_SECONDS)
        worker.raise_error()
    except KeyboardInterrupt:
        interrupted = True
    return interrupted


def step(lane: Lane) -> bool:
    """Runs a lane's next step, and returns whether it had one."""
    return next(lane, StopIteration) is not StopIteration


def run_lanes(search: Search[PlanT], lanes: Sequence[Lane]) -> None:
    """Runs lanes until the search stops: side by side, or with one worker in turns.

    Steps are measured in work and not in time, so that taking turns is repeatable.
    """

    def take_turns(own: list[Lane]) -> None:
        while own and not search.stopped:
            lane = own.pop(0)
            with surviving_faults(search):
                if step(lane):
                    own.append(lane)

    count = min(search.workers, len(lanes))
    shares = [list(lanes[first::count]) for first in range(count)]
    workers = [Worker(search, partial(take_turns, own)) for own in shares]
    for worker in workers:
        while not worker.done.wait(POLL_SECONDS):
            if search.closed and not (counts_work() and count == 1):
                return
        worker.raise_error()


def work_left_behind() -> bool:
    """Returns whether some thread is still at work for a search."""
    return bool(_running)


@atexit.register
def _let_workers_end() -> None:
    # Tearing the interpreter down under a native solver can crash it.
    deadline = time.monotonic() + _EXIT_SECONDS
    for worker in list(_running):
        worker.join(max(deadline - time.monotonic(), 0.0))
