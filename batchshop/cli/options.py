"""The options that several commands share, and reading their values."""

import inspect
import json
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import redirect_stdout, suppress
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn, TypedDict, cast

from typer import Argument, Context, Option

if TYPE_CHECKING:
    from batchshop.files.user_functions import VariantFile
    from batchshop.instances.base import Instance
    from batchshop.instances.variants import Variant
    from batchshop.schedules.schedule import Schedule


def text(metavar: str, help: str, *names: str) -> object:
    """Returns an option that takes a value, which the help shows as `metavar`."""
    return Option(*names, metavar=metavar, help=help)


Source = Annotated[
    str,
    Argument(
        metavar="INSTANCE",
        help="A JSON, CSV, TSV, xlsx or dzn file, a folder of CSV files, or example:PROBLEM.",
    ),
]
TimeLimit = Annotated[float, text("SECONDS", "When to stop with the best so far.")]
WorkLimit = Annotated[
    float | None,
    text("W", "Stop after so much work, of about a second each, in place of the default time."),
]
Gap = Annotated[str, text("G", "The gap at which to stop, as 0.01 or 1%.")]
Workers = Annotated[int | None, text("N", "Threads. By default one a core, up to 8.")]
Seed = Annotated[int, text("N", "The seed of every random choice.")]
Params = Annotated[list[str] | None, text("KEY=VALUE", "A parameter of the method.", "--param")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
NoWarmStart = Annotated[bool, Option("--no-warm-start", help="Run an exact method alone.")]
Solver = Annotated[str, text("NAME", "Any Pyomo solver that is installed, for a MILP.")]
Heuristics = Annotated[
    list[str] | None,
    text(
        "FILE.py:FUNCTION",
        "Your function: instance to schedule. May end in :KEY=VALUE.",
        "--heuristic",
    ),
]
Variants = Annotated[
    list[str] | None,
    text(
        "FILE.py:CLASS",
        "Your rule or cost, a subclass of Variant. May end in :KEY=VALUE. Several stack.",
        "--variant",
    ),
]

_Text = str | None
_Texts = list[str] | None
_READING = {
    "problem": Annotated[_Text, text("NAME", "The problem, where the columns do not tell.")],
    "capacity": Annotated[_Text, text("N", "What an oven holds.")],
    "batch_time": Annotated[
        _Text, text("T", "The oven's time; for families also steel=20,brass=15.")
    ],
    "max_wait": Annotated[_Text, text("T", "The longest wait between one stage and the next.")],
    "machines": Annotated[_Text, text("M1,M2", "The number of machines at each stage.")],
    "stages": Annotated[
        _Texts,
        text(
            "NAME[:KEY=VALUE,...]",
            "A stage and its column of times, once for each, in order. Keys: machines, capacity, "
            "min_load, kind, mix_families, setup_time, min_wait, max_wait, time.",
            "--stage",
        ),
    ],
    "share": Annotated[
        _Texts,
        text("NAME=STAGE,STAGE", "Stages that have the same machines, as Kiln=Bisque,Glaze."),
    ],
    "hours": Annotated[
        _Texts, text("DAYS FROM-TO", 'When someone is there, as "Mon-Fri 9-17". Ovens run on.')
    ],
    "objective": Annotated[
        _Text, text("NAME", "Such as makespan, weighted_tardiness, or tardy_jobs=10,oven_time=1.")
    ],
    "columns": Annotated[
        _Texts,
        text(
            "FIELD=HEADER",
            "What a header means; ignore=HEADER drops it. Or a file from the command columns.",
            "--column",
        ),
    ],
    "unit": Annotated[_Text, text("U", "The unit of plain times: s, min, h or d.")],
    "origin": Annotated[_Text, text("DATETIME", "Time 0. By default the earliest release.")],
    "time_zone": Annotated[
        _Text, text("NAME", "Such as Europe/Berlin, so that a change of the clocks counts.")
    ],
    "now": Annotated[_Text, text("DATETIME", "When the plan begins, as a date or a time.")],
    "time_per": Annotated[_Text, text("WHAT", "What a time is for: piece, order, 100 pcs or kg.")],
    "size_per": Annotated[_Text, text("WHAT", "What a size is for: piece, order or 100 pcs.")],
    "day_first": Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 03/04/2026.")
    ],
    "sheet": Annotated[_Text, text("NAME", "The sheet of a workbook that has the jobs.")],
    "encoding": Annotated[_Text, text("NAME", "The encoding of a text file, such as cp1250.")],
    "decimal": Annotated[_Text, text("MARK", "The decimal mark of a table: . or ,")],
    "input_format": Annotated[_Text, text("NAME", "A benchmark's format, such as daste or hfs.")],
    "variant": Variants,
}


class _OfAnyTable(TypedDict, total=False):
    day_first: bool | None
    sheet: str | None
    encoding: str | None
    decimal: str | None


class Reading(_OfAnyTable, total=False):
    """The arguments of `read` that flags gave."""

    problem: str
    method: str
    capacity: str
    batch_time: str | dict[str, str]
    max_wait: str
    machines: list[int]
    stages: list[str]
    share: list[str]
    hours: list[str]
    objective: str
    columns: dict[str, list[str]] | str
    unit: str
    origin: str
    time_zone: str
    time_per: str
    size_per: str
    now: str
    input_format: str
    variant: list["Variant"]


