"""Wide format: a row for each job, with a column of processing times for each stage."""

from collections.abc import Mapping
from typing import NamedTuple

from batchshop.files.notes import listed, notice
from batchshop.files.shops.drafts import ShopDraft
from batchshop.files.shops.jobs import StepDraft
from batchshop.files.shops.paper_problems import family_values
from batchshop.files.shops.problem_inference import consequence
from batchshop.files.shops.read_options import ReadOptions, machine_counts
from batchshop.files.tables.header_matching import STAGE_MARK, stage_number
from batchshop.files.tables.row_parsing import Faults, Row, one_value
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.labels import key
from batchshop.instances.errors import InputError

_BATCH = "batch_time"


class TimeColumns(NamedTuple):
    """The field that holds each stage's times, and those fields that the table must have."""

    fields: dict[str, str]
    required: list[str]


def time_columns_of(
    table: Table, options: ReadOptions, stages: list[str], *, routed: bool
) -> TimeColumns:
    """Finds the column of times for each stage.

    `stages` are those of the sheet `machines`. `routed` says that there is a sheet of steps, from
    which jobs may take their times instead.
    """
    numbered = [field for field in table.columns if stage_number(field) is not None]
    numbered.sort(key=lambda field: stage_number(field) or 0)
    plain = ["time"] * ("time" in table.columns)
    if plain and len(numbered) == 1 and not (stages or options.stages) and table.has(numbered[0]):
        names = listed(table.heading(field).text for field in (*plain, *numbered))
        raise InputError(f"{table.top}: are {names} two stages? Name the stages with --stage.")
    unnamed = numbered if len(numbered) > 1 else plain or numbered
    if stages or options.stages or routed:
        layout = _named(table, options, stages, unnamed, routed=routed)
    else:
        layout = _unnamed(table, options, unnamed)
    for field in (*plain, *numbered, _BATCH):
        if field not in layout.fields.values():
            table.leave_out(field, consequence(field))
    return layout


def _named(
    table: Table, options: ReadOptions, stages: list[str], unnamed: list[str], *, routed: bool
) -> TimeColumns:
    names = stages or [flag.name for flag in options.stages]
    fields = {name: STAGE_MARK + name for name in names}
    if len(unnamed) == len(names) and set(fields.values()).isdisjoint(table.columns):
        fields = dict(zip(names, unnamed, strict=True))
    timed = {key(flag.name) for flag in options.stages if "time" in flag.values}
    if stages or routed:
        return TimeColumns(fields, [])
    lacking = [
        name for name in names if key(name) not in timed and fields[name] not in table.columns
    ]
    if len(lacking) == 1 and unnamed == ["time"] and len(timed) == len(names) - 1:
        fields[lacking[0]] = "time"
    return TimeColumns(fields, [field for name, field in fields.items() if key(name) not in timed])


def _unnamed(table: Table, options: ReadOptions, times: list[str]) -> TimeColumns:
    if _BATCH in options.shop_values or table.has(_BATCH):
        if len(times) > 1:
            named = (
                "--batch-time"
                if _BATCH in options.shop_values
                else repr(table.heading(_BATCH).text)
            )
            raise InputError(f"{table.source}: {batch_time_among_stages(named)}")
        if times or _BATCH in options.shop_values:
            time = times[0] if times else "time"
            return TimeColumns({"oven": _BATCH, "machine": time}, [time])
        return TimeColumns({"oven": _BATCH}, [_BATCH])
    if len(times) > 1:
        return TimeColumns({_stage_name(table, field): field for field in times}, times)
    time = times[0] if times else "time"
    if "capacity" in options.shop_values or table.has("capacity"):
        if times:
            notice(
                f"{table.source}: the shop is {_ovens(table, options)}, and "
                f"{table.heading(time).text!r} is the time in the oven. With --batch-time, it is "
                "an oven of that time and then a machine."
            )
        return TimeColumns({"oven": time}, [time])
    return TimeColumns({"machine": time}, [time])


def _ovens(table: Table, options: ReadOptions) -> str:
    if "machines" not in options.shop_values:
        several = table.has("machines") or table.has("machines1")
        return "one stage of ovens" if several else "one oven"
    count = machine_counts(options.shop_values["machines"])[0]
    return "one oven" if count == 1 else f"{count} ovens side by side"


def batch_time_among_stages(named: str) -> str:
    return (
        f"{named} is for one oven before one machine, and this shop has other stages. "
        'Name them all, as in --stage "Oven:capacity=4,time=8" --stage time1.'
    )


def _stage_name(table: Table, field: str) -> str:
    name = table.heading(field).name
    return f"stage {stage_number(field)}" if key(name).startswith(("time", "p", "t", "d")) else name


def add_stages(layout: TimeColumns, table: Table, shop: ShopDraft, *, routed: bool) -> None:
    for name, field in layout.fields.items():
        if routed and field not in table.columns:
            continue
        stage = shop.stage(name, table.source)
        if _BATCH in layout.fields.values():
            stage.set("kind", "oven" if field == _BATCH else "single", table.source)


def take_batch_times(
    rows: list[Row], options: ReadOptions, converter: UnitConverter, faults: Faults
) -> None:
    """Gives each row the time of the flag, or else of its family, or else of the shop."""
    given = options.batch_times(converter) if _BATCH in options.shop_values else {}
    if isinstance(given, Mapping):
        times = family_values(rows, _BATCH, faults) | given
        filled = {row.number[_BATCH] for row in rows if _BATCH in row.number}
        shared = None
        if len(filled) == 1 and "family" not in rows[0].table.columns:
            shared = one_value(rows, _BATCH, "the shop", faults)
    for row in rows:
        family = row.text.get("family", "")
        if not isinstance(given, Mapping):
            row.number[_BATCH] = given
        elif family in times:
            row.number[_BATCH] = times[family]
        elif shared:
            row.number[_BATCH] = shared.number[_BATCH]
        elif _BATCH not in row.number and (given or family):
            faults.add(row, "family", f"the family {family!r} has no batch_time")


def steps_in(row: Row, layout: TimeColumns, shop: ShopDraft) -> list[StepDraft]:
    """An empty or 0 time skips the stage. A stage's own time is for the jobs that have none."""
    steps = []
    for name, field in layout.fields.items():
        step = StepDraft(row, stage=shop.stage(name, row), rows=[row])
        shared = step.stage.for_steps
        if row.number.get(field):
            step.set("time", row.number[field], row, field)
        elif field not in row.number and shared.values.get("time"):
            step.set("time", shared.values["time"], shared.sources["time"][0])
        if step.values:
            steps.append(step)
    return steps
