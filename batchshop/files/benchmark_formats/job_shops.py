"""The classic formats: OR-Library's job shops, Taillard's, and flexible and complex job shops."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from batchshop.files.benchmark_formats.line_numbers import LocatedInt, ParseError
from batchshop.files.benchmark_formats.number_lines import NumberLines, is_figure, of_width
from batchshop.files.machine_groups import machine_groups
from batchshop.files.notes import notice
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.fields import MOST_JOBS, MOST_MACHINES
from batchshop.instances.wording import counted

CJS_OBJECTIVES = {"TWT": "weighted_tardiness", "TWC": "weighted_completion", "MAKESPAN": "makespan"}
_INNER_CAPTIONS = "processing times", "times", "machines"
_LEFT_OUT = "the operations whose time is 0 are left out"
_PASSING = (
    "jobs may pass each other between machines, so the optimum may lie below the published one, "
    "which is for the same order on every machine"
)

_Document = dict[str, object]
_Choices = dict[LocatedInt, LocatedInt]  # an operation's time on each machine that can do it


def read_jsp(text: str) -> _Document:
    """OR-Library: the numbers of jobs and machines, then for each job its machines and times."""
    lines = NumberLines(text)
    lines.caption()
    jobs, machines = _sizes(lines, 2)
    rows = list(lines.rows(jobs, None, "machines and times"))
    for number, row in enumerate(rows, 1):
        of_width(
            row,
            2 * machines if len(row) % 2 else len(row),
            f"the machines and times of job {number}",
        )
    _end_of_first(lines, jobs, "job")
    if odd := next((row for row in rows if len(row) != 2 * machines), None):
        count = counted(len(odd) // 2, "operation")
        notice(f"the job on line {odd[0].line} has {count}, and not one for each machine")
    elif len({tuple(row[::2]) for row in rows}) == 1 < min(jobs, machines):
        notice(_PASSING)
    return _job_shop([row[::2] for row in rows], [row[1::2] for row in rows], machines)


def read_taillard(text: str) -> _Document:
    """A flow shop has a row of times for each machine. A job shop has times, then machines."""
    lines = NumberLines(text)
    is_bare = not lines.caption()
    jobs, machines = _sizes(lines, 6)
    caption = lines.caption()
    # Without captions, only the number of rows tells a flow shop from a job shop.
    has_row_for_each_machine = (
        is_bare and not caption and len(lines.ahead) == jobs and _row_count(text) == machines + 1
    )
    if "processing times" not in caption and not has_row_for_each_machine:
        times = list(lines.rows(jobs, machines, "times"))
        lines.caption()
        routes = list(lines.rows(jobs, machines, "machines"))
        _end_of_first(lines, jobs, "job")
        return _job_shop(routes, times, machines)
    if "machine seed" in text.lower():
        raise ParseError(jobs.line, "is an open shop, but a job's steps need an order")
    by_machine = list(lines.rows(machines, jobs, "times", "machine"))
    _end_of_first(lines, machines, "machine")
    notice(_PASSING)
    return _shop([range(1, machines + 1)] * jobs, list(zip(*by_machine, strict=True)))


def read_fjs(text: str) -> _Document:
    """Brandimarte: a job's row counts its operations, and each of those its machines."""
    lines = NumberLines(text)
    jobs, machines = _sizes(lines, 3)
    routes = [_operations(row[1:], row[0]) for row in lines.rows(jobs, None, "operations")]
    lines.require_end(jobs)
    if not all(_takes_time(choices) for route in routes for choices in route):
        notice(_LEFT_OUT)
        routes = [[own for own in route if _takes_time(own)] for route in routes]
    operations = [choices for route in routes for choices in route]
    _require_numbered([machine for choices in operations for machine in choices], machines)
    groups = {f"S{at}": group for at, group in enumerate(_groups(operations), 1)}
    stage_of = {machine: stage for stage, group in groups.items() for machine in group}
    return {
        "objective": "makespan",
        "stages": [
            {"id": stage, "machines": [{"id": f"M{machine}"} for machine in group]}
            for stage, group in groups.items()
        ],
        "jobs": [{"steps": [_step(choices, stage_of) for choices in route]} for route in routes],
    }


