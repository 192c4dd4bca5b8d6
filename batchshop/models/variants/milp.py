"""The MILP of a shop with variants. A disjunct's big-M is made of limits and the horizon."""

import math
import re
from itertools import count
from typing import Any, NamedTuple

import pyomo.environ as pyo

from batchshop.instances.general import support
from batchshop.models.general import milp as host
from batchshop.models.general import milp_cuts
from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.pyomo_model import Model, Relation, scaled
from batchshop.models.scope import Scope
from batchshop.models.variants import binding, milp_terms
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.disjunctive import Label, Row, Terms
from batchshop.solvers.backends.matrix import mark_as_time
from batchshop.solvers.backends.protocol import Value
from batchshop.solvers.garbage import without_garbage_collection
from batchshop.solvers.search.threads import checkpoint
from batchshop.variants.aim import COST
from batchshop.variants.shop import TwistedShop

ASSUMES = ()
pins = binding.pins

_DOCS = {
    "extent": r"How far a variable without a limit lies from 0. $X_v$",
    "extent_covers": r"A variable lies within its extent. $\pm v \le X_v \quad \forall v$",
    "limited_by_horizon": r"A big-M needs a limit on that. $X_v \le H \quad \forall v$",
}


class _Limit(NamedTuple):
    """A number, and a multiple of the horizon."""

    constant: float
    horizons: float = 0.0


def nonzeros(shop: TwistedShop, scope: Scope) -> int:
    """Estimates the model's size."""
    support.MILP.require(shop.ticks)
    return host.nonzeros(shop.ticks, scope) + binding.nonzeros(shop)


def build(shop: TwistedShop, scope: Scope) -> Model:
    """Builds the host's model, and adds the variants' variables, rows and cost by their names."""
    support.MILP.require(shop.ticks)
    horizon = scope.horizon / shop.ticks.grid.value(1)
    model = host.shop_rules(shop.ticks, Scope(False, horizon, free_lengths=shop.host.free_lengths))
    with without_garbage_collection():
        _Addition(shop, model).add()
    return model


def read(shop: TwistedShop, model: Model, value: Value) -> Schedule:
    """Returns the schedule with the solution's machines, runs and times."""
    own, columns = model._batchshop_own, shop.definitions.program.columns
    general = host.read(shop.ticks, model, value)
    return binding.solved(shop, general, lambda k: value(own[k]) if k in own else columns[k].lower)


