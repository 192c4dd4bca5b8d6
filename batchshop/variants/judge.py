"""Whether a schedule keeps the variants, and what it costs: by their rows, and by their methods."""

import math
import threading
from collections import OrderedDict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import plain
from batchshop.instances.general import General
from batchshop.instances.grid import Floats
from batchshop.instances.variants import overrides
from batchshop.schedules.checker.rules import FLOAT_NOISE, TOLERANCE, Violation
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.steps import with_steps
from batchshop.solvers.backends.disjunctive import Label, Row
from batchshop.variants.aim import COST
from batchshop.variants.readings import Readings
from batchshop.variants.shop import TwistedShop
from batchshop.variants.user_code import running

Witness = Mapping[Label, float]
"""Values for the variants' own variables and choices. One that is left out is 0."""

_MOST_KEPT = 32  # verdicts
_MOST_NAMED = 8  # rows of a conflict
_COST_NOISE = 1e-6
_DIGITS = 12


class Solved(Schedule):
    """A solver's schedule, with the values that show it to keep the variants."""

    witness: Witness


@dataclass(frozen=True)
class VariantViolation(Violation):
    """A way in which a schedule breaks a variant. Its `rule` is the name of a family of rows."""

    def __str__(self) -> str:
        return self.message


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


def judge_of(instance: Instance) -> "Judge":
    """Returns the judge of an instance with variants."""
    return TwistedShop.of(instance).judge


class Judge:
    """Judges schedules that hold every task. `disagreement` is the first that it has met."""

    def __init__(self, shop: TwistedShop) -> None:
        self._shop, self._statement = shop, shop.statement
        self._program = self._statement.program
        self._names = [type(variant).__name__ for variant in shop.variants]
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

    @cached_property
    def has_methods(self) -> bool:
        """Whether a variant has `violations` or `cost`, which could disagree with its rows."""
        return any(
            overrides(v, name) for v in self._shop.variants for name in ("violations", "cost")
        )

    def probe(self, schedule: Schedule, below: float = math.inf) -> None:
        """Has the rows judge a schedule that the methods accept, and may value `below` that."""
        if not self.has_methods or any(self._messages(schedule)):
            return
        shop, costs = self._shop, enumerate(self._statement.costs)
        own = [
            self._own_cost(k, schedule) if any(c) or overrides(shop.variants[k], "cost") else 0.0
            for k, c in costs
        ]
        terms = Readings(shop.host, shop.general, schedule).terms
        cost = math.fsum(-math.inf if each is None else each for each in own)
        value = math.fsum(
            w * (cost if name == COST else terms[name]) for name, w in shop.weights.items()
        )
        if value < below - TOLERANCE:
            self.verdict(schedule)

    def _for_user(self, schedule: Schedule) -> Schedule:
        """Returns the schedule as a variant's methods get it: in a general shop, with its steps."""
        plain = self._shop.plain
        return Schedule(with_steps(plain, schedule) if isinstance(plain, General) else schedule)

    def _own_cost(self, number: int, schedule: Schedule) -> float | None:
        """Returns what a variant's method `cost` says, if it has one."""
        if not overrides(variant := self._shop.variants[number], "cost"):
            return None
        with running(f"{self._names[number]}.cost"):
            cost = variant.cost(self._shop.plain, self._for_user(schedule))
            if isinstance(cost, bool) or not (isinstance(cost, Real) and math.isfinite(cost)):
                raise InputError(f"should return a finite number, not {cost!r}")
        return float(cost)

    def _messages(self, schedule: Schedule) -> Iterator[tuple[int, str]]:
        """Yields what the variants' own `violations` say, each with its variant's number."""
        for number, variant in enumerate(self._shop.variants):
            if overrides(variant, "violations"):
                with running(f"{self._names[number]}.violations"):
                    said = variant.violations(self._shop.plain, self._for_user(schedule))
                    texts = [said] if isinstance(said, str) else [*(() if said is None else said)]
                yield from ((number, str(text)) for text in texts if text)

    def _judge(self, schedule: Schedule, witness: Witness | None) -> Verdict:
        readings = Readings(self._shop.host, self._shop.general, schedule)
        known = {number: readings.value(label) for label, number in self._statement.shared.items()}
        values = None if witness is None else self._witnessed(known, witness)
        is_least, conflicts = values is None or not self._has_free_cost, list[list[Label]]()
        if values is None:
            values, conflicts = self._completed(known)
        said = list(self._messages(schedule))
        if said or values is None:
            return self._refusal(conflicts, said)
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

    def _refusal(self, conflicts: list[list[Label]], said: list[tuple[int, str]]) -> Verdict:
        violations = [self._violation(labels) for labels in conflicts]
        for number, text in said:
            name = self._names[number]
            violations.append(VariantViolation(name, f"{name}: {text}", "", 0))
        disagreement = ""
        if not conflicts:
            disagreement = (
                f"the rows of {self._names[said[0][0]]} and its violations disagree: the rows "
                f"allow a schedule of which violations says: {said[0][1]}"
            )
        for labels, violation in zip(conflicts, violations, strict=False):
            owners = {self._statement.owners[label.name] for label in labels}
            silent = owners - {number for number, _ in said}
            if silent == owners != set() and all(
                overrides(self._shop.variants[number], "violations") for number in owners
            ):
                disagreement = (
                    f"the rows of {self._names[min(owners)]} and its violations disagree: "
                    f"violations allows a schedule of which the rows say: {violation.message}"
                )
                break
        if disagreement:
            violations.append(VariantViolation("disagreement", disagreement, "", 0))
        return Verdict(tuple(violations), disagreement=disagreement)

    def _violation(self, labels: list[Label]) -> Violation:
        """Returns the violation of rows that cannot hold together, at the first task in them."""
        if not labels:
            return VariantViolation(
                "variant", "a variable of the variant has no value to take", "", 0
            )
        names = ", ".join(map(str, labels[:_MOST_NAMED]))
        if len(labels) > _MOST_NAMED:
            families = ", ".join(dict.fromkeys(label.name for label in labels))
            names += f" and {len(labels) - _MOST_NAMED} more (of {families})"
        what = (
            f"the row {names} is broken"
            if len(labels) == 1
            else f"the rows {names} cannot all hold"
        )
        owner = self._names[self._statement.owners[labels[-1].name]]
        host, shared = self._shop.host, self._statement.shared
        rows = (row for label in labels[::-1] for row in self._rows_by_label[label])
        used = (self._program.columns[column].label for row in rows for column in row.terms)
        keys = (label.index_[:2] for label in used if label in shared and label.name != "terms")
        key: Any = next(keys, ("",))
        stage = host.general.stages.index(host.tasks[key].stage) + 1 if key in host.tasks else 0
        return VariantViolation(labels[-1].name, f"{owner}: {what}", key[0], stage)

    @cached_property
    def _rows_by_label(self) -> dict[Label, list[Row]]:
        by_label: dict[Label, list[Row]] = {}
        for row in self._program.rows:
            by_label.setdefault(row.label, []).append(row)
        return by_label

    def _cost(self, schedule: Schedule, values: Floats) -> tuple[float, str]:
        """Returns the variants' cost, the higher of two that differ, and any such difference."""
        total, disagreement = 0.0, ""
        for number, linear in enumerate(self._statement.costs):
            cost, name = linear.at(values), self._names[number]
            if (own := self._own_cost(number, schedule)) is not None:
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
