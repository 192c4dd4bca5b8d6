"""The papers' shops in the terms of a general one, where they are the same shop."""

from collections.abc import Iterable
from typing import cast

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.families import Families
from batchshop.instances.limited_wait import LimitedWait
from batchshop.instances.parallel_batch import ParallelBatch
from batchshop.instances.serial_batch import SerialBatch

Document = dict[str, object]


def general_document(instance: Instance) -> Document:
    if instance.variants:
        raise InputError(
            f"the variant {instance.variants[0]} was given a {instance.problem} shop. Make the "
            "plain shop a general one first, and then give that the variant."
        )
    match instance:
        case LimitedWait():
            document = _limited_wait(instance)
        case Families():
            document = _families(instance)
        case SerialBatch():
            document = _serial_batch(instance)
        case ParallelBatch():
            slows = any(job.deterioration for job in instance.jobs)
            raise InputError(
                "parallel-batch is no general shop: its batches stay together at stage 2, where a "
                "general shop's ovens each form their own" + ", and its ovens slow down" * slows
            )
        case _:
            raise InputError(f"expected an instance, not {type(instance).__name__}")
    for job, row in zip(cast(list[Document], document["jobs"]), instance.rows, strict=True):
        job["data"] = row.data
    return {"name": instance.name, **document}


def _limited_wait(instance: LimitedWait) -> Document:
    times = [(job.id, job.time) for job in instance.jobs]
    _require_lengths([("the batch", instance.batch_time), *times])
    jobs = [
        {"id": name, "steps": _oven_then_machine(instance.batch_time, time, instance.max_wait)}
        for name, time in times
    ]
    return {"stages": _oven_and_machine(instance.capacity), "jobs": jobs}


def _families(instance: Families) -> Document:
    oven = instance.batch_time
    _require_lengths((job.id, min(job.time, oven[job.family])) for job in instance.jobs)
    jobs = [
        {"id": job.id, "family": job.family, "weight": job.weight}
        | {"steps": _oven_then_machine(oven[job.family], job.time, None)}
        for job in instance.jobs
    ]
    stages = _oven_and_machine(instance.capacity)
    return {"objective": "weighted_completion", "stages": stages, "jobs": jobs}


def _serial_batch(instance: SerialBatch) -> Document:
    _require_lengths((lot.id, min(lot.time1, lot.time2)) for lot in instance.lots)
    first, second = instance.machines
    stages = [
        {"id": "lots", "kind": "lot", "machines": first},
        {"id": "pieces", "machines": second},
    ]
    jobs = [
        {"id": lot.id, "count": lot.count}
        | {"steps": [{"stage": "lots", "time": lot.time1}, {"stage": "pieces", "time": lot.time2}]}
        for lot in instance.lots
    ]
    return {"stages": stages, "jobs": jobs}


def _oven_and_machine(capacity: int) -> list[Document]:
    return [{"id": "oven", "kind": "oven", "capacity": capacity}, {"id": "machine"}]


def _oven_then_machine(batch_time: float, time: float, max_wait: float | None) -> list[Document]:
    oven: Document = {"stage": "oven", "time": batch_time}
    return [oven, {"stage": "machine", "time": time, "max_wait": max_wait}]


def _require_lengths(times: Iterable[tuple[str, float]]) -> None:
    for name, time in times:
        if not time:
            raise InputError(
                f"this is no general shop: {name} has a time of 0, which still takes its turn on "
                "the machine here, and in a general shop every step takes some time"
            )
