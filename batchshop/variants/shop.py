"""An instance with variants, as the algorithms see it."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from batchshop.instances.base import BaseShop, Instance
from batchshop.instances.general import General, Shop
from batchshop.instances.general.values import TERMS
from batchshop.instances.grid import Grid
from batchshop.instances.variants import Variant, waived_by
from batchshop.solvers.backends.disjunctive import Label, Linear
from batchshop.solvers.garbage import without_garbage_collection
from batchshop.variants.aim import COST, Aim
from batchshop.variants.host import Host

if TYPE_CHECKING:
    from batchshop.variants.definitions import Definitions
    from batchshop.variants.judge import Judge
    from batchshop.variants.statement import Statement

_USERS_UNIT = Grid(Fraction(1), False)
_FAR = 1000  # times the horizon: a bound that was only meant to be large
_MOST_KEPT = 8  # shops, so that a heuristic's every check does not run `constrain` again

_kept: OrderedDict[int, "TwistedShop"] = OrderedDict()
_keeping = threading.Lock()


@dataclass(frozen=True, eq=False)
class TwistedShop(BaseShop[Instance]):
    """Its ticks are the user's unit, since a twist need keep to no grid.

    Each part is worked out when it is first needed, which is within a solve's time limit.
    """

    variants: tuple[Variant, ...]
    kept: dict[str, Any] = field(default_factory=dict)  # what a later layer builds only once
    lock: threading.RLock = field(default_factory=threading.RLock)

    @classmethod
    def of(cls, instance: Instance) -> "TwistedShop":
        """Returns the instance's shop, or raises an `InputError` if a variant's code is missing."""
        with _keeping:
            if id(instance) not in _kept:
                variants = tuple(twist.variant for twist in instance.variants or ())
                _kept[id(instance)] = cls(instance, _USERS_UNIT, variants)
            _kept.move_to_end(id(instance))
            if len(_kept) > _MOST_KEPT:
                _kept.popitem(last=False)
            return _kept[id(instance)]

    @property
    def resolution(self) -> float:
        return 0.5

    @cached_property
    def plain(self) -> Instance:
        """The instance without its variants."""
        return self.instance.without_variants()

    @cached_property
    def waived(self) -> frozenset[str]:
        """The plain shop's rules that a variant states anew."""
        return frozenset().union(*map(waived_by, self.variants))

    @cached_property
    def host(self) -> Host:
        """The plain shop as a general one."""
        return Host(self.plain, self.waived)

    @cached_property
    def weights(self) -> dict[str, float]:
        """The objective: a factor for each term that counts, and for the variants' cost."""
        weights = dict[str, float](self.host.general.multipliers.items()) | {COST: 1.0}
        for variant in self.variants:
            if isinstance(variant, Aim):
                weights = {name: factor for name, factor in variant.weights.items() if factor}
            elif not variant.keeps_objective:
                weights = {COST: 1.0}
        return weights

    @property
    def term_weights(self) -> dict[str, float]:
        """The part of the objective that the plain shop knows."""
        return {name: factor for name, factor in self.weights.items() if name != COST}

    @cached_property
    @without_garbage_collection()
    def statement(self) -> "Statement":
        """What the variants' `constrain` say."""
        from batchshop.variants.statement import state

        return state(self.host, self.variants)

    @cached_property
    @without_garbage_collection()
    def definitions(self) -> "Definitions":
        """The whole program that a model of the host has to take on, with the objective."""
        from batchshop.variants.definitions import Definitions

        definitions = Definitions(self.host, self.statement, list(self.term_weights))
        program = definitions.program
        columns = {column.label: number for number, column in enumerate(program.columns)}
        terms = {columns[Label("terms", (name,))]: w for name, w in self.term_weights.items()}
        program.objective = Linear(terms).plus(program.objective, self.weights.get(COST, 0.0))
        program.open_far_ends(_FAR * self.horizon)
        return definitions

    @cached_property
    def general(self) -> General:
        """The host's shop, with every term in its objective that the program uses."""
        used = {index[0] for name, index in self.statement.shared if name == "terms"}
        terms = [term for term in TERMS if term in used or term in self.weights]
        objective = dict.fromkeys(terms or ["makespan"], 1.0)
        return self.host.general.model_copy(update={"objective": objective})

    @cached_property
    def ticks(self) -> Shop:
        """That shop as arrays."""
        return Shop.of(self.general)

    @cached_property
    def judge(self) -> "Judge":
        """What says whether a schedule keeps the variants, and what it costs."""
        from batchshop.variants.judge import Judge

        return Judge(self)

    @property
    def has_cost(self) -> bool:
        """Whether any variant has a cost."""
        return any(self.statement.program.objective)

    @property
    def disagreement(self) -> str:
        """How a variant's rows and its methods were seen to differ, or an empty text."""
        return self.judge.disagreement if "judge" in vars(self) else ""

    @cached_property
    def horizon(self) -> float:
        """A guess at a time by which a good schedule ends. No proof rests on it."""
        plain = self.ticks.grid.value(self.ticks.horizon)
        return plain + self.statement.program.delay(_FAR * plain)

    @cached_property
    def least_cost(self) -> float:
        """What the variants add to the objective at least, which may be minus infinity."""
        from batchshop.variants.least_cost import least_cost

        factor = self.weights.get(COST, 0.0)
        return factor and factor * least_cost(self.host, self.statement)
