"""The clocks of a solve.

The usual one stands still while a solve waits for the compiler, so that it gets its full time.
Under a work limit, methods go by one that moves only as they `spend` work, so that a run repeats.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


class Stopwatch:
    """Adds up the time during which at least one thread is inside `running`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        """Counts the time that its block takes."""
        with self._lock:
            if not self._depth:
                self._since = time.monotonic()
            self._depth += 1
        try:
            yield
        finally:
            with self._lock:
                self._depth -= 1
                if not self._depth:
                    self._total += time.monotonic() - self._since

    @property
    def active(self) -> bool:
        return self._depth > 0

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.monotonic() - self._since if self._depth else 0.0)


compiling = Stopwatch()
"""Runs while some thread needs a kernel that is being compiled, here or in a child process."""

paused = Stopwatch()
"""Runs while the clock stands still."""


@dataclass
class _Work:
    steps: int  # of the shop's jobs, with which the cost of many things grows
    workers: int
    deadline: float  # in real time
    spent: float = 0.0


_work: ContextVar[_Work | None] = ContextVar("work", default=None)


@contextmanager
def counting_work(steps: int, workers: int, time_limit: float) -> Iterator[None]:
    """Lets `now` count work in place of time, in this thread and in the workers that it starts."""
    token = _work.set(_Work(steps, workers, real_time() + time_limit))
    try:
        yield
    finally:
        _work.reset(token)


def counts_work() -> bool:
    """Returns whether this thread goes by work, so that no timer may decide what it does."""
    return _work.get() is not None


def is_overdue() -> bool:
    """Returns whether this thread goes by work, and the real time limit has passed."""
    return (work := _work.get()) is not None and real_time() >= work.deadline


def spend(seconds: float, per_step: float = 0.0) -> None:
    """Books work that takes about so long, and `per_step` more for each of the shop's steps.

    The figures must follow from the data alone, and not from a measurement or a cache.
    """
    if work := _work.get():
        work.spent += (seconds + per_step * work.steps) / work.workers


def now() -> float:
    """Returns the time that methods go by: seconds, or under a work limit their like in work."""
    return work.spent if (work := _work.get()) else real_time()


def real_time() -> float:
    """Returns the time in seconds, without the pauses."""
    return time.monotonic() - paused.seconds
