"""Heuristics side by side, against the analytic bound and against the optimum."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial

from batchshop.instances.base import Instance
from batchshop.instances.fields import Document
from batchshop.instances.wording import figure, tidy
from batchshop.pipeline.result import Progress, Result
from batchshop.pipeline.solve import checked_limits, solve
from batchshop.presentation.highlights import is_wide
from batchshop.presentation.summary import (
    Fact,
    conflict_facts,
    fact_lines,
    gap_text,
    heading,
    short_gap,
    title,
)
from batchshop.presentation.tables import Table
from batchshop.problems import problem_of
from batchshop.results.findings import relative_gap
from batchshop.solvers.search.clock import now
from batchshop.solvers.search.waiting import waiting_for_the_compiler
from batchshop.validation.own_heuristics import (
    Heuristic,
    described,
    named_functions,
    overran,
    run_own,
)

_HEURISTICS_SHARE = 0.5  # of the time limit. The rest is the proof's, whatever they take.
_NAME_WIDTH = 16

_Pair = tuple[float | None, float | None]  # a value, and what its gap is to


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
    overran: bool = False  # it took longer than its share of the time limit


@dataclass(frozen=True)
class Comparison:
    """Heuristics' values beside the optimum.

    `best` is the search for the optimum, and `results` holds each heuristic's own result.
    """

    rows: tuple[Entry, ...]
    best: Result
    results: Mapping[str, Result] = field(repr=False)
    interrupted: bool = False
    warnings: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Entry:
        return {row.name: row for row in self.rows}[name]

    def __str__(self) -> str:
        return f"{heading(self.best.instance)}\n{body(self)}"

    def _repr_markdown_(self) -> str:
        facts = Table((title(self.best.instance), ""), _facts(self))
        return f"{facts.markdown()}\n\n{_table(self).markdown()}"

    def to_dict(self) -> Document:
        """Returns the result of the search for the optimum, with the rows under `heuristics`."""
        rows = [asdict(row) for row in self.rows]
        warnings = [*self.best.warnings, *self.warnings]
        own = {"interrupted": self.interrupted, "warnings": warnings, "heuristics": rows}
        return self.best.to_dict() | own


def body(comparison: Comparison) -> str:
    """Returns the text that follows the shop's heading."""
    facts = fact_lines(_facts(comparison), _NAME_WIDTH)
    return "\n".join(["", *facts, "", _table(comparison).text()])


def _facts(comparison: Comparison) -> list[Fact]:
    best = comparison.best
    facts = [("optimum", _optimum_text(best)), *conflict_facts(best)]
    if max(best.bounds.values(), default=-math.inf) > -math.inf and best.status != "infeasible":
        name, bound = max(best.bounds.items(), key=lambda item: item[1])
        about = f"{figure(bound)} ({name})"
        if best.objective is not None:
            gap = _range(best, (best.lower_bound, bound), (best.objective, bound))
            is_multiple = bound > 0 and is_wide(relative_gap(best.lower_bound, bound))
            about += (
                f"; the optimum is {gap}"
                if is_multiple
                else f"; the optimum's own gap to it is {gap}"
            )
        facts.append(("analytic bound", about))
    return facts + [("warning", warning) for warning in (*best.warnings, *comparison.warnings)]


def _optimum_text(best: Result) -> str:
    if best.status == "infeasible":
        return "none: it is proven that there is no schedule"
    if best.lower_bound == -math.inf:
        if best.objective is None:
            return "no schedule was found in time"
        return f"not proven: {figure(best.objective)} or less"
    if best.objective is None:
        return f"no schedule was found in time; any has {figure(best.lower_bound)} or more"
    if best.status == "optimal":
        return f"{figure(best.objective)}, proven"
    return f"not proven: {figure(best.lower_bound)} to {figure(best.objective)}"


def _table(comparison: Comparison) -> Table:
    best, rows = comparison.best, []
    bound = max(best.bounds.values(), default=None)
    for row in comparison.rows:
        value = "-" if row.objective is None else figure(row.objective)
        to_optimum = _range(
            best, (row.objective, best.objective), (row.objective, best.lower_bound)
        )
        remark = row.error or ("overran" if row.overran else "")
        gaps = _gap_to_bound(row.objective, bound), to_optimum
        rows.append((row.name, value, f"{row.seconds:.2f}", *gaps, remark))
    return Table(("heuristic", "value", "seconds", "gap to bound", "gap to optimum", ""), rows)


def _gap_to_bound(value: float | None, bound: float | None) -> str:
    if value is not None and bound is not None and -math.inf < bound < 0:
        return f"{figure(_excess(value, bound))} (absolute)"
    return short_gap(value, bound)


