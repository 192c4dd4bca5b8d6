"""The tables and the picture of docs/benchmarks.md, from the runs of run.sh."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure
from papers import PUBLISHED, load

import batchshop as bs
from batchshop.files.experiments import Run
from batchshop.pipeline.tables import Table, percent

HERE = Path(__file__).parent
SUITES = (
    *("limited-wait", "tight-wait", "limited-wait-4000", "limited-wait-decimal"),
    *("families-small", "families-24", "families-large"),
    *("parallel-batch-small", "parallel-batch", "serial-batch"),
    *("models-limited-wait", "models-families"),
)


def runs_of(suite: str) -> list[Run]:
    return bs.read_runs(HERE / "results" / f"{suite}.jsonl")


def rows(suite: str) -> Iterator[tuple[str, ...]]:
    groups: dict[tuple[str, str], list[Run]] = {}
    for run in runs_of(suite):
        size = f", {run['class'].partition('-')[0]} jobs" * (suite == "parallel-batch-small")
        groups.setdefault((suite + size, run["method"]), []).append(run)
    for (name, method), runs in groups.items():
        gaps = [run["gap"] for run in runs if run.get("gap") is not None]
        times = [run["seconds"] for run in runs if run["status"] == "optimal"]
        limit, proven = f"{runs[0]['limits']['time_limit']:g}", f"{len(times)}/{len(runs)}"
        slowest = f"{max(times):.2f}" if times else "-"
        yield name, method, limit, proven, slowest, percent(fmean(gaps)), percent(max(gaps))


def against(suite: str, rival: str) -> str:
    ours = {run["instance"]: run["objective"] for run in runs_of(suite) if run["method"] == "auto"}
    theirs = [run for run in runs_of(suite) if run["method"] == rival]
    ratios = [run["objective"] / ours[run["instance"]] for run in theirs if run["objective"]]
    return (
        f"{rival} has a schedule for {len(ratios)} of {len(theirs)}; its makespans are "
        f"{min(ratios):.3f} to {max(ratios):.2f} times ours, {fmean(ratios):.2f} on average"
    )


def draw(path: Path) -> None:
    panels = {
        "limited-wait, 8 to 20 jobs: each MILP alone": "models-limited-wait",
        "families, 12 jobs: each MILP alone": "models-families",
        "parallel-batch, 8 to 15 jobs": "parallel-batch-small",
        "serial-batch, 100 to 500 jobs": "serial-batch",
    }
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    for ax, (title, suite) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        runs = [run | {"method": run["method"].partition(":")[0]} for run in runs_of(suite)]
        bs.plot_proven(runs, ax).set_title(title, loc="left")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    header = "suite", "method", "limit s", "proven", "slowest proof s", "mean gap", "worst gap"
    print(Table(header, [row for suite in SUITES for row in rows(suite)]).markdown())
    print(against("parallel-batch", "eda-de:iterations=none"))
    print(against("serial-batch", "pyjobshop"))
    below = [
        100 * fmean(run["gap"] for run in own["auto"]) < float(PUBLISHED[name, "gbds"])
        for name, own in load("families-large").items()
    ]
    print(f"families-large is below the paper's GBDS in {sum(below)} of {len(below)} classes")
    draw(HERE.parent / "docs" / "images" / "proven.png")
