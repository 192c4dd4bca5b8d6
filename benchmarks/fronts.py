"""Traces the fronts of makespan and energy cost in a published set, and compares them with its own.

    python benchmarks/fronts.py SET.jsonl [--time-limit 60] [--only NAME ...]

Each line of the set has an `instance`, and its `front` as pairs of makespan and energy cost. The
exit status is 1 if a front that is called complete differs from the published one.
"""

import argparse
import json
import sys
from pathlib import Path

import batchshop as bs
from batchshop.presentation.tables import Table

OBJECTIVES = "makespan", "energy_cost"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("set", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    arguments = parser.parse_args()

    rows, proven, false_claims = [], 0, 0
    for entry in map(json.loads, arguments.set.read_text().splitlines()):
        shop, published = bs.from_dict(entry["instance"]), set(map(tuple, entry["front"]))
        if arguments.only and shop.name not in arguments.only:
            continue
        front = bs.pareto(
            shop, OBJECTIVES, time_limit=arguments.time_limit, workers=arguments.workers
        )
        is_same = set(front.pairs) == published
        proven += front.complete and is_same
        false_claims += front.complete and not is_same
        machines = sum(stage.machine_count for stage in shop.stages)
        counts = shop.job_count, machines, len(published), len(published & set(front.pairs))
        complete = "yes" if front.complete else "no"
        rows.append([shop.name, *map(str, counts), complete, f"{front.seconds:.1f}"])
        print(f"{shop.name}: {front.summary}", file=sys.stderr)

    header = ["instance", "jobs", "machines", "published points", "found", "complete", "seconds"]
    print(Table(header, rows).markdown())
    print(f"\nThe published front, proven complete: {proven} of {len(rows)}.")
    if false_claims:
        print(f"Called complete, but not the published front: {false_claims}.")
    return 1 if false_claims else 0


if __name__ == "__main__":
    sys.exit(main())
