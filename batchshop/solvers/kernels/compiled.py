"""Compiling hot loops with Numba."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import numba
from numba.core import event, types
from numba.extending import register_jitable

from batchshop.solvers.kernels.cache import KernelCache
from batchshop.solvers.kernels.linking import OUT_OF_LINE, PIPELINE
from batchshop.solvers.search.clock import compiling

Function = TypeVar("Function", bound=Callable[..., object])

# Kernels release the interpreter lock, so that searches run side by side and Ctrl-C gets through.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_CALLED_BY_KERNELS = {
    **_OPTIONS,
    "no_cpython_wrapper": True,
    "_nrt": False,
    "pipeline_class": PIPELINE,
}


def kernel(function: Function) -> Function:
    """Compiles a function on its first call, and keeps the machine code for later runs."""
    compiled = numba.njit(function, **_OPTIONS)
    with suppress(RuntimeError):  # no folder is writable, so each process compiles anew
        compiled._cache = KernelCache(function)
    return compiled


def subkernel(function: Function) -> Function:
    """A kernel that only other kernels call, and that allocates no array.

    It needs no wrapper for Python, which halves its compile time, and no reference counts on
    its arrays, which would cost more than a small function's own work.
    """
    return _compiled_once(numba.njit(function, **_CALLED_BY_KERNELS))


def inlined(function: Function) -> Function:
    """A subkernel so small that passing it its arrays would cost more than its work."""
    return _compiled_once(numba.njit(function, forceinline=True, **_CALLED_BY_KERNELS))


def out_of_line(function: Function) -> Function:
    """A subkernel with so many callers that a copy in each would take long to compile."""
    options = _CALLED_BY_KERNELS | {"pipeline_class": OUT_OF_LINE, "forceinline": False}
    return _compiled_once(numba.njit(function, **options))


def _compiled_once(dispatcher: Any) -> Any:
    """Numba would compile it anew for each constant and each width of integer that it gets."""

    def widened(kind: Any) -> Any:
        narrow = isinstance(kind, types.Integer) and kind != types.uint64
        return types.int64 if narrow else types.unliteral(kind)

    if template := getattr(dispatcher, "get_call_template", None):  # unless Numba is switched off
        dispatcher.get_call_template = lambda given, named: template((*map(widened, given),), named)
    return dispatcher


def shared(function: Function, inline: bool = True) -> Function:
    """Lets kernels call a plain function, from a module that must not wait for Numba to load."""
    return _registered(function, inline)


@cache
def _registered(function: Function, inline: bool) -> Function:
    return register_jitable(_nrt=False, forceinline=inline, error_model="numpy")(function)


class _StopsTheClock(event.Listener):
    def on_start(self, happening: Any) -> None:
        if _is_ours(happening):
            compiling.begin()

    def on_end(self, happening: Any) -> None:
        if _is_ours(happening):
            compiling.end()


def _is_ours(happening: Any) -> bool:
    return str(happening.data["dispatcher"].py_func.__module__).startswith("batchshop.")


event.register("numba:compile", _StopsTheClock())
