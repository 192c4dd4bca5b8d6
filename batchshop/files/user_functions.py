"""Loading a user's heuristic or variant from a Python file, given as file.py:name."""

import ast
import hashlib
import inspect
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, Self

from batchshop.files.decoding import read_bytes
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.variants import Variant
from batchshop.validation.own_heuristics import Heuristic, described
from batchshop.variants.user_code import running, users_line


class VariantFile(NamedTuple):
    """A variant by its file, from which another process can make it too."""

    name: str  # file.py:Class
    params: Mapping[str, object]
    source: str  # a hash of the file and its neighbours

    @classmethod
    def of(cls, name: str, params: Mapping[str, object]) -> Self:
        """Returns the variant of that name, with the hash that its file has now."""
        path, _ = _parts(name, "variant", "Class")
        return cls(name, dict(params), digest(_sources(path)))

    def load(self) -> Variant:
        """Returns the variant with its parameters, unless its code has changed."""
        if self.of(self.name, self.params).source != self.source:
            raise InputError(f"{self.name}: its source has changed since the command began")
        path, name = _parts(self.name)
        kinds = {
            key: value
            for key, value in _members(self.name).items()
            if isinstance(value, type) and issubclass(value, Variant) and value is not Variant
        }
        if not kinds:
            raise InputError(f"{path}: has no subclass of batchshop.Variant")
        if name not in kinds:
            raise InputError(f"{path}: {unknown('variant', name, kinds)}")
        _require_taken(kinds[name], self.params)
        with running(f"{name}.__init__"):
            return kinds[name](**self.params)


def _require_taken(kind: type[Variant], params: Mapping[str, object]) -> None:
    """Refuses parameters that the constructor does not take, or that are too few for it."""
    _, *every = inspect.signature(kind.__init__).parameters.values()
    named = {p.name: p for p in every if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in every)
    for key in params:
        if key not in named and not takes_any:
            raise unknown(f"{kind.__name__} parameter", key, named)
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in params:
            raise InputError(f"{kind.__name__}: needs a value for its parameter {key}")


def load_function(name: str) -> Heuristic:
    """Returns the function that is named as file.py:function."""
    path, function = _parts(name)
    functions = {key: value for key, value in _members(name).items() if callable(value)}
    if function not in functions:
        raise InputError(f"{path}: {unknown('function', function, functions)}")
    return functions[function]


def optional_function(name: str) -> Heuristic | None:
    """Returns the function that is named as file.py:function, or None if the file has none."""
    found = _members(name).get(_parts(name)[1])
    return found if callable(found) else None


def _members(name: str) -> Mapping[str, object]:
    """Runs the file as a module that can import its neighbours, and again once it has changed."""
    path, _ = _parts(name)
    return vars(_module(path, path.resolve(), source_digest(name)))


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


def _parts(name: str, role: str = "heuristic", form: str = "function") -> tuple[Path, str]:
    file, _, member = name.rpartition(":")
    if not file.endswith(".py") or not member:
        raise InputError(f"{role}: should be written as file.py:{form}, not {name!r}")
    if not Path(file).is_file():
        raise InputError(f"{file}: there is no such file")
    return Path(file), member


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
        cause = described(error) + users_line(error)
        raise InputError(f"{path}: cannot be loaded: {cause}") from None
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
