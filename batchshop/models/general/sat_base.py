"""The general shop's CP-SAT model before it has any rule: its variables' names, and its units."""

from collections.abc import Callable

from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT, SatParameters

from batchshop.instances.general.ticks import NEVER
from batchshop.models.general.layout import Layout, RunKey, TaskKey
from batchshop.models.general.sat_settings import tune
from batchshop.models.sat_model import Sat
from batchshop.models.scope import Scope

_FARTHEST = 2**58  # beyond any horizon, and far enough from overflow

Sum = list[tuple[IntVar, int]]  # variables with their factors, none below 0
Derivation = Callable[[Callable[[IntVar], int]], int]


class ShopSat(Sat):
    """A CP-SAT model with tables of variables by the user's ids. Unneeded ones stay empty."""

    def __init__(self, layout: Layout, scope: Scope, lp: bool | None) -> None:
        super().__init__(layout.shop, scope, on_grid=True)
        self.layout, self.unit, self._lp = layout, round(self.per_tick), lp
        self.start: dict[TaskKey, IntVar] = {}
        self.end: dict[TaskKey, IntVar] = {}
        self.length: dict[TaskKey, IntVar] = {}
        self.done: dict[str, IntVar] = {}
        self.made: dict[str, IntVar] = {}
        self.tardiness: dict[str, IntVar] = {}
        self.late: dict[str, IntVar] = {}
        self.on: dict[RunKey, IntVar] = {}
        self.leads: dict[RunKey, IntVar] = {}
        self.joins: dict[tuple[*TaskKey, *RunKey], IntVar] = {}
        self.first: dict[RunKey, IntVar] = {}
        self.last: dict[RunKey, IntVar] = {}
        self.follows: dict[tuple[*TaskKey, *RunKey], IntVar] = {}
        self.unused: dict[tuple[str, str], IntVar] = {}
        self.setup: dict[RunKey, IntVar] = {}
        self.setup_start: dict[RunKey, IntVar] = {}
        self.inside: dict[tuple[*RunKey, int], IntVar] = {}
        self.before: dict[tuple[*TaskKey, *TaskKey], IntVar] = {}
        self.together: dict[tuple[*TaskKey, *TaskKey], IntVar] = {}
        self.earliness: dict[str, IntVar] = {}
        self.pause: dict[TaskKey, IntVar] = {}
        self.has_exact_prices = True  # the tariff's are rounded down if they have too many digits
        self.totals: list[tuple[IntVar, Sum]] = []
        self.derived: list[tuple[IntVar, Derivation]] = []

    def tune(self, parameters: SatParameters) -> None:
        """Sets the solver's parameters to suit the shop."""
        tune(parameters, self.layout.shop, self.unit, self._lp)

    def span(self, ticks: int) -> int:
        """Converts ticks to the model's units."""
        return max(min(ticks * self.unit, _FARTHEST), -_FARTHEST)

    def if_made(self, job: str, ticks: int) -> LinearExpr | int:
        """Returns a time in the model's units, or 0 like all the job's times if it is declined."""
        return self.span(ticks) * self.made.get(job, 1)

    def time(self, name: str, latest: int = NEVER) -> IntVar:
        """Adds a time variable that ends at `latest` ticks, or at the horizon."""
        if self.span(latest) >= self.horizon:
            return self.new_time(name)
        return self.new_int_var(0, max(self.span(latest), 0), name)

    def flag(self, name: str, *key: str | int) -> IntVar:
        """Adds a Boolean variable, filed under that name and key."""
        flag = getattr(self, name)[key] = self.new_bool_var(f"{name}[{','.join(map(str, key))}]")
        return flag

    def total(self, parts: Sum, least: int) -> IntVar:
        """Adds a variable for a sum, so that a bound on it counts before any part is known."""
        most = sum(factor * variable.domain.max() for variable, factor in parts)
        total = self.new_int_var(least, max(most, least), "")
        self.add(total == LinearExpr.sum([factor * variable for variable, factor in parts]))
        self.totals.append((total, parts))
        return self.derive(total, lambda value: sum(factor * value(part) for part, factor in parts))

    def derive(self, variable: IntVar, derivation: Derivation) -> IntVar:
        """Notes how a helping variable follows from earlier ones, for the warm start."""
        self.derived.append((variable, derivation))
        return variable

    def difference(self, end: IntVar, start: IntVar) -> IntVar:
        """Adds a variable for the time from a start to an end."""
        length = self.new_int_var(0, end.domain.max(), "")
        self.add(length == end - start)
        return self.derive(length, lambda value: value(end) - value(start))

    def start_of(self, task: int) -> IntVar:
        """Returns the variable of a task's start."""
        return self.start[self.layout.keys[task]]

    def end_of(self, task: int) -> IntVar:
        """Returns the variable of a task's end."""
        return self.end[self.layout.keys[task]]

    def add_limit(self, time: LinearExprT, ticks: int) -> None:
        """Keeps a time within so many ticks, unless that is `NEVER`."""
        if ticks < NEVER:
            self.add(time <= self.span(ticks))
