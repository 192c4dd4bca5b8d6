"""The general shop's Pyomo model before it has any rule."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import TypeVar

import pyomo.environ as pyo

from batchshop.models.general.layout import Layout
from batchshop.models.pyomo_model import SKIP, Milp, Model, Relation
from batchshop.solvers.backends.protocol import Variable

_Key = TypeVar("_Key")
_Case = TypeVar("_Case")


class ShopMilp(Milp):
    """A MILP whose variables and rows go by the user's ids, with times in the user's unit."""

    layout: Layout

    def rows(
        self, cases: Mapping[_Key, _Case]
    ) -> Callable[[Callable[[Model, _Case], Relation]], None]:
        """Adds a rule's row for each case, under the case's key. With no case, it adds nothing."""
        by_index: dict[object, _Case] = dict(cases.items())

        def add(rule: Callable[[Model, _Case], Relation]) -> None:
            @wraps(rule)
            def row(model: Model, *key: object) -> Relation:
                relation = rule(model, by_index[key if len(key) > 1 else key[0]])
                if relation is False:  # Pyomo takes no row without a variable, and none is below 0
                    return next(model.component_data_objects(pyo.Var)) <= -1
                return SKIP if relation is True else relation

            if cases:
                self.Constraint(list(cases))(row)

        return add

    def span(self, ticks: float) -> float:
        """Converts ticks to the user's unit."""
        return self.layout.shop.grid.value(ticks)

    def is_made(self, job: str) -> Relation:
        """Returns a job's binary if it may be declined, and else 1."""
        return self.made[job] if job in getattr(self, "made", ()) else 1

    def if_made(self, task: int, ticks: float) -> Relation:
        """Returns a time in the user's unit, which is 0 if the task's job is declined."""
        return self.span(ticks) * self.is_made(self.layout.job_of(task))

    def start_of(self, task: int) -> Variable:
        """Returns the variable of a task's start."""
        return self.start[self.layout.keys[task]]

    def end_of(self, task: int) -> Variable:
        """Returns the variable of a task's end."""
        return self.end[self.layout.keys[task]]
