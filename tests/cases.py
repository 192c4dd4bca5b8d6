"""Instances for tests. BATCHSHOP_TEST_SCALE=20 makes the property tests 20 times as long."""

import json
import os
import random
from functools import cache
from pathlib import Path

import pytest

import batchshop as bs
from batchshop.pipeline.ledger import Ledger
from batchshop.problems import PROBLEMS

SCALE = int(os.environ.get("BATCHSHOP_TEST_SCALE", "1"))
ROOT = Path(__file__).parent.parent

PAPERS = {name: problem for name, problem in PROBLEMS.items() if name != "general"}

every_problem = pytest.mark.parametrize("problem", PAPERS)


def every_method(*kinds):
    pairs = [(p.name, m.name) for p in PAPERS.values() for m in p.methods if m.kind in kinds]
    return pytest.mark.parametrize(("problem", "method"), pairs)


def near(value):
    return pytest.approx(value, rel=1e-6, abs=1e-9)


def at_most(value, limit):
    return value <= limit * (1 + 1e-7) + 1e-9


def reference(problem):
    lines = (ROOT / "tests" / "data" / f"{problem}.jsonl").read_text().splitlines()
    cases = map(json.loads, lines)
    return [(case["size"], case["optimum"], bs.from_dict(case["instance"])) for case in cases]


def random_instances(problem, count, most_jobs=5):
    """With ties, zeros, decimals, numbers on no grid, and more machines than jobs."""
    return [_instance(problem, seed, most_jobs) for seed in range(count * SCALE)]


def searched(instance, run):
    """The ledger after one part of a method has run alone, from the quickest heuristic's plan."""
    ledger = Ledger(instance, time_limit=60)
    ledger.search.offer(ledger.problem.first_plan(ledger.shop))
    for _ in run(ledger.shop, ledger.search.view("part")) or ():
        pass
    assert not ledger.search.record.warnings
    return ledger


@cache
def _instance(problem, seed, most_jobs):
    rng = random.Random(f"{problem} {seed}")
    style = rng.choice(["ties", "whole", "whole", "decimal", "no grid"])
    zeros = rng.choice([0, 0, 0.25])

    def number(most=9):
        if rng.random() < zeros:
            return 0
        if style in ("ties", "whole"):
            return rng.randint(1, most // 3 if style == "ties" else most)
        return round(rng.uniform(0.1, most), rng.randint(1, 2) if style == "decimal" else 15)

    jobs = range(max(rng.randint(1, most_jobs), rng.randint(1, most_jobs)))
    machines = [rng.randint(1, 3), rng.randint(1, 3)]
    if problem == "limited-wait":
        wait = rng.choice([None, number(), number(), number(18)])
        rows = [{"time": number()} for _ in jobs]
        return bs.LimitedWait(
            capacity=rng.randint(1, 5), batch_time=number(18), max_wait=wait, jobs=rows
        )
    if problem == "families":
        times = {name: number(12) for name in "ABC"[: rng.randint(1, 3)]}
        rows = [
            {"family": rng.choice(list(times)), "time": number(), "weight": number(6)} for _ in jobs
        ]
        return bs.Families(capacity=rng.randint(1, 3), batch_time=times, jobs=rows)
    if problem == "parallel-batch":
        rates = rng.choice([[0], [0, 0.5, 1], [0.1, 0.3, 0.9, 2]])
        sizes = [number(6) or 1 for _ in jobs]
        rows = [
            {"time1": number(), "time2": number(), "size": size, "deterioration": rng.choice(rates)}
            for size in sizes
        ]
        return bs.ParallelBatch(capacity=max(sizes) + number(), machines=machines, jobs=rows)
    second = rng.random() > 0.1
    rows = [
        {"count": rng.randint(1, 3), "time1": number(), "time2": second * number(15)} for _ in jobs
    ]
    return bs.SerialBatch(machines=machines, lots=rows)
