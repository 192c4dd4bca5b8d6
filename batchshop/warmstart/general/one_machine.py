"""Warm starts for the models of a single machine."""

from collections import Counter

from batchshop.instances.general import Shop
from batchshop.models.general.one_machine import sizes_and_capacity
from batchshop.schedules.timing.general import Plan, left_justified, timeline
from batchshop.solvers.backends.protocol import Model
from batchshop.warmstart import Start
from batchshop.warmstart.general.values import values


def positional(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's runs by position, with the empty positions last."""
    runs, start, end, _ = timeline(shop, left_justified(shop, plan))
    position = dict(zip(model.layout.keys, (runs.of_task + 1).tolist(), strict=True))
    for (piece, step, k), flag in model.placed.items():
        yield flag, position[piece, step] == k
    for (k, family), flag in model.used.items():
        yield flag, k <= len(start) and runs.family[k - 1] == family
    for k in model.positions:
        is_used = k <= len(start)
        yield model.begins[k], model.span(start[k - 1] if is_used else end[-1])
        yield model.length[k], model.span(runs.length[k - 1] if is_used else 0)
    yield from values(model, plan, shop.grid.value, "done tardiness makespan max_tardiness", "late")


def set_partitioning(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's runs as chosen loads."""
    (runs,) = plan.sequences(1)
    chosen = set(map(frozenset, runs))
    for number, load in model.loads.items():
        yield model.chosen[number], frozenset(load) in chosen
    yield model.makespan, _work(shop, runs)


def arc_flow(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's runs as paths, each filled from its largest piece down."""
    (runs,), size = plan.sequences(1), sizes_and_capacity(shop)[0]
    adds, closes, placed = (Counter[tuple[int, ...]]() for _ in range(3))
    for run in runs:
        graph, load = (int(shop.tasks.family[run[0]]), int(shop.shortest[run].max())), 0
        for added in sorted((size[i] for i in run), reverse=True):
            adds[*graph, load, added] += 1
            placed[*graph, added] += 1
            load += added
        closes[*graph, load] += 1
    yield from ((flow, adds[key]) for key, flow in model.adds.items())
    yield from ((flow, closes[key]) for key, flow in model.closes.items())
    for each in model.graphs:
        for s, count in each.counts.items():
            placed[*each.key, s] += placed[each.family, each.shorter, s]
            yield model.left[*each.key, s], count - placed[*each.key, s]
    yield model.makespan, _work(shop, runs)


def _work(shop: Shop, runs: list[list[int]]) -> float:
    return shop.grid.value(sum(shop.shortest[run].max() for run in runs))
