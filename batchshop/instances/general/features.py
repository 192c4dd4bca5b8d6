"""The features that a shop uses, read from its data so that a new field cannot be overlooked.

A feature is named for its place, as in `job.deadline`, `stage.kind=oven` or `objective.makespan`.
A field is a feature unless it is at its default. One that has no default is a feature where it has
several entries: `job.steps` means routes of several steps, and `step.time` times by machine.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from batchshop.instances.general.instance import General
from batchshop.instances.general.parts import Machine
from batchshop.instances.general.values import SETUP_KEYS

INERT = frozenset(
    {"shop.name", "shop.origin", "shop.unit", "shop.jobs", "stage.id", "machine.id", "job.id"}
    | {"step.stage", "shop.objective", "shop.fixed", "machine.unstaffed=run_on"}
    | {"machine.data", "job.data", "step.data", "shop.pending", "shop.time_zone"}
)
"""They say nothing that a method has to know, or other features say it for them."""


def rules_of(instance: General) -> frozenset[str]:
    """Returns a shop's features, apart from the terms of its objective."""
    stages, jobs = instance.stages, instance.jobs
    parts: dict[str, Sequence[BaseModel]] = {
        "shop": [instance],
        "stage": stages,
        "machine": [m for s in stages if not isinstance(s.machines, int) for m in s.machines],
        "job": jobs,
        "step": [step for job in jobs for step in job.steps],
    }
    rules = {name for kind, own in parts.items() for name in _used(kind, own)}
    variants = {
        "job.release<0": any(job.release < 0 for job in jobs),
        "shop.fixed=history": instance.history,
        "shop.fixed=pinned": instance.pinned,
    }
    return frozenset(rules | {name for name, used in variants.items() if used}) - INERT


def _used(kind: str, parts: Sequence[BaseModel]) -> Iterator[str]:
    for model in {type(part) for part in parts}:
        for field, info in model.model_fields.items():
            values = [getattr(part, field) for part in parts if type(part) is model]
            name = _name(kind, field)
            if Literal in map(get_origin, (info.annotation, *get_args(info.annotation))) and (
                name not in INERT
            ):
                yield from (f"{name}={value}" for value in set(values) - {info.default})
            elif info.is_required() or name == "stage.machines":
                yield from [name] * any(map(_is_several, values))
            else:
                yield from [name] * (values.count(info.default) < len(values))


@cache
def _name(kind: str, field: str) -> str:
    """A stage's defaults for its machines are features of those, but for its setups."""
    inherited = kind == "stage" and field in Machine.model_fields and field not in SETUP_KEYS
    return f"{'machine' if inherited else kind}.{field}"


def _is_several(value: object) -> bool:
    if isinstance(value, tuple):
        return len(value) > 1
    return isinstance(value, Mapping) or (isinstance(value, int) and value > 1)
