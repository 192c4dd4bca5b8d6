"""The sheet `setups`: what a change of family takes and costs."""

from collections.abc import Collection, Mapping

from batchshop.files.notes import listed, notice
from batchshop.files.shops.names import Names
from batchshop.files.shops.plant import Plant, Stage
from batchshop.files.tables.records import Faults, Row, one_value
from batchshop.instances.general.values import ANY_FAMILY

_KEYS = {"time": "setup_time", "cost": "setup_cost"}
_MOST_NAMED = 5

_Change = tuple[str, str]  # from and to; "" is any other family
_Entries = dict[_Change, list[Row]]


def read_setups(
    rows: list[Row], plant: Plant, families: Collection[str], faults: Faults, *, exact_names: bool
) -> None:
    """A row without a stage holds at every stage, unless that has its own for the same change."""
    names = Names("family", families, exact=exact_names)
    by_stage: dict[Stage | None, list[tuple[_Change, Row]]] = {}
    for row in rows:
        before, after = (row.text.get(side, "") for side in ("from", "to"))
        change = names.find(before) or before, names.find(after) or after
        if not row.number:
            faults.add(row, "time", "is empty, but a setup needs a time or a cost")
        elif "stage" not in row.text:
            by_stage.setdefault(None, []).append((change, row))
        elif stage := plant.in_cell(row, faults):
            by_stage.setdefault(stage, []).append((change, row))
    for column, key in _KEYS.items():
        shared = _entries(by_stage.get(None, []), column)
        for stage in plant:
            if entries := shared | _entries(by_stage.get(stage, []), column):
                firsts = (
                    (c, one_value(own, column, "a change", faults)) for c, own in entries.items()
                )
                _set(stage, key, column, {change: row for change, row in firsts if row}, families)
    named = {name: None for own in by_stage.values() for change, _ in own for name in change}
    if strangers := [name for name in named if name not in ("", ANY_FAMILY, *families)]:
        shown = listed(strangers[:_MOST_NAMED]) + " and more" * (len(strangers) > _MOST_NAMED)
        notice(f"{rows[0].table.source}: no job has the family {shown}")


def _entries(changes: list[tuple[_Change, Row]], column: str) -> _Entries:
    entries: _Entries = {}
    for change, row in changes:
        if column in row.number:
            entries.setdefault(change, []).append(row)
    return entries


def _set(
    stage: Stage, key: str, column: str, rows: Mapping[_Change, Row], families: Collection[str]
) -> None:
    if key in stage.sources and isinstance(option := stage.sources[key][0], str):
        notice(f"the {column}s in the sheet of setups are not used at {stage.id}: {option} has one")
        return
    values = {change: row.number[column] for change, row in rows.items()}
    if isinstance(number := stage.values.get(key), int | float):
        values.setdefault(("", ""), number)
    value = values["", ""] if set(values) == {("", "")} else _table(stage, values, families)
    stage.set(key, value, min(rows.values(), key=lambda row: row.number[column]), column)


def _table(
    stage: Stage, values: Mapping[_Change, float], families: Collection[str]
) -> dict[str, dict[str, float]]:
    """A table's * also stands between two runs of one family. An empty cell does not."""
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
