"""Setup times or costs as a table whose size follows the input, and not the number of families."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general.values import ANY_FAMILY
from batchshop.instances.grid import Floats, Ints, Numbers

NO_FAMILY = -1

Rows = float | Mapping[int, Floats]
"""A group's value for any change of family, or its rows by the family before."""


class SetupTable(NamedTuple):
    """The setups of each *group* of a stage's machines, by the families before and after.

    A stage's number is that of its first machine's group. Any further groups follow all stages.

    Equal rows are stored once. Those of a single value for any change overlap, shifted by one.

    The row at 0 is all zeros. It follows NO_FAMILY, and stands for all rows of a group with none.
    """

    row: Ints  # by group and family before: the entry at which its row begins
    entry: Numbers  # whole ticks for times, and floats for costs

    @property
    def used(self) -> NDArray[np.bool_]:
        """Whether each group has a setup other than 0."""
        return self.row.max(axis=1) > 0

    def matrix(self, group: int, families: int) -> Numbers:
        """Returns a group's setups by family before and after. The last row is for NO_FAMILY."""
        rows = self.row[group, np.r_[:families, NO_FAMILY]]
        return np.lib.stride_tricks.sliding_window_view(self.entry, families)[rows]


def setup_between(table: SetupTable, group: Numbers, before: Numbers, after: Numbers) -> Numbers:
    return table.entry[table.row[group, before] + after]


def setup_table(groups: Iterable[Rows], families: Ints) -> SetupTable:
    widest = int(families.max())
    row = np.zeros((len(families), widest + 1), np.int64)
    parts, size, stored = [np.zeros(widest)], widest, dict[bytes, int]()

    def place_of(entries: Floats) -> int:
        nonlocal size
        if entries.any() and (key := entries.tobytes()) not in stored:
            stored[key], size = size, size + len(entries)
            parts.append(entries)
        return stored.get(entries.tobytes(), 0)

    for group, (rows, count) in enumerate(zip(groups, families.tolist(), strict=True)):
        if isinstance(rows, Mapping):
            row[group, list(rows)] = [place_of(entries) for entries in rows.values()]
        elif first := place_of(rows * (np.arange(1 - count, count) != 0)):
            row[group, :count] = first + np.arange(count)[::-1]
    return SetupTable(row, np.concatenate(parts))


def stated_rows(
    setup: float | Mapping[str, Mapping[str, float]], families: Sequence[str | None]
) -> Rows:
    """Returns setups as the user gave them, between those families."""
    if not isinstance(setup, Mapping):
        return setup
    number = {name: place for place, name in enumerate(families)}

    def laid_over(fallback: Floats, stated: Mapping[str, float]) -> Floats:
        entries = np.full_like(fallback, stated[ANY_FAMILY]) if ANY_FAMILY in stated else +fallback
        for name, value in stated.items():
            if name in number:
                entries[number[name]] = value
        return entries

    from_any = laid_over(np.zeros(len(families)), setup.get(ANY_FAMILY, {}))
    return {
        place: laid_over(from_any, setup[name]) if name and name in setup else from_any
        for name, place in number.items()
    }
