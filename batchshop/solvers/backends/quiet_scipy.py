"""Importing SciPy without Pyomo's hook, which would load most of it within a first time limit."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec


def import_scipy_alone() -> None:
    """Imports SciPy's top level, which Numba will ask for, if Pyomo is there and SciPy is not.

    Pyomo would answer Numba's import by loading `scipy.stats` too, which takes over a second. It
    still does that once it uses SciPy itself.
    """
    if "pyomo" not in sys.modules or "scipy" in sys.modules:
        return
    if (spec := PathFinder.find_spec("scipy")) is not None and spec.loader is not None:
        module = sys.modules["scipy"] = module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules["scipy"]
            raise
