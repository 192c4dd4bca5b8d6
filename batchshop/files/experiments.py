"""An experiment's runs as JSON Lines, appended as each run ends."""

import json
import os
from pathlib import Path

from batchshop.files.decoding import decode, read_bytes
from batchshop.files.writing import Destination
from batchshop.instances.base import FORMAT
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document

BenchRun = Document
"""One method on one instance with one seed, as a line of the file."""

_KEYS = {"class", "instance", "fingerprint", "method", "seed", "status", "objective", "seconds"}
_OPENING = b'{"format"'


def read_runs(path: Destination) -> list[BenchRun]:
    """Returns the runs in a file that `bench` wrote, without a last line that a kill cut short."""
    data = read_bytes(Path(path))
    runs = []
    for number, line in enumerate(decode(data[: _whole_length(data)], str(path)).split("\n"), 1):
        if not line.strip():
            continue
        try:
            run = json.loads(line)
        except (ValueError, RecursionError):
            run = None
        if not isinstance(run, dict) or run.get("format") != FORMAT or not set(run) >= _KEYS:
            raise InputError(f"{path}, line {number}: is not a run of format {FORMAT}")
        runs.append(run)
    return runs


def resume(path: Path) -> list[BenchRun]:
    """The runs so far, in a file that is then ready for more."""
    runs = read_runs(path) if path.exists() else []
    try:
        with path.open("ab+") as file:
            file.seek(0)
            data = file.read()
            whole = data[: _whole_length(data)]
            file.truncate(len(whole))
            file.write(b"\n" if whole and not whole.endswith(b"\n") else b"")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return runs


def append(path: Path, run: BenchRun) -> None:
    try:
        with path.open("ab") as file:
            file.write(json.dumps({"format": FORMAT, **run}, allow_nan=False).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _whole_length(data: bytes) -> int:
    start = data.rfind(b"\n") + 1
    try:
        json.loads(data[start:])
    except (ValueError, RecursionError):
        if _OPENING.startswith(data[start : start + len(_OPENING)]):
            return start
    return len(data)
