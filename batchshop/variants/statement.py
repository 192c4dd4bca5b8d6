"""Runs each variant's `constrain`, and reads what it states as a disjunctive program."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import EqualityExpression, NotEqualExpression
from pyomo.gdp import Disjunct, Disjunction

from batchshop.instances.errors import InputError
from batchshop.instances.variants import Variant
from batchshop.solvers.backends.disjunctive import Column, Disjunctive, Label, Linear, Row
from batchshop.solvers.backends.matrix import PyomoColumns
from batchshop.solvers.backends.protocol import Model, Variable
from batchshop.solvers.search.threads import checkpoint
from batchshop.variants.host import Host
from batchshop.variants.names import SharedNames, VariantModel
from batchshop.variants.user_code import running


@dataclass
class Statement:
    """The variants' rows, whose objective is the sum of their `costs`.

    A column is `shared`, or one of the variants' `own`, or else picks a disjunct.
    """

    program: Disjunctive = field(default_factory=Disjunctive)
    shared: dict[Label, int] = field(default_factory=dict)
    own: dict[Label, int] = field(default_factory=dict)
    costs: list[Linear] = field(default_factory=list)  # by variant
    cost_maths: list[str] = field(default_factory=list)  # LaTeX, for each variant that has a cost
    owners: dict[str, int] = field(default_factory=dict)  # each family of rows' variant


def state(host: Host, variants: Sequence[Variant]) -> Statement:
    """Returns what the variants state about the shop, or raises an `InputError`."""
    names = SharedNames(host)
    reader, earlier = _Reader(names), dict[str, object]()
    for variant in variants:
        model, name = VariantModel(names, earlier), type(variant).__name__
        with running(f"{name}.constrain"):
            cost = variant.constrain(model, host.plain)
        try:
            reader.read(model, cost)
        except InputError as refusal:
            raise InputError(f"{name}: {refusal}") from None
        names.cost = names.cost if cost is None else names.cost + cost
        earlier = dict(model.component_map()) | earlier
    return reader.statement


@dataclass
class _Parts:
    """What is active in a model or a disjunct, with the blocks within it."""

    variables: list[Variable] = field(default_factory=list)
    constraints: list[Any] = field(default_factory=list)
    disjunctions: list[Any] = field(default_factory=list)
    disjuncts: list[tuple[Any, "_Parts"]] = field(default_factory=list)

    @classmethod
    def of(cls, block: Model) -> "_Parts":
        """Returns a block's parts, or raises an `InputError` for one that cannot be translated."""
        parts = cls()
        parts._gather(block)
        return parts

    def walk(self) -> Iterator["_Parts"]:
        """Yields these parts, and those of each disjunct within them."""
        yield self
        for _, parts in self.disjuncts:
            yield from parts.walk()

    def _gather(self, block: Model) -> None:
        for component in block.component_map().values() if block.active else ():
            kind = component.ctype
            if kind is pyo.Var:
                self.variables += component.values()
            elif kind is Disjunct:  # one that is not active is never chosen
                self.disjuncts += [(each, _Parts.of(each)) for each in component.values()]
            elif hasattr(kind, "deactivate") and kind is not pyo.Suffix:
                self._take(kind, [each for each in component.values() if each.active])

    def _take(self, kind: type, items: list[Any]) -> None:
        if kind is pyo.Constraint:
            self.constraints += items
        elif kind is Disjunction:
            self.disjunctions += items
        elif kind is pyo.Block:
            for block in items:
                self._gather(block)
        elif items and kind is pyo.Objective:
            raise InputError(f"{items[0].name} is an objective. Let constrain return the cost.")
        elif items:
            raise InputError(
                f"{items[0].name} is of the kind {kind.__name__}, and only linear rows and "
                "disjunctions can be translated"
            )


