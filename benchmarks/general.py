"""The general shop against its targets. The runs of the first rows are kept, and resume."""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from subprocess import DEVNULL, run
from typing import NamedTuple

import batchshop as bs
from batchshop.experiments.known import Known
from batchshop.experiments.suites import cases
from batchshop.experiments.summary import is_proof
from batchshop.files.experiments import BenchRun
from batchshop.presentation.summary import gap_text
from batchshop.presentation.tables import Table

HERE = Path(__file__).resolve().parent
REFERENCE = str(HERE.parent / "tests" / "data" / "general.jsonl")
RULES = str(HERE.parent / "tests" / "data" / "rules.jsonl")
WORKERS = 2
PARTS = ("reference", "rules", "cp-sat", "milp", "15", "500", "5000")


class Large(NamedTuple):
    first_schedule: float | None
    improvements: int
    last_improvement: float | None
    overrun: float
    megabytes: float
    gap: str


def bench(name: str, source: str, limit: float, first: int | None, *flags: str) -> list[BenchRun]:
    path = HERE / "results" / f"{name}-{limit:g}s.jsonl"
    path.parent.mkdir(exist_ok=True)
    words = ["bench", source, "-o", path, "--time-limit", limit, "--workers", WORKERS, *flags]
    words += ["--processes", 1, *(["--first", first] if first else [])]
    run([sys.executable, "-m", "batchshop", *map(str, words)], check=True, stdout=DEVNULL)
    return bs.read_runs(path)


def proofs(runs: list[BenchRun]) -> str:
    """With known optima, a proof counts only if it is of the right answer."""
    right = [r for r in runs if "known" not in r or is_right(r)]
    times = [r["seconds"] for r in runs]
    wrong = sum(map(is_proof, runs)) - sum(map(is_proof, right))
    return (
        f"{sum(map(is_proof, right))} of {len(runs)} proven"
        + f", {wrong} WRONG" * bool(wrong)
        + f"; median {median(times):.2f} s, worst {max(times):.2f} s"
    )


def is_right(outcome: BenchRun) -> bool:
    return Known.of(outcome).is_reached_by(outcome) and "kept" not in outcome


def solve_large(instance: bs.General, limit: float) -> Large:
    """In a process of its own, so that the peak of memory is this run's."""
    small = bs.generate("general", jobs=30, stages=3, waits=True, setups=True, windows=True)
    bs.solve(small, "local-search", params={"rounds": 1})  # compiles, or loads, the kernels
    bs.solve(small, time_limit=min(limit, 2))
    started = time.perf_counter()
    result = bs.solve(instance, time_limit=limit, workers=WORKERS)
    overrun = time.perf_counter() - started - limit
    values = [m for m in result.history if m.objective is not None]
    better = [b.seconds for a, b in pairwise(values) if b.objective < a.objective]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Large(
        values[0].seconds if values else None,
        len(better),
        max(better, default=None),
        overrun,
        peak / (2**20 if sys.platform == "darwin" else 2**10),
        gap_text(result.objective, result.lower_bound),
    )


def large(jobs: str, limit: float, first: int | None) -> str:
    found = []
    for case in cases("general-large", first, [f"{jobs}-*"]):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            found.append(pool.submit(solve_large, case.instance, limit).result())
        print(case.name, found[-1], file=sys.stderr)
    firsts, counts, lasts, overruns, megabytes, gaps = zip(*found, strict=True)
    return (
        f"a schedule for {len(found) - firsts.count(None)} of {len(found)}, "
        f"after {span(firsts)} s; {span(counts, 0)} improvements, the last at {span(lasts, 1)} s; "
        f"at most {max(*overruns, 0):.2f} s past the limit, and {max(megabytes):,.0f} MB; "
        f"gaps {', '.join(gaps)}"
    )


def span(values: tuple[float | None, ...], decimals: int = 2) -> str:
    known = [value for value in values if value is not None]
    ends = (f"{end(known):,.{decimals}f}" for end in (min, max))
    return " to ".join(dict.fromkeys(ends)) if known else "-"


def row(part: str, scale: float, first: int | None) -> tuple[str, str, str]:
    short, long = 10 * scale, 60 * scale
    if part == "reference":
        runs = bench("general-reference", REFERENCE, short, first)
        return "the known optima, auto", f"{short:g}", proofs(runs)
    if part == "rules":
        runs = bench("general-rules", RULES, short, first)
        return "the known optima with further rules, auto", f"{short:g}", proofs(runs)
    if part in ("cp-sat", "milp"):
        flags = "--class", "tiny", "--method", part, "--no-warm-start"
        runs = bench(f"general-{part}", REFERENCE, long, first, *flags)
        return f"the tiny ones, {part} alone", f"{long:g}", proofs(runs)
    if part == "15":
        return "general-15", f"{long:g}", proofs(bench("general-15", "general-15", long, first))
    return f"general-large, {int(part):,} jobs", f"{long / 2:g}", large(part, long / 2, first)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every time limit")
    parser.add_argument("--first", type=int, help="only so many of each class")
    given = parser.parse_args()
    rows = [row(part, given.scale, given.first) for part in given.only or PARTS]
    print(Table(("work", "limit s", "result"), rows).markdown())
