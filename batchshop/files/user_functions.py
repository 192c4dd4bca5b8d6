"""Loading a user's heuristic from a Python file, given as file.py:function."""

import sys
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from batchshop.instances.errors import InputError, unknown
from batchshop.validation.compare import Heuristic, described


@cache
def load_function(name: str) -> Heuristic:
    """Runs the file as a module that can import its neighbours."""
    file, _, function = name.rpartition(":")
    path = Path(file)
    spec = spec_from_file_location(f"heuristic_{path.stem}", path)
    if spec is None or spec.loader is None or not function:
        raise InputError(f"heuristic: should be written as file.py:function, not {name!r}")
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    sys.path.append(str(path.resolve().parent))
    module = sys.modules[spec.name] = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: cannot be loaded: {described(error)}") from None
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if function not in functions:
        raise InputError(f"{path}: {unknown('function', function, functions)}")
    return functions[function]