class _Reader:
    """Reads one model after another. Anything that is not understood is refused, never skipped."""

    def __init__(self, names: SharedNames) -> None:
        self.statement, self._names = Statement(), names
        self._program, self._pyomo = self.statement.program, PyomoColumns("a variant's solver")
        self._models: list[Model] = [names.model]  # which keeps their variables' ids apart
        self._families: dict[int, str] = {}
        self._choices: dict[int, Label] = {}  # by the id of a disjunct's binary variable

    def read(self, model: Model, cost: Any) -> None:
        """Adds a model's variables and rows, and its cost."""
        self._models.append(model)
        parts = _Parts.of(model)
        for disjunction in (each for block in parts.walk() for each in block.disjunctions):
            name, index = self._label(disjunction)
            self._program.docs[f"{name}_choice"] = rf"That part of {name} holds. $\delta$"
            for number, disjunct in enumerate(_blocks_of(disjunction), 1):
                label = Label(f"{name}_choice", (*index, number))
                self._choices.setdefault(id(disjunct.binary_indicator_var), label)
        for variable in (each for block in parts.walk() for each in block.variables):
            self._column(variable)
        self._read_block(parts, (), None)
        for variable in self._names.restricted():
            self._restrict(variable)
        self.statement.costs.append(self._cost(cost))
        if any(self.statement.costs[-1]):  # a `pyo.Expression` may have a doc, as a row does
            maths = re.search(r"\$([^$]*)\$\s*$", getattr(cost, "doc", None) or "")
            self.statement.cost_maths.append(maths[1] if maths else r"\text{cost}")
        self._program.objective = self._program.objective.plus(self.statement.costs[-1])

    def _read_block(self, block: _Parts, when: tuple[int, ...], label: Label | None) -> None:
        """Adds the rows of a model, or those of a disjunct under its disjunction's label."""
        for constraint in block.constraints:
            own = label or self._label(constraint)
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            self._add_row(own, lower, body, upper, when)
        labels: dict[int, Label] = {}
        for disjunction in block.disjunctions:
            own = label or self._label(disjunction)
            flags = [self._column(each.binary_indicator_var) for each in _blocks_of(disjunction)]
            labels |= dict.fromkeys(flags, own)
            flags += self._read_listed(disjunction, own, when)
            most = 1 if disjunction.xor else math.inf
            self._program.rows.append(Row(own, dict.fromkeys(flags, 1.0), 1, most, when))
        for disjunct, parts in block.disjuncts:
            flag = self._column(disjunct.binary_indicator_var)
            own = label or labels.get(flag) or self._label(disjunct)
            self._program.rows += [
                Row(own, {flag: 1.0, outer: -1.0}, upper=0) for outer in when[-1:]
            ]
            self._read_block(parts, (*when, flag), own)

    def _read_listed(self, disjunction: Any, label: Label, when: tuple[int, ...]) -> list[int]:
        """Adds the disjuncts that are mere lists of rows, and returns a new column for each."""
        (name, index), flags = self._label(disjunction), []
        for number, relations in enumerate(getattr(disjunction, "listed", None) or (), 1):
            self._pyomo.add_column(upper=1.0, integer=True)
            self._pyomo.variables.append(None)
            flags.append(
                self._program.add(Column(Label(f"{name}_choice", (*index, number)), 0, 1, True))
            )
            for relation in relations:
                self._add_relation(label, relation, (*when, flags[-1]))
        return flags

    def _add_relation(self, label: Label, relation: Any, when: tuple[int, ...]) -> None:
        parts, strict = relation.args, getattr(relation, "strict", False)
        if any(strict) if isinstance(strict, tuple) else strict:
            raise InputError(f"{label} has a strict inequality. Write it with <= or >=.")
        if isinstance(relation, NotEqualExpression):
            raise InputError(f"{label} has a !=. Write it as a disjunction of <= and >=.")
        lower = 0.0 if isinstance(relation, EqualityExpression) else None
        for less, more in pairwise(parts):
            if not (_is_infinite(less, -1) or _is_infinite(more, 1)):
                self._add_row(label, lower, less - more, 0.0, when)

    def _add_row(
        self,
        label: Label,
        lower: float | None,
        body: Any,
        upper: float | None,
        when: tuple[int, ...],
    ) -> None:
        checkpoint()
        terms, constant = self._linear(body, label)
        low = -math.inf if lower is None else lower - constant
        high = math.inf if upper is None else upper - constant
        if not (low < math.inf and high > -math.inf):
            raise InputError(f"{label} has a number that is not finite")
        self._program.rows.append(Row(label, terms, low, high, when))

    def _restrict(self, variable: Variable) -> None:
        """Turns the bounds that a variant gave a shared variable into a row."""
        lower, upper = variable.bounds
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if variable.fixed:
            lower, upper = max(lower, variable.value), min(upper, variable.value)
        variable.unfix()
        variable.bounds = None, None
        column = self._column(variable)
        name, index = self._program.columns[column].label
        self.statement.owners[f"{name}_bounds"] = len(self.statement.costs)
        self._program.rows.append(Row(Label(f"{name}_bounds", index), {column: 1.0}, lower, upper))

    def _cost(self, cost: Any) -> Linear:
        if cost is None:
            return Linear()
        is_expression = getattr(cost, "is_numeric_type", bool)()
        if isinstance(cost, bool) or not (is_expression or hasattr(cost, "__float__")):
            raise InputError(
                f"constrain returned a {type(cost).__name__}, and may return only a linear cost"
            )
        return self._linear(cost, Label("the cost"))

    def _linear(self, expression: Any, owner: Label) -> Linear:
        terms, constant = self._pyomo.linear(expression, owner)
        for variable in self._pyomo.variables[len(self._program.columns) :]:
            self._column(variable)
        return Linear({column: float(factor) for column, factor in terms if factor}, constant)

    def _column(self, variable: Variable) -> int:
        pyomo = self._pyomo
        number = pyomo.column(variable)
        if number < len(self._program.columns):
            return number
        column = Column(Label(""), pyomo.lower[number], pyomo.upper[number], pyomo.integer[number])
        if label := self._names.label(variable):
            self.statement.shared[label] = number
            whole = column.integer
            column = Column(label, 0.0, 1.0 if variable.is_binary() else math.inf, whole)
        elif label := self._choices.get(id(variable)):
            pass
        elif not any(variable.model() is model for model in self._models):
            raise InputError(
                f"the variable {variable.name} is in a row, but was replaced or is not on the model"
            )
        elif variable is self._names.model.zero:
            label = Label("zero")
        else:
            self.statement.own[label := self._label(variable)] = number
        return self._program.add(column._replace(label=label))

    def _label(self, item: Any) -> Label:
        """Returns an item's name, with a number after it if an earlier variant has taken that."""
        family, index, owners = item.parent_component(), item.index(), self.statement.owners
        if id(family) not in self._families:
            names = (family.name if k == 1 else f"{family.name}_{k}" for k in count(1))
            name = self._families[id(family)] = next(each for each in names if each not in owners)
            owners[name] = len(self.statement.costs)
            if family.doc:
                self._program.docs[name] = family.doc
        indices = () if index is None else index if isinstance(index, tuple) else (index,)
        return Label(self._families[id(family)], indices)


def _blocks_of(disjunction: Any) -> list[Any]:
    """Returns a disjunction's Pyomo disjuncts, without making any for one that is only listed."""
    return disjunction.disjuncts if getattr(disjunction, "listed", None) is None else []


def _is_infinite(side: object, sign: int) -> bool:
    return side is None or (isinstance(side, float) and side == sign * math.inf)
