"""An experiment's gaps to a bound that is named, such as a paper's own."""

import csv
import math
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from statistics import fmean, stdev

from batchshop.experiments.summary import by, grouped, mean
from batchshop.files.decoding import decode, read_bytes
from batchshop.files.experiments import BenchRun
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.wording import percent
from batchshop.plots.standings import Standings, share_above
from batchshop.presentation.tables import Table

BEST = "best"
Published = Mapping[tuple[str, str], float]
"""Mean gaps as fractions, by class and method."""


def gaps_to(pattern: str, runs: Sequence[BenchRun], published: Published | None = None) -> Table:
    """Returns the gaps to the largest analytic bound whose name fits, or to any run's `best`."""
    bounds, rows = _bounds(pattern, runs), []
    for group, by_method in grouped(runs):
        for method, own in by_method.items():
            gaps = {
                name: [share_above(run["objective"], bounds[run["fingerprint"]]) for run in same]
                for name, same in by("instance", own).items()
            }
            every = [gap for each in gaps.values() for gap in each if gap is not None]
            means = [value for each in gaps.values() if (value := mean(each)) is not None]
            error = stdev(means) / math.sqrt(len(means)) if len(means) > 1 else None
            shares = [mean(every), error, max(every, default=None)]
            if published is not None:
                theirs = [published.get((run["class"], method)) for run in own]
                shares.insert(0, None if None in theirs else mean(theirs))
            counts = str(len(own)), str(len(own) - len(every))
            seconds = f"{fmean(run['seconds'] for run in own):.2f}"
            rows.append((group, method, *counts, *map(percent, shares), seconds))
    names = *["published"] * (published is not None), f"gap to {pattern}", "standard error"
    return Table(("class", "method", "runs", "no gap", *names, "worst", "mean s"), rows)


def read_published(path: Path) -> Published:
    """A CSV file with the columns class, method and percent."""
    published = {}
    for number, row in enumerate(csv.DictReader(decode(read_bytes(path), str(path)).splitlines())):
        try:
            published[row["class"], row["method"]] = float(row["percent"]) / 100
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"{path}, row {number + 2}: should have a class, a method and a number as percent, "
                "under those three headers"
            ) from None
    return published


def _bounds(pattern: str, runs: Sequence[BenchRun]) -> dict[str, float | None]:
    if pattern == BEST:
        return {key: standing.bound for key, standing in Standings(runs).items()}
    names = dict.fromkeys(name for run in runs for name in run.get("bounds", {}))
    if not (fitting := {name for name in names if fnmatchcase(name, pattern)}):
        raise unknown("bound", pattern, [BEST, *names])
    return {
        key: max(
            (v for run in own for name, v in run.get("bounds", {}).items() if name in fitting),
            default=None,
        )
        for key, own in by("fingerprint", runs).items()
    }
