"""Running a variant's own methods, so that an error in one shows the user's line."""

import logging
import sysconfig
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from batchshop.instances.errors import InputError
from batchshop.solvers.search.threads import OutOfTime

_NOT_THE_USERS = (
    str(Path(__file__).parents[1]),
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    "<frozen",
    "pyomo",
)


@contextmanager
def running(name: str) -> Iterator[None]:
    """Turns any error into an `InputError` with the method's name, the line and the cause."""
    logger, thread = logging.getLogger("pyomo.core"), threading.get_ident()

    def is_news(record: logging.LogRecord) -> bool:
        return record.thread != thread or record.levelno < logging.ERROR  # it raises those too

    logger.addFilter(is_news)
    try:
        yield
    except OutOfTime:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{name}: {_cause(error)}{users_line(error)}") from error
    finally:
        logger.removeFilter(is_news)


def _cause(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def users_line(error: BaseException) -> str:
    """Returns the innermost line of the traceback that is the user's own."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_NOT_THE_USERS)]
    if not own:
        return ""
    frame = own[-1]
    return f"\n  {frame.filename}, line {frame.lineno}, in {frame.name}\n    {frame.line}".rstrip()
