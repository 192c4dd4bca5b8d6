"""Compiling hot loops with Numba."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from batchshop.solvers.kernels.cache import KernelCache, writable_folder
from batchshop.solvers.kernels.linking import LinkOnly, NamedByContent, OutOfLine
from batchshop.solvers.search import clock
from batchshop.solvers.search.waiting import way_to_wait

Function = TypeVar("Function", bound=Callable[..., object])

# Kernels release the interpreter lock, so that searches run side by side and Ctrl-C gets through.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_CALLED_BY_KERNELS = {
    **_OPTIONS,
    "no_cpython_wrapper": True,
    "_nrt": False,
    "pipeline_class": LinkOnly,
}

_interpreting: ContextVar[bool] = ContextVar("interpreting", default=False)


def kernel(function: Function) -> Function:
    """Compiles a function on its first call, and keeps the machine code for later runs."""
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(function, pipeline_class=NamedByContent, **_OPTIONS)
    dispatcher._cache = KernelCache(function)
    dispatcher.compile = partial(_load_or_compile, dispatcher, dispatcher.compile)
    return dispatcher


def _load_or_compile(dispatcher: Any, usual_way: Callable[..., Any], kinds: Sequence[Any]) -> Any:
    """Has a missing kernel compiled by a child process, if this thread has other work to do."""
    if tuple(kinds) in dispatcher.overloads or dispatcher._cache.has(kinds):
        return usual_way(kinds)
    if _interpreting.get():
        return dispatcher.py_func
    with clock.compiling.running():
        # Inside another kernel's compilation, waiting would hold up every other thread.
        if (wait := way_to_wait()) and writable_folder() and not global_compiler_lock.is_locked():
            from batchshop.solvers.kernels import background

            compilation = background.start(dispatcher.py_func, kinds)
            wait(lambda: not compilation.is_alive())
        with clock.paused.running():
            return usual_way(kinds)


@contextmanager
def interpreting() -> Iterator[None]:
    """Runs kernels that are not compiled yet as plain Python, some hundred times as slowly."""
    token = _interpreting.set(True)
    try:
        with np.errstate(all="ignore"):  # compiled code overflows and divides without a word
            yield
    finally:
        _interpreting.reset(token)


def subkernel(function: Function) -> Function:
    """Compiles a function that only kernels call, and that allocates no array.

    It needs no wrapper for Python, which halves its compile time, and no reference counts on
    its arrays, which would cost more than a small function's own work.
    """
    return _subkernel(function)


def inlined(function: Function) -> Function:
    """Compiles a subkernel so small that passing it its arrays would cost more than its work."""
    return _subkernel(function, forceinline=True)


def out_of_line(function: Function) -> Function:
    """Compiles a subkernel with so many callers that a copy in each would take long to compile."""
    return _subkernel(function, pipeline_class=OutOfLine, forceinline=False)


def _subkernel(function: Function, **options: object) -> Function:
    """Returns the function itself, marked so that kernels call its compiled form.

    That form is cached too, so a compilation that was cut short goes on where it stopped.
    """
    if not numba.config.DISABLE_JIT:
        dispatcher = numba.njit(function, **_CALLED_BY_KERNELS | options)
        dispatcher._cache, usual = KernelCache(function), dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: usual((*map(_widened, given),), named)
        vars(function).update(dispatcher=dispatcher, _numba_type_=types.Dispatcher(dispatcher))
    return function


def _widened(kind: Any) -> Any:
    """Numba would compile anew for each constant and each width of integer that it is given."""
    narrow = isinstance(kind, types.Integer) and kind != types.uint64
    return types.int64 if narrow else types.unliteral(kind)


def shared(function: Function, inline: bool = True) -> Function:
    """Lets kernels call a plain function, from a module that must not wait for Numba to load."""
    return _registered(function, inline)


@cache
def _registered(function: Function, inline: bool) -> Function:
    return register_jitable(_nrt=False, forceinline=inline, error_model="numpy")(function)
