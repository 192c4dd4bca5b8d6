"""Loading a user's heuristic from a Python file, given as file.py:function."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType

from batchshop.files.decoding import read_bytes
from batchshop.instances.errors import InputError, unknown
from batchshop.validation.own_heuristics import Heuristic, described


def load_function(name: str) -> Heuristic:
    """Runs the file as a module that can import its neighbours, and again once it has changed."""
    path, function = _parts(name)
    module = _module(path, path.resolve(), source_digest(name))
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if function not in functions:
        raise InputError(f"{path}: {unknown('function', function, functions)}")
    return functions[function]


def source_digest(name: str) -> str:
    """Returns a hash of the file, and of the neighbours that it imports, directly or not."""
    return digest(_sources(_parts(name)[0]))


def digest(paths: Iterable[Path]) -> str:
    """Returns a short hash of the files' contents, whatever their size."""
    hashes = hashlib.sha256()
    for path in paths:
        try:
            with path.open("rb") as file:
                hashes.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return hashes.hexdigest()[:12]


def _parts(name: str) -> tuple[Path, str]:
    file, _, function = name.rpartition(":")
    if not file.endswith(".py") or not function:
        raise InputError(f"heuristic: should be written as file.py:function, not {name!r}")
    if not Path(file).is_file():
        raise InputError(f"{file}: there is no such file")
    return Path(file), function


@cache
def _module(path: Path, resolved: Path, _digest: str) -> ModuleType:
    sys.path.append(str(resolved.parent))
    neighbours = set(map(str, _sources(path)[1:]))
    for name, loaded in list(sys.modules.items()):
        if getattr(loaded, "__dict__", {}).get("__file__") in neighbours:
            del sys.modules[name]  # a cluster's worker outlives the user's edits
    module = sys.modules[f"heuristic_{path.stem}"] = ModuleType(f"heuristic_{path.stem}")
    module.__file__ = str(resolved)
    try:
        # Cached bytecode would miss an edit of the same length within the same second.
        exec(compile(read_bytes(path), resolved, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: cannot be loaded: {described(error)}") from None
    return module


def _sources(path: Path) -> list[Path]:
    found = [path.resolve()]
    for source in found:  # it grows meanwhile
        for module in _imported(source, found[0].parent):
            files = module.parent / f"{module.name}.py", module / "__init__.py"
            found += [file for file in files if file.is_file() and file not in found]
    return found


def _imported(source: Path, folder: Path) -> Iterator[Path]:
    """Yields where each module that the file imports would lie, if it were the user's own."""
    try:
        nodes = ast.walk(ast.parse(read_bytes(source)))
    except (SyntaxError, ValueError):  # loading it gives the cause
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            root, names = folder, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            root = source.parents[: node.level][-1] if node.level else folder
            names = [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
        else:
            continue
        for parts in (name.split(".") for name in names):
            if parts[0] != "batchshop":
                yield from (root.joinpath(*parts[:end]) for end in range(1, len(parts) + 1))
