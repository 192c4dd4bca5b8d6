"""Soft limits for the CP-SAT model: each deadline, max_wait, within and min_load may be passed."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE
from batchshop.instances.general.ticks import NEVER
from batchshop.models.general.sat_base import ShopSat

_PARTS = 1000  # of the user's units of time and size, in which the amounts are added up


class _Excess(NamedTuple):
    """By how much one piece or run passes a limit: a weighted sum plus a constant, if above 0."""

    terms: Sequence[tuple[IntVar, int]]
    constant: int

    def at(self, value: Callable[[IntVar], int]) -> int:
        return sum(factor * value(variable) for variable, factor in self.terms) + self.constant


def add_soft_limits(model: ShopSat, shop: Shop) -> tuple[LinearExpr, LinearExpr]:
    """Adds the shop's limits to a model without them. Returns the jobs eased, and by how much."""
    excesses = defaultdict[tuple[str, int, int], list[_Excess]](list)  # by rule, job and step
    for limit, excess in (*_of_times(model, shop), *_of_loads(model, shop)):
        excesses[limit].append(excess)
    in_units = {"time": shop.grid.value(1) / model.unit, "load": shop.scales.grid.value(1)}
    amounts, factors, of_job = [], [], defaultdict[int, list[IntVar]](list)
    for (rule, job, _), own in excesses.items():
        of_job[job].append(amount := _most(model, own))
        amounts.append(amount)
        factors.append(in_units["load" if rule == "min_load" else "time"])
    flags = [_any_above_0(model, own) for own in of_job.values()]
    whole = [
        round(factor / min(factors) * (_PARTS if len(set(factors)) > 1 else 1))
        for factor in factors
    ]
    return LinearExpr.sum(flags), LinearExpr.weighted_sum(amounts, whole)


def _of_times(model: ShopSat, shop: Shop) -> Iterator[tuple[tuple[str, int, int], _Excess]]:
    tasks = shop.tasks
    job, step, most = tasks.job.tolist(), tasks.step.tolist(), tasks.max_wait.tolist()
    for before, task in model.layout.links():
        if most[task] < NEVER:
            wait = (model.start_of(task), 1), (model.end_of(before), -1)
            yield ("max_wait", job[task], step[task]), _Excess(wait, -model.span(most[task]))
    for task, ready in enumerate(tasks.ready[:, 0].tolist()):
        if max(most[task], ready) < NEVER:
            yield ("max_wait", job[task], step[task]), _past(model, task, ready + most[task])
    for task, earlier, lag in np.stack(shop.lags[:3], 1).tolist():
        wait = (model.start_of(task), 1), (model.end_of(earlier), -1)
        excess = _past(model, task, lag) if earlier == NONE else _Excess(wait, -model.span(lag))
        yield ("within", job[task], step[task]), excess
    for own, deadline in enumerate(shop.jobs.deadline.tolist()):
        for task in shop.last_tasks(own) if deadline < NEVER else ():
            yield ("deadline", own, 0), _Excess([(model.end_of(task), 1)], -model.span(deadline))


def _past(model: ShopSat, task: int, latest: int) -> _Excess:
    """Returns by how much a task starts after a moment, which a declined job's never does."""
    start = model.start_of(task), 1
    if (made := model.made.get(model.layout.job_of(task))) is None:
        return _Excess([start], -model.span(latest))
    return _Excess([start, (made, -model.span(latest))], 0)


def _of_loads(model: ShopSat, shop: Shop) -> Iterator[tuple[tuple[str, int, int], _Excess]]:
    """Yields for each task that may be in a run what that lacks, which counts only if it is."""
    tasks, keys = shop.tasks, model.layout.keys
    for station in model.layout.stations:
        least = int(shop.machines.min_load[station.machines[0]])
        for run in station.runs if station.is_oven and least else ():
            members = {run.leader: model.leads[run.key]}
            members |= {task: model.joins[*keys[task], *run.key] for task in run.guests}
            load = [(flag, -int(tasks.size[task])) for task, flag in members.items()]
            for task, flag in members.items():
                limit = "min_load", int(tasks.job[task]), int(tasks.step[task])
                yield limit, _Excess([(flag, least), *load], 0)


def _most(model: ShopSat, excesses: Sequence[_Excess]) -> IntVar:
    """Adds a variable that is at least 0 and each of the excesses."""
    largest = max(
        constant + sum(max(factor, 0) * variable.domain.max() for variable, factor in terms)
        for terms, constant in excesses
    )
    most = model.new_int_var(0, max(largest, 0), "")
    for terms, constant in excesses:
        model.add(most >= LinearExpr.weighted_sum(*zip(*terms, strict=True)) + constant)
    return model.derive(most, lambda value: max(0, *(each.at(value) for each in excesses)))


def _any_above_0(model: ShopSat, amounts: Sequence[IntVar]) -> IntVar:
    flag = model.new_bool_var("")
    model.add(LinearExpr.sum(amounts) == 0).only_enforce_if(~flag)
    return model.derive(flag, lambda value: any(map(value, amounts)))
