"""One shop in each of its problem's MILPs, side by side."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass

from pydantic import StrictStr

from batchshop.instances.base import FORMAT, Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.instances.wording import figure
from batchshop.pipeline.building import build, rows_of
from batchshop.pipeline.options import checked
from batchshop.pipeline.solve import checked_limits, solve
from batchshop.presentation.tables import Table
from batchshop.problems import problem_of
from batchshop.solvers.backends.protocol import Model, Outcome, Request, Value
from batchshop.solvers.search import OPTIMALITY_GAP, Search
from batchshop.solvers.search.threads import supervise

_HEADER = ["method", "variables", "integer", "constraints", "terms", "LP bound", "own bound"]
_HEADER += ["objective", "status", "nodes", "seconds"]
_NOISE, _DECIMALS = 1e-5, 6


@dataclass(frozen=True)
class Trial:
    """One formulation's row. If it refused the shop, it has only the `refusal`."""

    method: str
    refusal: str | None = None
    variables: int | None = None
    integer_variables: int | None = None
    constraints: int | None = None
    terms: int | None = None
    lp_bound: float | None = None
    model_bound: float | None = None
    objective: float | None = None
    status: str | None = None  # by the model's own bound
    nodes: int | None = None
    seconds: float | None = None
    warnings: tuple[str, ...] = ()
    is_own: bool = False  # whether it is the user's


@dataclass(frozen=True)
class Formulations:
    """A row for each of a shop's MILPs. It prints as a table, and is indexed by method."""

    rows: tuple[Trial, ...]
    interrupted: bool = False

    def __getitem__(self, method: str) -> Trial:
        return {row.method: row for row in self.rows}[method]

    def __str__(self) -> str:
        table, remarks = self._table().text(), "\n".join(self._remarks())
        return f"{table}\n\n{remarks}" if remarks else table

    def _repr_markdown_(self) -> str:
        return "\n\n".join([self._table().markdown(), *self._remarks()])

    def to_dict(self) -> Document:
        """Returns the rows as a document of format 1."""
        rows = [asdict(row) for row in self.rows]
        return {"format": FORMAT, "formulations": rows, "interrupted": self.interrupted}

    def _table(self) -> Table:
        return Table(_HEADER, [_cells(row) for row in self.rows if not row.refusal])

    def _remarks(self) -> list[str]:
        return [text for row in self.rows for text in (row.refusal, *row.warnings) if text]


def formulations(
    instance: Instance,
    models: Mapping[str, Callable[[Instance], Model]] | None = None,
    *,
    time_limit: float | None = 10,
    seed: int = 0,
) -> Formulations:
    """Returns each MILP's size and LP bound, and the nodes and time that HiGHS needs for it.

    The models have their reductions. Each is solved on one worker with no warm start, and has to
    prove its own bound. `time_limit` is for each solve, and again for each LP.

    `models` are your own, by name: functions from an instance to a Pyomo model. Their values are
    the solver's, and no schedule is checked.
    """
    limits, rows = checked_limits(time_limit, 0, 1, seed), list[Trial]()
    problem_of(instance).shop(instance)  # a variant's missing code is no one model's refusal
    own = checked("models", Mapping[StrictStr, Callable[..., object]] | None, models) or {}
    taken = {method.name for method in problem_of(instance).methods}
    try:
        for method in problem_of(instance).methods:
            if method.kind == "milp":
                row, interrupted = _trial(instance, method.name, limits["time_limit"], seed)
                rows.append(row)
                if interrupted:
                    return Formulations(tuple(rows), True)
        for name, function in own.items():
            label = f"{name} (yours)" if name in taken else name
            rows.append(_own_trial(label, function(instance), rows, limits["time_limit"], seed))
    except KeyboardInterrupt:
        return Formulations(tuple(rows), True)
    return Formulations(tuple(rows))


