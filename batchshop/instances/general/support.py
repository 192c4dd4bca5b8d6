"""Which features each method supports. This is the one place that decides what may run on a shop.

Each declaration is written out in full, and none shares a list with another. The repetition is the
point: a new rule or term switches every method off, until someone has shown that this very method
is right with it, and has added it to that method's list. docs/general-methods.md has the overview.

Some features, such as `job.due` or `shop.tariff`, have no effect until an oven, a setup, a need or
a term refers to them. That is why even the narrowest methods handle those.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from batchshop.instances.base import AnyShop
from batchshop.instances.errors import InputError

Part = TypeVar("Part")


@dataclass(eq=False)
class Support:
    """The features with which one method may run.

    It `handles` those that it takes into account. A bound may also soundly `ignore` a feature: it
    is then a bound for the shop without that feature, whose optimum is no higher.
    """

    name: str
    handles: frozenset[str]
    ignores: frozenset[str] = frozenset()

    def missing(self, shop: AnyShop) -> list[str]:
        """Returns the shop's features that the method neither handles nor ignores."""
        return sorted(shop.features - self.handles - self.ignores)

    def admits(self, shop: AnyShop) -> bool:
        """Returns whether the method may run on the shop."""
        return not self.missing(shop)

    def require(self, shop: AnyShop) -> None:
        """Raises an `InputError` that names the missing features, if there are any."""
        if missing := self.missing(shop):
            raise InputError(f"{self.name} does not handle {', '.join(missing)}")


def admitted(shop: AnyShop, parts: Mapping[Support, Part]) -> Iterator[Part]:
    """Yields the parts that may run on the shop, in order."""
    return (part for support, part in parts.items() if support.admits(shop))


def _named(text: str) -> frozenset[str]:
    """Reads `job: due size step: time` as `job.due`, `job.size` and `step.time`."""
    features, place = set(), ""
    for word in text.split():
        if word.endswith(":"):
            place = word.removesuffix(":")
        else:
            features.add(f"{place}.{word}")
    return frozenset(features)


# Timing. Under these, runs in a given order have one earliest timing, and no other is better.
EARLIEST_TIMING = Support(
    "earliest timing",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost
    """),
)
HORIZON = Support(
    "horizon",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)

# Bounds and exact searches.
ROUTES = Support(
    "routes",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity last_family power open staffed unstaffed=pause setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_time
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
    ignores=_named("""
        machine: min_load limits needs setup_needs
        step: max_wait holds within
    """),
)
WORKLOAD = Support(
    "workload",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity last_family power open staffed unstaffed=pause needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 after penalty
        step: family time machines lot_time min_wait max_time holds
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
    ignores=_named("""
        machine: min_load limits setup_needs
        job: deadline
        step: max_wait within
    """),
)
LAGRANGIAN = Support(
    "lagrangian",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity last_family power open staffed unstaffed=pause setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
    ignores=_named("""
        machine: min_load limits needs setup_needs
        step: holds within
    """),
)
TIME_INDEXED_BOUND = Support(
    "time-indexed bound",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity last_family power open setup_time setup_cost
        job: count family size weight due measures release deadline
        step: family time machines lot_time min_wait max_wait max_time
        objective: weighted_completion weighted_tardiness tardy_jobs oven_time setup_time setup_cost
    """),
    ignores=_named("machine: min_load"),
)
DECOMPOSITION = Support(
    "decomposition",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity last_family power open staffed unstaffed=pause setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
    ignores=_named("""
        machine: min_load limits needs setup_needs
        step: holds within
    """),
)
CORES = Support(
    "cores",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)
TERM_BOUNDS = Support(
    "term bounds",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)
LABELLING = Support(
    "labelling",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline
        step: family time machines lot_time min_wait max_wait max_time
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost
    """),
)
SUBLIMATION = Support(
    "sublimation",
    handles=_named("""
        shop: resources tariff previous then
        stage: kind=lot machines mix_families setup_time setup_cost
        machine: last_family power
        job: count family size weight due measures release deadline
        step: family time machines lot_time min_wait
        objective: makespan weighted_completion weighted_tardiness tardy_jobs oven_time setup_time
            setup_cost
    """),
)
PACKING = Support(
    "packing",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=oven kind=lot machines mix_families setup_time
        machine: capacity last_family power
        job: steps count family size weight due measures release
        step: family time machines lot_time min_wait max_wait max_time
        objective: makespan
    """),
    ignores=_named("""
        machine: min_load limits open
        job: deadline
    """),
)
BRANCH_AND_PRICE = Support(
    "branch-and-price",
    handles=_named("""
        shop: resources tariff previous then
        stage: kind=oven mix_families
        machine: capacity last_family power
        job: count family size weight due measures
        step: family time machines
        objective: makespan max_tardiness
    """),
    ignores=_named("""
        job: deadline
        step: max_wait
    """),
)
PAPERS = Support(
    "papers' shops",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=oven kind=lot machines mix_families
        machine: capacity last_family power
        job: steps count family size weight due measures
        step: family time machines max_wait
        objective: makespan weighted_completion
    """),
)

# Proofs that there is no schedule.
COUNTING = Support(
    "infeasibility by counting",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)
SUBINSTANCES = Support(
    "infeasibility of a few jobs",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open setup_time setup_cost
        job: steps count family size weight due measures release deadline penalty
        step: family time machines lot_time min_wait max_wait max_time within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost
    """),
)

