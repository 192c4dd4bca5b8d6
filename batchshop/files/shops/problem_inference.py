"""Problem inference: which problem a table of jobs describes.

It is a paper's problem if that has all the data it needs, and obeys every column and flag.
Otherwise it is `general`.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from batchshop.files.notes import flag, listed
from batchshop.files.shops.read_options import ReadOptions, machine_counts
from batchshop.files.tables.header_matching import MatchQuality, stage_number, unit_in
from batchshop.files.tables.raw_sheets import cell_at, is_empty
from batchshop.files.tables.table import Table
from batchshop.files.tables.total_rows import begins_with_total
from batchshop.files.values.bases import PIECE
from batchshop.files.values.durations import seconds
from batchshop.files.values.labels import label
from batchshop.files.values.numbers import NumberParser, is_number
from batchshop.files.values.units import measures_no_time, unit_of_time
from batchshop.instances.errors import InputError
from batchshop.problems import PROBLEMS, problem_named

GENERAL = "general"

# What each paper's problem uses, besides `id` and `instance`.
USES = {
    "limited-wait": ("time", "capacity", "batch_time", "max_wait"),
    "families": ("family", "time", "weight", "capacity", "batch_time"),
    "parallel-batch": (
        *("time1", "time2", "size", "deterioration"),
        *("capacity", "machines1", "machines2"),
    ),
    "serial-batch": ("count", "time1", "time2", "machines1", "machines2"),
}
OBJECTIVES = dict.fromkeys(USES, "makespan") | {"families": "weighted_completion"}

# The columns that state a rule, each with the value at which it restricts nothing.
_RULES: dict[str, float | None] = {"size": 1, "count": 1, "min_load": 0, "deterioration": 0}
_RULES |= {"release": 0, "min_wait": 0}
_RULES |= dict.fromkeys(("deadline", "max_wait", "max_time", "capacity", "batch_time"))
_WITHOUT = {
    "size": "every job takes one place",
    "count": "every row is one piece",
    "family": "any jobs may share a run or follow each other",
    "weight": "all jobs count alike",
    "release": "every job is ready at time 0",
    "due": "no job counts as late",
    "deadline": "a job may end at any time",
    "machines": "any machine may take any job",
    "min_wait": "a job may move on at once",
    "max_wait": "a job may wait for any time",
    "max_time": "a job may stay in an oven for any time",
    "min_load": "a run may have any load up to the capacity",
    "deterioration": "no machine slows down",
    "capacity": "no stage is an oven",
    "batch_time": "no oven has that time",
    "loads": "no order is cut or kept together",
    "after": "no job waits for another",
    "penalty": "every job is made",
    "within": "a job may take any time from one step to a later one",
    "holds": "no piece takes a resource",
    "lot_time": "it goes in a row for each step",
    "time_per": "it goes in a row for each step, or in the heading of a column of times",
    "route": "there is no sheet of steps",
    "setup_time": "there are no setups. With several stages, they go in --stage, beside the "
    "steps, or in a sheet named setups",
    "machine_count": "the number of machines goes in --machines or --stage",
    "kind": "a stage's kind goes in --stage, or in a sheet named machines",
    "mix_families": "it goes in --stage, or in a sheet named machines",
}
WAYS_TO_USE = {
    "due": "--objective weighted_tardiness would use it",
    "weight": "--objective weighted_completion would use it as importance, "
    "and --column size=HEADER as a load",
}
_OF_TIME = re.compile(r"time|duration")
_NOT_OF_WORK = re.compile(
    r"(?<![a-z])(lead|wait|queue|set.?up|change|due|deliver|ship|start|end|finish.?time|complet|"
    r"release|arriv|ready|idle|down|slack|late|tard|date|max|min[ _i]|limit|trans|travel)|stamp$"
)


def assume_time_column(table: Table) -> None:
    """Takes the one column that plainly holds times, such as "Bake time", if none is known to."""

    def is_time(at: int) -> bool:
        text, unit = table.headings[at].text.lower(), unit_in(table.headings[at].text)
        named = unit_of_time(unit) not in ("", "m") or _OF_TIME.search(text)
        if table.headings[at].field or not named or measures_no_time(unit):
            return False
        cells = (cell_at(line.cells, at) for line in table.lines[:1])
        timed = all(is_number(c) or seconds(c, NumberParser((), ".")) is not None for c in cells)
        return timed and not _NOT_OF_WORK.search(text)

    with suppress(ValueError):
        if not table.has_times:
            (at,) = filter(is_time, range(len(table.headings)))
            table.assume("time", at)


def requested_problem(options: ReadOptions) -> str | None:
    """The problem that was named, or the only one that has the method."""
    if options.problem is not None:
        return GENERAL if options.problem == GENERAL else problem_named(options.problem).name
    if options.method in (None, "auto"):
        return None
    having = [
        name
        for name, problem in PROBLEMS.items()
        if any(method.name == options.method for method in problem.methods)
    ]
    return having[0] if len(having) == 1 else None


def infer_problem(table: Table, options: ReadOptions, more: str = "") -> str:
    """The problem's name. `more` names anything else that describes the shop, such as a sheet."""
    candidate = candidate_problem(table, options)
    unmet = [*filter(None, [more]), *unmet_rules(table, options, candidate)]
    unmet += _unmet_flags(options, candidate)
    if "deterioration" not in table.columns or _states_no_rule(table, "deterioration"):
        return (
            candidate
            if candidate and not unmet and not _skips_stages(table, candidate)
            else GENERAL
        )
    beside = [*filter(None, [more]), *unmet_rules(table, options, "parallel-batch")]
    beside += _unmet_flags(options, "parallel-batch")
    if not {"time1", "time2"} <= set(table.columns):
        beside += [repr(table.heading("time").text)] if "time" in table.columns else ["one stage"]
    if not beside and (
        candidate == "parallel-batch"
        or table.heading("deterioration").match is not MatchQuality.LOOSE
    ):
        return "parallel-batch"
    refuse_deterioration(table, beside[0] if beside else "stages without a capacity")
    return infer_problem(table, options, more)


