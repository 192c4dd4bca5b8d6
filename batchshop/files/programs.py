"""An outside program as a heuristic. It reads the instance from a file, and writes its answer."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from inspect import Parameter, Signature
from itertools import takewhile
from keyword import iskeyword
from pathlib import Path
from tempfile import TemporaryDirectory

from batchshop.files.decoding import decode, read_bytes
from batchshop.files.schedules import read_schedule
from batchshop.files.user_functions import digest
from batchshop.files.writing import json_text, write_text
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.presentation.tables import printable
from batchshop.schedules.schedule import Schedule
from batchshop.validation.own_heuristics import with_grace
from batchshop.validation.schedules import schedule_from_order

_PLACEHOLDER = re.compile(r"\{([A-Za-z_][A-Za-z_0-9]*)\}")
_FILES = ("instance", "schedule", "order")
_SHELL_SIGNS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}
_LAST_WORDS = 300  # characters of the program's output that an error shows
# Its input closes when we are done with the program, and also if we are killed.
_GUARD = "import os, sys; sys.stdin.read(); os.killpg(0, 9)"


class Program:
    """A command as a heuristic, such as `./solver {instance} {schedule} --seed {seed}`.

    It reads JSON from `{instance}`, and writes a `{schedule}` as JSON or CSV, or an `{order}` of
    ids. `{seed}` and `{time_limit}` come from the run, and any other name in braces is a parameter.
    No shell reads the command. The program is killed shortly after its time limit.
    """

    def __init__(self, command: str) -> None:
        self._words = _words(command)
        names = dict.fromkeys(_PLACEHOLDER.findall(command))
        answers = [name for name in ("schedule", "order") if name in names]
        if "instance" not in names or len(answers) != 1:
            raise InputError(
                f"program: {command!r} should have {{instance}}, and {{schedule}} or {{order}}"
            )
        if bad := [name for name in names if iskeyword(name) or name == "report"]:
            raise InputError(f"program: {{{bad[0]}}} cannot be the name of a parameter")
        # By its bare name, Windows would start the base Python, and not the environment's.
        if (executable := shutil.which(self._words[0])) is None:
            raise InputError(f"program: {self._words[0]} is not found, or may not be executed")
        self._executable, self._answer = executable, answers[0]
        own = [name for name in names if name not in (*_FILES, "time_limit")]
        self.__signature__ = Signature(
            [
                Parameter("instance", Parameter.POSITIONAL_ONLY),
                Parameter("time_limit", Parameter.KEYWORD_ONLY, default=None),
                *(Parameter(name, Parameter.KEYWORD_ONLY) for name in own),
            ]
        )

    @property
    def name(self) -> str:
        """The command up to its first flag or placeholder."""
        rest = takewhile(lambda word: not re.search(r"^-|\{", word), self._words[1:])
        return " ".join([self._words[0], *rest])

    @property
    def source_digest(self) -> str:
        """A hash of the executable, and of each file that is a word of the command."""
        return _digest_of_files([self._executable, *self._words[1:]])

    def __call__(
        self, instance: Instance, /, *, time_limit: float | None = None, **params: object
    ) -> Schedule:
        self.__signature__.bind(instance, **params)
        with TemporaryDirectory(prefix="batchshop-", ignore_cleanup_errors=True) as folder:
            given, answer, log = (Path(folder, name) for name in ("instance.json", "answer", "log"))
            write_text(given, json_text(instance.to_dict()))
            limit = "inf" if time_limit is None else f"{time_limit:g}"
            values = params | {"instance": given, self._answer: answer, "time_limit": limit}
            words = [_PLACEHOLDER.sub(lambda m: str(values[m[1]]), word) for word in self._words]
            status = self._run([self._executable, *words[1:]], log, time_limit)
            ending = f"ended with status {status}"
            if status is None:
                ending = f"was killed at its time limit of {limit} s"
            if status:
                raise InputError(f"{self.name} {ending}{_last_words(log)}")
            if not answer.is_file() or not answer.stat().st_size:
                cause = f"had written no {self._answer}{_last_words(log)}"
                raise InputError(f"{self.name} {ending}, and {cause}")
            try:
                return self._read(answer, instance)
            except InputError as error:
                cause = str(error).replace(folder + os.sep, "")
                raise InputError(
                    f"{self.name} {ending}, and its {self._answer} is unusable: {cause}"
                ) from None

    def _run(self, words: list[str], log: Path, time_limit: float | None) -> int | None:
        """Returns the exit status, or None if the program was killed."""
        with process_group() as group, ExitStack() as stack:
            output = stack.enter_context(log.open("wb"))
            try:
                process = subprocess.Popen(
                    words,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    process_group=group,
                )
            except OSError as error:
                raise InputError(f"{self.name} cannot be started: {error.strerror}") from None
            stack.enter_context(process)
            stack.callback(process.kill)
            try:
                return process.wait(None if time_limit is None else with_grace(time_limit))
            except subprocess.TimeoutExpired:
                return None

    def _read(self, answer: Path, instance: Instance) -> Schedule:
        text = decode(read_bytes(answer), answer.name).strip()
        if self._answer == "order":
            lines = [line.strip() for line in text.splitlines() if line.strip()]
            return schedule_from_order(instance, lines if len(lines) > 1 else text.split())
        ending = ".json" if text.startswith(("[", "{")) else ".csv"
        return read_schedule(answer.rename(answer.with_suffix(ending)), instance=instance)


def portable_digest(command: str) -> str:
    """Returns a hash of the files that a command names, which are the same on every machine.

    An executable without a folder, such as `python3`, is left out: each machine has its own build.
    """
    first, *rest = _words(command)
    return Program(command).source_digest if os.path.dirname(first) else _digest_of_files(rest)


def _words(command: str) -> list[str]:
    try:
        words = shlex.split(command if os.name == "posix" else command.replace("\\", "\\\\"))
    except ValueError as error:
        raise InputError(f"program: {command!r} cannot be split into words: {error}") from None
    if signs := [word for word in words if word in _SHELL_SIGNS]:
        raise InputError(f"program: no shell reads the command, so {signs[0]} has no meaning in it")
    return words


def _digest_of_files(words: list[str]) -> str:
    return digest(Path(word) for word in words if os.path.isfile(word))


@contextmanager
def process_group() -> Iterator[int | None]:
    """Yields a group that is killed afterwards, so that nothing of a program outlives its run."""
    if os.name != "posix":
        yield None
        return
    guard = [sys.executable, "-I", "-S", "-c", _GUARD]
    with subprocess.Popen(guard, stdin=subprocess.PIPE, process_group=0) as leader:
        yield leader.pid


def _last_words(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - _LAST_WORDS, 0))
        text = " ".join(file.read().decode(errors="replace").split())
    return f". Its output ends: {printable(text)}" if text else ""
