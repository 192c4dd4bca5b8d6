"""The checker of a shop with variants: the plain shop's, less what is waived, and the judge."""

from collections.abc import Iterator
from dataclasses import dataclass

from batchshop.instances.base import Instance
from batchshop.problems.base import Checker
from batchshop.schedules.checker.rules import Violation, broken, exceeds
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.variants.host import in_order
from batchshop.variants.shop import TwistedShop

_RULE_OF = {"length": "duration", "capacity": "capacity"}
_LAYOUT_RULES = ("missing", "repeated", "wrong-stage", "unknown-")  # which leave nothing to read


@dataclass(frozen=True)
class TwistedChecker:
    """Checks schedules against a plain problem's rules and an instance's variants."""

    plain: Checker[Instance]

    def violations(self, instance: Instance, schedule: Schedule, /) -> Iterator[Violation]:
        """Yields each rule that the schedule breaks."""
        shop, rules = TwistedShop.of(instance), set[str]()
        for violation in self.plain_violations(shop, schedule):
            rules.add(violation.rule)
            yield violation
        if not rules:
            yield from shop.judge.verdict(schedule).violations
        elif not any(rule.startswith(_LAYOUT_RULES) for rule in rules):
            yield from shop.judge.broken_rows(schedule)

    def plain_violations(self, shop: TwistedShop, schedule: Schedule) -> Iterator[Violation]:
        """Yields each of the plain shop's rules that the schedule breaks, unless it is waived."""
        waived = {_RULE_OF[name] for name in shop.waived}
        rows = in_order(schedule) if shop.host.free_lengths else schedule
        yield from (v for v in self.plain.violations(shop.plain, rows) if v.rule not in waived)
        for row in schedule if "length" in shop.waived else ():
            if exceeds(row.start, row.end):
                yield broken("duration", row, "ends before it starts")

    def objective(self, instance: Instance, schedule: Schedule, /) -> float:
        """Returns a valid schedule's objective, with the variants' cost."""
        return TwistedShop.of(instance).judge.verdict(schedule).objective


class WholeSchedules:
    """The timing rules where a plan is a whole schedule, since only a solver can time a twist."""

    def objective(self, shop: TwistedShop, plan: Schedule, /) -> float:
        """Returns the objective of a schedule that keeps the plain shop's rules."""
        verdict = shop.judge.verdict(plan)
        if verdict.violations:
            raise InfeasiblePlan(str(verdict.violations[0]))
        return verdict.objective

    def to_schedule(self, shop: TwistedShop, plan: Schedule, /) -> Schedule:
        """Returns the schedule."""
        return plan

    def from_schedule(self, shop: TwistedShop, schedule: Schedule, /) -> Schedule:
        """Returns the schedule."""
        return schedule
