"""How a model was built."""

from dataclasses import dataclass
from typing import Self

from batchshop.instances.base import AnyShop, Instance
from batchshop.models.scope import Scope
from batchshop.problems.exact import Exact
from batchshop.solvers.backends.protocol import Model

AnyExact = Exact[Instance, AnyShop, object]


@dataclass(frozen=True)
class Origin:
    """It stays on the model, and is enough to build the model again as it was."""

    exact: AnyExact
    scope: Scope
    objective: str

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def mark(self, model: Model) -> None:
        model.origin = model._batchshop_origin = self  # the user may take the first name


def origin_of(model: Model) -> Origin | None:
    return getattr(model, "_batchshop_origin", None)


def objective_text(model: Model) -> str:
    """Shows whether the objective has been changed, after which a bound would mean nothing."""
    if hasattr(model, "proto"):
        return str(model.proto.objective) if model.proto.has_objective() else ""
    from pyomo.environ import Objective

    active = model.component_data_objects(Objective, active=True)
    return str([(each.is_minimizing(), str(each.expr)) for each in active])
