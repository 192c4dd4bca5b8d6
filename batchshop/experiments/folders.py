"""The cases in a folder of files."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from batchshop.experiments import records, sets
from batchshop.experiments.sets import Case
from batchshop.files.notes import notice
from batchshop.files.reading import read
from batchshop.files.shops.sheet_roles import is_shop
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.report.saving import DATA_ENDINGS


class Entry(NamedTuple):
    """A case that need not be read unless it is chosen."""

    group: str
    case: Callable[[], Case]


def ready(case: Case) -> Entry:
    return Entry(case.group, lambda: case)


def endings(reading: Document) -> tuple[str, ...]:
    if (named := reading.get("input_format")) is None:
        return (*DATA_ENDINGS, ".dzn", ".fjs", ".input", ".jsonl")
    return (".dzn",) if named == "dzn" else (".txt", ".dat", ".input", f".{named}")


def entries(folder: Path, reading: Document) -> Iterator[Entry]:
    """A subfolder is a class. Beside them, a benchmark's files go by their number of jobs."""
    if is_shop(folder):
        yield ready(_case("", folder.resolve().name, folder, reading))
        return
    for path in _files(folder, endings(reading)):
        inside, ending = path.relative_to(folder), path.suffix.lower()
        name, group = inside.as_posix(), inside.parent.as_posix() * bool(inside.parent.name)
        if ending == ".jsonl":
            yield from map(ready, _of_set(path, name[: -len(ending)], reading))
        elif ending == ".json" and (case := sets.in_json(path)):
            refuse_flags(reading, f"{path}, which comes with its values")
            yield ready(case._replace(group=group or case.group, name=name))
        elif group or ending in DATA_ENDINGS or path.is_dir():
            group = group or folder.resolve().name
            yield Entry(group, partial(_case, group, name, path, reading))
        else:
            yield ready(_case("", name, path, reading))


def refuse_flags(reading: Document, source: str) -> None:
    if given := [key for key, value in reading.items() if value is not None]:
        raise InputError(f"{given[0]}: is for a folder of instances' files, not for {source}")


def _files(folder: Path, wanted: tuple[str, ...]) -> Iterator[Path]:
    """A folder of sheets counts as one file."""
    shops: set[Path] = set()
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        aside = any(p.startswith((".", "~$")) or p.endswith(records.ENDING) for p in parts)
        if aside or not shops.isdisjoint(path.parents):
            continue
        if path.is_dir() and is_shop(path):
            shops.add(path)
        if path in shops or path.suffix.lower() in wanted:
            yield path


def _of_set(path: Path, name: str, reading: Document) -> list[Case]:
    try:
        content = sets.content_of(path)
    except InputError as error:
        return [Case(sets.size_class(error), name, error)]
    if content == "other":
        notice(f"{path}: is left out: its lines have no instance")
    if content != "instances":
        return []
    refuse_flags(reading, f"{path}, which comes with its values")
    return [
        case._replace(group=f"{name}/{case.group}", name=f"{name}/{case.name}")
        for case in sets.in_lines(path)
    ]


def _case(group: str, name: str, path: Path, reading: Document) -> Case:
    instance: Instance | InputError
    try:
        instance = read(path, **reading)
    except InputError as error:
        instance = error
    return Case(group or sets.size_class(instance), name, instance)
