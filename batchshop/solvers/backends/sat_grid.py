"""When whole numbers lose nothing against the continuous variables of a disjunctive program.

Round every continuous value x of a solution to floor(x + t), in ticks, with one t from [0, 1).
That keeps each row that only limits one value, or the difference of two, by whole ticks. Over all
t, it also keeps the mean of a linear objective, so some t is no worse. Such a row may also have
slacks, which no other row has: their least cost is convex in the difference, and bends on the grid.

And t = 0 keeps any row and any objective that no value harms by falling. A program that passes
either test has an optimum on the grid. Any other gets a fine grid, on which its rows are widened
to hold the rounded solution.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from batchshop.instances.grid import Grid
from batchshop.solvers.backends.disjunctive import Disjunctive, Terms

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
    """A grid that holds an optimum. If it is `unbiased`, that is by the first test."""

    tick: Fraction
    unbiased: bool


def fitting(
    program: Disjunctive,
    roundings: Sequence[Rounding],
    single: Sequence[bool],
    own: Collection[int],
    tick: Fraction,
) -> Fit | None:
    """Returns the coarsest division of a tick that is shown to hold an optimum, if there is one.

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
    uses = Counter(column for _, moving in rows if len(moving) > 1 for column in moving)
    for row, moving in rows:
        size = abs(row.terms[moving[0]])
        times = [row.terms[k] for k in moving if uses[k] > 1 or k not in own]
        is_even = all(single[k] and abs(row.terms[k]) == size for k in moving)
        if is_even and _is_difference(times):
            fixed = (f * roundings[k].step for k, f in row.terms.items() if not moves[k])
            ends = (end for end in (row.lower, row.upper) if math.isfinite(end))
            constants.update(abs(each / size) for each in (*ends, *fixed))
        else:
            unbiased = False
        if not (is_even and _is_difference([row.terms[k] for k in moving])):
            falling = falling and all(_may_fall(terms, roundings) for terms, _ in row.sides())
    grid = Grid.fitting(list(constants))
    if grid.exact and tick / grid.step <= _MOST_SUBDIVISIONS and (unbiased or falling):
        return Fit(grid.step, unbiased)
    return None


def _is_difference(factors: list[float]) -> bool:
    return len(factors) < 2 or (len(factors) == 2 and factors[0] == -factors[1])


def _may_fall(terms: Terms, roundings: Sequence[Rounding]) -> bool:
    return not any(roundings[column].loss(factor) for column, factor in terms.items())