def read_cjs(text: str) -> _Document:
    """Knopp et al.: the sizes, the objective, then jobs, capacities, families and setup times."""
    lines = NumberLines(text)
    jobs, machines, families = lines.take(3, "the numbers of jobs, machines and families")
    line, (word, *more) = lines.words("the objective")
    if more or word.upper() not in CJS_OBJECTIVES:
        raise ParseError(line, str(unknown("objective", word[:20], CJS_OBJECTIVES)))
    objective = CJS_OBJECTIVES[word.upper()]
    rows = list(lines.rows(jobs.within("the number of jobs", 1, MOST_JOBS), None, "route"))
    capacities = [
        row[0].within("a capacity", 1) for row in lines.rows(machines, 1, "capacity", "machine")
    ]
    recipes = [_operations(row, 1)[0] for row in lines.rows(families, None, "times", "family")]
    setups = list(lines.rows(families, families, "setup times", "family"))
    lines.require_end(families, "family")
    for machine in (machine for choices in recipes for machine in choices):
        machine.within("a machine", 0, machines - 1)

    groups = {f"S{group[0]}": group for group in _groups(recipes)}
    stage_of = {machine: stage for stage, group in groups.items() for machine in group}
    steps = [_step(own, stage_of) | {"family": f"F{at}"} for at, own in enumerate(recipes)]
    stages = []
    for stage, group in groups.items():
        own = [family for family, step in enumerate(steps) if step["stage"] == stage]
        stages.append({"id": stage} | _equipment(group, capacities) | _setups(own, setups))
    dated = objective == "weighted_tardiness"
    return {
        "objective": objective,
        "stages": stages,
        "jobs": [_cjs_job(row, steps, dated=dated) for row in rows],
    }


def from_instance(text: str, which: str) -> str:
    """Returns the text with all but one of its instances blanked, so that lines keep their numbers.

    An instance is known by its number, or by the name after the word "instance" in its caption.
    """
    lines, starts, names = NumberLines(text), list[int](), list[str]()
    while lines.ahead:
        line, caption = lines.line, lines.caption().split()
        # Taillard's files also have captions within an instance.
        is_inner = starts and " ".join(caption).strip(": ") in _INNER_CAPTIONS
        if lines.ahead and (not starts or (caption and not is_inner)):
            starts.append(line)
            named = [name for word, name in pairwise(caption) if word == "instance"]
            names.append(named[-1] if named else str(len(starts)))
        if lines.ahead:
            lines.words("its numbers")
    numbers = {str(number): number for number in range(1, len(starts) + 1)}
    if (
        number := (numbers | dict(zip(names, numbers.values(), strict=True))).get(which.lower())
    ) is None:
        raise InputError(f"--sheet: {unknown('instance', which, names)}")
    first, end = [*starts, text.count("\n") + 2][number - 1 : number + 1]
    return "\n" * (first - 1) + "\n".join(text.split("\n")[first - 1 : end - 1])


def _row_count(text: str) -> int:
    return sum(bool(line.partition("#")[0].strip()) for line in text.split("\n"))


def _sizes(lines: NumberLines, longest: int) -> tuple[LocatedInt, LocatedInt]:
    """The numbers of jobs and machines. Any seeds, bounds or averages after them are not needed."""
    line, words = lines.words("the numbers of jobs and machines")
    if not 2 <= len(words) <= longest or not all(map(is_figure, words)):
        raise ParseError(line, "expected the numbers of jobs and machines")
    jobs, machines = (LocatedInt.of(word, line) for word in words[:2])
    return (
        jobs.within("the number of jobs", 1, MOST_JOBS),
        machines.within("the number of machines", 1, MOST_MACHINES),
    )