def refuse_deterioration(table: Table, beside: str) -> None:
    if "deterioration" not in table.columns or _states_no_rule(table, "deterioration"):
        return
    heading = table.heading("deterioration")
    if heading.match is MatchQuality.LOOSE:  # which probably means something else
        table.leave_out("deterioration", f"as deterioration, it cannot go with {beside}")
        return
    raise InputError(
        f"{table.source}: no problem has both {heading.text!r} and {beside}. Leave one out, as "
        f'with --column "ignore={heading.text}", or choose with --problem.'
    )


def candidate_problem(table: Table, options: ReadOptions) -> str | None:
    """The paper's problem whose required data are all there, whatever other rules there are."""
    has = {field for field in table.columns if table.has(field)} | set(options.shop_values)
    if {"time1", "time2"} <= set(table.columns) and "batch_time" not in has:
        counts = options.shop_values.get("machines")
        pair = (
            {"machines1", "machines2"} <= has
            if counts is None
            else len(machine_counts(counts)) == 2
        )
        if pair and "capacity" in has:
            return "parallel-batch"
        return "serial-batch" if pair and "count" in has else None
    if "time" in table.columns and "batch_time" in has:
        return "families" if "family" in has else "limited-wait"
    return None


def unmet_rules(table: Table, options: ReadOptions, problem: str | None) -> Iterator[str]:
    """The headings of the rules that a paper's problem would break."""
    uses = USES.get(problem or "", ())
    for field in table.columns:
        if field in options.shop_values and field in uses:
            continue
        if _is_booked(table, field) or field in ("after", "holds", "penalty", "within"):
            unmet = table.has(field)
        elif field in uses:
            by_job = field in ("max_wait", "batch_time") and problem == "limited-wait"
            unmet = by_job and len(_values(table, field)) > 1
        elif field in ("family", "machines"):
            among_ovens = field == "machines" or "capacity" in uses
            unmet = among_ovens and len(_values(table, field)) > 1
        else:
            unmet = not _states_no_rule(table, field)
        if unmet:
            yield repr(table.heading(field).text)


def _is_booked(table: Table, field: str) -> bool:
    """Whether a column has to be worked out with the order's quantity or its mass."""
    basis = table.heading(field).basis or PIECE
    return field == "loads" or basis.is_rate or (basis != PIECE and table.has("count"))


def leave_out_unused(table: Table, problem: str) -> None:
    for field in table.columns:
        if field in USES[problem] and _is_booked(table, field):
            text = table.heading(field).text
            raise InputError(f"{table.source}: {text!r} needs the problem general, not {problem}")
    for field in list(table.columns):
        if field not in ("id", "instance", *USES[problem]):
            way = f". {WAYS_TO_USE[field]}" if field in WAYS_TO_USE else ""
            table.leave_out(field, consequence(field) + way)


def consequence(field: str) -> str:
    """What it means for the shop that a column is not used, in the words of a note."""
    if field in _WITHOUT:
        return _WITHOUT[field]
    if field.startswith(("time", "@")):
        return "it is no stage of this shop"
    return "each stage has one machine" if field.startswith("machines") else "it has no place here"


def _unmet_flags(options: ReadOptions, problem: str | None) -> list[str]:
    uses = [field.rstrip("12") for field in USES.get(problem or "", ())]
    flags = [flag(name) for name in options.shop_values if name not in uses]
    flags += ["--stage"] * bool(options.stages) + ["--origin"] * (options.origin is not None)
    flags += [flag(name) for name in options.general_only]
    return flags + ["--objective"] * (not options.minimises(OBJECTIVES.get(problem or "", "")))


def _states_no_rule(table: Table, field: str) -> bool:
    if field in _RULES:
        return _values(table, field) <= {_RULES[field]}
    if stage_number(field) is not None:
        return _values(table, field) <= {0}
    return stage_number(field, "machines") is None or _values(table, field) <= {1}


def _skips_stages(table: Table, problem: str) -> bool:
    return "time1" in USES[problem] and any(
        is_empty(cell) and not begins_with_total(line)
        for field in ("time1", "time2")
        for line, cell in zip(table.lines, table.cells(field), strict=True)
    )


def _values(table: Table, field: str) -> set[float | str]:
    """The different values of a column, as far as they can be told before it is read."""
    cells = table.cells(field)
    if len(cells) > 1 and begins_with_total(table.lines[-1]):
        cells = cells[:-1]
    values: set[float | str] = set()
    for text in set(map(label, cells)) - {""}:
        value: float | str = text
        with suppress(ValueError):
            value = text if field in ("family", "machines") else NumberParser().read(text)
        values.add(value)
    return values


def no_table_of_jobs(table: Table) -> InputError:
    if (
        table.lines
        and len(table.headings) > 1
        and not any(map(is_number, table.sheet.header.cells))
    ):
        return InputError(f"{table.top}: {table.missing('time')}")
    cause = "no header was found" if table.sheet.header.cells else "is empty"
    return InputError(
        f"{table.source}: {cause}. A table needs a column of times, such as "
        f"{listed(['time', 'time1', 'Machine 1']).replace(' and ', ' or ')}, or those that "
        "--stage or --column name."
    )
