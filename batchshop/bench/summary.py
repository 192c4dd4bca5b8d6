"""The tables of an experiment."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations
from statistics import fmean

from batchshop.files.experiments import Run
from batchshop.pipeline.findings import relative_gap
from batchshop.pipeline.tables import Table, percent


def summary(runs: Sequence[Run]) -> Table:
    """Gaps are to each run's own bound. RPD is the deviation from the best of any run."""
    deviation, rows = _deviation(runs), []
    rare = {name: test for name, test in _RARE.items() if any(map(test, runs))}
    tests = {"proven": is_proof, "failed": _failed, **rare}
    for group, by_method in grouped(runs):
        for method, own in by_method.items():
            gaps = [run["gap"] for run in own if run.get("gap") is not None]
            seconds = [run["seconds"] for run in own if run["status"] != "error"] or [0.0]
            shares = mean(gaps), max(gaps, default=None), mean(map(deviation, own))
            times = f"{fmean(seconds):.2f}", f"{max(seconds):.2f}"
            counts = len(own), *(sum(map(test, own)) for test in tests.values())
            rows.append((group, method, *map(str, counts), *map(percent, shares), *times))
    figures = "mean gap", "worst gap", "RPD", "mean s", "worst s"
    return Table(["class", "method", "runs", *tests, *figures], rows)


def is_proof(run: Run) -> bool:
    return run["status"] in ("optimal", "infeasible")


def _failed(run: Run) -> bool:
    return run["objective"] is None and not is_proof(run)


# These runs have no gap, so the means would hide them. Each is a column where it occurs.
_RARE: dict[str, Callable[[Run], bool]] = {
    "infeasible": lambda run: run["status"] == "infeasible",
    "bound 0": lambda run: bool(run["objective"]) and run.get("lower_bound") == 0,
}


def t_tests(runs: Sequence[Run]) -> Table:
    """Two-sided, on RPD, paired by instance. Seeds are averaged first: they share an instance."""
    deviation, rows = _deviation(runs), []
    for group, by_method in grouped(runs):
        means = {
            method: {
                key: average
                for key, same in _by("instance", own).items()
                if (average := mean(map(deviation, same))) is not None
            }
            for method, own in by_method.items()
        }
        for (first, ones), (second, others) in combinations(means.items(), 2):
            differences = [ones[key] - others[key] for key in ones if key in others]
            if len(differences) > 1:
                figures = str(len(differences)), f"{fmean(differences):+.2%}", *_t(differences)
                rows.append((group, first, second, *figures))
    return Table(("class", "method", "against", "pairs", "RPD difference", "t", "p"), rows)


def told_apart(runs: Sequence[Run]) -> list[Run]:
    """The runs, with a method that ran under several settings named for what differs."""

    def settings(run: Run) -> dict[str, str]:
        return {key: str(v) for key, v in (run.get("limits", {}) | run.get("options", {})).items()}

    varying = {}
    for method, own in _by("method", runs).items():
        every = [settings(run) for run in own]
        keys = {key for each in every for key in each}
        varying[method] = [k for k in sorted(keys) if len({each.get(k) for each in every}) > 1]
    named = []
    for run in runs:
        own_values = settings(run)
        marks = (f"{key}={own_values[key]}" for key in varying[run["method"]] if key in own_values)
        named.append(run | {"method": " ".join([run["method"], *marks])})
    return named


def _t(differences: list[float]) -> tuple[str, str]:
    from scipy.stats import ttest_1samp

    if max(differences) - min(differences) < 1e-12:
        return "-", "-"
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        test = ttest_1samp(differences, 0.0)
    return f"{test.statistic:.2f}", f"{test.pvalue:.2g}"


def _deviation(runs: Sequence[Run]) -> Callable[[Run], float | None]:
    solved = _by("fingerprint", (run for run in runs if run["objective"] is not None))
    best = {key: min(run["objective"] for run in own) for key, own in solved.items()}
    return lambda run: relative_gap(run["objective"], best.get(run["fingerprint"]))


def grouped(runs: Sequence[Run]) -> Iterator[tuple[str, dict[str, list[Run]]]]:
    classes, methods = _by("class", runs), list(_by("method", runs))
    for name, own in [*classes.items(), *[("all", list(runs))] * (len(classes) > 1)]:
        by_method = _by("method", own)
        yield name, {method: by_method[method] for method in methods if method in by_method}


def _by(key: str, runs: Iterable[Run]) -> dict[str, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run[key]].append(run)
    return dict(groups)


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