class _Addition:
    """Writes a shop's program into its host's model."""

    def __init__(self, shop: TwistedShop, model: ShopMilp) -> None:
        self._shop, self._model, self._program = shop, model, shop.definitions.program
        self._images: dict[int, Any] = {}
        self._upper: dict[int, _Limit] = {}
        self._families: dict[tuple[type, str], Any] = {}
        self._limited: set[tuple[int, int]] = set()
        self._implied = self._program.limits()
        self._own = model._batchshop_own = {}

    def add(self) -> None:
        """Adds the terms, the variables, the objective and the rows."""
        shop, model = self._shop, self._model
        maths = self._add_terms()
        milp_cuts.add_cuts(model)
        for number, label, parts in binding.supplied(shop, model):
            unit = shop.ticks.grid.value(1) if label.name == "normal_length" else 1
            self._images[number] = sum(unit * factor * variable for variable, factor in parts)
            longest = unit * max((factor for _, factor in parts), default=0)
            self._upper[number] = _Limit(0, 1) if label.name in binding.TIMES else _Limit(longest)
        objective = model.objective = pyo.Objective(expr=0, doc=_objective_doc(shop, maths))
        for number in range(len(self._program.columns)):
            if number not in self._images:
                self._images[number] = self._variable(number)
        objective.expr = self._sum(self._program.objective.terms) + self._program.objective.constant
        rows: dict[Label, list[Relation]] = {}
        for row in self._program.rows:
            checkpoint()
            rows.setdefault(row.label, []).extend(self._relations(row))
        split = {label.name for label, relations in rows.items() if len(relations) > 1}
        for (name, index), relations in rows.items():
            for number, relation in enumerate(relations, 1):
                self._put(Label(name, (*index, number) if name in split else index), relation)

    def _add_terms(self) -> dict[str, str]:
        """Adds the host's terms, exact where a higher value could pay. Returns their LaTeX."""
        rewarded, maths = self._program.rewarded(), dict[str, str]()
        for term in self._shop.general.multipliers:
            number = self._shop.definitions.shared.get(Label("terms", (term,)))
            added = milp_terms.add_term(self._model, term, exact=number in rewarded)
            maths[term] = added.latex
            if number is not None:
                self._images[number] = added.expression
                self._upper[number] = _Limit(added.constant, added.horizons)
        return maths

    def _variable(self, number: int) -> Any:
        label, lower, upper, integer = self._program.columns[number]
        if lower == upper and label not in self._shop.statement.own:
            return lower
        variable = self._entry(pyo.Var, label)
        is_flag = integer and (lower, upper) == (0, 1)
        variable.domain = pyo.Binary if is_flag else pyo.Integers if integer else pyo.Reals
        variable.bounds = tuple(None if math.isinf(end) else end for end in (lower, upper))
        self._own[number] = variable
        return variable

    def _relations(self, row: Row) -> list[Relation]:
        """Returns a row, or a big-M row for each side of one that can be off."""
        if not row.when:
            total = self._sum(row.terms)
            if isinstance(total, int | float):
                is_kept = row.lower - 1e-9 <= total <= row.upper + 1e-9
                return [] if is_kept else [next(iter(self._model.done.values())) <= -1]
            if row.lower == row.upper:
                return [total == row.upper]
            if math.isinf(row.lower) or math.isinf(row.upper):
                return [total <= row.upper] if row.upper < math.inf else [total >= row.lower]
            return (
                [(row.lower, total, row.upper)]
                if row.lower < row.upper
                else [total >= row.lower, total <= row.upper]
            )
        relations, off = [], sum(1 - self._images[flag] for flag in row.when)
        for terms, most in row.sides():
            constant, horizons = self._most(terms)
            if horizons or constant > most:
                spare = max(constant - most, 0.0)
                big_m = spare + horizons * self._model.horizon if horizons else spare
                relation = self._sum(terms) <= most + big_m * off
                if relation is not True:
                    relations.append(relation)
        return relations

    def _most(self, terms: Terms) -> _Limit:
        """Returns the most that a sum can be while all times are within the horizon."""
        constant = horizons = 0.0
        for column, factor in terms.items():
            limit = self._limit(column, 1 if factor > 0 else -1)
            constant += abs(factor) * limit.constant
            horizons += abs(factor) * limit.horizons
        return _Limit(constant, horizons)

    def _limit(self, column: int, sign: int) -> _Limit:
        """Returns the most that a column, or its negative, can be. Failing a limit, it gets one."""
        label, lower, upper, _ = self._program.columns[column]
        if column in self._upper:
            return self._upper[column] if sign > 0 else _Limit(0.0)
        own = upper if sign > 0 else -lower
        implied = self._implied.upper[column] if sign > 0 else -self._implied.lower[column]
        if min(own, implied) < math.inf:
            return _Limit(own if own < math.inf else math.ceil(implied))
        if (column, sign) not in self._limited:
            self._limited.add((column, sign))
            index = label.name, *label.index_, sign
            size = self._entry(pyo.Var, Label("extent", index))
            size.domain = pyo.NonNegativeReals
            mark_as_time(size.parent_component())
            self._put(Label("extent_covers", index), size >= sign * self._images[column])
            self._put(Label("limited_by_horizon", index), size <= self._model.horizon)
        return _Limit(0.0, 1.0)

    def _sum(self, terms: Terms) -> Any:
        return sum(factor * self._images[column] for column, factor in terms.items())

    def _put(self, label: Label, relation: Relation) -> None:
        if relation is False:
            relation = next(iter(self._model.done.values())) <= -1
        self._family(pyo.Constraint, label)[_key(label)] = relation

    def _entry(self, kind: type, label: Label) -> Any:
        return self._family(kind, label)[_key(label)]

    def _family(self, kind: type, label: Label) -> Any:
        """Returns the component for a label, under its own name unless the model has that."""
        if (kind, label.name) not in self._families:
            stem = re.sub(r"\W+", "_", label.name)
            names = (stem if k == 1 else f"{stem}_{k}" for k in count(1))
            name = next(each for each in names if not hasattr(self._model, each))
            doc = (_DOCS | self._program.docs).get(label.name)
            options = {"dense": False} if kind is pyo.Var and label.index_ else {}
            family = kind(*([pyo.Any] if label.index_ else []), doc=doc, **options)
            self._model.add_component(name, family)
            self._families[kind, label.name] = family
        return self._families[kind, label.name]


def _key(label: Label) -> object:
    return label.index_[0] if len(label.index_) == 1 else label.index_ or None


def _objective_doc(shop: TwistedShop, maths: dict[str, str]) -> str:
    parts = shop.weights if shop.has_cost else shop.term_weights
    latex = maths | {COST: " + ".join(shop.statement.cost_maths) or "0"}
    words = " + ".join(name.replace("_", " ") for name in parts).capitalize() or "Nothing"
    total = " + ".join(scaled(factor, latex[name]) for name, factor in parts.items()) or "0"
    return f"{words}. ${total}$"
