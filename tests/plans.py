"""A small general plan whose every figure can be worked out by hand, for the tests of outputs."""

from dataclasses import replace

import batchshop as bs
from batchshop.schedules.conflict import ConflictingRule

CONFLICT = (
    ConflictingRule("deadline", "<b>gears</b> must be done by 3", job="gears", stage=1),
    ConflictingRule("max_wait", "gears may not wait", job="gears", step=2),
    ConflictingRule("open", "Big is closed", stage=1, machine=1),
)
ROWS = [  # job, step, stage, machine, batch, start, end
    ("gears", 1, 1, 1, "1", 0, 4),
    ("=pins#1", 1, 1, 1, "1", 0, 4),
    ("=pins#2", 1, 1, 1, "1", 0, 4),
    ("007", 1, 1, 1, "2", 8.5, 11.5),
    ("gears", 2, 2, 1, None, 4, 6),
    ("007", 2, 2, 1, None, 11.5, 12.5),
]


def shop(**changes):
    big = {"id": "Big", "capacity": 10, "open": [[0, 5], [8, None]]}
    furnace = {"id": "Furnace", "kind": "oven", "setup_time": 0.5, "setup_cost": 7}
    heat, grind = {"stage": "Furnace", "time": 4}, {"stage": "Grind", "time": 2}
    jobs = [
        {"id": "gears", "family": "steel", "size": 4, "due": 6, "steps": [heat, grind]},
        {"id": "=pins", "family": "steel", "size": 2, "count": 2, "steps": [heat]},
        {"id": "007", "family": "brass", "size": 5, "weight": 2, "due": 10}
        | {"steps": [heat | {"time": 3}, grind | {"time": 1}]},
    ]
    document = {
        "origin": "2026-03-02T06:00",
        "unit": "h",
        "objective": "weighted_tardiness",
        "stages": [furnace | {"machines": [big, {"id": "Small", "capacity": 5}]}, {"id": "Grind"}],
        "jobs": jobs,
    }
    return bs.General(**document | changes)


def plan(**changes):
    keys = ("job", "step", "stage", "machine", "batch", "start", "end")
    return bs.evaluate(shop(**changes), [dict(zip(keys, row, strict=True)) for row in ROWS])


def no_plan():
    return replace(plan(), status="infeasible", objective=None, schedule=None, conflict=CONFLICT)
