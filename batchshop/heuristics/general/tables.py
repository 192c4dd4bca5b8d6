"""A shop as the kernels see it: a few tables of records, which are quick to pass and to read."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from batchshop.heuristics.randomness import Stream, below, uniform
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.compiled import subkernel

Records = NDArray[np.void]

_made: WeakKeyDictionary[Shop, "Tables"] = WeakKeyDictionary()


class Tables(NamedTuple):
    tasks: Records
    machines: Records
    windows: Records
    time: Ints  # by task, then a machine's column
    setup_time: Ints
    setup_price: Floats  # of its time and its cost together
    price: Terms


def records(**columns: ArrayLike) -> Records:
    arrays = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    shape = next(iter(arrays.values())).shape
    table = np.empty(shape, [(name, array.dtype) for name, array in arrays.items()])
    for name, array in arrays.items():
        table[name] = array
    return table


def blank(shape: int | tuple[int, ...], wholes: str, floats: str = "") -> Records:
    """Records of zeros, with fields of those names."""
    fields = [(name, "i8") for name in wholes.split()] + [(name, "f8") for name in floats.split()]
    return np.zeros(shape, fields)


def tables_of(shop: Shop) -> Tables:
    if shop not in _made:
        stages, price = shop.stages, shop.price
        setup_price = price.setup_time * stages.setup_time + price.setup_cost * stages.setup_cost
        _made[shop] = Tables(
            tasks=_tasks(shop),
            machines=_machines(shop),
            windows=records(opens=shop.machines.opens, closes=shop.machines.closes),
            time=np.ascontiguousarray(shop.tasks.time),
            setup_time=np.ascontiguousarray(stages.setup_time),
            setup_price=np.ascontiguousarray(setup_price),
            price=price,
        )
    return _made[shop]


def _tasks(shop: Shop) -> Records:
    tasks, jobs, job = shop.tasks, shop.jobs, shop.tasks.job
    first, release = tasks.step == 0, jobs.release[job]
    return records(
        **{name: getattr(tasks, name) for name in ("stage", "family", "size", "max_time")},
        min_wait=tasks.min_wait,
        max_wait=tasks.max_wait,
        before_from=tasks.before[:, 0],
        before_to=tasks.before[:, 1],
        after_from=tasks.after[:, 0],
        after_to=tasks.after[:, 1],
        job_from=jobs.first_task[job],
        job_to=jobs.first_task[job + 1],
        machines_from=shop.stages.first_machine[tasks.stage],
        machines_to=shop.stages.first_machine[tasks.stage + 1],
        shortest=shop.shortest,
        ready=release + first * tasks.min_wait,
        latest_start=np.where(first, release + tasks.max_wait, NEVER),
        due=jobs.due[job],
        deadline=jobs.deadline[job],
        weight=jobs.weight[job],
    )


def _machines(shop: Shop) -> Records:
    machines, stages = shop.machines, shop.stages
    return records(
        stage=machines.stage,
        column=np.arange(len(machines.stage)) - stages.first_machine[machines.stage],
        is_oven=stages.is_oven[machines.stage].astype(np.int64),
        capacity=machines.capacity,
        min_load=machines.min_load,
        last_family=machines.last_family,
        windows_from=machines.first_window[:-1],
        windows_to=machines.first_window[1:],
    )


@subkernel
def opened(windows: Records, first: int, last: int, start: int, setup: int, length: int) -> int:
    """The earliest start from this one on inside one of those windows, or -1 if none is left."""
    high = last
    while high - first > 2:
        middle = (first + high) // 2
        if windows[middle].closes < start + length:
            first = middle + 1
        else:
            high = middle + 1
            if windows[middle].opens <= start:
                first = middle
    for window in range(first, last):
        begins = max(start, windows[window].opens + setup)
        if begins + length <= windows[window].closes:
            return begins
    return -1


@subkernel
def near(stream: Stream, place: int, count: int) -> int:
    """Another place, as likely to be 1 to 3 away as 3 to 9, or 9 to 27."""
    distance = int(max(count, 2.0) ** uniform(stream))
    other = place + distance if uniform(stream) < 0.5 else place - distance
    return other if 0 <= other < count else below(stream, count)
