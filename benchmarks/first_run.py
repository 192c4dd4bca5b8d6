"""The whole command with an empty compile cache, and again after `batchshop compile`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import batchshop as bs
from batchshop.presentation.tables import Table
from batchshop.problems import PROBLEMS

REPEATS = 3
CLASSIC = dict.fromkeys(["setups", "releases", "windows", "waits"], True)
FURTHER = CLASSIC | dict.fromkeys(["pauses", "resources", "after", "energy", "begun"], True)
# No gap is above this one, and a makespan's bound is above 0. So the first plan ends the search.
FIRST_PLAN = "--gap 1000"


def seconds(line: str, cache: Path) -> tuple[float, str]:
    """How long the command takes, and what it prints."""
    words = [sys.executable, "-m", "batchshop", *line.split()]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    started = time.perf_counter()
    done = subprocess.run(words, env=environment, check=True, capture_output=True, text=True)
    return time.perf_counter() - started, done.stdout


def row(name: str, arguments: str, warm_cache: Path) -> tuple[str, ...]:
    """The medians of cold and warm runs, which take turns."""
    cold, warm, line = [], [], f"solve {arguments} --workers 2 --json"
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as empty:
            cold.append(seconds(line, Path(empty)))
        warm.append(seconds(line, warm_cache))
    (first, printed), (later, _) = (sorted(runs)[REPEATS // 2] for runs in (cold, warm))
    return (
        name,
        json.loads(printed)["status"],
        f"{first:.1f}",
        f"{later:.1f}",
        f"{first / later:.1f}",
    )


def cases(folder: Path) -> dict[str, str]:
    found = {f"example:{problem}": f"example:{problem}" for problem in PROBLEMS}
    for name, rules in {"classic rules": CLASSIC, "further rules": FURTHER}.items():
        path = folder / f"{name.split()[0]}.json"
        bs.write(bs.generate("general", 1, jobs=30, stages=3, objective="makespan", **rules), path)
        found[f"30 jobs, {name}: the first plan"] = f"{path} {FIRST_PLAN}"
        found[f"30 jobs, {name}: a limit of 2 s"] = f"{path} --time-limit 2"
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(sys.argv[1] if sys.argv[1:] else scratch)  # a folder may be given, to reuse
        print(f"batchshop compile: {seconds('compile', cache)[0]:.0f} s")
        print(f"batchshop --help: {seconds('--help', cache)[0]:.2f} s", end="\n\n")
        rows = [row(*case, cache) for case in cases(Path(scratch)).items()]
    print(Table(("solve", "first run", "seconds", "later runs", "ratio"), rows).markdown())
