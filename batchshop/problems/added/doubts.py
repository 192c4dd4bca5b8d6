"""Which of a model's assumptions its additions put in doubt."""

from typing import NamedTuple

from batchshop.models.assumptions import Assumption
from batchshop.problems.added.origin import Origin
from batchshop.problems.added.protocol import Added
from batchshop.solvers.backends.protocol import Model


class Doubt(NamedTuple):
    """An assumption that may cut off the best schedules, and why, as a clause."""

    assumption: Assumption
    reason: str


def doubts_of(added: Added, origin: Origin) -> list[Doubt]:
    """Returns the assumptions under which the changed model's bounds are none for the shop."""
    if added.unchanged:
        return []
    if origin.scope.reduced:
        reason = "reductions may cut off schedules of a changed model"
        return [Doubt(origin.assumptions[-1], reason)]
    exact, doubts = origin.exact, []
    for each in origin.assumptions:
        if each.variables is None:
            reason = f"{exact.method.name} may lack the best schedules of a changed model"
            doubts.append(Doubt(each, reason))
        elif name := added.first_used(each.variables(exact.shop, added.built)):
            reason = (
                f"{exact.method.name} assumes that {each.text}, which may cut off the best "
                f"schedules under a constraint on {name}"
            )
            doubts.append(Doubt(each, reason))
    return doubts


def relaxation(added: Added, origin: Origin, doubts: list[Doubt]) -> Added | None:
    """Returns the model less the rows that impose those assumptions, if rows alone impose them."""
    rows: list[Model] = []
    for assumption, _ in doubts:
        if assumption.rows is None:
            return None
        rows += assumption.rows(origin.exact.shop, added.built)
    return added.without(rows)
