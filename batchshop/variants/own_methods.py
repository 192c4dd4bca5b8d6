"""The variants' own `violations` and `cost`: a second statement of each twist, beside its rows."""

import math
from numbers import Real

from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.instances.variants import overrides
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.steps import with_steps
from batchshop.variants.shop import TwistedShop
from batchshop.variants.user_code import running

Message = tuple[int, str]  # a variant's number, and what its `violations` says


class OwnMethods:
    """Calls those methods. `exist` says whether any variant has one."""

    def __init__(self, shop: TwistedShop) -> None:
        self._plain, self._variants = shop.plain, shop.variants
        self.names = [type(variant).__name__ for variant in shop.variants]
        self.exist = any(
            overrides(v, name) for v in shop.variants for name in ("violations", "cost")
        )

    def messages(self, schedule: Schedule) -> list[Message]:
        """Returns what the variants' `violations` say of a schedule."""
        messages = []
        for number, variant in enumerate(self._variants):
            if overrides(variant, "violations"):
                with running(f"{self.names[number]}.violations"):
                    said = variant.violations(self._plain, self._with_steps(schedule))
                    texts = [said] if isinstance(said, str) else [*(() if said is None else said)]
                messages += [(number, str(text)) for text in texts if text]
        return messages

    def cost(self, number: int, schedule: Schedule) -> float | None:
        """Returns what a variant's `cost` says, if it has that method."""
        if not overrides(variant := self._variants[number], "cost"):
            return None
        with running(f"{self.names[number]}.cost"):
            cost = variant.cost(self._plain, self._with_steps(schedule))
            if isinstance(cost, bool) or not (isinstance(cost, Real) and math.isfinite(cost)):
                raise InputError(f"should return a finite number, not {cost!r}")
        return float(cost)

    def _with_steps(self, schedule: Schedule) -> Schedule:
        plain = self._plain
        return Schedule(with_steps(plain, schedule) if isinstance(plain, General) else schedule)
