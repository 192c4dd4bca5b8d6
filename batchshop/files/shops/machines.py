"""Reading stages and machines from the sheet `machines`, from columns and from flags."""

from collections.abc import Iterable

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft, ShopDraft, StageDraft
from batchshop.files.shops.name_matching import NameIndex
from batchshop.files.shops.read_options import ReadOptions, machine_counts
from batchshop.files.tables.header_matching import STAGE_MARK, stage_number
from batchshop.files.tables.row_parsing import Faults, Row, one_value
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.labels import label, yes_or_no
from batchshop.instances.errors import InputError
from batchshop.instances.fields import MOST_MACHINES

DEFAULT = "(default)"  # as a machine's name, marks the row of its stage's defaults
OF_A_MACHINE = ("capacity", "min_load", "last_family")
_OF_A_STEP = ("time", "min_wait", "max_wait")


def stage_names(machines: Table, jobs: Table | None, options: ReadOptions) -> list[str]:
    """The stage of each row of the sheet `machines`.

    Without a column `stage`, each machine is a stage of its own. But if the jobs have a single
    column `time`, or --stage names one other stage, the machines are parallel ones at one stage.
    """
    if "stage" in machines.columns:
        return [label(cell) for cell in machines.cells("stage")]
    own = NameIndex("machine", map(label, machines.filled("machine")))
    if jobs and len(options.stages) == 1 and not own.find((flag := options.stages[0]).name):
        by_machine = any(own.find(field.removeprefix(STAGE_MARK)) for field in jobs.columns)
        if not by_machine and (jobs.has_times or "time" in flag.values):
            return [flag.name] * len(machines.lines)
    if "machine" in machines.columns and not (jobs and "time" in jobs.columns):
        return [label(cell) for cell in machines.cells("machine")]
    return ["oven" if machines.has("capacity") else "machine"] * len(machines.lines)


def read_machines(rows: list[Row], names: list[str], shop: ShopDraft, faults: Faults) -> None:
    """A row is a machine or, with a number of machines, several alike."""
    by_stage: dict[StageDraft, list[Row]] = {}
    for row, name in zip(rows, names, strict=True):
        if name:
            by_stage.setdefault(shop.stage(name, row), []).append(row)
        else:
            faults.add(row, "stage", "is empty, but needs a value")
    for stage, own in by_stage.items():
        take_stage_values(stage, own, faults, "setup_time")
        for row in own:
            count = machine_count(row, faults)
            if row.text.get("machine") == DEFAULT:
                stage.take(row, *OF_A_MACHINE)
            elif len(own) == 1 and count and "machine" not in row.text:
                stage.take(row, *OF_A_MACHINE)
                stage.set("machines", count, row, "machine_count")
            elif len(stage.listed) <= MOST_MACHINES:
                _list_machines(stage, row, count or 1)


def take_stage_values(stage: StageDraft, rows: list[Row], faults: Faults, *more: str) -> None:
    for key in ("kind", "mix_families", *more):
        if row := one_value(rows, key, f"the stage {stage.id!r}", faults):
            value = row.get(key)
            try:
                own = yes_or_no(value) if key == "mix_families" else value
                stage.set(key, own.lower() if isinstance(own, str) else own, row)
            except ValueError as error:
                faults.add(row, key, f"{value!r} {error}")


def machine_count(row: Row, faults: Faults, field: str = "machine_count") -> int | None:
    if (count := row.number.get(field)) is None:
        return None
    if not (1 <= count <= MOST_MACHINES and count == int(count)):
        faults.add(row, field, f"should be 1 to {MOST_MACHINES:,} machines, not {count:g}")
        return None
    return int(count)


def _list_machines(stage: StageDraft, row: Row, count: int) -> None:
    for number in range(1, count + 1):
        machine = Draft(row)
        if name := row.text.get("machine"):
            machine.set("id", f"{name} {number}" if count > 1 else name, row, "machine")
        machine.take(row, *OF_A_MACHINE)
        stage.add_machine(machine)


