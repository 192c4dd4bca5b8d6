"""A clock that stands still while a solve waits for the compiler, so that it gets its full time."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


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


def now() -> float:
    """Returns the time in seconds, without the pauses."""
    return time.monotonic() - paused.seconds
