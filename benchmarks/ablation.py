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

# For each set: how many instances to spread over it, and the engines that are meant for it.
SETS = {
    "oven-scheduling": (
        5,
        [support.ONE_STAGE_WALK, support.LAGRANGIAN, support.TIME_INDEXED_BOUND],
    ),
    "fab-tardiness": (3, [support.ONE_STAGE_WALK, support.LAGRANGIAN]),
    "job-shop": (3, [support.TABU_SEARCH]),
    "flow-shop": (4, [support.FLOW_SHOP_WALK, support.FLOW_PATHS_WALK]),
    "plants": (4, [support.DECOMPOSITION, support.LAGRANGIAN]),
    "fifteen": (8, [support.LABELLING, support.TERM_BOUNDS]),
    "machine-tardiness": (3, [support.SEQUENCING]),
    "oven-lateness": (4, [support.BRANCH_AND_PRICE]),
}
HEADER = "left out", "set", "proven with", "without", "seconds with", "without"
HEADER += "objective", "bound"


def sample(path: Path, count: int) -> list[bs.Instance]:
    """The middle instance of each of so many equal parts of the file."""
    lines = path.read_text().splitlines()
    chosen = (lines[(2 * part + 1) * len(lines) // (2 * count)] for part in range(count))
    return [bs.from_dict(json.loads(line)["instance"]) for line in chosen]


def solve_without(engine: Support | None, instance: bs.Instance, limit: float) -> bs.Result:
    """An engine that declares no feature runs on no shop."""
    with patch.object(engine, "handles", frozenset()) if engine else nullcontext():
        return bs.solve(instance, time_limit=limit, workers=2)


def change(before: list[float], after: list[float]) -> str:
    pairs = zip(before, after, strict=True)
    return f"{statistics.mean(new / old - 1 for old, new in pairs if old):+.1%}"


def rows(folder: Path, name: str, limit: float) -> Iterator[tuple[str, ...]]:
    count, engines = SETS[name]
    instances = sample(folder / f"{name}.jsonl", count)
    whole = [solve_without(None, each, limit) for each in instances]
    for engine in engines:
        both = whole, [solve_without(engine, each, limit) for each in instances]
        yield (
            engine.name,
            name,
            *(f"{sum(run.status == 'optimal' for run in runs)}/{count}" for runs in both),
            *(f"{statistics.mean(run.seconds for run in runs):.1f}" for runs in both),
            change(*([run.objective for run in runs] for runs in both)),
            change(*([run.lower_bound for run in runs] for runs in both)),
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the published sets")
    parser.add_argument("--only", action="append", choices=SETS)
    parser.add_argument("--time-limit", type=float, default=8)
    given = parser.parse_args()
    compile_kernels("general")
    names = given.only or SETS
    found = [row for name in names for row in rows(given.folder, name, given.time_limit)]
    print(Table(HEADER, found).markdown())
