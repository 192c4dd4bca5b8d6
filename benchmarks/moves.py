"""Moves a second on one core, for each walk of a general shop's local search."""

import time
from collections.abc import Callable

import batchshop as bs
from batchshop.heuristics.general import any_shop, dispatch, flow, flow_paths, one_stage
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import new_stream
from batchshop.pipeline.ledger import Ledger
from batchshop.pipeline.tables import Table

SECONDS = 1.0
RULES = {"setups": True, "windows": True, "releases": True}
FLOW = {"stages": 5, "ovens": False, "objective": "makespan"}
WALKS = {
    "one stage of ovens": (one_stage.Walk, {"stages": 1, **RULES}),
    "a flow shop's first order": (flow.Walk, FLOW),
    "a flow shop's paths": (flow_paths.Walk, FLOW),
    "any shop": (any_shop.Walk, {"stages": 5, "waits": True, **RULES}),
}


def rate(new_walk: Callable[..., BaseWalk], jobs: int, features: dict[str, object]) -> str:
    """Halfway from hot to cold."""
    ledger = Ledger(bs.generate("general", jobs=jobs, machines=4, **features))
    dispatch.run(ledger.shop, ledger.search)
    walk, stream = new_walk(ledger.shop, ledger.search, 0), new_stream(0)
    temperature, moves = (walk.hot * walk.cold) ** 0.5, 20 * ledger.shop.task_count
    walk.step(stream, temperature, 1)  # compiles
    started, done = time.perf_counter(), 0
    while (taken := time.perf_counter() - started) < SECONDS:
        walk.step(stream, temperature, moves)
        done += moves
    return f"{round(done / taken, -3):,.0f}"


if __name__ == "__main__":
    rows = [
        (name, *(rate(walk, jobs, features) for jobs in (50, 200)))
        for name, (walk, features) in WALKS.items()
    ]
    print(Table(("walk", "50 jobs", "200 jobs"), rows).markdown())
