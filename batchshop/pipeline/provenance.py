"""What it takes to repeat a solve: its settings, the versions, and a digest of its instance."""

import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

from batchshop.instances.fields import Document, without_data

_PACKAGES = ("batchshop", "highspy", "numba", "numpy", "ortools", "pyomo")


class Settings(NamedTuple):
    """The seed and the limits of a solve. A limit that it did not have is None."""

    seed: int
    time_limit: float | None
    work_limit: float | None
    gap: float
    workers: int


@cache
def versions() -> dict[str, str]:
    """Returns the versions of Python and of the packages that a result depends on."""
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def digest_of(document: Document) -> str:
    """Returns a hash of an instance's document. Its `data` count only under a variant."""
    return short_hash(json.dumps(document if "variants" in document else without_data(document)))


def short_hash(text: str) -> str:
    """Returns the first 16 hexadecimal digits of a text's SHA-256."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]
