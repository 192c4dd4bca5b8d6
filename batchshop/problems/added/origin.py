"""How a model was built."""

from dataclasses import dataclass
from typing import Self

from batchshop.instances.base import AnyShop, Instance
from batchshop.models.assumptions import Assumption
from batchshop.models.scope import Scope
from batchshop.problems.exact import Exact
from batchshop.solvers.backends.protocol import Model

AnyExact = Exact[Instance, AnyShop, object]

_REDUCTIONS = Assumption(
    "dominance rules, symmetry cuts and caps that hold for the unchanged problem only; "
    "build with reductions=False to leave them out"
)


@dataclass(frozen=True)
class Origin:
    """A note on a model, which is enough to build the model again as it was."""

    exact: AnyExact
    scope: Scope
    objective: str

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        """What the formulation takes for granted, and last its reductions, if it has any."""
        own = self.exact.method.module.ASSUMES
        return (*own, _REDUCTIONS) if self.scope.reduced else own

    @property
    def has_variants(self) -> bool:
        """Whether the model has additions from the start."""
        return bool(self.exact.shop.instance.variants)

    def mark(self, model: Model) -> None:
        """Leaves this note on the model."""
        model.origin = model._batchshop_origin = self  # the user may take the first name


def origin_of(model: Model) -> Origin | None:
    """Returns how a model was built, or None if `build` did not make it."""
    return getattr(model, "_batchshop_origin", None)


def objective_text(model: Model) -> str:
    """Returns the objective as text, which shows whether it has been changed."""
    if hasattr(model, "proto"):
        return str(model.proto.objective) if model.proto.has_objective() else ""
    from pyomo.environ import Objective

    active = model.component_data_objects(Objective, active=True)
    return str([(each.is_minimizing(), str(each.expr)) for each in active])
