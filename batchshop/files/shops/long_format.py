"""Long format: a row for each step (operation) of a job or of a shared route."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import groupby, pairwise

from batchshop.files.machine_groups import machine_groups
from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft, ShopDraft, StageDraft
from batchshop.files.shops.jobs import (
    JOB_EXTRAS,
    JOB_VALUES,
    STEP_RULES,
    JobDraft,
    StepDraft,
    machine_list,
)
from batchshop.files.shops.machines import machine_count, take_stage_values
from batchshop.files.shops.measures import measure_fields, take_measures
from batchshop.files.shops.read_options import ReadOptions
from batchshop.files.tables.row_parsing import Faults, Row, one_value
from batchshop.files.tables.table import Table
from batchshop.files.values.labels import key as keyword
from batchshop.files.values.labels import label
from batchshop.files.values.numbers import NumberParser, is_number
from batchshop.instances.errors import InputError
from batchshop.instances.general.values import MOST_STAGES

_OF_A_STEP = ("family", *STEP_RULES, "machines", "holds", "lot_time", "within")
_OF_A_ROW = ("id", "route", "step", "stage", "time", "time_per", "machine", "setup_time")
STEP_FIELDS = (*_OF_A_ROW, *_OF_A_STEP)
STAGE_FIELDS = ("capacity", "min_load", "kind", "mix_families", "machine_count")

_NUMBERED = re.compile(r"(?:\W*|(?:.*[\W\d_])?(?:o|op|opn|oper|operation|step|seq|task)[\W_]*)\d")

Owner = tuple[str, str]  # "id" or "route", and the name
StepGroups = dict[Owner, list[list[Row]]]  # each step's rows, in the route's order


def is_table_of_steps(table: Table, options: ReadOptions) -> bool:
    """Whether its rows are steps and not jobs."""
    has = {field for field in table.columns if table.has(field)}
    if not has & {"step", "stage", "machine"} or not {"id", "time"} <= set(table.columns):
        return False
    ids = list(map(label, table.filled("id")))
    if len(set(ids)) < len(ids):
        return True
    return "batch_time" not in {*has, *options.shop_values} and (
        "stage" in has or {"step", "machine"} <= has
    )


def refuse_steps_without_jobs(table: Table) -> None:
    """Refuses rows that look like a step's choices of machine, but that would each be a job."""
    steps = list(map(label, table.filled("step")))
    if "id" not in table.columns and table.has("machine") and len(set(steps)) < len(steps):
        text = table.heading("step").text
        raise InputError(
            f"{table.top}: {text!r} has rows for several machines, but no column names their job. "
            f'Add one. If each step is a job, say --column "id={text}" --column "step={text}".'
        )


def group_steps(rows: list[Row], faults: Faults) -> StepGroups:
    by_owner: dict[Owner, list[Row]] = {}
    for row in rows:
        if field := next((field for field in ("id", "route") if field in row.text), None):
            by_owner.setdefault((field, row.text[field]), []).append(row)
        else:
            column = "id" if "id" in row.table.columns else "route"
            faults.add(row, column, "is empty, but a step needs its job or its route")
    if repeating := next((own for own in by_owner.values() if len(own) > 1), None):
        _note_no_steps(repeating[0].table)
    groups = {owner: _in_order(own, faults) for owner, own in by_owner.items()}
    _note_side_by_side([step for own in groups.values() for step in own])
    return groups


def _note_side_by_side(steps: list[list[Row]]) -> None:
    """Rows with one number are choices. But a number in a sequence may also be a level of parts."""
    several = [rows for rows in steps if len(rows) > 1]
    if not several or several[0][0].table.is_saved_shop or "stage" in several[0][0].text:
        return
    row = several[0][0]
    if keyword(row.table.heading("step").text).startswith("seq"):
        notice(
            f"{row.place('step')}: rows with the same number are choices, of which one is done. If "
            "all are done, side by side, make each a job, and name them under 'after' for what "
            "follows."
        )


def _note_no_steps(table: Table) -> None:
    if table.has("step"):
        return
    ways = [
        " To make rows choices of machine, give them the same number in a column step."
        * table.has("machine"),
        " If a column gives their order, name it with --column step=HEADER." * bool(table.ignored),
    ]
    if any(ways):
        cause = "has no column step, so a job's rows are done one after another, as they stand"
        notice(f"{table.source}: {cause}.{''.join(ways)}")


