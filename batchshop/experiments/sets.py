"""Instances that come with known values: a .jsonl file of them, or one in a .json file."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import FiniteFloat

from batchshop.experiments.known import Known, below
from batchshop.files.decoding import decode, parse_json, read_bytes
from batchshop.files.shops.json_documents import errors_prefixed
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document, Label, NonNegative
from batchshop.pipeline.instances import from_dict
from batchshop.pipeline.options import checked
from batchshop.plots.reach import Rung

_VALUES = ("upper", "lower", "optimum")
_CLASSES = ("class", "size")
_NOTATION = "shop"


class Case(NamedTuple):
    """An instance in its class. A file that cannot be read is a case too, and stops no other."""

    group: str
    name: str
    instance: Instance | InputError
    known: Known | None = None
    notation: str = ""  # its shop's in three fields, if its line has that
    rung: Rung | None = None


def size_class(instance: Instance | InputError) -> str:
    return "unreadable" if isinstance(instance, InputError) else str(instance.job_count)


def content_of(path: Path) -> Literal["runs", "instances", "other"]:
    """What a .jsonl file holds, by its first whole line. With none, it awaits its first run."""
    for _, line in _lines(path):
        with suppress(InputError):
            if isinstance(entry := parse_json(line, ""), dict):
                if "fingerprint" in entry:
                    return "runs"
                return "instances" if "instance" in entry or "problem" in entry else "other"
    return "runs"


def in_lines(path: Path) -> list[Case]:
    """A case has its instance's name, or its line's number where that is missing or repeated."""
    cases = {number: _of_line(line, f"{path}, line {number}") for number, line in _lines(path)}
    uses = Counter(case.name for case in cases.values())
    return [
        case._replace(name=f"{case.name} line {number}".strip())
        if not case.name or uses[case.name] > 1
        else case
        for number, case in cases.items()
    ]


def in_json(path: Path) -> Case | None:
    """Returns the case in a JSON file, if that holds more than a bare instance."""
    try:
        entry = parse_json(read_bytes(path).decode("utf-8-sig"), str(path))
    except (InputError, UnicodeError):
        return None
    if isinstance(entry, dict) and entry.keys() & {"instance", *_VALUES}:
        return _case(entry, str(path))
    return None


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    lines = enumerate(decode(read_bytes(path), str(path)).split("\n"), 1)
    return ((number, line) for number, line in lines if line.strip())


def _of_line(line: str, place: str) -> Case:
    try:
        return _case(parse_json(line, place), place)
    except InputError as error:
        cause = InputError(str(error).replace(f"{place}, line 1,", f"{place},"))
        return Case(size_class(cause), "", cause)


def _case(entry: object, place: str) -> Case:
    """Returns a line's case. The instance lies under its own key, or beside the values."""
    try:
        with errors_prefixed(place):
            if not isinstance(entry, dict):
                raise InputError("should be an object with an instance, and its upper and lower")
            ours = (*_VALUES, *_CLASSES, _NOTATION)
            rest = {key: own for key, own in entry.items() if key not in ours}
            instance = from_dict(entry.get("instance", rest))
            named = (checked(key, Label, entry[key]) for key in _CLASSES if entry.get(key))
            group = next(named, size_class(instance))
            notation = entry[_NOTATION] if _is_notation(entry.get(_NOTATION)) else ""
            return Case(group, instance.name or "", instance, _known(entry, instance), notation)
    except InputError as error:
        return Case(size_class(error), "", error)


def _is_notation(shop: object) -> bool:
    """Returns whether a line's shop is written in three fields. Any other is the user's remark."""
    return isinstance(shop, str) and len(shop.split("|")) == 3


def _known(entry: Document, instance: Instance) -> Known | None:
    kind = (FiniteFloat if instance.variants else NonNegative) | None
    upper, lower, optimum = (checked(key, kind, entry.get(key)) for key in _VALUES)
    if optimum is not None:
        return Known(optimum, optimum)
    if below(upper, lower):
        raise InputError(f"lower: {lower:.15g} is above upper {upper:.15g}")
    if (upper, lower) != (None, None):
        return Known(upper, lower)
    return Known(infeasible=True) if "optimum" in entry else None