# Models, and the reductions that keep at least one of their optima.
CP_SAT = Support(
    "cp-sat",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)
MILP = Support(
    "milp",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness
    """),
)
TIME_INDEXED = Support(
    "time-indexed",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after
        step: family time machines lot_time min_wait max_wait max_time holds
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)
START_COUNTS = Support(
    "start counts",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=pinned
        stage: kind=lot machines mix_families
        machine: last_family power open staffed unstaffed=pause
        job: count family size weight due measures release release<0 deadline
        step: family time machines lot_time min_wait max_wait
        objective: weighted_completion weighted_tardiness tardy_jobs weighted_earliness energy_cost
    """),
)
POSITIONAL = Support(
    "positional",
    handles=_named("""
        shop: resources tariff previous then
        stage: kind=oven kind=lot mix_families
        machine: capacity last_family power
        job: count family size weight due measures release deadline
        step: family time machines lot_time min_wait
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
    """),
)
ARC_FLOW = Support(
    "arc-flow",
    handles=_named("""
        shop: resources tariff previous then
        stage: kind=oven kind=lot mix_families
        machine: capacity min_load last_family power
        job: count family size weight due measures
        step: family time machines lot_time
        objective: makespan oven_time
    """),
)
SET_PARTITIONING = Support(
    "set-partitioning",
    handles=_named("""
        shop: resources tariff previous then
        stage: kind=oven kind=lot mix_families
        machine: capacity min_load limits last_family power
        job: count family size weight due measures
        step: family time machines lot_time max_time
        objective: makespan oven_time
    """),
)
LATEST_ENDS = Support(
    "latest ends",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)
CALENDAR_HORIZON = Support(
    "reachable windows",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open setup_time setup_cost
        job: steps count family size weight due measures release deadline
        step: family time machines lot_time min_wait max_wait max_time
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost
    """),
)
PIECE_SYMMETRY = Support(
    "piece symmetry",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed needs setup_needs
            setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)
MACHINE_SYMMETRY = Support(
    "machine symmetry",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)
CUTS = Support(
    "cuts",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)

# Heuristics.
DECODING = Support(
    "decoding an order or batches",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load last_family power open setup_time setup_cost
        job: steps count family size weight due measures release deadline
        step: family time machines lot_time min_wait max_wait max_time
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost
    """),
)
DISPATCH = Support(
    "dispatch",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)
LOCAL_SEARCH = Support(
    "local-search",
    handles=_named("""
        shop: stages resources tariff previous then now fixed=history fixed=pinned
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load limits last_family power open staffed unstaffed=pause needs
            setup_needs setup_time setup_cost
        job: steps count family size weight due measures release release<0 deadline after penalty
        step: family time machines lot_time min_wait max_wait max_time holds within
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost weighted_earliness energy_cost moved
    """),
)
ONE_STAGE_WALK = Support(
    "one-stage annealing",
    handles=_named("""
        shop: resources tariff previous then
        stage: kind=oven kind=lot machines mix_families setup_time setup_cost
        machine: capacity min_load last_family power open
        job: count family size weight due measures release deadline
        step: family time machines lot_time min_wait max_wait max_time
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost
    """),
)
TABU_SEARCH = Support(
    "tabu search",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=lot machines mix_families
        machine: last_family power
        job: steps count family size weight due measures release
        step: family time machines lot_time min_wait
        objective: makespan
    """),
)
FLOW_SHOP_WALK = Support(
    "flow shop annealing",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=lot machines mix_families
        machine: last_family power
        job: steps count family size weight due measures release
        step: family time machines lot_time
        objective: makespan max_tardiness weighted_completion weighted_tardiness tardy_jobs
            oven_time setup_time setup_cost
    """),
)
FLOW_PATHS_WALK = Support(
    "flow shop path annealing",
    handles=_named("""
        shop: stages resources tariff previous then
        stage: kind=lot machines mix_families
        machine: last_family power
        job: steps count family size weight due measures release
        step: family time machines lot_time
        objective: makespan
    """),
)

DECLARED = tuple(each for each in list(globals().values()) if isinstance(each, Support))