def _in_order(rows: list[Row], faults: Faults) -> list[list[Row]]:
    """Groups a job's rows by step, in the order of numbers such as 20, OP20 or 0020-Mix.

    Other steps come as they stand.
    """
    names = [row.text.get("step") for row in rows]
    if not any(names):
        return [[row] for row in rows]
    for row in rows:
        if "step" not in row.text:
            faults.add(row, "step", "is empty, but other steps of this route have a number")
    if all(map(is_number, names)):
        with suppress(ValueError):
            numbers = NumberParser()
            rows = sorted(rows, key=lambda row: numbers.read(row.text["step"]))
    elif all(map(_figures, rows)) and (ordered := sorted(rows, key=_figures)) != rows:
        if all(_NUMBERED.match(row.text["step"].lower()) for row in rows):
            notice(f"{rows[0].table.source}: steps come in the order of the numbers in their names")
            rows = ordered
        else:  # such as Kiln 2 and then Kiln 1
            notice(
                f"{rows[0].table.source}: steps with names come in the order of their rows, "
                "whatever figures the names hold. Plain numbers would set another order."
            )
    return [list(own) for _, own in groupby(rows, lambda row: row.text.get("step"))]


def _figures(row: Row) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d{1,18}", row.text.get("step", ""))]


def place_steps(groups: StepGroups, shop: ShopDraft, faults: Faults, *, listed: bool) -> None:
    """Gives every row its stage. Unless a sheet has `listed` the stages, this creates them."""
    steps = [step for own in groups.values() for step in own]
    joined = {} if listed else _stages_of_machines(steps)
    for row in (row for step in steps for row in step):
        machines = _machines_of(row, shop if listed else ())
        if "stage" not in row.text:
            if machines and listed:
                stage = shop.owner(machines[0], row, "machine", faults)
                row.text["stage"] = stage.id if stage else ""
            elif machines:
                row.text["stage"] = joined[machines[0]]
            elif "stage" not in row.table.columns and not is_number(row.text.get("step", "0")):
                row.text["stage"] = row.text["step"]
            else:
                column = next((f for f in ("stage", "machine") if f in row.table.columns), "")
                faults.add(row, column, "a step needs a stage or a machine")
        if name := row.text.get("stage"):
            stage = shop.in_cell(row, faults) if listed else shop.stage(name, row)
            row.text["stage"] = stage.id if stage else ""
    if not listed and not faults:
        shop.stages = {name: shop.stages[name] for name in _flow_order(groups, shop)}


def _flow_order(groups: StepGroups, shop: ShopDraft) -> list[str]:
    """The stages in topological order of the routes or, with a cycle, as first mentioned."""
    before: dict[str, set[str]] = {name: set() for name in shop.stages}
    for own in groups.values():
        for first, then in pairwise(step[0].text["stage"] for step in own):
            before[then] |= {first} - {then}
    order: list[str] = []
    while before and len(shop) <= MOST_STAGES:
        if not (free := [name for name, own in before.items() if own.isdisjoint(before)]):
            break
        order.append(free[0])
        del before[free[0]]
    return list(shop.stages) if before else order


def _machines_of(row: Row, stages: Iterable[StageDraft] = (), *fields: str) -> list[str]:
    cells = (row.text[field] for field in fields or ("machine", "machines") if field in row.text)
    return [name for cell in cells for name in machine_list(cell, stages)]


def _stages_of_machines(steps: list[list[Row]]) -> dict[str, str]:
    """Returns a stage for each machine that has none: the choices for one step make a stage."""
    groups = machine_groups(
        [name for row in step if "stage" not in row.text for name in _machines_of(row)]
        for step in steps
    )
    return {name: stage for own in groups for stage in ["/".join(sorted(own))] for name in own}


def rows_by_stage(rows: list[Row], shop: ShopDraft) -> dict[StageDraft, list[Row]]:
    found: dict[StageDraft, list[Row]] = {}
    for row in rows:
        found.setdefault(shop.stages[row.text["stage"]], []).append(row)
    return found


def take_stage_columns(stage: StageDraft, rows: list[Row], faults: Faults) -> None:
    """Sets a stage's kind, number of machines and so on from the columns beside its steps."""
    take_stage_values(stage, rows, faults)
    row = one_value(rows, "machine_count", f"the stage {stage.id!r}", faults)
    if row and (count := machine_count(row, faults)):
        stage.set("machines", count, row, "machine_count")


