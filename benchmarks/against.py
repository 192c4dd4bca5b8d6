"""This checkout against another, taking turns on one machine: start-up, a few suites, and sets."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import batchshop as bs
from batchshop.experiments.summary import summary
from batchshop.files.experiments import BenchRun
from batchshop.presentation.tables import Table

HERE = Path(__file__).resolve().parent
# For each problem: a suite, its classes, and the time limit.
SAMPLES = {
    "limited-wait": ("limited-wait", "*-[24]0", 2),
    "families": ("families-24", "*", 10),
    "parallel-batch": ("parallel-batch", "[36]0-2-*", 10),
    "serial-batch": ("serial-batch", "[13]00-L10*", 10),
}
REPEATS = 3


class Checkout:
    """It has a compile cache of its own, which starts empty."""

    def __init__(self, name: str, root: Path, scratch: Path) -> None:
        if not (root / "batchshop" / "__main__.py").exists():
            sys.exit(f"{root}: is no checkout of batchshop")
        self.name, self.folder = name, scratch / name
        self.folder.mkdir()
        own = {"PYTHONPATH": str(root.resolve()), "NUMBA_CACHE_DIR": str(self.folder / "cache")}
        self.environment = os.environ | own

    def seconds(self, line: str) -> float:
        started = time.perf_counter()
        words = [sys.executable, "-m", "batchshop", *line.split()]
        done = subprocess.run(
            words, cwd=self.folder, env=self.environment, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(f"{self.name}: batchshop {line}\n{done.stderr}")
        return time.perf_counter() - started

    def runs(self, problem: str, scale: float, first: int) -> list[BenchRun]:
        suite, classes, limit = SAMPLES[problem]
        self.seconds(f"solve example:{problem} --method local-search --param rounds=1")  # compiles
        self.seconds(
            f"bench {suite} --class {classes} --first {first} --time-limit {limit * scale} "
            "--workers 2 --processes 1"
        )
        runs = bs.read_runs(self.folder / f"{suite}.jsonl")
        return [run | {"class": suite, "method": self.name} for run in runs]

    def runs_on_set(self, path: Path, every: int, limit: float) -> list[BenchRun]:
        (self.folder / path.name).write_text("".join(path.read_text().splitlines(True)[::every]))
        self.seconds(f"bench {path.name} --time-limit {limit} --workers 2 --processes 1")
        runs = bs.read_runs(self.folder / f"{path.stem}-runs.jsonl")
        return [run | {"class": path.stem, "method": self.name} for run in runs]


def timed(checkouts: list[Checkout], line: str, what: str, repeats: int) -> tuple[str, ...]:
    rounds = [[checkout.seconds(line) for checkout in checkouts] for _ in range(repeats)]
    this, other = map(min, zip(*rounds, strict=True))
    return f"{line}{what}", f"{this:.2f}", f"{other:.2f}", f"{this / other:.2f}"


def start_up(checkouts: list[Checkout], problems: list[str]) -> Table:
    rows = [timed(checkouts, "--help", "", REPEATS)]
    for problem in problems:
        rows.append(timed(checkouts, f"solve example:{problem}", ", first run", 1))
        rows.append(timed(checkouts, f"solve example:{problem}", "", REPEATS))
    return Table(("command", "this s", "other s", "ratio"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="its root, as from git worktree add")
    parser.add_argument("--only", action="append", choices=SAMPLES)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every time limit")
    parser.add_argument("--first", type=int, default=1, help="only so many of each class")
    parser.add_argument(
        "--set",
        action="append",
        nargs=3,
        metavar=("FILE", "N", "SECONDS"),
        help="every Nth instance of a .jsonl file, in place of start-up and the suites",
    )
    given = parser.parse_args()
    chosen = given.only or list(SAMPLES)
    with tempfile.TemporaryDirectory() as scratch:
        roots = {"this": HERE.parent, "other": given.other}
        both = [Checkout(name, root, Path(scratch)) for name, root in roots.items()]
        runs = []
        if given.set:
            for (path, every, limit), each in product(given.set, both):
                runs += each.runs_on_set(Path(path), int(every), float(limit) * given.scale)
        else:
            print(start_up(both, chosen).markdown(), end="\n\n", flush=True)
            for problem, each in product(chosen, both):
                runs += each.runs(problem, given.scale, given.first)
        print(summary(runs).markdown())
