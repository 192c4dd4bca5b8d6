"""Heuristics side by side, against the analytic bound and against the optimum."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.pipeline.findings import relative_gap
from batchshop.pipeline.given import Rows
from batchshop.pipeline.result import Progress, Result
from batchshop.pipeline.solve import checked_limits, solve
from batchshop.pipeline.summary import conflict_facts, fact_lines, gap_text, heading
from batchshop.pipeline.tables import Table, figure
from batchshop.problems import problem_of
from batchshop.solvers.clock import now
from batchshop.validation.schedules import evaluate

Heuristic = Callable[..., Rows]
"""A user's function from an instance to a schedule."""

_HEURISTICS_SHARE = 0.5  # of the time limit, at most
_NAME_WIDTH = 16


@dataclass(frozen=True)
class Entry:
    """One heuristic's row. Its true gap to the optimum lies between `least_gap` and `most_gap`."""

    name: str
    seconds: float
    objective: float | None = None
    analytic_gap: float | None = None
    least_gap: float | None = None
    most_gap: float | None = None
    error: str | None = None


@dataclass(frozen=True)
class Comparison:
    """`best` is the search for the optimum, and `results` holds each heuristic's own result."""

    rows: tuple[Entry, ...]
    best: Result
    results: Mapping[str, Result] = field(repr=False)
    interrupted: bool = False

    def __getitem__(self, name: str) -> Entry:
        return {row.name: row for row in self.rows}[name]

    def __str__(self) -> str:
        return f"{heading(self.best.instance)}\n{body(self)}"

    def to_dict(self) -> Document:
        """The result of the search for the optimum, with the rows under `heuristics`."""
        rows = [asdict(row) for row in self.rows]
        return self.best.to_dict() | {"interrupted": self.interrupted, "heuristics": rows}


def body(comparison: Comparison) -> str:
    """What follows the shop's heading."""
    best = comparison.best
    analytic = max(best.bounds.items(), key=lambda item: item[1], default=None)
    facts = [("optimum", _optimum_text(best)), *conflict_facts(best)]
    if analytic and best.status != "infeasible":
        name, bound = analytic
        about = f"{figure(bound)} ({name})"
        if best.objective is not None:
            gap = _range(best, gap_text(best.lower_bound, bound), gap_text(best.objective, bound))
            about += f"; the optimum's own gap to it is {gap}"
        facts.append(("analytic bound", about))
    facts += [("warning", warning) for warning in best.warnings]
    table = _table(comparison, analytic[1] if analytic else None)
    return "\n".join(["", *fact_lines(facts, _NAME_WIDTH), "", table.text()])


def _optimum_text(best: Result) -> str:
    if best.status == "infeasible":
        return "none: it is proven that there is no schedule"
    if best.objective is None:
        return f"no schedule was found in time; any has {figure(best.lower_bound)} or more"
    if best.status == "optimal":
        return f"{figure(best.objective)}, proven"
    return f"not proven: {figure(best.lower_bound)} to {figure(best.objective)}"


def _table(comparison: Comparison, bound: float | None) -> Table:
    best, rows = comparison.best, []
    for row in comparison.rows:
        value = "-" if row.objective is None else figure(row.objective)
        least, most = (gap_text(row.objective, to) for to in (best.objective, best.lower_bound))
        gaps = gap_text(row.objective, bound), _range(best, least, most)
        rows.append((row.name, value, f"{row.seconds:.2f}", *gaps, row.error or ""))
    return Table(("heuristic", "value", "seconds", "gap to bound", "gap to optimum", ""), rows)


def _range(best: Result, least: str, most: str) -> str:
    return least if best.status == "optimal" or least == "-" else f"{least} to {most}"


def compare(
    instance: Instance,
    heuristics: Mapping[str, Heuristic] | None = None,
    *,
    methods: Iterable[str] | None = None,
    time_limit: float | None = 60,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Comparison:
    """Runs the problem's heuristics, or those in `methods`, and your own, then seeks the optimum.

    The time limit is for all of that, except that your own functions are never cut short.
    """
    problem, limits = problem_of(instance), checked_limits(time_limit, 0, workers, seed)
    deadline = now() + limits["time_limit"]
    run = partial(solve, instance, workers=workers, seed=seed, progress=progress)
    every = (method.name for method in problem.methods if method.kind == "heuristic")
    names = [problem.method(name).name for name in (every if methods is None else methods)]
    own = _named_functions(heuristics, names)

    results: dict[str, Result] = {}
    failures: dict[str, Entry] = {}
    interrupted, for_heuristics = False, (deadline - now()) * _HEURISTICS_SHARE
    for number, name in enumerate([*names, *own]):
        started = now()
        try:
            if name in own:
                results[name] = run_own(own[name], instance)
            else:
                share = max(for_heuristics, 0) / (len(names) - number)
                results[name] = run(name, time_limit=share)
        except KeyboardInterrupt:
            interrupted = True
        except (Exception, SystemExit) as error:
            failures[name] = Entry(name, now() - started, error=described(error))
        for_heuristics -= now() - started
        if interrupted := interrupted or (name in results and results[name].interrupted):
            break

    left = 0.0 if interrupted else max(deadline - now(), 0.0)
    best = _optimum(results, partial(run, time_limit=left))
    rows = {name: _entry(name, result, best) for name, result in results.items()} | failures
    ordered = tuple(rows[name] for name in (*names, *own) if name in rows)
    return Comparison(ordered, best, results, interrupted or best.interrupted)


def run_own(function: Heuristic, instance: Instance) -> Result:
    """The checked result of a user's function, with the time that the function took."""
    started = now()
    schedule = function(instance)
    seconds = now() - started
    return replace(evaluate(instance, schedule), seconds=seconds)


def described(error: BaseException) -> str:
    """An error in one line."""
    first, *rest = str(error).splitlines() or [""]
    text = " ".join([first, *rest[:1]]) + ", and more" * (len(rest) > 1)
    return text if isinstance(error, InputError) else f"raised {type(error).__name__}: {text}"


def _named_functions(heuristics: object, taken: list[str]) -> dict[str, Heuristic]:
    functions = {} if heuristics is None else heuristics
    if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
        raise InputError("heuristics: should be functions by name, such as {'mine': function}")
    return {
        f"{name} (yours)" if name in taken else str(name): function
        for name, function in functions.items()
    }


def _optimum(results: Mapping[str, Result], run: Callable[..., Result]) -> Result:
    found = [result for result in results.values() if result.schedule is not None]
    for result in sorted(found, key=lambda result: result.objective or 0):
        with suppress(InputError):  # valid only within the checker's tolerance
            return run(start=result.schedule)
    return run()


def _entry(name: str, result: Result, best: Result) -> Entry:
    value = result.objective
    if value is None:
        cause = "found no schedule" if best.status == "infeasible" else "no schedule in time"
        return Entry(name, result.seconds, error=next(iter(result.warnings), cause))
    gaps = relative_gap(value, best.objective), relative_gap(value, best.lower_bound)
    return Entry(name, result.seconds, value, result.analytic_gap, *gaps)
