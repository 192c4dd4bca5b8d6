"""Disjunctions that keep their lists of rows as they were given.

Pyomo makes a block of each disjunct, with five components. For a disjunction on each pair of 60
jobs, that takes most of the time until the first schedule. So the blocks wait until someone asks.
"""

from typing import Any

from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.gdp.disjunct import DisjunctionData


class ListedDisjunction(DisjunctionData):
    """One disjunction. Its `listed` rows are None once it has Pyomo's `disjuncts`."""

    __slots__ = ("_blocks", "listed")

    def __init__(self, component: Any = None) -> None:
        self.listed: list[list[Any]] | None = None
        super().__init__(component)

    @property
    def disjuncts(self) -> list[Any]:
        if self.listed is not None:
            listed, self.listed = self.listed, None
            super().set_value(listed)
        return self._blocks

    @disjuncts.setter
    def disjuncts(self, blocks: list[Any]) -> None:
        self._blocks = blocks

    def set_value(self, expr: Any) -> None:
        given = list(expr)
        listed = [list(each) if isinstance(each, list | tuple) else [each] for each in given]
        is_plain = all(isinstance(row, RelationalExpression) for rows in listed for row in rows)
        if is_plain and not self.disjuncts:
            self.listed = listed
        else:
            super().set_value(given)


def keep_listed(disjunction: Any) -> None:
    """Makes a `Disjunction` that is yet to be constructed hold `ListedDisjunction`s."""
    if disjunction.is_indexed():
        disjunction._ComponentDataClass = ListedDisjunction
