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


def digest_of(document: Document | str, code: str = "") -> str:
    """Returns a hash of an instance's document and of any `code` that goes with it."""
    if isinstance(document, dict) and "variants" not in document:
        document = without_data(document)  # a column of remarks makes no other shop
    return short_hash(json.dumps(document) + code)


def short_hash(text: str) -> str:
    """Returns the first 16 hexadecimal digits of a text's SHA-256."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]
