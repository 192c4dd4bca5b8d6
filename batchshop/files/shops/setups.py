"""Reading the sheet `setups`: sequence-dependent setup times and costs between families."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from batchshop.files.notes import listed, notice
from batchshop.files.shops.drafts import DEFAULT, Draft, ShopDraft, StageDraft
from batchshop.files.shops.jobs import JobDraft
from batchshop.files.shops.name_matching import NameIndex
from batchshop.files.tables.header_matching import unit_in
from batchshop.files.tables.raw_sheets import RawRow, RawSheet
from batchshop.files.tables.row_parsing import Faults, Row, one_value
from batchshop.files.values.labels import label
from batchshop.files.values.units import unit_of_time
from batchshop.instances.general.values import ANY_FAMILY

_KEYS = {"time": "setup_time", "cost": "setup_cost"}
_MOST_NAMED = 5

_Change = tuple[str, str]  # from and to; "" is any other family


def families_of(jobs: list[JobDraft], shop: ShopDraft, *, exact_names: bool) -> list[str]:
    """The families of all jobs and machines. A `last_family` is respelled as the jobs have it."""
    parts = (part for job in jobs for part in (job, *job.steps))
    found = dict.fromkeys(str(part.values["family"]) for part in parts if "family" in part.values)
    names = NameIndex("family", found, exact=exact_names)
    for part in (part for stage in shop for part in (stage, *stage.listed)):
        if isinstance(last := part.values.get("last_family"), str):
            part.values["last_family"] = last = names.find(last) or last
            found[last] = None
    return list(found)


def as_changes(sheet: RawSheet) -> RawSheet | None:
    """Returns a matrix of setup times, from its rows to its columns, with a row for each change."""
    if not sheet.rows or sheet.title:
        return None
    after, before = sheet.header.cells[1:], [row.cells[0] for row in sheet.rows]
    if not set(map(label, after)) & set(map(label, before)) - {""}:
        return None
    changes = [
        RawRow(row.number, [row.cells[0], family, time])
        for row in sheet.rows
        for family, time in zip(after, row.cells[1:], strict=False)
        if label(time) not in ("", "-")
    ]
    unit = unit_of_time(unit_in(label(sheet.header.cells[0])))
    header = RawRow(sheet.header.number, ["from", "to", f"time ({unit})" if unit else "time"])
    return sheet._replace(score=1, header=header, rows=changes, lettered=False)


def of_machines_in_use(rows: list[Row], shop: ShopDraft, jobs: list[JobDraft]) -> list[Row]:
    """Leaves out the rows of machines that no step names, if the steps alone name the machines."""
    steps = (step.values for job in jobs for step in job.steps)
    if not all("machines" in own or isinstance(own["time"], Mapping) for own in steps):
        return rows
    names = dict.fromkeys(row.text["machine"] for row in rows if "machine" in row.text)
    known = [shop.names.find, *(stage.find_machine for stage in shop)]
    if idle := [name for name in names if name != DEFAULT and not any(f(name) for f in known)]:
        notice(f"{rows[0].table.source}: no job uses the machine {listed(idle[:_MOST_NAMED])}")
    return [row for row in rows if row.text.get("machine") not in idle]


def read_setups(
    rows: list[Row],
    shop: ShopDraft,
    families: Collection[str],
    faults: Faults,
    *,
    exact_names: bool,
) -> None:
    """For the same change, a machine's row goes before its stage's, and that before one for all."""
    names = NameIndex("family", families, exact=exact_names)
    changes: dict[Row, _Change] = {}
    owned = defaultdict[tuple[StageDraft, Draft | None] | None, list[Row]](list)
    for row in rows:
        before, after = (row.text.get(side, "") for side in ("from", "to"))
        changes[row] = names.find(before) or before, names.find(after) or after
        if not row.number:
            faults.add(row, "time", "is empty, but a setup needs a time or a cost")
        elif row.text.keys().isdisjoint(("stage", "machine")):
            owned[None].append(row)
        else:
            for owner in shop.owners(row, faults):
                owned[owner].append(row)
    for column in _KEYS:
        firsts = {whose: _firsts(own, changes, column, faults) for whose, own in owned.items()}
        for stage in shop:
            shared = firsts.get(None, {}) | firsts.get((stage, None), {})
            for part in (*stage.listed, stage):
                own = firsts.get((stage, part), {})
                if own or (shared and (part is stage or _KEYS[column] in part.values)):
                    _set(part, stage, column, shared | own, families)
    named = {name: None for change in changes.values() for name in change}
    if strangers := [name for name in named if name not in ("", ANY_FAMILY, *families)]:
        shown = listed(strangers[:_MOST_NAMED]) + " and more" * (len(strangers) > _MOST_NAMED)
        notice(f"{rows[0].table.source}: no job has the family {shown}")


def _firsts(
    rows: list[Row], changes: Mapping[Row, _Change], column: str, faults: Faults
) -> dict[_Change, Row]:
    """Returns the row that gives each change its time, or its cost. Any others must agree."""
    alike = defaultdict[_Change, list[Row]](list)
    for row in (row for row in rows if column in row.number):
        alike[changes[row]].append(row)
    return {c: one_value(own, column, "a change", faults) or own[0] for c, own in alike.items()}


def _set(
    part: Draft,
    stage: StageDraft,
    column: str,
    rows: Mapping[_Change, Row],
    families: Collection[str],
) -> None:
    key = _KEYS[column]
    if key in stage.sources and isinstance(option := stage.sources[key][0], str):
        notice(f"the {column}s in the sheet of setups are not used at {stage.id}: {option} has one")
        return
    values = {change: row.number[column] for change, row in rows.items()}
    if isinstance(usual := part.values.get(key, stage.values.get(key)), Mapping):
        where = stage.id if part is stage else f"a machine of {stage.id}"
        notice(f"the steps' setup times are not used at {where}: the sheet of setups has some")
    if isinstance(usual, int | float):
        values.setdefault(("", ""), usual)
    value = values["", ""] if set(values) == {("", "")} else _table(stage, values, families)
    part.set(key, value, min(rows.values(), key=lambda row: row.number[column]), column)


def _table(
    stage: StageDraft, values: Mapping[_Change, float], families: Collection[str]
) -> dict[str, dict[str, float]]:
    """The setup matrix. An empty cell is any other family, whereas * includes the same one."""
    table: dict[str, dict[str, float]] = {}
    for (before, after), value in values.items():
        if (before and after) or not stage.values.get("mix_families"):
            table.setdefault(before or ANY_FAMILY, {})[after or ANY_FAMILY] = value
    for family in families:
        sides = (family, ANY_FAMILY, "")
        first = next((c for c in ((a, b) for a in sides for b in sides) if c in values), None)
        if first and "" in first:
            table.setdefault(family, {})[family] = 0
    return table
