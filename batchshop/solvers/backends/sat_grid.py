"""When whole numbers lose nothing against the continuous variables of a disjunctive program.

Round every continuous value x of a solution to floor(x + t), in ticks, with one t from [0, 1).
That keeps each row that only limits one value, or the difference of two, by whole ticks. Over all
t, it also keeps the mean of a linear objective, so some t is no worse. Such a row may also have
slacks, which no other row has: their least cost is convex in the difference, and bends on the grid.
One slack in several rows on the same difference, as for |x - y|, bends on a grid twice as fine.

And t = 0 keeps any row and any objective that no value harms by falling. A program that passes
either test has an optimum on the grid. Any other gets a fine grid, on which its rows are widened
to hold the rounded solution.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from batchshop.instances.grid import Grid
from batchshop.solvers.backends.disjunctive import Disjunctive, Row, Terms

_ROUGH_PARTS = 6  # of a tick, so that a grid which is not exact at least has halves and thirds
_MOST_SUBDIVISIONS = 10**5  # of a tick; on a finer grid, nothing is gained by exactness


class Rounding(NamedTuple):
    """How far a column's true value may lie from its value in the rounded solution, in ticks.

    A count such as the late jobs may also lose a `jump`, in its own unit, to any rounding. The
    values of a column that does not move are whole multiples of its `step`.
    """

    below: float = 0.0
    above: float = 0.0
    jump: float = 0.0
    step: float = 1.0

    def loss(self, factor: float) -> float:
        """Returns the most ticks by which rounding raises a multiple of the column."""
        return factor * self.below if factor > 0 else -factor * self.above

    @property
    def moves(self) -> bool:
        """Whether it is continuous."""
        return bool(self.below or self.above)


WHOLE, FLOORED = Rounding(), Rounding(above=1.0)


class Fit(NamedTuple):
    """A grid on which the rows' numbers lie.

    It holds an optimum if it is `unbiased`, which is the first test, or `falling`. Otherwise it
    still holds good solutions, and CP-SAT finds those far sooner than on a fine grid.
    """

    tick: Fraction
    unbiased: bool
    falling: bool

    @property
    def is_exact(self) -> bool:
        """Whether it is shown to hold an optimum."""
        return self.unbiased or self.falling


def fitting(
    program: Disjunctive,
    roundings: Sequence[Rounding],
    single: Sequence[bool],
    own: Collection[int],
    tick: Fraction,
) -> Fit | None:
    """Returns the coarsest division of a tick that suits the rows, if there is one.

    `single` marks the columns that are rounded themselves, and are no sums of such. Only those
    that are the program's `own`, and so in no row elsewhere, can be slacks.
    """
    constants, unbiased = {float(tick)}, True
    falling = _may_fall(program.objective.terms, roundings)
    for number, column in enumerate(program.columns):
        if single[number]:
            constants |= {abs(end) for end in (column.lower, column.upper) if math.isfinite(end)}
    moves = [rounding.moves for rounding in roundings]
    rows = [(row, found) for row in program.rows if (found := [k for k in row.terms if moves[k]])]
    slacks, is_bent = _slacks([(row, moving) for row, moving in rows if len(moving) > 1], own)
    is_even = True
    for row, moving in rows:
        size = abs(row.terms[moving[0]])
        is_simple = all(single[k] and abs(row.terms[k]) == size for k in moving)
        if is_simple:
            fixed = (f * roundings[k].step for k, f in row.terms.items() if not moves[k])
            ends = (end for end in (row.lower, row.upper) if math.isfinite(end))
            constants.update(abs(each / size) for each in (*ends, *fixed))
        times = [row.terms[k] for k in moving if k not in slacks]
        unbiased = unbiased and is_simple and _is_difference(times)
        if not (is_simple and _is_difference([row.terms[k] for k in moving])):
            falling = falling and all(_may_fall(terms, roundings) for terms, _ in row.sides())
            is_even = is_even and (is_simple or row.lower < row.upper)
    grid = Grid.fitting(list(constants))
    if not (grid.exact and tick / grid.step <= _MOST_SUBDIVISIONS and is_even):
        return None
    parts = 1 if falling or (unbiased and not is_bent) else 2 if unbiased else _ROUGH_PARTS
    return Fit(grid.step / parts, unbiased and (parts > 1 or not is_bent), falling)


def _slacks(rows: list[tuple[Row, list[int]]], own: Collection[int]) -> tuple[set[int], bool]:
    """Returns the columns that serve a single difference, and whether one has several rows."""
    uses = Counter(column for _, moving in rows for column in moving)
    lone = {column for column, count in uses.items() if count == 1 and column in own}
    partners: dict[int, set[frozenset[int]]] = defaultdict(set)
    for _, moving in rows:
        mine = [column for column in moving if column in own]
        for column in mine:  # beside another of the program's own, it would be no function
            partners[column].add(frozenset(moving) if len(mine) == 1 else frozenset())
    shared = {k for k, sets in partners.items() if len(sets) == 1 and all(sets) and k not in lone}
    return lone | shared, bool(shared)


def _is_difference(factors: list[float]) -> bool:
    return len(factors) < 2 or (len(factors) == 2 and factors[0] == -factors[1])


def _may_fall(terms: Terms, roundings: Sequence[Rounding]) -> bool:
    return not any(roundings[column].loss(factor) for column, factor in terms.items())
