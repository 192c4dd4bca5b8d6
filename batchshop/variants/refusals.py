"""Why a schedule does not keep the variants, in words that name the user's rows."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from batchshop.instances.variants import overrides
from batchshop.schedules.checker.rules import Violation
from batchshop.solvers.backends.disjunctive import Label, Row
from batchshop.variants.own_methods import Message
from batchshop.variants.shop import TwistedShop

Conflict = list[Label]  # rows that cannot hold together

_MOST_NAMED = 8  # rows of a conflict


@dataclass(frozen=True)
class VariantViolation(Violation):
    """A way in which a schedule breaks a variant. Its `rule` is the name of a family of rows."""

    def __str__(self) -> str:
        return self.message


class Refusals:
    """Words the conflicts among a shop's rows, and the messages of its variants' `violations`."""

    def __init__(self, shop: TwistedShop) -> None:
        self._shop, self._statement = shop, shop.statement
        self._names = [type(variant).__name__ for variant in shop.variants]

    def violations(self, conflicts: list[Conflict], said: list[Message]) -> list[Violation]:
        """Returns a violation for each conflict, and for each message."""
        named = ((self._names[number], text) for number, text in said)
        told = [VariantViolation(name, f"{name}: {text}", "", 0) for name, text in named]
        return [*map(self._violation, conflicts), *told]

    def disagreement(self, conflicts: list[Conflict], said: list[Message]) -> str:
        """Returns how rows and `violations` differ on a schedule that one refuses, if they do."""
        if not conflicts:
            number, text = said[0]
            detail = f"the rows allow a schedule of which violations says: {text}"
            return f"the rows of {self._names[number]} and its violations disagree: {detail}"
        content = {k for k, v in enumerate(self._shop.variants) if overrides(v, "violations")}
        content -= {number for number, _ in said}
        for conflict in filter(None, conflicts):
            owners = {self._statement.owners[label.name] for label in conflict}
            if owners <= content:
                name, message = self._names[min(owners)], self._violation(conflict).message
                detail = f"violations allows a schedule of which the rows say: {message}"
                return f"the rows of {name} and its violations disagree: {detail}"
        return ""

    def _violation(self, conflict: Conflict) -> Violation:
        """Returns the violation of a conflict, which is placed at the first task in it."""
        if not conflict:
            return VariantViolation("variant", "a variant's variable has no value to take", "", 0)
        names, last = ", ".join(map(str, conflict[:_MOST_NAMED])), conflict[-1].name
        if len(conflict) > _MOST_NAMED:
            families = ", ".join(dict.fromkeys(label.name for label in conflict))
            names += f" and {len(conflict) - _MOST_NAMED} more (of {families})"
        is_one = len(conflict) == 1
        what = f"the row {names} is broken" if is_one else f"the rows {names} cannot all hold"
        owner = self._names[self._statement.owners[last]]
        return VariantViolation(last, f"{owner}: {what}", *self._place(conflict))

    def _place(self, conflict: Conflict) -> tuple[str, int]:
        """Returns the first piece or job in a conflict's rows, and its stage or else 0."""
        host, statement = self._shop.host, self._statement
        rows = (row for label in conflict[::-1] for row in self._rows[label])
        used = (statement.program.columns[column].label for row in rows for column in row.terms)
        keys = (
            each.index_[:2] for each in used if each in statement.shared and each.name != "terms"
        )
        key: Any = next(keys, ("",))
        task = host.tasks.get(key)
        return key[0], host.general.stages.index(task.stage) + 1 if task else 0

    @cached_property
    def _rows(self) -> dict[Label, list[Row]]:
        rows = defaultdict(list)
        for row in self._statement.program.rows:
            rows[row.label].append(row)
        return rows
