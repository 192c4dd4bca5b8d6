"""Whether a schedule keeps the variants, and what it costs: by their rows, and by their methods."""

import math
import threading
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from batchshop.instances.errors import InputError
from batchshop.instances.fields import plain
from batchshop.instances.grid import Floats
from batchshop.instances.variants import overrides
from batchshop.schedules.checker.rules import FLOAT_NOISE, TOLERANCE, Violation
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.disjunctive import Label, Row
from batchshop.variants.aim import COST
from batchshop.variants.own_methods import OwnMethods
from batchshop.variants.readings import Readings
from batchshop.variants.refusals import Refusals, VariantViolation
from batchshop.variants.shop import TwistedShop

Witness = Mapping[Label, float]
"""Values for the variants' own variables and choices. One that is left out is 0."""

_MOST_KEPT = 32  # verdicts
_COST_NOISE = 1e-6
_DIGITS = 12


class Solved(Schedule):
    """A solver's schedule, with the values that show it to keep the variants."""

    witness: Witness


@dataclass(frozen=True)
class Verdict:
    """What the variants make of a schedule. With any violation, the rest means nothing."""

    violations: tuple[Violation, ...] = ()
    objective: float = math.inf
    cost: float = math.inf
    witness: Witness | None = None
    own: Sequence[Label] = ()  # those of the witness that are the user's variables
    disagreement: str = ""
    is_least: bool = True  # whether other values of the variants' variables were tried

    @property
    def values(self) -> dict[str, Any]:
        """Each of the user's variables by name: a number, or a dict by its index."""
        values: dict[str, Any] = {}
        for label in self.own:
            name, index = label
            value = plain(float(f"{(self.witness or {}).get(label, 0.0):.{_DIGITS}g}"))
            if index:
                values.setdefault(name, {})[index if len(index) > 1 else index[0]] = value
            else:
                values[name] = value
        return values


