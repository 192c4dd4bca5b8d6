"""The time-indexed model before it has any rule."""

from collections.abc import Mapping
from typing import NamedTuple

from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.general.slots import Slot
from batchshop.models.pyomo_model import Model, Relation, binary
from batchshop.solvers.backends.protocol import Variable

Key = tuple[str | int, ...]


class Switch(NamedTuple):
    """A binary for each tick at which something may happen. Outside those, its state is known."""

    ticks: range
    flags: list[Variable]
    at_first: int

    def at(self, tick: int) -> Relation:
        """Returns the state at a tick, as a variable or as a known 0 or 1."""
        if tick in self.ticks:
            return self.flags[tick - self.ticks.start]
        return self.at_first if tick < self.ticks.start else 1 - self.at_first

    def total(self, first: int, last: int) -> Relation:
        """Returns the sum of the states from the first tick to before the last."""
        own = self.ticks
        before = max(min(last, own.start) - first, 0)
        after = max(last - max(first, own.stop), 0)
        within = sum(self.at(t) for t in range(max(first, own.start), min(last, own.stop)))
        return within + (before if self.at_first else after)


class GridMilp(ShopMilp):
    """The times in its variables' keys are ticks."""

    ticks: int
    slots: list[Slot]
    slots_for: list[list[Slot]]  # by task
    has_started: list[Switch]  # likewise
    has_ended: list[Switch]
    is_unfinished: list[Switch]  # by job

    def switches(
        self, name: str, spans: Mapping[Key, range], at_first: int, doc: str
    ) -> list[Switch]:
        """Adds a switch for each key, as one variable of that name."""
        indices = [(*key, tick) for key, span in spans.items() for tick in span]
        flags: Model = binary(indices, doc=doc)
        setattr(self, name, flags)
        return [
            Switch(span, [flags[*key, tick] for tick in span], at_first)
            for key, span in spans.items()
        ]

    def is_in(self, task: int, slot: Slot) -> Variable:
        """Returns the variable that puts a task in a slot."""
        return self.placed[*self.layout.keys[task], *slot.key]

    def is_used(self, slot: Slot) -> Relation:
        """Returns the sum that is 1 if a slot is used, after whatever state."""
        key = slot.key
        return sum(self.runs[*key, before] for before in slot.setups)