def _end_of_first(lines: NumberLines, count: LocatedInt, noun: str) -> None:
    """Requires the file to end here, unless the caption of another instance follows.

    These sets are published with many instances in a file.
    """
    if lines.caption() and lines.ahead:
        line = lines.line
        try:
            _sizes(lines, 6)
        except ParseError:
            raise ParseError(line, "follows the last row, and begins no other instance") from None
        notice(
            f"only the first instance is read. Another begins on line {line}. "
            "--sheet chooses one, by its number or its name."
        )
    else:
        lines.require_end(count, noun)


def _require_numbered(named: Sequence[LocatedInt], machines: int) -> None:
    first = 0 if 0 in named else 1
    for machine in named:
        machine.within("a machine", first, first + machines - 1)


def _job_shop(
    routes: list[list[LocatedInt]], times: list[list[LocatedInt]], machines: int
) -> _Document:
    _require_numbered([machine for route in routes for machine in route], machines)
    return _shop(routes, times)


def _shop(routes: Sequence[Sequence[int]], times: Sequence[Sequence[int]]) -> _Document:
    if any(0 in own for own in times):
        notice(_LEFT_OUT)
    return {
        "objective": "makespan",
        "stages": [{"id": f"M{m}"} for m in sorted({m for route in routes for m in route})],
        "jobs": [
            {"steps": [{"stage": f"M{m}", "time": t} for m, t in zip(*job, strict=True) if t]}
            for job in zip(routes, times, strict=True)
        ],
    }


def _operations(figures: list[LocatedInt], count: int) -> list[_Choices]:
    """Reads operations: each is a number of machines, and that many pairs of machine and time."""
    line = count.line if isinstance(count, LocatedInt) else figures[0].line
    operations: list[_Choices] = []
    at = 0
    while at < len(figures):
        size = figures[at].within("an operation's number of machines", 1)
        pairs = figures[at + 1 : at + 1 + 2 * size]
        slowest_first = sorted(zip(pairs[::2], pairs[1::2], strict=False), key=lambda own: -own[1])
        operations.append(dict.fromkeys(pairs[::2], size) | dict(slowest_first))
        if len(pairs) < 2 * size:
            cause = f"should have {size} machines, each with a time"
            raise ParseError(line, f"operation {len(operations)} {cause}")
        if len(operations[-1]) < size:
            notice(f"line {line} names a machine twice for one operation. Its shorter time counts.")
        at += 1 + 2 * size
    if len(operations) != count:
        raise ParseError(line, f"the operations should number {count}, not {len(operations)}")
    return operations


def _takes_time(choices: _Choices) -> bool:
    """Whether an operation has to be planned. It need not be if a machine does it in no time."""
    return 0 not in choices.values()


def _groups(operations: Iterable[_Choices]) -> list[list[LocatedInt]]:
    return sorted(map(sorted, machine_groups(map(list, operations))))


def _step(choices: _Choices, stage_of: Mapping[LocatedInt, str]) -> _Document:
    times = {f"M{machine}": time for machine, time in choices.items()}
    return {"stage": stage_of[next(iter(choices))], "time": times}


def _equipment(group: Sequence[int], capacities: Sequence[int]) -> _Document:
    if all(capacities[machine] == 1 for machine in group):
        return {"machines": [{"id": f"M{machine}"} for machine in group]}
    return {"kind": "oven", "machines": [{"id": f"M{m}", "capacity": capacities[m]} for m in group]}


def _setups(families: Sequence[int], times: Sequence[Sequence[int]]) -> _Document:
    rows = {f"F{a}": {f"F{b}": times[a][b] for b in families if times[a][b]} for a in families}
    return {"setup_time": {family: row for family, row in rows.items() if row} or 0}


def _cjs_job(row: list[LocatedInt], steps: Sequence[_Document], *, dated: bool) -> _Document:
    length = row[3].within("the number of operations", 1) if len(row) > 3 else 1
    what = "a release, a due date, a weight, the number of operations and their families"
    release, due, weight, _, *route = of_width(row, 4 + length, what)
    own = [steps[family.within("a family", 0, len(steps) - 1)] for family in route]
    return {"release": release, "due": due if dated else None, "weight": weight, "steps": own}
