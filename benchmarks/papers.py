"""The papers' published mean gaps, and stored runs, for the scripts beside this one."""

import csv
import re
from collections import defaultdict
from pathlib import Path

import batchshop as bs
from batchshop.files.experiments import BenchRun

HERE = Path(__file__).resolve().parent
with (HERE / "published.csv").open() as file:
    PUBLISHED = {(row["class"], row["method"]): row["percent"] for row in csv.DictReader(file)}


def load(name: str) -> dict[str, dict[str, list[BenchRun]]]:
    """Runs by class, then by method, in the suite's order."""

    def place(run: BenchRun) -> list[float]:
        return [float(part) for part in re.findall(r"\d+", run["instance"])]

    groups: dict[str, dict[str, list[BenchRun]]] = defaultdict(lambda: defaultdict(list))
    for run in sorted(bs.read_runs(HERE / "results" / f"{name}.jsonl"), key=place):
        groups[run["class"]][run["method"]].append(run)
    return groups