def _trial(instance: Instance, method: str, seconds: float, seed: int) -> tuple[Trial, bool]:
    """Returns one formulation's row, and whether its solve was interrupted."""
    from batchshop.models.formulation import describe

    try:
        model = build(instance, method, reductions=True)
    except InputError as refusal:
        return Trial(method, str(refusal)), False
    size = describe(model, *rows_of(model, "HiGHS"), seconds=seconds)
    result = solve(
        instance,
        method,
        time_limit=seconds,
        workers=1,
        seed=seed,
        warm_start=False,
        params={"own_proof": True},
    )
    is_short = not math.isclose(
        result.model_bound or 0, result.objective or 0, rel_tol=OPTIMALITY_GAP
    )
    trial = Trial(
        method,
        variables=size.variables,
        integer_variables=size.integer_variables,
        constraints=size.constraints,
        terms=size.terms,
        lp_bound=size.lp_bound,
        model_bound=result.model_bound,
        objective=result.objective,
        status="feasible" if result.status == "optimal" and is_short else result.status,
        nodes=result.nodes,
        seconds=round(result.seconds, 3),
        warnings=result.warnings,
    )
    return trial, result.interrupted


def _own_trial(name: str, model: Model, others: list[Trial], seconds: float, seed: int) -> Trial:
    """Returns the row of a user's model, with a warning if one of the `others` contradicts it."""
    from batchshop.solvers.backends import highs
    from batchshop.solvers.backends.trust import Scaled

    if not hasattr(model, "component_objects"):
        raise InputError(f"{name}: should return a Pyomo model, not {type(model).__name__}")
    matrix, horizon, _ = rows_of(model, "HiGHS")
    scaled = Scaled(matrix, horizon or None)
    relaxed = highs.solve_lp(scaled, Search(float, time_limit=seconds))
    search = Search[float](float, time_limit=seconds, seed=seed, least=-math.inf).view(name)

    def offer(value: Value) -> None:
        search.offer(
            matrix.offset + math.fsum(cost * value(at) for at, cost in enumerate(matrix.cost))
        )

    request = Request(on_solution=offer, on_bound=search.prove, enough=lambda: False)
    outcomes: list[Outcome] = []
    if supervise(
        search, lambda: outcomes.append(highs.solve(scaled, search, request)), lambda: None
    ):
        raise KeyboardInterrupt
    is_finished, best = any(each.finished for each in outcomes), search.best
    status = "unknown" if best is None else "feasible"
    if is_finished:
        status = "infeasible" if best is None else "optimal"
    bound = search.value if is_finished else search.bound
    lowest = max((row.model_bound or 0.0 for row in others if not row.is_own), default=0.0)
    highest = min(
        (row.objective for row in others if not row.is_own and row.objective is not None),
        default=math.inf,
    )
    warnings = list(search.record.warnings)
    if search.value < lowest - _NOISE * max(lowest, 1) or bound > highest + _NOISE * max(
        highest, 1
    ):
        warnings.append(f"{name} has another optimum than the shop. bs.audit finds out why.")
    return Trial(
        name,
        variables=len(matrix.cost),
        integer_variables=sum(matrix.integer),
        constraints=len(matrix.row_lower),
        terms=len(matrix.columns),
        lp_bound=relaxed[0] if relaxed else None,
        model_bound=round(bound, _DECIMALS) if math.isfinite(bound) else None,
        objective=None if best is None else round(best, _DECIMALS),
        status=status,
        nodes=search.record.nodes[name],
        seconds=round(search.elapsed, 3),
        warnings=tuple(warnings),
        is_own=True,
    )


def _cells(row: Trial) -> list[str]:
    def count(number: int | None) -> str:
        return "-" if number is None else f"{number:,}"

    sizes = row.variables, row.integer_variables, row.constraints, row.terms
    values = row.lp_bound, row.model_bound, row.objective
    return [
        row.method,
        *map(count, sizes),
        *("-" if value is None else figure(value + 0.0) for value in values),
        row.status or "",
        count(row.nodes),
        f"{row.seconds:.2f}",
    ]
