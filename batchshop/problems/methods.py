"""A problem's methods. Each is imported by its `load`, since Numba and the solvers start slowly."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, Literal, Protocol, TypeVar

from batchshop.instances.base import AnyShop
from batchshop.models.assumptions import Assumption
from batchshop.models.pins import Pins
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Model, Value
from batchshop.solvers.search import PlanT, Search
from batchshop.warmstart import Start

if TYPE_CHECKING:
    from batchshop.instances.general.support import Support

ShopT = TypeVar("ShopT", bound=AnyShop)
_Shop = TypeVar("_Shop", bound=AnyShop, contravariant=True)


class Tuned(Protocol[_Shop, PlanT]):
    """A dataclass of parameters, for methods that share some."""

    def run(self, shop: _Shop, search: Search[PlanT], /) -> None:
        """Runs the method with these parameters."""


Procedure = Callable[[ShopT, Search[PlanT]], None] | type[Tuned[ShopT, PlanT]]
"""A function that offers plans and proves bounds. Keyword-only arguments are its parameters."""


@dataclass(frozen=True)
class Algorithm(Generic[ShopT, PlanT]):
    """A method of our own."""

    name: str
    kind: Literal["auto", "search", "heuristic"]
    summary: str
    load: Callable[[], Procedure[ShopT, PlanT]]
    support: "Support | None" = None  # where a problem's instances differ in their features
    is_model: ClassVar[bool] = False

    @property
    def function(self) -> Callable[..., object]:
        """The function or class that takes the method's parameters."""
        return self.load()

    def run(self, shop: ShopT, search: Search[PlanT], **params: object) -> None:
        """Runs the method, unless it does not support the shop."""
        if self.support and not self.support.admits(shop):
            return
        loaded = self.load()
        if isinstance(loaded, type):
            loaded(**params).run(shop, search)
        else:
            self.function(shop, search, **params)


class ModelModule(Protocol[_Shop]):
    """A formulation's module in `models`."""

    @property
    def ASSUMES(self) -> tuple[Assumption, ...]:
        """What the variables take for granted, even where the scope allows no reductions."""

    def nonzeros(self, shop: _Shop, scope: Scope, /) -> int:
        """Estimates the size of the model without building it. Some refuse a size past a limit."""

    def build(self, shop: _Shop, scope: Scope, /) -> Model:
        """Builds the model. Keyword-only arguments are the method's parameters."""

    def read(self, shop: _Shop, model: Model, value: Value, /) -> Schedule:
        """Returns a solution as a schedule with the model's own times."""

    def pins(self, shop: _Shop, model: Model, schedule: Schedule, /) -> Pins | None:
        """Returns the values that a valid schedule settles, or None if the model cannot say it."""


ModelParts = tuple[ModelModule[ShopT], Callable[[ShopT, Model, PlanT], Start]]
"""A model's module, and its function in `warmstart`."""


@dataclass(frozen=True)
class ModelMethod(Generic[ShopT, PlanT]):
    """A formulation that goes to a solver."""

    name: str
    kind: Literal["milp", "cp-sat"]
    summary: str
    load: Callable[[], ModelParts[ShopT, PlanT]]
    support: "Support | None" = None
    is_model: ClassVar[bool] = True

    @property
    def module(self) -> ModelModule[ShopT]:
        """The formulation's module, which is imported now."""
        return self.load()[0]

    @property
    def function(self) -> Callable[..., Model]:
        """The function that takes the method's parameters."""
        return self.module.build

    def start(self, shop: ShopT, model: Model, plan: PlanT) -> Start:
        """Returns the values that a plan gives the model's variables."""
        return self.load()[1](shop, model, plan)


Method = Algorithm[ShopT, PlanT] | ModelMethod[ShopT, PlanT]


def auto(run: Procedure[ShopT, PlanT]) -> Algorithm[ShopT, PlanT]:
    """Returns a problem's method `auto`."""
    summary = "bounds, heuristics and the best exact method, until the gap closes"
    return Algorithm("auto", "auto", summary, lambda: run)


def heuristic(
    name: str,
    summary: str,
    load: Callable[[], Procedure[ShopT, PlanT]],
    support: "Support | None" = None,
) -> Algorithm[ShopT, PlanT]:
    """Returns a method that offers plans, and proves nothing."""
    return Algorithm(name, "heuristic", summary, load, support)
