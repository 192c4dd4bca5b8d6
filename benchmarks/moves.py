"""Moves a second on one core, for each walk of a general shop's local search."""

import time
from collections.abc import Callable

import batchshop as bs
from batchshop.heuristics.general import dispatch, flow, flow_paths, one_stage
from batchshop.heuristics.general.lns import walks as lns
from batchshop.heuristics.general.tabu import walk as tabu
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import new_stream
from batchshop.pipeline.ledger import Ledger
from batchshop.presentation.tables import Table

SECONDS = 1.0
SIZES = 50, 200, 2000
RULES = {"setups": True, "windows": True, "releases": True}
FLOW = {"stages": 5, "ovens": False, "objective": "makespan"}
WALKS = {
    "any shop": (lns.LnsWalk, {"stages": 5, "waits": True, **RULES}),
    "a job shop's critical path": (tabu.TabuWalk, FLOW | {"routes": True}),
    "one stage of ovens": (one_stage.OneStageWalk, {"stages": 1, **RULES}),
    "a flow shop's first order": (flow.FlowOrderWalk, FLOW),
    "a flow shop's paths": (flow_paths.FlowPathsWalk, FLOW),
}


def rate(new_walk: Callable[..., BaseWalk], jobs: int, features: dict[str, object]) -> str:
    """Halfway from hot to cold."""
    ledger = Ledger(bs.generate("general", jobs=jobs, machines=4, **features))
    dispatch.run(ledger.shop, ledger.search)
    walk, stream = (
        new_walk(ledger.shop, ledger.search, 10**9 * (new_walk is lns.LnsWalk)),
        new_stream(0),
    )
    temperature, moves = (walk.hot * walk.cold) ** 0.5, 4_000_000 // walk.work
    walk.step(stream, temperature, 1)  # compiles
    started, done = time.perf_counter(), 0
    while (taken := time.perf_counter() - started) < SECONDS:
        walk.step(stream, temperature, moves)
        done += moves
    if isinstance(walk, lns.LnsWalk):  # these two count work in place of moves
        done = walk.progress.moves
    elif isinstance(walk, tabu.TabuWalk):
        done = walk.progress.iteration
    return f"{round(done / taken, -3):,.0f}"


if __name__ == "__main__":
    rows = [
        (name, *(rate(walk, jobs, features) for jobs in SIZES))
        for name, (walk, features) in WALKS.items()
    ]
    print(Table(("walk", *(f"{jobs:,} jobs" for jobs in SIZES)), rows).markdown())