def apply_flags(shop: ShopDraft, options: ReadOptions, converter: UnitConverter) -> None:
    """`--machines`, and then each `--stage`. They override the file."""
    if "machines" in options.shop_values:
        counts = machine_counts(options.shop_values["machines"])
        if len(counts) != len(shop) and not 1 < len(counts) < len(shop):
            raise InputError(
                f"--machines: should be a number for each stage, and the shop has {len(shop)}: "
                f"{', '.join(shop.stages)}"
            )
        if len(counts) < len(shop):
            notice(f"--machines is for the first {len(counts)} of the shop's {len(shop)} stages")
        for stage, count in zip(shop, counts, strict=False):
            _set_count(stage, count, "--machines")
    for flag in options.stages:
        if (name := shop.names.find(flag.name)) is None:
            raise InputError(f"--stage: {shop.names.unknown(flag.name)}")
        stage, option = shop.stages[name], f"--stage {flag.name}"
        for key, value in options.stage_values(flag, converter).items():
            if key == "machines":
                _set_count(stage, machine_counts(value, option)[0], option)
            elif key in _OF_A_STEP:
                stage.for_steps.set(key, value, option)
            else:
                _override(stage, key, value, option)


def apply_shop_values(
    shop: ShopDraft, rows: list[Row], options: ReadOptions, converter: UnitConverter, faults: Faults
) -> None:
    """One capacity is that of every oven. Where there is none, it makes ovens of the stages."""
    own = {flag.name for flag in options.stages if "capacity" in flag.values}
    settled = {shop.names.find(name) for name in own}
    ovens = [stage for stage in shop if stage.is_oven]
    ovens = ovens or [stage for stage in shop if "kind" not in stage.values]
    if "capacity" in options.shop_values:
        capacity = options.shop_number("capacity", converter)
        for stage in (open_to_it := [stage for stage in ovens if stage.id not in settled]):
            _override(stage, "capacity", capacity, "--capacity")
        if not open_to_it:
            notice("--capacity is not used: every stage has a kind or a capacity of its own")
    else:
        _fill(ovens, "capacity", rows, faults)
    _fill([stage for stage in shop if stage.is_oven], "min_load", rows, faults)


def take_machine_columns(shop: ShopDraft, rows: list[Row], faults: Faults) -> None:
    """The columns machines1, machines2 and so on."""
    stages = list(shop)
    for field in rows[0].table.columns:
        number = stage_number(field, "machines")
        if number is not None and (row := one_value(rows, field, "the shop", faults)):
            if not 1 <= number <= len(stages) or stages[number - 1].listed:
                faults.add(row, field, f"stage {number} is not there, or has its machines listed")
            elif count := machine_count(row, faults, field):
                stages[number - 1].set("machines", count, row, field)


def _fill(stages: Iterable[StageDraft], key: str, rows: list[Row], faults: Faults) -> None:
    if row := one_value(rows, key, "the shop", faults):
        lacking = [s for s in stages if all(key not in part.values for part in (s, *s.listed))]
        for stage in lacking:
            stage.take(row, key)
        if not lacking:
            notice(f"{row.place(key)}: is not used: no stage is an oven without its own {key}")


def _override(stage: StageDraft, key: str, value: object, option: str) -> None:
    stage.set(key, value, option)
    for machine in stage.listed:
        machine.values.pop(key, None)


def _set_count(stage: StageDraft, count: int, option: str) -> None:
    if len(stage.listed) == 1 and not stage.is_named:
        machine = stage.listed.pop()
        stage.values |= machine.values
        stage.sources |= machine.sources
    if stage.listed and len(stage.listed) != count:
        raise InputError(
            f"{option}: the file lists {len(stage.listed)} machines for {stage.id}, not {count}. "
            "Add or delete rows there."
        )
    stage.set("machines", count, option)
