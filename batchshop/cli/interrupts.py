"""Ctrl-C, and the SIGTERM of a cluster's scheduler, which a command treats alike."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = signal.SIGINT, signal.SIGTERM
_ECHO_SECONDS = 0.5  # a wrapper such as timeout signals the command, and then its whole group


class _Handler:
    """Turns a signal into `KeyboardInterrupt`, at once or at the end of a `deferred` block."""

    def __init__(self) -> None:
        self.is_deferring = self.is_pending = False
        self._latest = -math.inf

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() - self._latest < _ECHO_SECONDS:
            return
        self._latest = time.monotonic()
        if self.is_deferring and not self.is_pending:
            self.is_pending = True
        else:
            raise KeyboardInterrupt


@contextmanager
def handled() -> Iterator[None]:
    """Handles both signals meanwhile, unless the process was started with one of them ignored."""
    handler, before = _Handler(), {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                before[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def deferred() -> Iterator[None]:
    """Lets results be printed and saved before an interrupt takes effect, unless it is repeated."""
    installed = (each for each in map(signal.getsignal, _SIGNALS) if isinstance(each, _Handler))
    handler = next(installed, _Handler())
    was_deferring, handler.is_deferring = handler.is_deferring, True
    try:
        yield
    finally:
        handler.is_deferring = was_deferring
        if handler.is_pending and not was_deferring:
            handler.is_pending = False
            raise KeyboardInterrupt
