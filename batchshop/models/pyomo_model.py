"""The Pyomo model that every MILP starts from.

Data are in the user's units. Each component's `doc` says what it means, and ends with its
mathematics between dollar signs; `formulation` prints those as LaTeX.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import pyomo.environ as pyo

from batchshop.solvers.backends.matrix import mark_as_time
from batchshop.solvers.search.threads import checkpoint, out_of_time

Model = Any
Relation = Any
Rule = Callable[..., Relation]
SKIP = pyo.Constraint.Skip


class Milp(pyo.ConcreteModel):
    """A concrete model that keeps its rules' docstrings, and stops building when time is up."""

    def Constraint(self, *sets: Any, **options: Any) -> Callable[[Rule], Any]:
        """Returns a decorator that adds a rule's rows under its name, with its docstring."""

        def add(rule: Rule) -> Any:
            # An exception inside a rule would make Pyomo print, so the rest is skipped first.
            def row(*arguments: Any) -> Relation:
                return SKIP if out_of_time() else rule(*arguments)

            settings = {"rule": row if sets else rule, "doc": inspect.getdoc(rule), **options}
            rows = pyo.Constraint(*sets, **settings)
            setattr(self, rule.__name__, rows)
            checkpoint()
            return rows

        return add


def define(model: Model, symbols: Mapping[str, str]) -> None:
    """Says in words what the LaTeX symbols of a model's data mean."""
    model._batchshop_symbols = {**symbols_of(model), **symbols}


def symbols_of(model: Model) -> Mapping[str, str]:
    """Returns the words that `define` has given for a model's symbols."""
    return getattr(model, "_batchshop_symbols", {})


def scaled(factor: float, latex: str) -> str:
    """Returns the LaTeX of a multiple, without a factor of 1."""
    return latex if factor == 1 else f"{factor:g} {latex}"


def binary(*sets: Any, doc: str) -> Any:
    """Returns binary variables over the sets."""
    return pyo.Var(*sets, domain=pyo.Binary, doc=doc)


def integer(*sets: Any, most: Any, doc: str) -> Any:
    """Returns integer variables from 0 to `most`, a number or a function of the index."""
    bounds = (lambda _, *index: (0, most(*index))) if callable(most) else (0, most)
    return pyo.Var(*sets, domain=pyo.NonNegativeIntegers, bounds=bounds, doc=doc)


def time(*sets: Any, doc: str) -> Any:
    """Returns variables for times, which solvers get in a unit that suits the horizon."""
    return mark_as_time(pyo.Var(*sets, domain=pyo.NonNegativeReals, doc=doc))


def minimise_makespan(model: Model, lower: float = 0.0) -> None:
    """Adds the makespan as the objective, with a known bound if there is one."""
    model.makespan = time(doc=r"The makespan. $C_{\max}$")
    model.objective = pyo.Objective(expr=model.makespan, doc=r"The makespan. $C_{\max}$")
    if lower:

        @model.Constraint()
        def known_bound(m: Model) -> Relation:
            r"""No schedule beats the analytic bound. $C_{\max} \ge LB$"""
            return m.makespan >= lower


def limit_makespan(model: Model, horizon: float) -> None:
    """Adds the horizon, which is also the big-M. It is mutable, so that a solve can widen it."""
    model.horizon = pyo.Param(initialize=horizon, mutable=True)

    @model.Constraint()
    def within_horizon(m: Model) -> Relation:
        r"""Everything ends within the horizon. $C_{\max} \le H$"""
        return m.makespan <= m.horizon