class Judge:
    """Judges schedules that hold every task. `disagreement` is the first that it has met."""

    def __init__(self, shop: TwistedShop) -> None:
        self._shop, self._statement = shop, shop.statement
        self._program = self._statement.program
        self.methods, self._refusals = OwnMethods(shop), Refusals(shop)
        self._kept: OrderedDict[Schedule, Verdict] = OrderedDict()
        self._keeping = threading.Lock()
        self.disagreement = ""
        shared = set(self._statement.shared.values())
        self._free = [k for k in range(len(self._program.columns)) if k not in shared]
        self._has_free_cost = not shared.issuperset(self._program.objective.terms)

    def verdict(self, schedule: Schedule, least: bool = False) -> Verdict:
        """Returns the verdict. Unless the `least` cost is asked for, a solver's values will do."""
        with self._keeping:
            known = self._kept.get(schedule)
        witness = getattr(schedule, "witness", None)
        is_news = known and witness is not None and self._has_free_cost and not known.is_least
        if known is None or is_news or (least and not known.is_least):
            verdict = self._judge(schedule, None if least else witness)
            if known and not known.violations and known.cost < verdict.cost:
                verdict = replace(known, is_least=verdict.is_least)
            known, self.disagreement = verdict, self.disagreement or verdict.disagreement
        with self._keeping:
            self._kept[schedule] = known
            self._kept.move_to_end(schedule)
            if len(self._kept) > _MOST_KEPT:
                self._kept.popitem(last=False)
        return known

    def broken_rows(self, schedule: Schedule) -> list[Violation]:
        """Returns what the rows say of a schedule that breaks a plain rule.

        The variants' methods are not written for such a one, so they are not asked.
        """
        readings = Readings(self._shop.host, self._shop.general, schedule)
        return self._refusals.violations(self._completed(self._known(readings))[1], [])

    def probe(self, schedule: Schedule, below: float = math.inf) -> None:
        """Has the rows judge a schedule that the methods accept, and may value `below` that."""
        if not self.methods.exist or self.methods.messages(schedule):
            return
        shop, costs = self._shop, enumerate(self._statement.costs)
        own = [
            self.methods.cost(k, schedule) if any(c) or overrides(shop.variants[k], "cost") else 0.0
            for k, c in costs
        ]
        terms = Readings(shop.host, shop.general, schedule).terms
        cost = math.fsum(-math.inf if each is None else each for each in own)
        value = math.fsum(
            w * (cost if name == COST else terms[name]) for name, w in shop.weights.items()
        )
        if value < below - TOLERANCE:
            self.verdict(schedule)

    def _judge(self, schedule: Schedule, witness: Witness | None) -> Verdict:
        readings = Readings(self._shop.host, self._shop.general, schedule)
        known = self._known(readings)
        values = None if witness is None else self._witnessed(known, witness)
        is_least, conflicts = values is None or not self._has_free_cost, list[list[Label]]()
        if values is None:
            values, conflicts = self._completed(known)
        said = self.methods.messages(schedule)
        if said or values is None:
            violations = self._refusals.violations(conflicts, said)
            if disagreement := self._refusals.disagreement(conflicts, said):
                violations.append(VariantViolation("disagreement", disagreement, "", 0))
            return Verdict(tuple(violations), disagreement=disagreement)
        cost, disagreement = self._cost(schedule, values)
        if disagreement and not is_least:
            return self._judge(schedule, None)
        weighed = (
            w * (cost if n == COST else readings.terms[n]) for n, w in self._shop.weights.items()
        )
        columns = self._program.columns
        shown = {columns[k].label: float(values[k]) for k in self._free if values[k]}
        own = list(self._statement.own)
        return Verdict(
            (), _tidy(math.fsum(weighed)), _tidy(cost), shown, own, disagreement, is_least
        )

    def _known(self, readings: Readings) -> dict[int, float]:
        return {number: readings.value(label) for label, number in self._statement.shared.items()}

    def _witnessed(self, known: dict[int, float], witness: Witness) -> Floats | None:
        """Returns every column's value, if the witness keeps the rows and its own limits."""
        from batchshop.solvers.backends.completion import broken_rows

        columns, rows = self._program.columns, self._program.rows
        values = np.array([witness.get(column.label, 0.0) for column in columns])
        values[list(known)] = list(known.values())
        for number in self._free:
            _, lower, upper, integer = columns[number]
            value = values[number]
            if not lower - TOLERANCE <= value <= upper + TOLERANCE or (integer and value % 1):
                return None
        broken = next(broken_rows(rows, values, self._tolerances(known)), None)
        return None if broken else values

    def _completed(self, known: dict[int, float]) -> tuple[Floats | None, list[list[Label]]]:
        """Returns the values of least cost, or else sets of rows that cannot hold."""
        from batchshop.solvers.backends.completion import Completion, Unbounded

        rest = self._program.with_values(known)  # no shared column switches a row, so all are left
        rows, tolerances, conflicts, off = [], [], list[list[Label]](), set[int]()
        for row, tolerance in zip(rest.rows, self._tolerances(known), strict=True):
            if row.terms or row.lower > tolerance or row.upper < -tolerance:
                rows.append(row)
                tolerances.append(tolerance)
                if not row.terms and len(row.when) == 1:
                    off.update(row.when)
        for row in rows:
            is_choice = row.lower == 1 and off.issuperset(row.terms)
            if not row.when and (is_choice or not row.terms) and [row.label] not in conflicts[-1:]:
                conflicts.append([row.label])
        if conflicts:
            return None, conflicts
        completion = Completion(replace(rest, rows=rows), tolerances)
        try:
            needs_solver = any(c.lower or c.upper for c in rest.columns) or rows
            values = completion.solve() if needs_solver else np.zeros(len(rest.columns))
        except Unbounded as variable:
            raise InputError(f"the cost has no least value: nothing limits {variable}") from None
        if values is None:
            return None, [completion.conflict()]
        values[list(known)] = list(known.values())
        return values, []

    def _tolerances(self, known: dict[int, float]) -> list[float]:
        """Returns by how much each row may be missed: the checker's tolerance on each time."""
        noise = TOLERANCE + FLOAT_NOISE * max(map(abs, known.values()), default=0.0)
        return [noise * size for size in self._sizes]

    @cached_property
    def _sizes(self) -> list[float]:
        columns = self._program.columns

        def size(row: Row) -> float:
            times = sum(abs(f) for k, f in row.terms.items() if not columns[k].integer)
            return times or min([1.0, *map(abs, row.terms.values())])

        return list(map(size, self._program.rows))

    def _cost(self, schedule: Schedule, values: Floats) -> tuple[float, str]:
        """Returns the variants' cost, the higher of two that differ, and any such difference."""
        total, disagreement = 0.0, ""
        for number, linear in enumerate(self._statement.costs):
            cost, name = linear.at(values), self.methods.names[number]
            if (own := self.methods.cost(number, schedule)) is not None:
                noise = _COST_NOISE * (abs(cost) + sum(map(abs, linear.terms.values())) + 1)
                if abs(own - cost) > noise:
                    disagreement = (
                        f"the rows of {name} and its cost disagree: a schedule costs {cost:.10g} "
                        f"by the rows, and {own:.10g} by the method cost"
                    )
                    cost = max(cost, own)
            total += cost
        return total, disagreement


def _tidy(value: float) -> float:
    """Returns a sum less the noise of its floats."""
    return float(f"{value:.14g}") + 0.0
