"""Which features each method supports. This is the one place that decides what may run on a shop.

Every list is written out, and there is no wildcard. So a new rule or term switches every method
off, until someone has shown that the method is right with it and has added it here.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from batchshop.instances.base import AnyShop
from batchshop.instances.errors import InputError

Part = TypeVar("Part")


@dataclass(eq=False)
class Support:
    """A method `handles` a feature if it takes it into account.

    A bound may also soundly `ignore` one: it is then a bound for the shop without that feature,
    whose optimum is no higher.
    """

    name: str
    handles: frozenset[str]
    ignores: frozenset[str] = frozenset()

    def missing(self, shop: AnyShop) -> list[str]:
        return sorted(shop.features - self.handles - self.ignores)

    def admits(self, shop: AnyShop) -> bool:
        return not self.missing(shop)

    def require(self, shop: AnyShop) -> None:
        if missing := self.missing(shop):
            raise InputError(f"{self.name} does not handle {', '.join(missing)}")


def admitted(shop: AnyShop, parts: Mapping[Support, Part]) -> Iterator[Part]:
    """Those of the parts that may run on the shop, in order."""
    return (part for support, part in parts.items() if support.admits(shop))


def _named(**fields: str) -> frozenset[str]:
    return frozenset(f"{kind}.{name}" for kind, names in fields.items() for name in names.split())


def _relaxation(name: str, features: frozenset[str], ignores: frozenset[str]) -> Support:
    return Support(name, features - ignores, ignores)


# They have no effect until an oven, a setup or a term refers to them.
_ATTRIBUTES = _named(
    job="family size weight due", step="family", stage="mix_families", machine="last_family"
)
_OVENS = _named(stage="kind=oven", machine="capacity")
_LOTS = _named(stage="kind=lot", job="count")
_STAGES = _named(shop="stages", job="steps")
_PARALLEL = _named(stage="machines", step="time machines")
_SETUPS = _named(stage="setup_time setup_cost")
_LIMITS = _named(job="release deadline", step="min_wait max_wait max_time", machine="open min_load")
_MAXIMA = _named(objective="makespan max_tardiness")
_JOB_SUMS = _named(objective="weighted_completion weighted_tardiness tardy_jobs")
_RUN_SUMS = _named(objective="oven_time setup_time setup_cost")
_TERMS = _MAXIMA | _JOB_SUMS | _RUN_SUMS
_CLASSIC = _ATTRIBUTES | _OVENS | _LOTS | _STAGES | _PARALLEL | _SETUPS | _LIMITS | _TERMS

# Timing. Under these, runs in a given order have one earliest timing, and no other is better.
EARLIEST_TIMING = Support("earliest timing", _CLASSIC)
HORIZON = Support("horizon", _CLASSIC)

# Bounds and exact searches.
ROUTES = _relaxation("routes", _CLASSIC, _named(step="max_wait", machine="min_load"))
WORKLOAD = _relaxation("workload", _CLASSIC, ROUTES.ignores | _named(job="deadline"))
LAGRANGIAN = _relaxation("lagrangian", _CLASSIC, _named(machine="min_load"))
TIME_INDEXED_BOUND = _relaxation(
    "time-indexed bound", _CLASSIC - _MAXIMA - _named(job="steps"), LAGRANGIAN.ignores
)
DECOMPOSITION = _relaxation("decomposition", _CLASSIC, LAGRANGIAN.ignores)
LABELLING = Support("labelling", _CLASSIC)
SEQUENCING = Support(
    "sequencing",
    (_ATTRIBUTES | _LOTS | _JOB_SUMS | _RUN_SUMS)
    | _named(job="deadline", step="time machines", objective="makespan"),
)
BRANCH_AND_PRICE = Support(
    "branch-and-price",
    _ATTRIBUTES | _OVENS | _MAXIMA | _named(job="count", step="time machines"),
    ignores=_named(job="deadline", step="max_wait"),
)
PAPERS = Support(
    "papers' shops",
    (_ATTRIBUTES | _OVENS | _LOTS | _STAGES | _PARALLEL)
    | _named(step="max_wait", objective="makespan weighted_completion"),
)

# Proofs that there is no schedule.
COUNTING = Support("infeasibility by counting", _CLASSIC)
SUBINSTANCES = Support("infeasibility of a few jobs", _CLASSIC)

# Models, and the reductions that keep at least one of their optima.
CP_SAT = Support("cp-sat", _CLASSIC)
MILP = Support("milp", _CLASSIC)
LATEST_ENDS = Support("latest ends", _CLASSIC)
CALENDAR_HORIZON = Support("reachable windows", _CLASSIC)
PIECE_SYMMETRY = Support("piece symmetry", _CLASSIC)
MACHINE_SYMMETRY = Support("machine symmetry", _CLASSIC)
CUTS = Support("cuts", _CLASSIC)

# Heuristics.
DECODING = Support("decoding an order or batches", _CLASSIC)
DISPATCH = Support("dispatch", _CLASSIC)
LOCAL_SEARCH = Support("local-search", _CLASSIC)
ONE_STAGE_WALK = Support("one-stage annealing", _CLASSIC - _STAGES)
TABU_SEARCH = Support(
    "tabu search",
    (_ATTRIBUTES | _LOTS | _STAGES | _PARALLEL)
    | _named(job="release", step="min_wait", objective="makespan"),
)
FLOW_SHOP_WALK = Support(
    "flow shop annealing",
    _ATTRIBUTES | _LOTS | _STAGES | _PARALLEL | _TERMS | _named(job="release"),
)
FLOW_PATHS_WALK = Support(
    "flow shop path annealing", FLOW_SHOP_WALK.handles - _TERMS | _named(objective="makespan")
)

DECLARED = tuple(each for each in list(globals().values()) if isinstance(each, Support))
