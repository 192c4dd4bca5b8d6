"""Keeping compiled kernels on disk, for exactly the sources that they were compiled from.

Each has a file of its own, named by its content. There is no index, so processes that compile at
the same time cannot confuse each other.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.registry import cpu_target
from numba.misc.appdirs import AppDirs

from batchshop.solvers.kernels.naming import PACKAGE, digest, sources_digest, types_digest

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def folders() -> tuple[Path, ...]:
    """Returns where compiled code is looked for.

    The package's own folder comes first, even if it is read-only, so that all users of an
    installation share what its owner has compiled.
    """
    own = f"batchshop-{digest(str(PACKAGE))}"
    if numba.config.CACHE_DIR:
        return (Path(numba.config.CACHE_DIR, own),)
    return PACKAGE / "__pycache__", Path(AppDirs("numba", appauthor=False).user_cache_dir, own)


@cache
def writable_folder() -> Path | None:
    """Returns the first of the `folders` that can be written to, if there is one."""
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class KernelCache(caching.NullCache):
    """One function's compiled code. A damaged file or a full disk costs only a compilation."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._module, self._name = function.__module__, function.__name__

    def has(self, kinds: Sequence[Any]) -> bool:
        """Returns whether there is a file for those types of arguments."""
        return any(os.path.isfile(folder / self._file(kinds)) for folder in folders())

    def load_overload(self, kinds: Sequence[Any], context: Any) -> Any:
        """Returns the compiled function, or None."""
        context.refresh()
        for folder in folders():
            with suppress(OSError):
                stored = (folder / self._file(kinds)).read_bytes()
                checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(data).digest() == checksum:
                    return compiler.CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def save_overload(self, kinds: Sequence[Any], compiled: Any) -> None:
        """Writes the compiled function, whole or not at all."""
        folder = writable_folder()
        if folder is None or compiled.library.has_dynamic_globals:
            return
        _clear_old_files(folder)
        data, path = serialize.dumps(compiled._reduce()), folder / self._file(kinds)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}.nbc")
        try:
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            draft.replace(path)
        except OSError:
            _remove(draft)

    def _file(self, kinds: Sequence[Any]) -> str:
        variant = digest(types_digest(kinds), _platform())
        return f"{self._module}-{sources_digest(self._module)}-{self._name}-{variant}.nbc"


@cache
def _platform() -> object:
    """Returns what machine code depends on, apart from our sources."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    versions = sys.implementation.cache_tag, numba.__version__
    return processor, versions, numba.config.BOUNDSCHECK, int(numba.config.OPT)


@cache
def _clear_old_files(folder: Path) -> None:
    """Removes the code of other sources. In the package, pip leaves it behind on an upgrade."""
    for path in {*folder.glob("*.nb[ic]"), *PACKAGE.rglob("*.nb[ic]")}:
        module, _, rest = path.name.partition("-")
        if not (module.startswith("batchshop.") and rest.startswith(sources_digest(module))):
            _remove(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
