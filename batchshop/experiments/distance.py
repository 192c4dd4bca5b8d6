"""The tables of an experiment's distance to the known values."""

import shlex
from collections.abc import Sequence

from batchshop.experiments.known import Finding, Known, below, finding
from batchshop.experiments.summary import grouped, is_proof, mean, tally
from batchshop.files.experiments import BenchRun
from batchshop.instances.wording import figure, percent
from batchshop.presentation.tables import Table


def distances(runs: Sequence[BenchRun]) -> Table:
    """What is no share of anything is in no mean, so `findings` lists it."""
    rows = []
    for group, by_method in grouped([run for run in runs if "known" in run]):
        for method, own in by_method.items():
            rows.append((group, method, *_of_values(own), *_of_bounds(own)))
    header = "class,method,proven,reach upper,mean above,worst above,mean gap,reach lower,vs lower"
    return Table(header.split(","), rows)


def findings(runs: Sequence[BenchRun]) -> Table:
    """The runs to look at by name, with contradictions first."""
    found = [(what, run) for run in runs if (what := finding(run) or _unmeasured(run))]
    order: list[str] = list(Finding)
    found.sort(key=lambda pair: order.index(pair[0]) if pair[0] in order else len(order))
    rows = []
    for what, run in found:
        known = Known.of(run)
        values = run["objective"], run.get("lower_bound"), known.upper, known.lower
        shown = ("-" if value is None else figure(value) for value in values)
        check = f"batchshop check {shlex.join(run['kept'])}" if "kept" in run else ""
        rows.append((run["instance"], run["method"], str(what), *shown, check))
    return Table(
        ["instance", "method", "finding", "value", "bound", "upper", "lower", "confirm"], rows
    )


def contradicted(runs: Sequence[BenchRun]) -> list[str]:
    """The names of the instances."""
    wrong = (run for run in runs if (what := finding(run)) and what.is_contradiction)
    return list(dict.fromkeys(run["instance"] for run in wrong))


def above_upper(run: BenchRun) -> float | None:
    return _excess(run["objective"], Known.of(run).upper)


def _of_values(runs: list[BenchRun]) -> tuple[str, ...]:
    targets = [run for run in runs if (k := Known.of(run)).upper is not None or k.infeasible]
    above = [share for run in runs if (share := above_upper(run)) is not None]
    return (
        tally([is_proof(run) for run in runs]),
        tally([Known.of(run).is_reached_by(run) for run in targets]),
        percent(mean(above)),
        percent(max(above, default=None)),
    )


def _of_bounds(runs: list[BenchRun]) -> tuple[str, ...]:
    pairs = [
        (run.get("lower_bound"), lower)
        for run in runs
        if (lower := Known.of(run).lower) is not None
    ]
    against = mean(_excess(ours, lower) for ours, lower in pairs)
    return (
        percent(mean(run.get("gap") for run in runs)),
        tally([ours is not None and not below(ours, lower) for ours, lower in pairs]),
        "-" if against is None else f"{against:+.2%}",
    )


def _excess(value: float | None, base: float | None) -> float | None:
    """Returns how far the value lies above the base, as its share; None above a base of 0."""
    if value is None or base is None:
        return None
    if not below(value, base) and not below(base, value):
        return 0.0
    return (value - base) / abs(base) if base else None


def _unmeasured(run: BenchRun) -> str | None:
    if Known.of(run).upper is None or above_upper(run) is not None:
        return None
    return "in no mean: " + ("no schedule" if run["objective"] is None else "above an upper of 0")
