"""The CP-SAT model's resources: a cumulative constraint for each."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar

from batchshop.instances.general.arrays import owners
from batchshop.models.general.sat_base import ShopSat
from batchshop.models.general.variables import presence
from batchshop.solvers.search.threads import checkpoint

_Uses = Iterator[tuple[int, IntervalVar, int]]  # a resource, an interval and an amount


def add_resources(model: ShopSat) -> None:
    """Adds a cumulative for each resource. A fixed use takes up what it lacks of its capacity.

    Before `now` it has no limit, which matters to the setups of pinned runs.
    """
    shop, uses = model.layout.shop, defaultdict[int, list[tuple[IntervalVar, int]]](list)
    amounts, needs, _ = shop.resources
    for resource, interval, amount in (*_needs(model), *_holds(model)):
        uses[resource].append((interval, amount))
    for resource, (first, last) in enumerate(pairwise(amounts.first.tolist())):
        own, available = uses[resource], amounts.amount[first:last].tolist()
        if min(available) < 0:
            model.add_bool_or([])
        elif (demand := sum(amount for _, amount in own)) > min(available):
            early_setups = int(needs.setup[needs.resource == resource].sum()) if shop.now else 0
            capacity = min(max(*available, early_setups), demand)
            edges = [model.span(at) for at in amounts.since[first:last].tolist()]
            for start, end, amount in zip(edges, [*edges[1:], None], available, strict=True):
                if amount < capacity and start < model.horizon:
                    own.append((_fixed_use(model, start, end), capacity - amount))
            model.add_cumulative([each for each, _ in own], [each for _, each in own], capacity)


def _fixed_use(model: ShopSat, start: int, end: int | None) -> IntervalVar:
    """Returns a fixed interval. One without an end lasts until all is done, at any horizon."""
    if end is not None or model.layout.reduced:
        return model.new_fixed_size_interval_var(start, (end or model.horizon) - start, "")
    ends, last = [_constant(model, start), *model.done.values()], model.time("")
    model.add_max_equality(last, ends)
    return _between(model, ends[0], model.derive(last, lambda value: max(map(value, ends))))


def _constant(model: ShopSat, moment: int) -> IntVar:
    return model.derive(model.new_int_var(moment, moment, ""), lambda _: moment)


def _needs(model: ShopSat) -> _Uses:
    needs = model.layout.shop.resources.needs
    for station in model.layout.stations:
        own = slice(*needs.first[station.machines[0] :][:2])
        for resource, by_run, by_setup in zip(
            *(column[own].tolist() for column in needs[1:]), strict=True
        ):
            for run in station.runs:
                checkpoint()
                present, start = presence(model, run), model.start_of(run.leader)
                if by_run and station.stretches:
                    yield (
                        resource,
                        _between(model, start, model.end_of(run.leader), present),
                        by_run,
                    )
                elif by_run:
                    length = model.span(run.length)
                    yield (
                        resource,
                        model.new_optional_fixed_size_interval_var(start, length, present, ""),
                        by_run,
                    )
                if by_setup and run.key in model.setup:
                    begins, setup = model.setup_start[run.key], model.setup[run.key]
                    yield (
                        resource,
                        model.new_optional_interval_var(begins, setup, start, present, ""),
                        by_setup,
                    )


def _holds(model: ShopSat) -> _Uses:
    shop, keys = model.layout.shop, model.layout.keys
    holds, now = shop.resources.holds, model.span(shop.now)
    for task, resource, amount, kept, inherited in np.stack(
        [owners(holds.first), *holds[1:]], 1
    ).tolist():
        checkpoint()
        start, end = model.start_of(task), model.end_of(task)
        if amount and keys[task] in model.pause:
            yield resource, _between(model, start, end), amount
        elif amount:
            yield resource, model.new_interval_var(start, model.length[keys[task]], end, ""), amount
        for before in range(*shop.tasks.before[task]) if kept else ():
            yield resource, _between(model, model.end_of(before), start), kept
        if inherited:
            yield (
                resource,
                _between(model, _constant(model, now), start),
                inherited,
            )


def _between(
    model: ShopSat, start: IntVar, end: IntVar, present: IntVar | bool = True
) -> IntervalVar:
    return model.new_optional_interval_var(start, model.difference(end, start), end, present, "")
