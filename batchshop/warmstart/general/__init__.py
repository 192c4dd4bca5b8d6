"""Warm starts for the general shop. `cp-sat` and `milp` name their variables alike."""

from batchshop.instances.general import Shop
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.backends.protocol import Model
from batchshop.warmstart import Start
from batchshop.warmstart.general.values import values


def cp_sat(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's values, and then those of the variables that follow from them."""
    known = {}
    for variable, value in values(model, plan, model.span):
        known[variable.index] = round(value)
        yield variable, value
    for variable, derivation in model.derived:
        known[variable.index] = int(derivation(lambda other: known[other.index]))
        yield variable, known[variable.index]


def milp(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's values, with times in the user's unit."""
    return values(model, plan, shop.grid.value)
