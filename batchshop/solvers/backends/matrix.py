"""A linear model as arrays.

Pyomo's own HiGHS interface captures the process's output, cannot run in two threads, and cannot
be stopped while it translates. So models go to solvers through this matrix instead.
"""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from batchshop.instances.errors import InputError
from batchshop.solvers.search.threads import checkpoint

_TIME_MARK = "batchshop_time"
_WHOLE = 1e-9  # an integer's limit this close to a whole number is that number


@dataclass
class Matrix:
    """A model that minimises offset + cost . x, with its rows stored one after another."""

    cost: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    time: list[bool] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    row_starts: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)
    offset: float = 0.0

    def copy(self) -> Self:
        """Returns a matrix that can be changed without changing this one."""
        twin = copy.copy(self)
        vars(twin).update(
            {
                name: part.copy()
                for name, part in vars(self).items()
                if isinstance(part, list | dict)
            }
        )
        return twin

    def add_column(
        self,
        cost: float = 0.0,
        lower: float = 0.0,
        upper: float = math.inf,
        integer: bool = False,
        time: bool = False,
    ) -> int:
        """Adds a variable, and returns its number."""
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        self.time.append(time)
        return len(self.cost) - 1

    def add_row(
        self, terms: Iterable[tuple[int, float]], lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        """Adds a constraint on a sum of columns, each with its coefficient."""
        for column, coefficient in terms:
            self.columns.append(column)
            self.coefficients.append(coefficient)
        self.row_starts.append(len(self.columns))
        self.row_lower.append(lower)
        self.row_upper.append(upper)

    def row(self, row: int) -> list[tuple[int, float]]:
        """Returns a row's columns with their coefficients."""
        first, last = self.row_starts[row : row + 2]
        return list(zip(self.columns[first:last], self.coefficients[first:last], strict=True))

    def row_name(self, row: int) -> str:
        """Returns what a message calls the row."""
        return f"row {row + 1}"


def mark_as_time(variables: Any) -> Any:
    """Says that a Pyomo `Var` holds times within the horizon, and returns it."""
    setattr(variables, _TIME_MARK, True)
    return variables


class PyomoColumns(Matrix):
    """Pyomo's variables as columns, and its expressions as sums of those.

    A refusal names the `taker`: the solver or the file that the matrix is for.
    """

    def __init__(self, taker: str) -> None:
        super().__init__()
        self.variables: list[Any] = []
        self._column: dict[int, int] = {}
        self._whole: dict[int, bool] = {}
        self._taker = "HiGHS" if taker == "highs" else taker

    def column(self, variable: Any) -> int:
        """Returns a variable's column, which is added if it is new."""
        if id(variable) not in self._column:
            integer = self._is_integer(variable)
            lower, upper = _interval(*variable.bounds)
            if variable.fixed:
                if variable.value is None:
                    raise InputError(f"{variable.name} is fixed, but has no value")
                lower, upper = max(lower, variable.value), min(upper, variable.value)
            if integer:  # GLPK takes no other limits
                lower = math.ceil(lower - _WHOLE) if math.isfinite(lower) else lower
                upper = math.floor(upper + _WHOLE) if math.isfinite(upper) else upper
            time = hasattr(variable.parent_component(), _TIME_MARK)
            column = self.add_column(0.0, float(lower), float(upper), integer, time)
            self._column[id(variable)] = column
            self.variables.append(variable)
        return self._column[id(variable)]

    def _is_integer(self, variable: Any) -> bool:
        """Tells an interval from the whole numbers in one, and refuses any other domain."""
        domain = variable.domain
        if id(domain) not in self._whole:
            first, last, step = domain.get_interval()
            whole = step == 1 and all(end is None or end % 1 == 0 for end in (first, last))
            if step != 0 and not whole:
                raise InputError(
                    f"{variable.name} has a domain with gaps, which {self._taker} cannot be "
                    "given. Write it as a step times an integer variable, or with a binary "
                    "variable for each value."
                )
            self._whole[id(domain)] = whole
        return self._whole[id(domain)]

    def linear(self, expression: Any, owner: object) -> tuple[list[tuple[int, float]], float]:
        """Returns an expression's columns with their coefficients, and its constant."""
        from pyomo.repn import generate_standard_repn

        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise self._refusal(owner, "is not linear")
        if not math.isfinite(sum(form.linear_coefs, form.constant)):
            raise InputError(f"{_name(owner)} has a number that is not finite")
        columns = map(self.column, form.linear_vars)
        return list(zip(columns, form.linear_coefs, strict=True)), form.constant

    def _refusal(self, component: object, cause: str) -> InputError:
        return InputError(
            f"{_name(component)} {cause}, and {self._taker} is given linear rows only"
        )


class PyomoMatrix(PyomoColumns):
    """The active, linear part of a Pyomo model. Anything else is refused, never skipped."""

    def __init__(self, model: Any, taker: str = "HiGHS") -> None:
        super().__init__(taker)
        self.constraints: list[Any] = []
        self._read(model)

    def alias(self, variable: Any, column: int) -> None:
        """Makes another model's variable stand for a column. The caller keeps that model alive."""
        self._column[id(variable)] = column

    def pursue(self, model: Any, most: float) -> None:
        """Adds another model's rows and takes its objective. The old one may be `most` at most."""
        costs = ((column, cost) for column, cost in enumerate(self.cost) if cost)
        self.add_row(costs, upper=most - self.offset)
        self.constraints.append(self._objective)
        self.cost = [0.0] * len(self.cost)
        self._read(model)

    def _read(self, model: Any) -> None:
        import pyomo.environ as pyo

        linear = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
        for kind in model.collect_ctypes(active=True):
            if hasattr(kind, "deactivate") and kind not in linear:
                for component in model.component_data_objects(kind, active=True):
                    raise self._refusal(component, f"is of the kind {kind.__name__}")
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or not objectives[0].is_minimizing():
            raise InputError("the model should have exactly one active objective, to minimise")

        for variable in model.component_data_objects(pyo.Var):
            self.column(variable)
        self._objective: Any = objectives[0]
        terms, self.offset = self.linear(self._objective.expr, self._objective)
        for column, coefficient in terms:
            self.cost[column] = coefficient
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            checkpoint()
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            terms, constant = self.linear(body, constraint)
            low, high = _interval(lower, upper)
            self.add_row(terms, low - constant, high - constant)
            self.constraints.append(constraint)

    def row_name(self, row: int) -> str:
        return self.constraints[row].name


def _name(owner: object) -> str:
    return str(owner) if isinstance(owner, tuple) else getattr(owner, "name", "")


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
