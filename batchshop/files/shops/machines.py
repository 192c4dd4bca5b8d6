"""Reading stages and machines from the sheet `machines`, from columns and from flags."""

import math
from collections.abc import Iterable
from fractions import Fraction

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import DEFAULT, Draft, ShopDraft, StageDraft
from batchshop.files.shops.measures import take_measures
from batchshop.files.shops.name_matching import NameIndex
from batchshop.files.shops.read_options import ReadOptions, machine_counts
from batchshop.files.tables.header_matching import STAGE_MARK, stage_number
from batchshop.files.tables.row_parsing import Faults, Row, one_value
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.labels import key as keyword
from batchshop.files.values.labels import label, yes_or_no
from batchshop.files.values.numbers import as_typed
from batchshop.files.values.units import SECONDS
from batchshop.instances.errors import InputError
from batchshop.instances.fields import MOST_MACHINES

OF_A_MACHINE = ("capacity", "min_load", "last_family", "power", "needs", "setup_needs")
STOPS = "stops"  # under `unstaffed`: the machine's shifts are its opening hours
_UNSTAFFED = dict.fromkeys(("runson", "runon", "runs", "run", "continues", "continue"), "run_on")
_UNSTAFFED |= {"pauses": "pause", "pause": "pause", "stops": STOPS, "stop": STOPS}
_KILOWATTS = {"w": Fraction(1, 1000), "kw": Fraction(1), "mw": Fraction(1000)}
_OF_A_STEP = ("time", "min_wait", "max_wait")
_SETUP = "setup_time"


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
        setups_differ = len({row.number.get(_SETUP) for row in own} - {None}) > 1
        take_stage_values(stage, own, faults, *[_SETUP] * (not setups_differ))
        for row in own:
            known = len(stage.listed)
            count = machine_count(row, faults)
            if row.text.get("machine") == DEFAULT:
                _equip(stage, row, faults)
            elif len(own) == 1 and count and "machine" not in row.text:
                _equip(stage, row, faults)
                stage.set("machines", count, row, "machine_count")
            elif len(stage.listed) <= MOST_MACHINES:
                _list_machines(stage, row, count or 1, faults)
            for part in (stage.listed[known:] or [stage]) if setups_differ else ():
                part.take(row, _SETUP)


def _equip(part: Draft, row: Row, faults: Faults) -> None:
    part.take(row, *OF_A_MACHINE, "speed")
    part.take_data([row])
    take_measures(part, row, "limits", faults)
    if "unstaffed" in row.text:
        part.set("unstaffed", faults.parsed(row, "unstaffed", _unstaffed), row)


def _unstaffed(text: str) -> str:
    if keyword(text) not in _UNSTAFFED:
        raise ValueError("should be runs on, pauses or stops")
    return _UNSTAFFED[keyword(text)]


def convert_power(rows: list[Row], tariff: Table | None, unit: str) -> None:
    """Converts kW to the energy of one unit of time, in the kWh or MWh that the price is for."""
    if not rows or not (table := rows[0].table).has("power") or not unit:
        return
    if (kilowatts := _KILOWATTS.get(table.heading("power").unit)) is None:
        if unit != "h":
            notice(f"{table.source}: power is read as the energy of 1 {unit}. Is it 'power (kW)'?")
        return
    in_mwh = bool(tariff and tariff.has("price") and "mwh" in keyword(tariff.heading("price").text))
    factor = kilowatts * SECONDS[unit] / SECONDS["h"] / (1000 if in_mwh else 1)
    for row in rows:
        if math.isfinite(power := row.number.get("power", math.inf)) and abs(power) < 1e100:
            row.number["power"] = float(as_typed(power) * factor)
    if factor != 1:
        notice(f"{table.source}: power is converted to {'MWh' if in_mwh else 'kWh'} per {unit}")


def lift_capacities(shop: ShopDraft, total_size: float) -> None:
    """An oven that has other limits only gets a capacity that cannot bind."""
    for stage in shop:
        for part in (stage.listed or [stage]) if "capacity" not in stage.values else ():
            if stage.is_oven and "capacity" not in part.values and part.amounts("limits"):
                part.set("capacity", total_size, part.origin)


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


def _list_machines(stage: StageDraft, row: Row, count: int, faults: Faults) -> None:
    for number in range(1, count + 1):
        machine = Draft(row)
        if name := row.text.get("machine"):
            machine.set("id", f"{name} {number}" if count > 1 else name, row, "machine")
        _equip(machine, row, faults)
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
