"""A shop in the three-field notation of Graham, Lawler, Lenstra and Rinnooy Kan (1979)."""

from collections.abc import Iterator, Mapping

from batchshop.instances.base import Instance
from batchshop.instances.families import Families
from batchshop.instances.general import General
from batchshop.instances.general.parts import Stage, Step
from batchshop.instances.limited_wait import LimitedWait
from batchshop.instances.parallel_batch import ParallelBatch
from batchshop.instances.serial_batch import SerialBatch
from batchshop.instances.wording import figure
from batchshop.results.twists import keeps_objective

_MOST_COUNTS = 6  # of stages whose machines are listed
_SUMS = {
    "weighted_completion": "C_j",
    "weighted_tardiness": "T_j",
    "tardy_jobs": "U_j",
    "weighted_earliness": "E_j",
}
_MAXIMA = {"makespan": "Cmax", "max_tardiness": "Tmax"}


def notation(instance: Instance) -> str:
    """Returns the machines, the rules and the objective. A variant stands among them by name."""
    machines, rules, goals = _fields(instance)
    names = [twist.name for twist in instance.variants or ()]
    goal = " + ".join(goals) if keeps_objective(instance) else f"cost of {', '.join(names)}"
    middle = ", ".join([*rules, *names])
    return f"{machines} | {middle} | {goal}" if middle else f"{machines} || {goal}"


def _fields(instance: Instance) -> tuple[str, list[str], list[str]]:
    match instance:
        case General():
            return _general(instance)
        case LimitedWait():
            return "batch -> single", ["limited wait"] * (instance.max_wait is not None), ["Cmax"]
        case Families():
            weight = "w_j " * any(job.weight != 1 for job in instance.jobs)
            return "batch -> single", ["incompatible"], [f"sum {weight}C_j"]
        case ParallelBatch():
            rules = ["p-batch", *["s_j"] * any(job.size != 1 for job in instance.jobs)]
            rules += ["deterioration"] * any(job.deterioration for job in instance.jobs)
            return _flow(instance.machines), [*rules, "consistent batches"], ["Cmax"]
        case SerialBatch():
            return _flow(instance.machines), ["s-batch"], ["Cmax"]
    raise TypeError(f"{instance.problem} has no notation")


def _general(shop: General) -> tuple[str, list[str], list[str]]:
    machines = _machines(shop)
    rules = list(_rules(shop, "J" not in machines))
    kinds = {stage.id: stage.kind for stage in shop.stages}
    routes = {tuple(kinds[step.stage] for step in job.steps) for job in shop.jobs}
    if machines == "F2" and routes in ({("oven", "single")}, {("single", "oven")}):
        machines = " -> ".join(routes.pop()).replace("oven", "batch")
        rules.remove("p-batch")
    return machines, rules, list(_goals(shop))


def _flow(counts: tuple[int, ...], letter: str = "F", prefix: str = "H") -> str:
    if set(counts) == {1}:
        return f"{letter}{len(counts)}"
    listed = f" ({', '.join(map(str, counts))})" * (len(counts) <= _MOST_COUNTS)
    return f"{prefix}{letter}{len(counts)}{listed}"


def _machines(shop: General) -> str:
    routes = {tuple(step.stage for step in job.steps) for job in shop.jobs}
    stages = _visited(shop)
    counts = tuple(stage.machine_count for stage in stages)
    if len(stages) == 1 and routes == {(stages[0].id,)}:
        is_unrelated = any(_is_unequal(job.steps[0]) for job in shop.jobs)
        return "1" if counts == (1,) else f"{'R' if is_unrelated else 'P'}{counts[0]}"
    longest = max(routes, key=len)
    order = longest if len(longest) == len(stages) else [stage.id for stage in stages]
    if all(list(route) == [name for name in order if name in route] for route in routes) and len(
        set(order)
    ) == len(order):
        count = dict(zip((stage.id for stage in stages), counts, strict=True))
        return _flow(tuple(count[name] for name in order))
    return _flow(counts, "J", "F")


def _visited(shop: General) -> list[Stage]:
    names = {step.stage for job in shop.jobs for step in job.steps}
    return [stage for stage in shop.stages if stage.id in names]


def _is_unequal(step: Step) -> bool:
    return isinstance(step.time, Mapping) and len(set(step.time.values())) > 1


def _rules(shop: General, is_flow: bool) -> Iterator[str]:
    jobs, stages = shop.jobs, _visited(shop)
    steps = [step for job in jobs for step in job.steps]
    machines = [machine for stage in stages for machine in stage.equipped()]
    ovens, counts = [s for s in stages if s.kind == "oven"], {s.id: s.machine_count for s in stages}
    apart = {stage.id for stage in ovens if not stage.mix_families}
    families = {
        (s.stage, s.family or job.family) for job in jobs for s in job.steps if s.stage in apart
    }
    waits = [step.max_wait for job in jobs for step in job.steps[1:]]
    is_no_wait = set(waits) == {0}
    limits = [job.steps[0].max_wait for job in jobs] + ([] if is_no_wait else waits)
    having = {
        "p-batch": ovens,
        "s-batch": any(stage.kind == "lot" for stage in stages),
        "incompatible": len(families) > len(apart),
        "s_j": ovens and any(job.size != 1 for job in jobs),
        "min load": any(machine.min_load for machine in machines),
        "measures": any(machine.limits for machine in machines),
        "r_j": any(job.release for job in jobs),
        "deadlines": any(job.deadline is not None for job in jobs),
        "s_fg": any(stage.has_setups for stage in stages),
        "M_j": any(
            len(list(s.named_machines or range(counts[s.stage]))) < counts[s.stage] for s in steps
        ),
        "unrelated": len(steps) > len(jobs) and any(map(_is_unequal, steps)),
        "skip": is_flow and any(len(job.steps) < len(stages) for job in jobs),
        "rcrc": any(len({step.stage for step in job.steps}) < len(job.steps) for job in jobs),
        "no-wait": is_no_wait,
        "limited wait": any(limit is not None for limit in limits),
        "time lags": any(step.min_wait or step.within for step in steps),
        "max time": any(step.max_time is not None for step in steps),
        "prec": any(job.after for job in jobs),
        "avail": any(each.open is not None or each.staffed is not None for each in machines),
        "res": any(m.needs or m.setup_needs for m in machines) or any(s.holds for s in steps),
        "rej": shop.has_penalties,
        "fixed": shop.fixed or shop.now,
    }
    return (name for name, is_there in having.items() if is_there)


def _goals(shop: General) -> Iterator[str]:
    weight = "w_j " * any(job.weight != 1 for job in shop.jobs)
    for term, factor in shop.multipliers.items():
        name = (
            f"sum {weight}{_SUMS[term]}"
            if term in _SUMS
            else _MAXIMA.get(term, term.replace("_", " "))
        )
        yield name if factor == 1 else f"{figure(factor)} {name}"
    yield from ["sum e_j"] * shop.has_penalties
