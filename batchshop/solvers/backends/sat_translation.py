"""A disjunctive program as CP-SAT's constraints, with enforcement literals.

Whatever has to be rounded is rounded outwards, so the model holds each solution of the program,
rounded down to the grid, and its bounds are the program's. `sat_grid` says when nothing is lost.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ortools.sat.python.cp_model import INT_MAX, INT_MIN, CpModel

from batchshop.instances.errors import InputError
from batchshop.instances.grid import Grid
from batchshop.solvers.backends.disjunctive import Column, Disjunctive, Linear, Row, Terms
from batchshop.solvers.backends.sat_grid import Rounding
from batchshop.solvers.search.threads import checkpoint

_ROOM = 2**61  # for a row's sum, at any values
_WIDENING = 32  # times as late a horizon has to fit too
_PRECISION = 2**30  # of an integer's coefficient that is on no grid
_TICKS_LOST = 4
_FLOAT_NOISE, _TICK_NOISE = 1e-13, 1e-7


class SatTranslation:
    """Adds a program to a model, in which `scale` ticks make a unit and `horizon` is the latest.

    `images` gives some columns as sums of the model's variables, by their numbers. The others get
    variables of their own. One without a limit ends at the horizon, or begins at its negative.
    `open_above` and `open_below` give such a variable's units in a tick, or else 0.
    Rows are taken `as_stated` where their grid needs no widening, or is to give no bounds.
    """

    def __init__(
        self,
        model: CpModel,
        program: Disjunctive,
        images: Mapping[int, Linear],
        roundings: Sequence[Rounding],
        scale: float,
        horizon: int,
        as_stated: bool,
    ) -> None:
        self._model, self._proto, self._program = model, model.proto, program
        self._roundings, self._scale, self._horizon = roundings, scale, horizon
        self._as_stated = as_stated
        self.open_above: dict[int, float] = {}
        self.open_below: dict[int, float] = {}
        self._domains: dict[int, tuple[int, int]] = {}
        self.images, pending = list[Linear](), list[Row]()
        implied = None
        for number, column in enumerate(program.columns):
            if number in images:
                self.images.append(images[number])
            elif column.lower == column.upper:
                self.images.append(Linear({}, column.lower))
            else:
                if column.lower == -math.inf:
                    implied = program.limits() if implied is None else implied
                    if abs(implied.lower[number]) * scale < horizon:
                        column = column._replace(lower=float(implied.lower[number]))
                self.images.append(self._new_variable(number, column, pending))
        self._plain = [_variable_of(image) for image in self.images]
        self._simple = [  # the variable and its unit, where a column is just that and loses nothing
            next(iter(image.terms.items()))
            if len(image.terms) == 1
            and not (image.constant or rounding.jump)
            and (as_stated or not rounding.moves)
            else None
            for image, rounding in zip(self.images, roundings, strict=True)
        ]
        for row in pending:
            self.add(row)

    def add(self, row: Row, also_when: Sequence[int] = ()) -> None:
        """Adds a row, which may hang on further literals of the model."""
        literals = list(also_when)
        for column in row.when:
            if (variable := self._plain[column]) is not None:
                literals.append(variable)
            elif not self.images[column].constant:
                return
        if whole := self._as_it_is(row):
            self._post(*whole, literals)
            return
        sides = [side for terms, most in row.sides() if (side := self._side(terms, most))]
        is_range = len(sides) == 2 and sides[0].terms == {k: -f for k, f in sides[1].terms.items()}
        if is_range and -sides[1].most <= sides[0].most:
            self._post(sides[0].terms, -sides[1].most, sides[0].most, literals)
            return
        for terms, most in sides:
            self._post(terms, INT_MIN, most, literals)

    def add_rows(self) -> None:
        """Adds all the program's rows."""
        for row in self._program.rows:
            checkpoint()
            self.add(row)

    def minimise(self) -> float:
        """Sets an objective that is never above the program's, and returns its units in one."""
        terms, constant = self._program.objective
        factors, offset = self._expanded(terms)
        loss = self._jumps(terms) + self._loss(terms)
        if loss == math.inf:
            raise InputError("the cost rewards a term that CP-SAT can only bound from below")
        room = _ROOM / _WIDENING / max(self._size(factors), 1e-300)
        per_unit = _whole_multiple(frozenset(map(abs, factors.values())))
        per_unit = per_unit if 0 < per_unit <= room else room if factors else 1.0
        weights, lost = self._floored(factors, per_unit)
        objective = self._proto.objective
        objective.vars.extend(list(weights))
        objective.coeffs.extend(list(weights.values()))
        objective.offset = (constant + offset - loss) * per_unit + lost
        objective.scaling_factor = 1.0
        return per_unit

    def _new_variable(self, number: int, column: Column, pending: list[Row]) -> Linear:
        """Adds a column's variable. A limit beyond the horizon is a row, for when that is later."""
        scale, speed = (1.0, 1 / self._scale) if column.integer else (self._scale, 1.0)
        horizon = math.ceil(self._horizon * speed)
        lower, upper = column.lower * scale, column.upper * scale
        first = -horizon if lower == -math.inf else _floor(lower)
        last = horizon if upper == math.inf else _floor(upper)
        if first > last:
            pending.append(Row(column.label, {number: 1.0}, column.lower, column.upper))
            first, last = (0, last) if upper == math.inf else (first, max(first, 0))
        variable = self._model.new_int_var(first, last, str(column.label))
        self.open_above[variable.index] = speed if upper == math.inf else 0.0
        if lower == -math.inf:
            self.open_below[variable.index] = speed
        return Linear({variable.index: 1 / scale})

    def _as_it_is(self, row: Row) -> tuple[dict[int, int], int, int] | None:
        """Returns a row that needs no rounding, if its factors are whole in the model's units."""
        simple, factors, multiple = self._simple, dict[int, int](), 1.0
        for column, factor in row.terms.items():
            if simple[column] is None:
                return None
            if self._roundings[column].moves:
                multiple = self._scale / abs(factor)
        for column, factor in row.terms.items():
            variable, unit = simple[column] or (0, 0.0)
            whole = round(exact := factor * unit * multiple)
            if variable in factors or not 0 < abs(whole) <= _PRECISION or not _is_whole(exact):
                return None
            factors[variable] = whole
        lower, upper = -_floor(-row.lower * multiple), _floor(row.upper * multiple)
        return (factors, lower, upper) if lower <= upper else None

    def _side(self, terms: Terms, most: float) -> "_Side | None":
        """Returns whole factors and a limit that every rounded solution keeps, if any do."""
        factors, constant = self._expanded(terms)
        moving = [k for k in terms if self._roundings[k].moves]
        fine = frozenset(abs(factors.get(v, 0.0)) for k in moving for v in self.images[k].terms)
        room = _ROOM / _WIDENING / max(self._size(factors), 1e-300)
        multiples = (
            _whole_multiple(frozenset(map(abs, factors.values()))),
            _whole_multiple(fine - {0.0}),
            room if moving else min(room, _PRECISION / max(map(abs, factors.values()), default=1)),
        )
        multiple = next(each for each in multiples if 0 < each <= room)
        if moving:  # a rounded factor's error grows with its variable, and is to stay near a tick
            rounded = (v for v, f in factors.items() if not _is_whole(f * multiple))
            widest = max((self._domain(v)[1] for v in rounded), default=0)
            multiple *= max(min(widest // _TICKS_LOST, math.floor(room / multiple)), 1)
        whole, lost = self._floored(factors, multiple)
        loss = self._loss(terms)
        limit = (most - constant + loss + self._jumps(terms)) * multiple - lost
        if limit == math.inf:
            return None
        # A value that was rounded down has lost less than a whole tick.
        is_strict = loss and any(terms[k] < 0 and self._roundings[k].above for k in moving)
        return _Side(whole, -_floor(-limit) - 1 if is_strict else _floor(limit))

    def _expanded(self, terms: Terms) -> tuple[dict[int, float], float]:
        factors, constant = dict[int, float](), 0.0
        for column, factor in terms.items():
            image = self.images[column]
            constant += factor * image.constant
            for variable, weight in image.terms.items():
                factors[variable] = factors.get(variable, 0.0) + factor * weight
        return {variable: factor for variable, factor in factors.items() if factor}, constant

    def _floored(self, factors: Terms, multiple: float) -> tuple[dict[int, int], float]:
        """Returns the multiples of factors as whole numbers, and the least that this leaves out."""
        whole, lost = {}, 0.0
        for variable, factor in factors.items():
            exact = factor * multiple
            whole[variable] = round(exact)
            if not _is_whole(exact):
                whole[variable] = math.floor(exact)
                least = self._domain(variable)[0]
                reach = _WIDENING * least if variable in self.open_below else least
                lost += (exact - whole[variable]) * reach
        return {variable: factor for variable, factor in whole.items() if factor}, lost

    def _loss(self, terms: Terms) -> float:
        if self._as_stated:
            return 0.0
        return sum(self._roundings[k].loss(factor) for k, factor in terms.items()) / self._scale

    def _jumps(self, terms: Terms) -> float:
        return sum(-f * self._roundings[k].jump for k, f in terms.items() if f < 0)

    def _size(self, factors: Terms) -> float:
        return sum(abs(f) * max(1, *map(abs, self._domain(v))) for v, f in factors.items())

    def _domain(self, variable: int) -> tuple[int, int]:
        if variable not in self._domains:
            domain = list(self._proto.variables[variable].domain)
            self._domains[variable] = domain[0], domain[-1]
        return self._domains[variable]

    def _post(self, factors: Mapping[int, int], lower: int, upper: int, when: list[int]) -> None:
        if (lower <= -_ROOM and upper >= _ROOM) or (not factors and lower <= 0 <= upper):
            return
        constraint = self._proto.constraints.add()
        constraint.enforcement_literal.extend(when)
        linear = constraint.linear
        linear.vars.extend(list(factors))
        linear.coeffs.extend(list(factors.values()))
        linear.domain.extend(
            [INT_MIN if lower <= -_ROOM else lower, INT_MAX if upper >= _ROOM else upper]
        )


class _Side(NamedTuple):
    terms: dict[int, int]
    most: int


def values_of(images: Iterable[Linear], solution: Sequence[int]) -> list[float]:
    """Returns the columns' values in a solution, which has a value for each variable's number."""
    return [
        image.constant + sum(factor * solution[k] for k, factor in image.terms.items())
        for image in images
    ]


def _variable_of(image: Linear) -> int | None:
    """Returns the variable that a column simply is, if there is one."""
    if len(image.terms) == 1 and not image.constant:
        ((variable, factor),) = image.terms.items()
        return variable if factor == 1 else None
    return None


def _is_whole(value: float) -> bool:
    return abs(value - round(value)) <= _FLOAT_NOISE * abs(value)


def _floor(value: float) -> int:
    """Rounds down, unless a whole number is within the noise. The result is within `_ROOM`."""
    if abs(value) >= _ROOM:
        return _ROOM if value > 0 else -_ROOM
    nearest = round(value)
    is_whole = abs(value - nearest) <= _TICK_NOISE + _FLOAT_NOISE * abs(value)
    return nearest if is_whole else math.floor(value)


@lru_cache(maxsize=4096)
def _whole_multiple(sizes: frozenset[float]) -> float:
    """Returns the least factor that makes all those numbers whole, or 0 if there is none."""
    if not sizes:
        return 0.0
    least = min(sizes)
    grid = Grid.fitting([size / least for size in sizes]) if len(sizes) > 1 else None
    if grid is None:
        return 1 / least
    return 1 / (least * float(grid.step)) if grid.exact else 0.0
