"""The times of places that may stay empty, such as a slot of an oven, in a MILP for extending.

Our rows are strongest if they chain the times of all places up to the makespan. But an added row,
such as a pause between each two places, would then delay the makespan by way of the empty ones. So
our rows hold inner times, and the times that the user sees equal those only in a filled place.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from batchshop.solvers.backends.protocol import Model, Variable

if TYPE_CHECKING:
    from batchshop.models.pyomo_model import Relation


def add_inner_times(
    model: Model, docs: Mapping[str, str], places: Any, filled: Callable[..., "Relation"]
) -> None:
    """Adds an inner twin of each named time. `filled` gives 1, or what is 1 in a filled place."""
    from batchshop.models.pyomo_model import time  # the warm starts of CP-SAT need no Pyomo

    for name, doc in docs.items():
        setattr(model, f"inner_{name}", time(places, doc=doc))

    @model.Constraint(list(docs), [1, -1], places)
    def filled_places_keep_time(m: Model, name: str, side: int, *place: int) -> "Relation":
        r"""A time equals its inner twin, unless its place is empty.
        $\pm (\hat T - T) \le H (1 - \text{filled}) \quad \forall T$"""
        apart = side * (getattr(m, name)[place] - inner(m, name)[place])
        return apart <= m.horizon * (1 - filled(*place))


def inner(model: Model, name: str) -> Mapping[Any, Variable]:
    """Returns the times that our own rows hold. A reduced model has no others."""
    return getattr(model, f"inner_{name}", getattr(model, name))
