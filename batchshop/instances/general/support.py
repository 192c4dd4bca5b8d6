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


# They have no effect until an oven, a setup, a need or a term refers to them.
_ATTRIBUTES = _named(
    job="family size weight due measures",
    step="family",
    stage="mix_families",
    machine="last_family power",
    shop="resources tariff previous then",
)
_OVENS = _named(stage="kind=oven", machine="capacity")
_LOTS = _named(stage="kind=lot", job="count", step="lot_time")
_STAGES = _named(shop="stages", job="steps")
_PARALLEL = _named(stage="machines", step="time machines")
_SETUPS = _named(stage="setup_time setup_cost")
_LIMITS = _named(job="release deadline", step="min_wait max_wait max_time", machine="open min_load")
_MAXIMA = _named(objective="makespan max_tardiness")
_JOB_SUMS = _named(objective="weighted_completion weighted_tardiness tardy_jobs")
_RUN_SUMS = _named(objective="oven_time setup_time setup_cost")
_TERMS = _MAXIMA | _JOB_SUMS | _RUN_SUMS
_CLASSIC = _ATTRIBUTES | _OVENS | _LOTS | _STAGES | _PARALLEL | _SETUPS | _LIMITS | _TERMS
_MEASURES = _named(machine="limits")
_ORDER = _named(job="after")
_HOURS = _named(machine="staffed unstaffed=pause")
_RESOURCES = _named(machine="needs setup_needs", step="holds")
_BEGUN = _named(shop="now fixed=history fixed=pinned", job="release<0")
_DELAY_TERMS = _named(objective="weighted_earliness energy_cost moved")
_FURTHER = _MEASURES | _ORDER | _HOURS | _RESOURCES | _BEGUN | _DELAY_TERMS

# Timing. Under these, runs in a given order have one earliest timing, and no other is better.
EARLIEST_TIMING = Support(
    "earliest timing", _CLASSIC | _MEASURES | _ORDER | _named(job="release<0")
)
HORIZON = Support("horizon", _CLASSIC | _FURTHER)

# Bounds and exact searches.
ROUTES = _relaxation(
    "routes",
    _CLASSIC | _FURTHER,
    _named(step="max_wait", machine="min_load") | _MEASURES | _RESOURCES,
)
WORKLOAD = _relaxation(
    "workload",
    _CLASSIC | _FURTHER,
    _named(job="deadline", step="max_wait", machine="min_load limits setup_needs"),
)
LAGRANGIAN = _relaxation(
    "lagrangian", _CLASSIC | _FURTHER, _named(machine="min_load") | _MEASURES | _RESOURCES
)
TIME_INDEXED_BOUND = _relaxation(
    "time-indexed bound", _CLASSIC - _MAXIMA - _named(job="steps"), _named(machine="min_load")
)
DECOMPOSITION = _relaxation("decomposition", _CLASSIC | _FURTHER, LAGRANGIAN.ignores)
LABELLING = Support("labelling", _CLASSIC | _MEASURES)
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
    ((_ATTRIBUTES | _OVENS | _LOTS | _STAGES | _PARALLEL) - _named(step="lot_time"))
    | _named(step="max_wait", objective="makespan weighted_completion"),
)

# Proofs that there is no schedule.
COUNTING = Support("infeasibility by counting", _CLASSIC | _FURTHER)
SUBINSTANCES = Support("infeasibility of a few jobs", _CLASSIC | _MEASURES)

# Models, and the reductions that keep at least one of their optima.
CP_SAT = Support("cp-sat", _CLASSIC | _FURTHER)
MILP = Support("milp", EARLIEST_TIMING.handles | _named(objective="weighted_earliness"))
TIME_INDEXED = Support("time-indexed", _CLASSIC | _FURTHER)
_ONE_MACHINE = _ATTRIBUTES | _OVENS | _LOTS | _named(step="time machines", objective="makespan")
POSITIONAL = Support(
    "positional",
    _ONE_MACHINE | _MAXIMA | _JOB_SUMS | _named(job="release deadline", step="min_wait"),
)
ARC_FLOW = Support("arc-flow", _ONE_MACHINE | _named(machine="min_load", objective="oven_time"))
SET_PARTITIONING = Support(
    "set-partitioning", ARC_FLOW.handles | _MEASURES | _named(step="max_time")
)
LATEST_ENDS = Support("latest ends", _CLASSIC | _FURTHER)
CALENDAR_HORIZON = Support("reachable windows", _CLASSIC | _MEASURES)
PIECE_SYMMETRY = Support(
    "piece symmetry", (_CLASSIC | _FURTHER) - _named(machine="unstaffed=pause")
)
MACHINE_SYMMETRY = Support("machine symmetry", _CLASSIC | _FURTHER)
CUTS = Support("cuts", _CLASSIC | _FURTHER)

# Heuristics.
DECODING = Support("decoding an order or batches", _CLASSIC)
DISPATCH = Support("dispatch", _CLASSIC | _FURTHER)
LOCAL_SEARCH = Support("local-search", _CLASSIC | _FURTHER)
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