def _excess(value: float | None, base: float | None) -> float:
    return 0.0 if value is None or base is None else tidy(max(value - base, 0.0))


def _range(best: Result, least: _Pair, most: _Pair) -> str:
    """Returns a gap that depends on the optimum; past 100% as a multiple, which misleads less.

    A share of what may be below 0 says little, so that gap is a difference.
    """
    gap, is_exact = relative_gap(*least), best.status == "optimal"
    if least[0] is not None and most[1] is not None and most[1] < 0:
        low, high = figure(_excess(*least)), _excess(*most)
        up_to = " or more" if high == math.inf else f" to {figure(high)}"
        return f"{low}{'' if is_exact else up_to} (absolute)"
    if gap is not None and is_wide(gap):
        multiple = f"{1 + gap:,.1f} times as much"
        return multiple if is_exact else f"at least {multiple}"
    text = gap_text(*least)
    if is_exact or text == "-":
        return text
    return f"{text} or more" if is_wide(relative_gap(*most)) else f"{text} to {gap_text(*most)}"


@waiting_for_the_compiler()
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

    The heuristics share half of the time limit. Your own get their share as `time_limit`, and the
    `seed`, if they take them. They are never cut short, but one that overruns is marked, and the
    search for the optimum still gets its half.
    """
    problem, limits = problem_of(instance), checked_limits(time_limit, 0, workers, seed)
    limit = limits["time_limit"]
    deadline = now() + limit
    run = partial(solve, instance, workers=workers, seed=seed, progress=progress)
    every = (method.name for method in problem.methods if method.kind == "heuristic")
    names = [problem.method(name).name for name in (every if methods is None else methods)]
    own = named_functions(heuristics, names)

    results: dict[str, Result] = {}
    failures: dict[str, Entry] = {}
    shares: dict[str, float] = {}
    interrupted, for_heuristics = False, limit * _HEURISTICS_SHARE
    for number, name in enumerate([*names, *own]):
        started = now()
        share = shares[name] = for_heuristics / (len(names) + len(own) - number)
        try:
            if name in own:
                results[name] = run_own(own[name], instance, seed=seed, time_limit=share)
            else:
                results[name] = run(name, time_limit=share)
        except KeyboardInterrupt:
            interrupted = True
        except (Exception, SystemExit) as error:
            failures[name] = Entry(name, now() - started, error=described(error))
        for_heuristics -= min(now() - started, share)  # an overrun is at no other's expense
        if interrupted := interrupted or (name in results and results[name].interrupted):
            break

    left = 0.0 if interrupted else max(deadline - now(), limit * (1 - _HEURISTICS_SHARE))
    best = _optimum(results, partial(run, time_limit=left))
    entries = {name: _entry(name, result, best) for name, result in results.items()} | failures
    rows = tuple(
        replace(entries[name], overran=name in own and overran(entries[name].seconds, share))
        for name, share in shares.items()
        if name in entries
    )
    warnings = tuple(
        f"{row.name} took {row.seconds:.2f} s, and its share of the time limit was "
        f"{shares[row.name]:.3g} s. The search for the optimum still had {left:.3g} s."
        for row in rows
        if row.overran
    )
    return Comparison(rows, best, results, interrupted or best.interrupted, warnings)


def _optimum(results: Mapping[str, Result], run: Callable[..., Result]) -> Result:
    found = [result for result in results.values() if result.schedule is not None]
    best = min(found, key=lambda result: result.objective or 0, default=None)
    return run(start=None if best is None else best.schedule)


def _entry(name: str, result: Result, best: Result) -> Entry:
    value = result.objective
    if value is None:
        cause = "found no schedule" if best.status == "infeasible" else "no schedule in time"
        return Entry(name, result.seconds, error=next(iter(result.warnings), cause))
    return Entry(name, result.seconds, value, result.analytic_gap, *_true_gaps(value, best))


def _true_gaps(value: float, best: Result) -> _Pair:
    """Returns the least and the most that a value's true gap can be; None if there is no limit."""
    upper, lower = best.objective, best.lower_bound
    at_upper, at_lower = relative_gap(value, upper), relative_gap(value, lower)
    if lower >= 0 or upper is None:
        return at_upper, at_lower
    # Below 0, the gap nears 100% as the optimum falls, from above if the value is positive.
    ends = [gap for gap in (at_upper, 1.0 if lower == -math.inf else at_lower) if gap is not None]
    may_be_zero = upper >= 0 and value > 0
    return min(ends), None if may_be_zero else max(ends)
