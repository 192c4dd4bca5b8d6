"""What `auto` loses on a general shop without each of its walks and bounds."""

import argparse
import json
import statistics
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import batchshop as bs
from batchshop.instances.general import support
from batchshop.instances.general.support import Support
from batchshop.presentation.tables import Table
from batchshop.problems.rehearsals import compile_kernels

# A set, the lines of it to take, and the engines that are meant for such shops.
SAMPLES = [
    ("oven-scheduling", slice(84, None, 12), [support.ONE_STAGE_WALK, support.LAGRANGIAN]),
    ("oven-scheduling", slice(41, 60, 2), [support.TIME_INDEXED_BOUND]),  # 50 jobs
    ("fab-tardiness", slice(6, None, 12), [support.ONE_STAGE_WALK, support.LAGRANGIAN]),
    ("job-shop", slice(1, None, 3), [support.TABU_SEARCH]),
    ("flow-shop", slice(4, None, 8), [support.FLOW_SHOP_WALK, support.FLOW_PATHS_WALK]),
    ("plants", slice(1, None, 3), [support.DECOMPOSITION, support.LAGRANGIAN]),
    ("plants", slice(5, None, 6), [support.CORES]),
    ("fifteen", slice(1, None, 3), [support.LABELLING, support.TERM_BOUNDS]),
    ("ladder", slice(12, None, 42), [support.LABELLING]),
    ("ladder", slice(96, 99), [support.PACKING]),  # wait-sizes, 30 jobs
    ("machine-tardiness", slice(4, None, 8), [support.SUBLIMATION]),
    ("parallel-tardiness", slice(1, None, 6), [support.SUBLIMATION]),
    ("tariff-fronts", slice(2, None, 4), [support.START_COUNTS]),
    ("oven-lateness", slice(9, None, 18), [support.BRANCH_AND_PRICE]),
]
HEADER = "left out", "set", "proven with", "without", "seconds with", "without"
HEADER += "objective", "bound"


def solve_without(engine: Support | None, instance: bs.Instance, limit: float) -> bs.Result:
    """An engine that declares no feature runs on no shop."""
    with patch.object(engine, "handles", frozenset()) if engine else nullcontext():
        return bs.solve(instance, time_limit=limit, workers=2)


def change(before: list[float], after: list[float]) -> str:
    pairs = zip(before, after, strict=True)
    return f"{statistics.mean(new / old - 1 for old, new in pairs if old):+.1%}"


def rows(path: Path, lines: slice, engines: list[Support], limit: float) -> Iterator[tuple]:
    chosen = path.read_text().splitlines()[lines]
    instances = [bs.from_dict(json.loads(line)["instance"]) for line in chosen]
    whole = [solve_without(None, each, limit) for each in instances]
    for engine in engines:
        both = whole, [solve_without(engine, each, limit) for each in instances]
        yield (
            engine.name,
            path.stem,
            *(f"{sum(run.status == 'optimal' for run in runs)}/{len(runs)}" for runs in both),
            *(f"{statistics.mean(run.seconds for run in runs):.1f}" for runs in both),
            change(*([run.objective for run in runs] for runs in both)),
            change(*([run.lower_bound for run in runs] for runs in both)),
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the published sets")
    parser.add_argument("--only", action="append", help="a set's name")
    parser.add_argument("--time-limit", type=float, default=8)
    given = parser.parse_args()
    compile_kernels("general")
    found = [
        row
        for name, lines, engines in SAMPLES
        if not given.only or name in given.only
        for row in rows(given.folder / f"{name}.jsonl", lines, engines, given.time_limit)
    ]
    print(Table(HEADER, found).markdown())
