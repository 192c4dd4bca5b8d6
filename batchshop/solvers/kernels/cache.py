"""Keeping compiled kernels on disk, for exactly the sources that they were compiled from.

Numba stamps a kernel with its own file only. It would go on running old code after an upgrade that
changes a function in another file, so our files are named for a digest of all that
kernels can import.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

PACKAGE = Path(__file__).resolve().parents[2]
ABOVE_KERNELS = (
    "cli",
    "bench",
    "report",
    "planning",
    "files",
    "validation",
    "pipeline",
    "presentation",
    "results",
    "problems",
    "plots",
)
"""The folders that hold no kernel, and that no folder with one may import."""

_CACHE_FILES = "*.nb[ic]"


@cache
def digest() -> str:
    """Of those source files, and of the one setting of Numba's that changes what a kernel does."""
    hasher = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    for path in sorted(PACKAGE.rglob("*.py")):
        if (name := path.relative_to(PACKAGE)).parts[0] not in ABOVE_KERNELS:
            hasher.update(name.as_posix().encode() + path.read_bytes())
    return hasher.hexdigest()[:16]


class _NamedByDigest(caching.CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{digest()}"


class KernelCache(caching.FunctionCache):
    """A cache only saves time, so a damaged file or a full disk costs nothing but a compilation."""

    _impl_class = _NamedByDigest

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        _clear_old_files(Path(self.cache_path))
        with suppress(Exception):  # likewise, since saving reads the index first
            super().save_overload(signature, compiled)


@cache
def _clear_old_files(folder: Path) -> None:
    """From a folder of the cache, and from the package, where pip leaves those of old modules."""
    _remove_unless_current(folder.glob(_CACHE_FILES))
    _remove_unless_current(PACKAGE.rglob(_CACHE_FILES))


def _remove_unless_current(paths: Iterable[Path]) -> None:
    for path in paths:
        if digest() not in path.name:
            with suppress(OSError):
                path.unlink()
