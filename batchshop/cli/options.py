"""The options that several commands share, and reading their values."""

import inspect
import json
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, NoReturn

from typer import Argument, Option


def text(metavar: str, help: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help)


Source = Annotated[
    str, Argument(metavar="INSTANCE", help="A JSON, CSV, TSV or xlsx file, or example:PROBLEM.")
]
TimeLimit = Annotated[float, text("SECONDS", "When to stop with the best so far.")]
Gap = Annotated[str, text("G", "The gap at which to stop, as 0.01 or 1%.")]
Workers = Annotated[int | None, text("N", "Threads. By default one a core, up to 8.")]
Seed = Annotated[int, text("N", "The seed of every random choice.")]
Params = Annotated[list[str] | None, text("KEY=VALUE", "A parameter of the method.", "--param")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
NoWarmStart = Annotated[bool, Option("--no-warm-start", help="Run an exact method alone.")]
Solver = Annotated[str, text("NAME", "Any Pyomo solver that is installed, for a MILP.")]
Heuristics = Annotated[
    list[str] | None,
    text("FILE.py:FUNCTION", "Your function: instance to schedule.", "--heuristic"),
]

_READING = {
    "problem": text("NAME", "The problem, where the columns do not tell."),
    "capacity": text("N", "What an oven holds."),
    "batch_time": text("T", "The oven's time; for families also steel=20,brass=15."),
    "max_wait": text("T", "The longest wait between oven and machine."),
    "machines": text("M1,M2", "The number of machines at each stage."),
    "sheet": text("NAME", "The sheet of a workbook."),
    "encoding": text("NAME", "The encoding of a text file, such as cp1250."),
    "decimal": text("MARK", "The decimal mark of a table: . or ,"),
}


def reads_instances(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags of `read`. It gets their values together, as `reading`."""

    @wraps(command)
    def with_flags(**values: Any) -> None:
        command(reading=_reading({name: values.pop(name) for name in _READING}), **values)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[str | None, option],
        )
        for name, option in _READING.items()
    ]
    vars(with_flags)["__signature__"] = inspect.Signature([*own, *flags])
    with_flags.__annotations__ = {p.name: p.annotation for p in (*own, *flags)}
    return with_flags


def _reading(flags: dict[str, Any]) -> dict[str, Any]:
    by_family = "=" in (flags["batch_time"] or "")
    if by_family:
        flags["batch_time"] = assignments(flags["batch_time"].split(","), "--batch-time")
    for name in ("capacity", "max_wait", *["batch_time"] * (not by_family)):
        if flags[name] is not None:
            flags[name] = _number(flags[name], flags["decimal"])
    return flags | {"machines": flags["machines"] and parsed(flags["machines"])}


def _number(word: str, decimal: str | None) -> Any:
    """Anything else, such as a duration, is left for `read` to take or refuse."""
    from batchshop.files.cells import Numbers

    with suppress(ValueError):
        return Numbers([word], "," if decimal == "," and "," in word else None).read(word)
    return word


def parsed(word: str) -> Any:
    """A number, true, false, none, a list of those with commas, or else the text itself."""
    if "," in word:
        return [parsed(part) for part in word.strip("[]()").split(",")]
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    with suppress(ValueError, RecursionError):
        return json.loads(word.lower().replace("none", "null"))
    return word.strip()


def assignments(pairs: Iterable[str] | None, flag: str = "--param") -> dict[str, Any]:
    values = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals:
            refuse(f"{flag}: should be KEY=VALUE, not {pair!r}")
        values[key.strip()] = parsed(value)
    return values


def schedule(file: str, reading: dict[str, Any]) -> Any:
    """The flags describe the instance's file. A schedule that cannot do without gets them too."""
    import batchshop as bs

    try:
        return bs.read_schedule(file)
    except bs.InputError as error:
        needed = [name for name in ("sheet", "encoding", "decimal") if f"--{name}" in str(error)]
        if not needed:
            raise
        return bs.read_schedule(file, **{name: reading[name] for name in needed})


def fraction(gap: str) -> float:
    try:
        return float(gap.removesuffix("%")) / (100 if gap.endswith("%") else 1)
    except ValueError:
        refuse(f"--gap: should be a fraction such as 0.01, or 1%, not {gap!r}")


def destinations(names: Iterable[str] | None, endings: Collection[str], *inputs: str) -> list[Path]:
    """Paths that can be written, none of which is a file that the command reads."""
    from batchshop.files.writing import writable

    paths = [writable(name, endings) for name in names or ()]
    for path in paths:
        if any(path.resolve() == Path(source).resolve() for source in inputs):
            refuse(f"{path}: is the instance itself. Save under another name.")
    return paths


def refuse(message: str) -> NoReturn:
    from batchshop.instances.errors import InputError

    raise InputError(message) from None
