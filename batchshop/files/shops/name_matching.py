"""Matching the names of jobs, stages, machines and families between sheets."""

import difflib
import reprlib
import unicodedata
from collections.abc import Iterable

from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.values.labels import normalized
from batchshop.instances.errors import MOST_FAULTS_SHOWN

_MOST_CHOICES_SHOWN = 12


class NameIndex:
    """Looks a name up. Letter case and spacing are ignored, unless several names would then fit."""

    def __init__(self, kind: str, names: Iterable[str] = (), *, exact: bool = False) -> None:
        self._kind, self._exact = kind, exact
        self._names: dict[str, None] = {}
        self._by_normalized: dict[str, str | None] = {}
        self._hints = 0
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        if name not in self._names:
            self._names[name], alike = None, normalized(name)
            self._by_normalized[alike] = None if alike in self._by_normalized else name

    def find(self, name: str) -> str | None:
        if name in self._names:
            return name
        return None if self._exact else self._by_normalized.get(normalized(name))

    def unknown(self, name: str) -> str:
        """The cause of a fault, with the nearest name."""
        cause = f"unknown {self._kind} {reprlib.repr(name)}."
        self._hints += 1
        if self._hints > MOST_FAULTS_SHOWN:  # searching for each would take quadratic time
            return cause
        by_normalized = {normalized(known): known for known in self._names}
        close = difflib.get_close_matches(normalized(name), by_normalized, n=1)
        cause += f" Did you mean {by_normalized[close[0]]!r}?" if close else ""
        few = 0 < len(self._names) <= _MOST_CHOICES_SHOWN
        return cause + f" Choose from: {', '.join(self._names)}." * few

    def in_cell(self, row: Row, field: str, faults: Faults) -> str | None:
        if (found := self.find(row.text[field])) is None:
            faults.add(row, field, self.unknown(row.text[field]))
        return found


def unify_spellings(rows: Iterable[Row], field: str, noun: str, faults: Faults) -> None:
    """Merges names that differ only in Unicode form. Those that differ in case are a fault."""
    spellings: dict[str, str] = {}
    first: dict[str, str] = {}
    for row in rows:
        if name := row.text.get(field):
            if name not in first:
                first[name] = spellings.setdefault(normalized(name), name)
            other = first[name]
            if other == name or _composed(other) == _composed(name):
                row.text[field] = other
            else:
                cause = f"{name!r} and {other!r} differ only in case, spaces or how they are typed"
                faults.add(row, field, f"{cause}. Spell one {noun} one way.")


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)
