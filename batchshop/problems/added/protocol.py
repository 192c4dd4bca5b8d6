"""What a MILP and a CP-SAT model with additions have in common."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Protocol, Self, cast

from batchshop.instances.base import AnyShop
from batchshop.models.pins import Pins
from batchshop.problems.added.origin import AnyExact, Origin
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Assignment, Model, Outcome, Request, Value, Variable
from batchshop.solvers.backends.reach import Reach
from batchshop.solvers.search import PlanT, Search

if TYPE_CHECKING:
    from batchshop.variants.shop import TwistedShop


class Attempt(Protocol):
    """A model with additions at one horizon, ready for its solver."""

    def submit(self, search: Search[PlanT], request: Request) -> Outcome:
        """Runs the solver."""

    def schedule(self, value: Value) -> Schedule:
        """Returns the schedule of a solution, or raises `Rejected` if that breaks the model."""

    def assignment(self, value: Value) -> Assignment:
        """Returns a solution as a start, with the user's variables too."""

    def pinned(self, pins: Pins, slack: float) -> Self:
        """Returns a copy with those variables fixed, and its times to within the `slack`."""

    def joined(self, goal: AnyExact, model: Model, most: float) -> Self | None:
        """Returns a copy whose objective is that of another `model` of the shop, if it can.

        The two share the variables that both have, and the old objective may be `most` at most.
        """


class Added(Protocol):
    """A model from `build` as its user left it, beside a second one that is as it was `built`."""

    built: Model

    @property
    def per_unit(self) -> float:
        """The model's units of time in one of the user's."""

    @property
    def limited(self) -> bool:
        """Whether the model has a horizon."""

    @property
    def horizon(self) -> float:
        """The horizon to start from."""

    @property
    def unchanged(self) -> bool:
        """Whether it is a plain shop's model as built, whose horizon keeps an optimum."""

    @property
    def reach(self) -> Reach:
        """What its rows say about how late its times may have to be."""

    def takes(self, horizon: float) -> bool:
        """Returns whether the solver's numbers can hold that horizon."""

    def attempt(self, horizon: float) -> Attempt:
        """Returns the model at that horizon."""

    def loosened(self) -> str | None:
        """Describes the first row or variable of ours that no longer holds, if there is one."""

    def first_used(self, variables: Iterable[Variable]) -> str | None:
        """Returns the name of the first of those variables of `built` that an addition uses."""

    def without(self, rows: Iterable[Model]) -> Self | None:
        """Returns the model less those rows of `built`, if it can leave rows out."""


def outline_of(shop: AnyShop, per_unit: float, per_objective: float) -> Reach:
    """Returns the reach of a variant's model that nothing else was added to, from its program."""
    from batchshop.models.variants.outline import reach_of

    return reach_of(cast("TwistedShop", shop), per_unit, per_objective)


def added_to(model: Model, origin: Origin, taker: str, as_built: bool = False) -> Added:
    """Tells a model's additions from what was built. `taker` is the solver or file to come.

    A model that no user has had is known to be `as_built`, which saves building it again.
    """
    built = model if as_built else origin.exact.build(origin.scope)
    if origin.exact.method.kind == "milp":
        from batchshop.problems.added.milp import AddedMilp

        return AddedMilp(model, built, origin, taker)
    from batchshop.problems.added.sat import AddedSat

    return AddedSat(model, built, origin)
