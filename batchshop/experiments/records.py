"""Keeping a run's schedule and its instance, for `check` to confirm."""

import hashlib
import re
from pathlib import Path

from batchshop.files.experiments import BenchRun
from batchshop.files.writing import json_text, write_text
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document

ENDING = ".records"


def kept(run: BenchRun, instance: Document, runs_path: Path) -> BenchRun:
    """The run, with the paths of two files in place of its schedule."""
    folder = runs_path.with_suffix(ENDING)
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from None
    # No run replaces another's files, unless it has the same shop and the same schedule.
    stem = (
        re.sub(r"[^\w-]+", "-", run["instance"], flags=re.ASCII)[:60] + f"-{run['fingerprint'][:8]}"
    )
    schedule = json_text(run["schedule"])
    mark = f"{run['objective']:.10g}-{hashlib.sha256(schedule.encode()).hexdigest()[:8]}"
    paths = folder / f"{stem}.json", folder / f"{stem}-{mark}.json"
    for path, text in zip(paths, (json_text(instance), schedule), strict=True):
        write_text(path, text)
    rest = {key: value for key, value in run.items() if key != "schedule"}
    return rest | {"kept": [path.as_posix() for path in paths]}
