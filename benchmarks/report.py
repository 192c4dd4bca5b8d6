"""The tables and the pictures of docs/benchmarks.md, from whichever runs run.sh has made."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure
from papers import PUBLISHED, load

import batchshop as bs
from batchshop.experiments import distance, saving
from batchshop.experiments.summary import mean, reach_by_shop
from batchshop.files.experiments import BenchRun
from batchshop.instances.wording import percent
from batchshop.presentation.tables import Table

HERE = Path(__file__).resolve().parent
SUITES = (
    *("limited-wait", "tight-wait", "limited-wait-4000", "limited-wait-decimal"),
    *("families-small", "families-24", "families-40", "families-large"),
    *("parallel-batch-small", "parallel-batch-20", "parallel-batch", "parallel-batch-large"),
    "serial-batch",
    *("models-limited-wait", "models-families"),
)
SETS = (
    *("oven-scheduling", "oven-lateness", "fab-tardiness", "flow-shop", "machine-tardiness"),
    *("parallel-machines", "single-oven"),
    *("parallel-tardiness", "setups-tardiness", "hybrid-small", "job-shop-crews"),
    *("plants", "deadlines", "complex-job-shop", "job-shop", "flexible-job-shop", "no-wait"),
)
PANELS = {
    "limited-wait, 8 to 20 jobs: each MILP alone": "models-limited-wait",
    "families, 12 jobs: each MILP alone": "models-families",
    "parallel-batch, 8 to 15 jobs": "parallel-batch-small",
    "serial-batch, 100 to 500 jobs": "serial-batch",
}


def runs_of(suite: str) -> list[BenchRun]:
    """Each method's under its longest time limit, so that a trial's runs do not count."""
    path = HERE / "results" / f"{suite}.jsonl"
    runs = sorted(bs.read_runs(path) if path.exists() else [], key=limit_of)
    longest = {run["method"]: limit_of(run) for run in runs}
    return [run for run in runs if limit_of(run) == longest[run["method"]]]


def limit_of(run: BenchRun) -> float:
    return run["limits"]["time_limit"]


def rows(suite: str) -> Iterator[tuple[str, ...]]:
    groups: dict[tuple[str, str], list[BenchRun]] = {}
    for run in runs_of(suite):
        size = f", {run['class'].partition('-')[0]} jobs" * (suite == "parallel-batch-small")
        groups.setdefault((suite + size, run["method"]), []).append(run)
    for (name, method), runs in groups.items():
        gaps = [run["gap"] for run in runs if run.get("gap") is not None]
        times = [run["seconds"] for run in runs if run["status"] == "optimal"]
        limit, proven = f"{limit_of(runs[0]):g}", f"{len(times)}/{len(runs)}"
        slowest = f"{max(times):.2f}" if times else "-"
        shares = mean(gaps), max(gaps, default=None)
        yield name, method, limit, proven, slowest, *map(percent, shares)


def against(suite: str, rival: str) -> Iterator[str]:
    ours = {run["instance"]: run["objective"] for run in runs_of(suite) if run["method"] == "auto"}
    theirs = [run for run in runs_of(suite) if run["method"] == rival and ours.get(run["instance"])]
    ratios = [run["objective"] / ours[run["instance"]] for run in theirs if run["objective"]]
    if theirs:
        yield f"{suite}: {rival} has a schedule for {len(ratios)} of {len(theirs)}"
    if ratios:
        yield (
            f"  its makespans are {min(ratios):.3f} to {max(ratios):.2f} times ours, "
            f"{fmean(ratios):.2f} on average; it is ahead on {sum(r < 1 for r in ratios)}"
        )


def against_gbds() -> Iterator[str]:
    if runs_of("families-large"):
        below = [
            100 * fmean(run["gap"] for run in own["auto"]) < float(PUBLISHED[name, "gbds"])
            for name, own in load("families-large").items()
        ]
        yield f"families-large is below the paper's GBDS in {sum(below)} of {len(below)} classes"


def published() -> Iterator[Table]:
    """A row for each set and method, and then what there is to name."""
    runs = [
        run | {"class": f"{name}, {limit_of(run):g} s"}
        for name in SETS
        for run in runs_of(f"{name}-runs")
    ]
    header, lines = distance.distances(runs)
    yield Table(("set", *header[1:]), [line for line in lines if line[0] != "all"])
    yield distance.findings([run for run in runs if run["method"] == "auto"])


def draw(path: Path) -> None:
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    for ax, (title, suite) in zip(figure.subplots(2, 2).flat, PANELS.items(), strict=True):
        runs = [run | {"method": run["method"].partition(":")[0]} for run in runs_of(suite)]
        bs.plot_proven(runs, ax).set_title(title, loc="left")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    header = "suite", "method", "limit s", "proven", "slowest proof s", "mean gap", "worst gap"
    by_suite = Table(header, [row for suite in SUITES for row in rows(suite)])
    for table in by_suite, reach_by_shop(runs_of("ladder")), *published():
        if table.rows:
            print(table.markdown(), end="\n\n")
    print(
        *against("parallel-batch", "eda-de:iterations=none"),
        *against("serial-batch", "pyjobshop"),
        *against("flow-shop-runs", "pyjobshop"),
        *against_gbds(),
        sep="\n",
    )
    if all(map(runs_of, PANELS.values())):
        draw(HERE.parent / "docs" / "images" / "proven.png")
    if climbs := runs_of("ladder"):
        saving.save(climbs, [], "reach", HERE.parent / "docs" / "images" / "reach.png")
