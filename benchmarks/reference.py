"""Every method on the instances with known optima, under tests/data."""

import json
import math
from pathlib import Path
from statistics import fmean

import batchshop as bs
from batchshop.instances.wording import percent
from batchshop.presentation.tables import Table
from batchshop.problems import PROBLEMS
from batchshop.problems.base import AnyMethod

DATA = Path(__file__).resolve().parent.parent / "tests" / "data"


def reaches(result: bs.Result, optimum: float | None) -> bool:
    if result.objective is None or optimum is None:
        return optimum is None and result.status == "infeasible"
    return math.isclose(result.objective, optimum, rel_tol=1e-6)


def measure(problem: str, method: AnyMethod) -> list[str]:
    """`auto` has 10 s for every case, an exact method alone 10 s for the tiny, a heuristic 1 s."""
    cases = [json.loads(line) for line in (DATA / f"{problem}.jsonl").read_text().splitlines()]
    alone = method.kind not in ("auto", "heuristic")
    cases = [case for case in cases if case["size"] == "tiny" or not alone]
    options = {"time_limit": 1 if method.kind == "heuristic" else 10, "warm_start": not alone}
    bs.solve(bs.example(problem), method.name, time_limit=1)  # loads its libraries
    results = [bs.solve(bs.from_dict(case["instance"]), method.name, **options) for case in cases]
    pairs = list(zip(results, (case["optimum"] for case in cases), strict=True))
    reached = sum(reaches(result, best) for result, best in pairs)
    proven = sum(result.status in ("optimal", "infeasible") for result in results)
    above = fmean(max(r.objective / best - 1, 0) for r, best in pairs if best and r.objective)
    slowest = f"{max(result.seconds for result in results):.2f}"
    return [problem, method.name, *map(str, (len(cases), reached, proven)), percent(above), slowest]


if __name__ == "__main__":
    header = "problem", "method", "cases", "reached", "proven", "above optimum", "worst s"
    rows = [measure(name, method) for name, each in PROBLEMS.items() for method in each.methods]
    print(Table(header, rows).markdown())
