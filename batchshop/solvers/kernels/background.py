"""Compiling a kernel in a child process, while this one goes on with other work.

A thread would not do: Numba holds the interpreter lock for most of the time, and cannot be stopped.
"""

import atexit
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from batchshop.solvers.backends import child

_Order = tuple[str, str, tuple[Any, ...]]  # a kernel's module, its name and its arguments' types

_compilations: dict[_Order, threading.Thread] = {}
_lock, _ending = threading.Lock(), threading.Event()


def start(function: Callable[..., object], kinds: Sequence[Any]) -> threading.Thread:
    """Has a kernel compiled into the cache, once. Returns the thread that ends when that is over.

    It may outlast the solve that asked for it, so that a series of short ones still gets it.
    """
    order = function.__module__, function.__name__, tuple(kinds)
    with _lock:
        if order not in _compilations:
            _compilations[order] = threading.Thread(target=_supervise, args=[order], daemon=True)
            _compilations[order].start()
        return _compilations[order]


@atexit.register
def end() -> None:
    """Ends the child processes. Each function that they have finished is in the cache."""
    _ending.set()
    for thread in list(_compilations.values()):
        thread.join()


def _supervise(order: _Order) -> None:
    # If the child fails, the kernel's caller compiles it itself, and meets any error there.
    with suppress(Exception):
        if not _ending.is_set():
            child.call(__name__, order, _ending.is_set)


def _compile(order: _Order) -> None:
    module, name, kinds = order
    getattr(import_module(module), name).compile(kinds)


if __name__ == "__main__":
    child.serve(_compile)
