"""The values of a variant's variables, in the shapes that files hold."""

from collections.abc import Iterator, Mapping

from batchshop.instances.fields import Document, plain

Index = tuple[object, ...]


def entries(values: Mapping[str, object]) -> Iterator[tuple[str, Index, float | None]]:
    """Yields each variable's name, index and value. A scalar variable's index is empty."""
    for name, own in values.items():
        for index, value in own.items() if isinstance(own, Mapping) else [((), own)]:
            number = plain(value) if isinstance(value, int | float) else None
            yield name, index if isinstance(index, tuple) else (index,), number


def values_document(values: Mapping[str, object]) -> Document:
    """Returns the values as JSON, with a level for each part of an index: x["A"]["2"]."""
    document: Document = {}
    for name, index, value in entries(values):
        level, key = document, name
        for part in index:
            if not isinstance(level.setdefault(key, {}), dict):  # a shorter index has a value here
                level[key] = {"": level[key]}
            level, key = level[key], str(part)
        if isinstance(level.get(key), dict):
            level, key = level[key], ""
        level[key] = value
    return {name: document.get(name, {}) for name in values}