def reads_instances(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags of `read`. It gets their values together, as `reading`.

    A flag that the command has as a parameter of its own is left to it.
    """
    parameters = inspect.signature(command).parameters
    added = {name: annotation for name, annotation in _READING.items() if name not in parameters}

    @wraps(command)
    def with_flags(**values: object) -> None:
        given = {name: own for name in added if (own := values.pop(name)) not in (None, [])}
        given |= {"method": values["method"]} if "method" in values else {}
        command(reading={name: _argument(name, own) for name, own in given.items()}, **values)

    own = [p for p in parameters.values() if p.name != "reading"]
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in added.items()
    ]
    vars(with_flags)["__signature__"] = inspect.Signature([*own, *flags])
    with_flags.__annotations__ = {p.name: p.annotation for p in (*own, *flags)}
    return with_flags


def _argument(name: str, given: object) -> object:
    """Returns a flag's value as `read` takes it. Numbers and durations stay text for it to read."""
    if name == "machines":
        return parsed(str(given))
    if name == "batch_time" and "=" in str(given):
        return dict(_pairs(str(given).split(","), "--batch-time", "FAMILY=TIME"))
    if name == "columns" and isinstance(given, list):
        if len(given) == 1 and Path(given[0]).suffix and "=" not in given[0]:
            return given[0]
        columns: dict[str, list[str]] = {}
        for field, header in _pairs(given, "--column", "FIELD=HEADER"):
            columns.setdefault(field, []).append(header)
        return columns
    if name == "variant" and isinstance(given, list):
        return variants(given)
    return given


def variants(labels: Iterable[str] | None) -> list["Variant"]:
    """Returns the variants that --variant names."""
    with redirect_stdout(sys.stderr):  # their files may print
        return [each.load() for each in variant_files(labels)]


def variant_files(labels: Iterable[str] | None) -> list["VariantFile"]:
    """Returns the variants that --variant names, without running their files."""
    from batchshop.files.user_functions import VariantFile

    return [VariantFile.of(*name_and_params(label, "--variant")) for label in labels or ()]


def name_and_params(label: str, flag: str) -> tuple[str, dict[str, object]]:
    """Splits FILE.py:NAME:KEY=VALUE:... into FILE.py:NAME and the values."""
    file, ending, rest = label.partition(".py:")
    name, *pairs = rest.split(":")
    return file + ending + name, assignments(pairs, flag)


def parsed(word: str) -> object:
    """Returns a word as a number, true, false, none or a list of those, or else as it is."""
    if "," in word:
        return [parsed(part) for part in word.strip("[]()").split(",")]
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    with suppress(ValueError, RecursionError):
        return json.loads(word.lower().replace("none", "null"))
    return word.strip()


def assignments(pairs: Iterable[str] | None, flag: str = "--param") -> dict[str, object]:
    """Returns the values of KEY=VALUE words, by key."""
    return {key: parsed(value) for key, value in _pairs(pairs or (), flag, "KEY=VALUE")}


def _pairs(texts: Iterable[str], flag: str, form: str) -> Iterator[tuple[str, str]]:
    for pair in texts:
        key, equals, value = pair.partition("=")
        if not equals:
            refuse(f"{flag}: should be {form}, not {pair!r}")
        yield key.strip(), value.strip()


def schedule(file: str, reading: Reading, instance: "Instance") -> "Schedule":
    """Reads a schedule of the instance.

    The flags describe the instance's file. A schedule that cannot do without them gets them too.
    """
    from batchshop.files.notes import AmbiguousInput
    from batchshop.files.schedules import read_schedule

    passed: _OfAnyTable = {}
    while True:
        try:
            return read_schedule(file, instance=instance, **passed)
        except AmbiguousInput as error:
            usable = {*error.options} & _OfAnyTable.__optional_keys__ & reading.keys()
            if usable <= passed.keys():
                raise
            passed |= cast(_OfAnyTable, {name: reading.get(name) for name in usable})


def is_given(context: Context, parameter: str) -> bool:
    """Returns whether the command line sets a parameter, be it to its default."""
    source = context.get_parameter_source(parameter)
    return source is not None and source.name != "DEFAULT"


def fraction(gap: str) -> float:
    """Returns a gap that is given as a fraction or a percentage."""
    try:
        return float(gap.removesuffix("%")) / (100 if gap.endswith("%") else 1)
    except ValueError:
        refuse(f"--gap: should be a fraction such as 0.01, or 1%, not {gap!r}")


def destinations(names: Iterable[str] | None, endings: Collection[str], *inputs: str) -> list[Path]:
    """Returns the paths to save to, which can be written, and are none of the `inputs`."""
    from batchshop.files.shops.sheet_roles import is_sheet_of
    from batchshop.files.writing import writable

    paths = [writable(name, endings) for name in names or ()]
    for path in paths:
        sources = [Path(source).resolve() for source in inputs]
        if any(is_same_file(path, source) or is_sheet_of(source, path) for source in sources):
            refuse(f"{path}: is the instance itself. Save under another name.")
    return paths


def is_same_file(path: Path, other: Path | str) -> bool:
    """Whether both name one file, though a link or the case of a letter may hide that."""
    try:
        return path.resolve() == Path(other).resolve() or path.samefile(other)
    except (OSError, ValueError):
        return False


def refuse(message: str) -> NoReturn:
    """Ends the command for bad input, with that message."""
    from batchshop.instances.errors import InputError

    raise InputError(message) from None
