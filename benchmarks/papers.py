"""The tables of docs/papers.md, from the runs of papers.sh and the papers' published mean gaps."""

import csv
import re
from collections import defaultdict
from pathlib import Path
from statistics import fmean, stdev

import batchshop as bs
from batchshop.files.experiments import Run
from batchshop.pipeline.tables import Table

HERE = Path(__file__).resolve().parent
with (HERE / "published.csv").open() as file:
    PUBLISHED = {(row["class"], row["method"]): row["percent"] for row in csv.DictReader(file)}


def load(name: str) -> dict[str, dict[str, list[Run]]]:
    """Runs by class, then by method, in the suite's order."""

    def place(run: Run) -> list[float]:
        return [float(part) for part in re.findall(r"\d+", run["instance"])]

    groups: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in sorted(bs.read_runs(HERE / "results" / f"{name}.jsonl"), key=place):
        groups[run["class"]][run["method"]].append(run)
    return groups


def gaps(runs: list[Run]) -> list[float]:
    """In percent, to the paper's own bounds, which are those named LB."""
    bounds = (max(v for name, v in run["bounds"].items() if name.startswith("LB")) for run in runs)
    return [100 * (run["objective"] / bound - 1) for run, bound in zip(runs, bounds, strict=True)]


def mean(values: list[float]) -> str:
    return f"{fmean(values):.2f}"


def limited_wait() -> Table:
    rows = [
        (
            name,
            PUBLISHED[name, "hde"],
            *(mean(gaps(own[m])) for m in ("hde", "bbsp", "auto")),
            mean([run["seconds"] for run in own["hde"]]),
        )
        for name, own in load("paper-limited-wait").items()
    ]
    return Table(("jobs-capacity", "HDE, paper", "HDE", "BBSP", "optimum", "HDE s"), rows)


def families_small() -> Table:
    rows = []
    for name, own in load("paper-families-small").items():
        pairs = zip(own["gbds"], own["auto"], strict=True)
        above = [100 * (gbds["objective"] / best["objective"] - 1) for gbds, best in pairs]
        rows.append((name, PUBLISHED.get((name, "gbds"), "-"), mean(above)))
    return Table(("jobs-families-capacity", "GBDS, paper", "GBDS"), rows)


def families_large() -> Table:
    suites = [load(f"paper-families-{name}") for name in ("large", "0.5", "1.5")]
    rows = []
    for classes in zip(*(suite.items() for suite in suites), strict=True):
        row = [classes[0][0]]
        for name, own in classes:
            values = gaps(own["gbds"])
            error = stdev(values) / len(values) ** 0.5
            row += [PUBLISHED[name, "gbds"], f"{mean(values)} ± {error:.2f}"]
        rows.append(row)
    return Table(("class", "Table 2", "ours", "Table 3", "ours", "Table 4", "ours"), rows)


def families_rivals() -> Table:
    classes = load("paper-rivals")
    rows = [
        (
            m,
            mean([float(PUBLISHED[name, m]) for name in classes]),
            mean([gap for own in classes.values() for gap in gaps(own[m])]),
        )
        for m in ("hs", "de")
    ]
    return Table(("method", "paper", "ours"), rows)


def parallel_batch() -> Table:
    above, seconds = defaultdict(list), defaultdict(list)
    for own in load("paper-parallel-batch").values():
        best = min(run["objective"] for runs in own.values() for run in runs)
        for method, runs in own.items():
            above[method] += [100 * (run["objective"] / best - 1) for run in runs]
            seconds[method] += [run["seconds"] for run in runs]
    ranking = sorted(above, key=lambda method: fmean(above[method]))
    return Table(
        ("method", "RPD", "worst s"),
        [(m, mean(above[m]), f"{max(seconds[m]):.2f}") for m in ranking],
    )


def serial_batch() -> Table:
    rows = []
    for name, own in load("paper-serial-batch").items():
        to_ours = [100 * run["gap"] for run in own["ga"]]
        rows.append((name, PUBLISHED[name, "ga"], mean(gaps(own["ga"])), mean(to_ours)))
    return Table(("class", "to (2), paper", "to (2)", "to our bounds"), rows)


if __name__ == "__main__":
    families = families_small, families_large, families_rivals
    for table in (limited_wait, *families, parallel_batch, serial_batch):
        print(table().markdown(), end="\n\n")