def take_machine_names_and_loads(stage: StageDraft, rows: list[Row], faults: Faults) -> None:
    """Names a stage's machines as its steps do, and sets their capacities and minimum loads."""
    stage.name_machines({name: row for row in rows for name in _machines_of(row, [stage])})
    for key in ("capacity", "min_load"):
        filled = [row for row in rows if key in row.number]
        if key in stage.values or not filled:
            continue
        parts: dict[Draft, list[Row]] = {}
        differ = len({row.number[key] for row in filled}) > 1
        for row in filled:
            name = stage.find_machine(row.text.get("machine", "")) if differ else None
            part = stage.each_machine()[stage.machine_ids().index(name)] if name else stage
            parts.setdefault(part, []).append(row)
        for part, own in parts.items():
            if first := one_value(own, key, "an oven", faults):
                part.take(first, key)


def route_of(
    steps: list[list[Row]], shop: ShopDraft, faults: Faults, by_job: Collection[str] = ()
) -> list[StepDraft]:
    """Returns the steps. One at a stage whose times are given `by_job` may be without its own."""
    return [step for rows in steps if (step := _step(rows, shop, faults, by_job))]


def _step(
    rows: list[Row], shop: ShopDraft, faults: Faults, by_job: Collection[str]
) -> StepDraft | None:
    step = StepDraft(rows[0], stage=shop.stages[rows[0].text["stage"]], rows=rows)
    step.take_data(rows)
    for key in ("stage", "time_per", *_OF_A_STEP):
        if len(rows) == 1 and key not in rows[0].table.columns:
            continue
        if (row := one_value(rows, key, "a step", faults)) and key in _OF_A_STEP:
            own = _known(row, key, step.stage, faults) if key == "machines" else row.get(key)
            step.set(key, own, row)
    times: dict[str, float] = {}
    for row in rows:
        time = row.number.get("time", step.stage.for_steps.values.get("time"))
        if (
            time is None
            and len(rows) == 1
            and step.stage.id in by_job
            and "machine" not in row.text
        ):
            return step
        if not isinstance(time, int | float):
            faults.add(row, "time", "is empty, but needs a value")
        elif time == 0 and not (step.values.get("lot_time") or row.number.get("setup_time")):
            notice(f"{row.table.source}: the rows whose time is 0 are left out")
        elif "machine" in row.text:
            for name in _known(row, "machine", step.stage, faults):
                if name in times:
                    faults.add(row, "machine", f"{name!r} has another row for this step")
                times[name] = time
                if time < 0 or "time" not in step.values:
                    step.set("time", times, row)
        elif len(rows) > 1:
            cause = "has several rows, which are its choices of machine, but this one names none"
            faults.add(row, "step", f"step {row.text.get('step')} {cause}")
        else:
            step.set("time", time, row)
    return step if "time" in step.values else None


def _known(row: Row, field: str, stage: StageDraft, faults: Faults) -> list[str]:
    names = []
    for name in _machines_of(row, [stage], field):
        if found := stage.find_machine(name):
            names.append(found)
        else:
            faults.add(row, field, stage.machine_names().unknown(name))
    return names


def jobs_in(groups: StepGroups, shop: ShopDraft, faults: Faults) -> list[JobDraft]:
    """The jobs of a table of steps, where there is no sheet of jobs."""
    for (field, _), own in groups.items():
        if field == "route":
            faults.add(own[0][0], field, "is the step of a route, but no sheet of jobs takes it")
    faults.stop_if_any()
    return [_job(own, shop, faults) for own in groups.values()]


def _job(steps: list[list[Row]], shop: ShopDraft, faults: Faults) -> JobDraft:
    """A job from the rows of its steps. If they name only one family, that is the job's."""
    rows = [row for step in steps for row in step]
    job = JobDraft(rows[0], rows=rows)
    families = {row.text["family"] for row in rows if "family" in row.text}
    for key in (*JOB_VALUES, *JOB_EXTRAS):
        own = key in rows[0].table.columns and (key != "family" or len(families) == 1)
        if own and (row := one_value(rows, key, f"the job {rows[0].text['id']!r}", faults)):
            job.take(row, key)
    for field in ("measures", *measure_fields(rows[0].table)):
        if row := one_value(rows, field, f"the job {rows[0].text['id']!r}", faults):
            take_measures(job, row, "measures", faults)
    job.take_data(rows, but="step")
    job.steps = route_of(steps, shop, faults)
    for step in job.steps:
        step.take_data(step.rows, but="job")
    for step in job.steps if "family" in job.values else ():
        step.values.pop("family", None)
    return job
