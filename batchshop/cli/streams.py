"""Standard output and error that survive a failed write, such as to a full disk or a closed pipe.

The failure is recorded and not raised, so that the command still saves the files it was asked for.
"""

import io
import os
from typing import TYPE_CHECKING, TextIO, cast

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class GuardedFile(io.RawIOBase):
    """A file that passes bytes on until a write fails, keeps that `error`, and drops the rest."""

    def __init__(self, file: io.RawIOBase) -> None:
        self._file = file
        self.error: OSError | None = None

    def write(self, data: "ReadableBuffer") -> int | None:
        if self.error is None:
            try:
                return self._file.write(data)
            except OSError as error:
                self.error = error
        return memoryview(data).nbytes

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def isatty(self) -> bool:
        return self._file.isatty()


def guarded(stream: TextIO | None) -> tuple[TextIO, GuardedFile]:
    """Returns a stream to use in this one's place, and its file. A closed stream is None."""
    if stream is None:
        file = GuardedFile(io.FileIO(os.devnull, "w"))
        return _text_stream(file, "utf-8", by_line=False), file
    raw = cast(io.RawIOBase, getattr(stream.buffer, "raw", stream.buffer))
    file = GuardedFile(raw)
    by_line = bool(stream.line_buffering) or raw is stream.buffer  # the latter with python -u
    return _text_stream(file, stream.encoding, by_line=by_line), file


def _text_stream(file: GuardedFile, encoding: str, *, by_line: bool) -> TextIO:
    buffer = io.BufferedWriter(file)
    return io.TextIOWrapper(buffer, encoding, errors="backslashreplace", line_buffering=by_line)
