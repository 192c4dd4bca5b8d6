"""Names for compiled code that depend on its content alone.

Numba tells symbols apart by counters of the process. Two processes can so give one name to
different code, and whichever is loaded first then runs for both (Numba issue 10486).
"""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import types

PACKAGE = Path(__file__).resolve().parents[2]

_IMPORT = re.compile(rb"from batchshop\.([\w.]+) import (\([^)]*\)|.*)")
_WORD = re.compile(rb"\w+")


def digest(*parts: object) -> str:
    """Returns a short hash of the parts' `repr`."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def types_digest(kinds: Iterable[Any]) -> str:
    """Returns a hash of Numba types that is the same in every process."""
    return digest(*map(_described, kinds))


@cache
def _described(kind: Any) -> object:
    if isinstance(kind, types.BaseNamedTuple):  # its own name omits its module and its fields
        own = kind.instance_class
        switched_off = getattr(own, "OFF", ())
        return own.__module__, own.__name__, kind.fields, switched_off, types_digest(kind.types)
    return str(kind)


@cache
def sources_digest(module: str) -> str:
    """Returns a hash of a module of ours, and of all of ours that it imports, however indirectly.

    Numba stamps a kernel with its own file only, and would go on running old code after an upgrade
    that changes a function in another.
    """
    reached, waiting = set[str](), [module.removeprefix("batchshop.")]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _source(name)[1]
    return digest(*((name, _source(name)[0]) for name in sorted(reached)))


@cache
def _source(name: str) -> tuple[str, list[str]]:
    """Returns a module's hash and what it imports. A name that is no module has neither."""
    path = PACKAGE.joinpath(*name.split("."))
    for file in (path / "__init__.py", path.with_suffix(".py")):
        if file.is_file():
            text, imported = file.read_bytes(), []
            for origin, names in _IMPORT.findall(text):
                imported.append(origin.decode())
                if PACKAGE.joinpath(*imported[-1].split(".")).is_dir():
                    imported += [(origin + b"." + each).decode() for each in _WORD.findall(names)]
            return hashlib.sha256(text).hexdigest(), imported
    return "", []
