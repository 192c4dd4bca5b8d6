"""Marking a class: an audit of each file in a folder, each in a process of its own."""

import json
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from batchshop.experiments.marking.exam import Exam as Exam
from batchshop.files.programs import process_group
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document

HEADER = "file", "verdict", "share right", "finding", "counterexample"
_POLL_SECONDS = 0.05


class Mark(NamedTuple):
    """One file's verdict, its share of right instances, and the audit's report as a document."""

    file: str
    verdict: str
    share: float
    report: Document

    def row(self) -> tuple[str, str, float, str, str]:
        """Returns the cells under `HEADER`."""
        instance, line = self.report.get("instance"), self.report.get("line")
        finding = " ".join(" ".join(filter(None, [self.report["finding"], line])).split())
        shown = json.dumps(instance, ensure_ascii=False) if instance else ""
        return self.file, self.verdict, round(self.share, 3), finding, shown

    def to_dict(self) -> Document:
        """Returns the report, headed by the file and its share."""
        return {"file": self.file, "verdict": self.verdict, "share": self.share} | self.report


def submissions(source: Path) -> dict[str, Path]:
    """Returns the Python files in a folder and its subfolders, by their names within it."""
    if source.is_file() and source.suffix == ".py":
        return {source.name: source}
    if not source.is_dir():
        raise InputError(f"{source}: should be a folder of Python files, or one such file")
    found = {path.relative_to(source).as_posix(): path for path in sorted(source.rglob("*.py"))}
    hidden = (".", "__MACOSX", "__pycache__")
    files = {
        name: path
        for name, path in found.items()
        if not any(part.startswith(hidden) for part in name.split("/"))
    }
    if not files:
        raise InputError(f"{source}: has no .py file")
    return files


def marks(
    files: dict[str, Path], exam: Exam, seconds: float, processes: int
) -> Generator[Mark, None, None]:
    """Yields each file's mark, in order. No process outlives the generator."""
    stop = threading.Event()
    with TemporaryDirectory(prefix="batchshop-", ignore_cleanup_errors=True) as folder:
        (paper := Path(folder, "exam")).write_bytes(pickle.dumps(exam))
        with ThreadPoolExecutor(processes) as pool:
            try:
                sittings = [
                    pool.submit(_sit, path, paper, seconds, stop) for path in files.values()
                ]
                for name, sitting in zip(files, sittings, strict=True):
                    yield _mark(name, *sitting.result(), len(exam.questions), seconds)
            finally:
                stop.set()


def _sit(
    file: Path, paper: Path, seconds: float, stop: threading.Event
) -> tuple[list[Document], int | None]:
    """Returns what a file's process has reported, and its exit status unless it was killed."""
    if stop.is_set():
        return [], None
    with TemporaryDirectory(dir=paper.parent, ignore_cleanup_errors=True) as room:
        (answers := Path(room, "answers")).touch()
        paths = [str(path.resolve()) for path in (file, paper, answers)]
        # It works in a folder of its own, but is to find the same batchshop.
        root = [str(Path(__file__).parents[3]), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(root),
            "MPLBACKEND": "Agg",
            "OPENBLAS_NUM_THREADS": "1",
        }
        silent, deadline = subprocess.DEVNULL, time.monotonic() + seconds
        with (
            process_group() as group,
            subprocess.Popen(
                [sys.executable, "-m", f"{__name__}.sitting", *paths],
                cwd=room,
                env=environment,
                stdin=silent,
                stdout=silent,
                stderr=silent,
                process_group=group,
            ) as process,
        ):
            while (status := process.poll()) is None and time.monotonic() < deadline:
                if stop.wait(_POLL_SECONDS):
                    break
            process.kill()
        return list(_whole_lines(answers)), status


def _whole_lines(path: Path) -> Iterator[Document]:
    for line in (
        path.read_text(encoding="utf-8", errors="replace").splitlines() if path.exists() else ()
    ):
        with suppress(ValueError):
            yield json.loads(line)


def _mark(
    name: str, answers: Sequence[Document], status: int | None, count: int, seconds: float
) -> Mark:
    """Returns the mark for the answers so far. An instance that was not reached is not right."""
    right = sum(each.get("is_right", False) for each in answers)
    reports = [each["report"] for each in answers if "report" in each]
    if not reports:
        verdict, cause = "error", f"its process ended with status {status}, by an exit or a crash."
        if status is None:
            verdict, cause = "undecided", f"it was stopped after {seconds:g} s."
        begun = [each["instance"] for each in answers if "instance" in each]
        reports = [{"verdict": verdict, "finding": cause, "instance": begun[-1] if begun else None}]
    verdict = reports[-1]["verdict"]
    # A fault that only a further trial shows counts as one more instance.
    return Mark(
        name, verdict, right / (count + (right == count and verdict != "passed")), reports[-1]
    )
