"""For any tiny general shop, the exhaustive search that suits it."""

from batchshop.instances.general.features import rules_of
from batchshop.instances.general.values import DELAY_TERMS
from batchshop.schedules.schedule import Schedule, StepOperation
from tests import general_exhaustive, timed_exhaustive

FURTHER = "resources tariff now fixed previous staffed needs power limits after measures holds"
FURTHER += " lot_time <0 within penalty machine.setup"


def needs_every_start(instance):
    """The quicker search knows only the basic rules, and times their runs as early as it can."""
    rules = " ".join(rules_of(instance))
    return any(name in rules for name in FURTHER.split()) or bool(
        set(instance.multipliers) & set(DELAY_TERMS)
    )


def _search_for(instance):
    return timed_exhaustive if needs_every_start(instance) else general_exhaustive


def optimum(instance):
    return _search_for(instance).optimum(instance)


def schedules(instance):
    return _search_for(instance).schedules(instance)


def best_schedule(instance):
    if needs_every_start(instance):
        _, rows = timed_exhaustive.best_schedule(instance)
    else:
        factors = instance.multipliers
        _, rows = min(
            schedules(instance),
            key=lambda each: sum(each[0][term] * factors[term] for term in factors),
        )
    return Schedule([StepOperation(**row) for row in rows])
