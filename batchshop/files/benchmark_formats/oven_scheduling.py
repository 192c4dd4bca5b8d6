"""The oven scheduling problem of Lackner et al. (2023), from its MiniZinc data."""

from batchshop.files.benchmark_formats.dzn import DznParser
from batchshop.files.benchmark_formats.line_numbers import LocatedInt, ParseError
from batchshop.files.notes import notice
from batchshop.instances.fields import MOST_JOBS, MOST_MACHINES
from batchshop.instances.general.values import MOST_FAMILIES

_MULTIPLIERS = {
    "oven_time": "mult_factor_total_runtime",
    "tardy_jobs": "mult_factor_finished_toolate",
    "setup_time": "mult_factor_total_setuptimes",
    "setup_cost": "mult_factor_total_setupcosts",
}
_SHOP = """
    l a setup_costs setup_times m min_cap max_cap initState s m_a_s m_a_e
    n eligible_machine earliest_start latest_end min_time max_time size attribute
"""
# These follow from the rest, and only size the variables of the authors' models.
_DERIVED = """
    upper_bound_integer_objective running_time_bound
    min_duration max_duration max_setup_time max_setup_cost
"""


def read(text: str) -> dict[str, object]:
    data = DznParser(text, {*_SHOP.split(), *_DERIVED.split(), *_MULTIPLIERS.values()})
    families, ovens = data.number("a", 1, MOST_FAMILIES), data.number("m", 1, MOST_MACHINES)
    stage, jobs = _stage(data, families, ovens), _jobs(data, families, ovens)
    factors = {term: data.number(name) for term, name in _MULTIPLIERS.items()}
    objective = {term: factor for term, factor in factors.items() if factor}
    data.note_unknown()
    return {"objective": objective or factors, "stages": [stage], "jobs": jobs}


def _stage(data: DznParser, families: int, ovens: int) -> dict[str, object]:
    """A setup matrix may have one more row, for an oven that starts in none of the families."""
    setups = {
        key: data.matrix(f"{key}s", (families, families + 1), families)
        for key in ("setup_cost", "setup_time")
    }
    states = data.numbers("initState", ovens, 1, min(map(len, setups.values())))
    tables = {
        key: {
            f"F{before}": {f"F{after}": value for after, value in enumerate(row, 1)}
            for before, row in enumerate(matrix[: max(families, *states)], 1)
        }
        for key, matrix in setups.items()
    }
    loads = data.numbers("min_cap", ovens), data.numbers("max_cap", ovens, 1)
    columns = zip(*loads, states, _calendars(data, ovens), strict=True)
    machines = [
        {
            "id": f"O{number}",
            "capacity": most,
            "min_load": least or None,
            "last_family": f"F{state}",
            "open": windows,
        }
        for number, (least, most, state, windows) in enumerate(columns, 1)
    ]
    return {"id": "oven", "kind": "oven", "machines": machines, **tables}


def _calendars(data: DznParser, ovens: int) -> list[list[list[LocatedInt]]]:
    horizon, shifts = data.number("l", 1), data.number("s", 1)
    starts, ends = (data.matrix(name, [ovens], shifts) for name in ("m_a_s", "m_a_e"))
    if any(end > horizon for row in ends for end in row):
        notice(f"the ovens close at the horizon l={horizon}, though m_a_e reaches further")
    return [_windows(*rows, horizon) for rows in zip(starts, ends, strict=True)]


def _windows(
    starts: list[LocatedInt], ends: list[LocatedInt], horizon: LocatedInt
) -> list[list[LocatedInt]]:
    """Returns an oven's windows in order, without the empty ones that pad the file's rows."""
    windows = []
    for start, end in sorted(zip(starts, ends, strict=True)):
        if end < start:
            cause = f"a window ends at {end}, before its start {start} on line {start.line}"
            raise ParseError(end.line, f"m_a_e: {cause}")
        if start < min(end, horizon):
            windows.append([start, min(end, horizon)])
    return windows


def _jobs(data: DznParser, families: int, ovens: int) -> list[dict[str, object]]:
    count = data.number("n", 1, MOST_JOBS)
    columns = zip(
        data.sets("eligible_machine", count, ovens),
        data.numbers("earliest_start", count),
        data.numbers("latest_end", count),
        data.numbers("min_time", count, 1),
        data.numbers("max_time", count, 1),
        data.numbers("size", count, 1),
        data.numbers("attribute", count, 1, families),
        strict=True,
    )
    jobs: list[dict[str, object]] = []
    for eligible, release, due, time, longest, size, family in columns:
        machines = [f"O{number}" for number in eligible]
        step = {"stage": "oven", "time": time, "max_time": longest, "machines": machines}
        jobs.append(
            {"family": f"F{family}", "size": size, "release": release, "due": due, "steps": [step]}
        )
    return jobs
