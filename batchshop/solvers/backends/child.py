"""Running a module in a process of its own, which ends with everything that it has started.

Other solvers print, keep global state and cannot be stopped from a thread. A process contains that.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from batchshop.solvers.backends.protocol import SolverFault
from batchshop.solvers.search.threads import POLL_SECONDS, OutOfTime


def call(module: str, question: object, stopped: Callable[[], bool]) -> Any:
    """Runs the function that `module` serves in a child. Raises `OutOfTime` once `stopped`."""
    with tempfile.TemporaryDirectory(prefix="batchshop-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "question").write_bytes(pickle.dumps(question))
        with _start(module, folder) as process:
            try:
                while process.poll() is None and not (folder / "answer").exists():
                    if stopped():
                        raise OutOfTime
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(POLL_SECONDS)
            finally:
                _kill_group(process.pid)
        if not (folder / "answer").exists():
            last_words = (folder / "log").read_text(errors="replace").strip().splitlines()[-1:]
            raise SolverFault(" ".join([f"exit status {process.returncode}.", *last_words]))
        answer = pickle.loads((folder / "answer").read_bytes())
    if isinstance(answer, Exception):
        raise answer
    return answer


def serve(function: Callable[[Any], object], *expected: type[Exception]) -> None:
    """Answers a `call` in the child. The `expected` errors are raised in the parent as they are."""
    folder = Path(sys.argv[1])
    threading.Thread(target=_end_with_parent, args=[folder], daemon=True).start()
    try:
        answer = function(pickle.loads((folder / "question").read_bytes()))
    except expected as error:
        answer = error
    (folder / "draft").write_bytes(pickle.dumps(answer))
    (folder / "draft").replace(folder / "answer")


def _start(module: str, folder: Path) -> "subprocess.Popen[bytes]":
    places = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "TMPDIR": str(folder)}
    with (folder / "log").open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module, folder],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=os.environ | places,
            start_new_session=True,
        )


def _end_with_parent(folder: Path) -> None:
    """Ends the child once standard input closes, as it does even if the parent is killed."""
    os.read(0, 1)
    shutil.rmtree(folder, ignore_errors=True)
    _kill_group(os.getpid())


def _kill_group(leader: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
    else:
        with suppress(ProcessLookupError, PermissionError):  # all of it has ended
            os.killpg(leader, signal.SIGKILL)
