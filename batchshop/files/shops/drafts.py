"""Mutable drafts of a general shop's stages and machines, which sheets and flags fill in.

Each value keeps the cell or the flag that gave it, so that a validation error can point there.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from batchshop.files.shops.name_matching import NameIndex
from batchshop.files.tables.data_columns import data_of
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.values.amounts import Find, amounts_in
from batchshop.files.values.labels import normalized

Document = dict[str, object]
DEFAULT = "(default)"  # as a machine's name, marks the row of its stage's defaults


@dataclass(eq=False)
class Draft:
    """One JSON object of the shop, such as a machine, with the source of each value."""

    origin: Row | str
    values: Document = field(default_factory=dict)
    sources: dict[str, tuple[Row | str, str]] = field(default_factory=dict)

    def set(self, key: str, value: object, source: Row | str, column: str = "") -> None:
        self.values[key], self.sources[key] = value, (source, column or key)

    def take(self, row: Row, *keys: str) -> None:
        for key in keys:
            if (value := row.get(key)) is not None:
                self.set(key, value, row)

    def take_data(self, rows: Sequence[Row], *, but: str | None = None) -> None:
        """Sets the part's data to that of its rows, but for the columns of another part."""
        self.values.pop("data", None)
        if data := data_of(rows, but=but):
            self.set("data", data, rows[0])

    def amounts(self, key: str) -> dict[str, float]:
        return value if isinstance(value := self.values.get(key), dict) else {}

    def parse_amounts(self, key: str, find: Find, faults: Faults) -> None:
        """Turns text such as "2 x rack, crane" into amounts by name."""
        if isinstance(text := self.values.get(key), str):
            try:
                self.values[key] = amounts_in(text, find)
            except ValueError as error:
                self.report_fault(key, f"{text!r} {error}", faults)

    def report_fault(self, key: str, cause: str, faults: Faults) -> None:
        source, column = self.sources.get(key, (self.origin, key))
        if isinstance(source, str):
            faults.say(f"{source}: {key}: {cause}" if key else f"{source}: {cause}")
        else:
            named = column in source.table.columns or not key
            faults.add(source, column, cause if named else f"{key}: {cause}")


@dataclass(eq=False)
class StageDraft(Draft):
    """A stage. Its machines are either `listed`, or only counted by the value `machines`."""

    id: str = ""
    listed: list[Draft] = field(default_factory=list)
    for_steps: Draft = field(default_factory=lambda: Draft(""))  # a time or waits for all its steps
    _names: NameIndex | None = None

    @property
    def count(self) -> int:
        count = self.values.get("machines", 1)
        return len(self.listed) or (int(count) if isinstance(count, int | float) else 1)

    @property
    def is_oven(self) -> bool:
        if "kind" in self.values:
            return self.values["kind"] == "oven"
        return any("capacity" in p.values or p.amounts("limits") for p in (self, *self.listed))

    @property
    def is_named(self) -> bool:
        return any("id" in machine.values for machine in self.listed)

    def machine_ids(self) -> list[str]:
        own = [machine.values.get("id") for machine in self.listed] or [None] * self.count
        return [str(name or f"{self.id} {number}") for number, name in enumerate(own, 1)]

    def machine_names(self) -> NameIndex:
        self._names = self._names or NameIndex(f"{self.id} machine", self.machine_ids())
        return self._names

    def find_machine(self, name: str) -> str | None:
        """Finds a machine by its name or, where the machines have none, by its number."""
        found = self.machine_names().find(name)
        if found is None and name.isdecimal() and not self.is_named:
            return self.machine_names().find(f"{self.id} {name}")
        return found

    def rename(self, name: str) -> None:
        self.id, self._names = name, None

    def add_machine(self, machine: Draft) -> None:
        self.listed.append(machine)
        self._names = None

    def each_machine(self) -> list[Draft]:
        """Lists the machines, so that they can differ."""
        self.listed = self.listed or [Draft(self.origin) for _ in range(self.count)]
        return self.listed

    def name_machines(self, names: Mapping[str, Row]) -> None:
        """Takes the names that jobs use for machines that have none."""
        stated = self.listed or "machines" in self.values
        first: dict[str, str] = {}
        names = {
            name: row
            for name, row in names.items()
            if first.setdefault(normalized(name), name) == name
        }
        if self.is_named or not names:
            return
        if stated and (len(names) > self.count or all(map(self.find_machine, names))):
            return
        self.values.setdefault("machines", len(names))
        for machine, (name, row) in zip(self.each_machine(), names.items(), strict=False):
            machine.set("id", name, row, "machine")
        self._names = None

    def document(self) -> Document:
        machines = {"machines": [each.values for each in self.listed]} if self.listed else {}
        return (
            {"id": self.id, "kind": "oven" if self.is_oven else "single"} | self.values | machines
        )


class ShopDraft:
    """The shop's stages, in order, with look-up of stages and machines by name."""

    def __init__(self, *, exact_names: bool = False) -> None:
        self.stages: dict[str, StageDraft] = {}
        self.joined: dict[str, StageDraft] = {}  # by the names of stages that share machines
        self.exact_names = exact_names
        self.names = NameIndex("stage", exact=exact_names)

    def __iter__(self) -> Iterator[StageDraft]:
        return iter(self.stages.values())

    def __len__(self) -> int:
        return len(self.stages)

    def stage(self, name: str, origin: Row | str) -> StageDraft:
        """The stage of that name, which is added if there is none."""
        if (found := self.names.find(name)) is None:
            self.names.add(found := name)
            self.stages[name] = StageDraft(origin, id=name)
        return self.joined.get(found) or self.stages[found]

    def in_cell(self, row: Row, faults: Faults) -> StageDraft | None:
        name = self.names.in_cell(row, "stage", faults)
        return None if name is None else self.stage(name, row)

    def owner(self, machine: str, row: Row, column: str, faults: Faults) -> StageDraft | None:
        """The one stage that has a machine of that name."""
        having = [stage for stage in self if stage.machine_names().find(machine)]
        if len(self) == 1 and not having:
            having = [stage for stage in self if stage.find_machine(machine)]
        if len(having) > 1:
            stages = " and ".join(stage.id for stage in having)
            faults.add(row, column, f"{machine!r} is a machine of {stages}. Name the stage too.")
        elif not having:
            faults.add(row, column, self.unknown_machine(machine, faults))
        return having[0] if len(having) == 1 else None

    def owners(self, row: Row, faults: Faults) -> Iterator[tuple[StageDraft, Draft | None]]:
        """Yields the stages that a row is about, each with its machine, or None for them all.

        In place of a machine, the stage itself stands for those that have nothing of their own.
        """
        machine = row.text.get("machine")
        if "stage" in row.text:
            stage = self.in_cell(row, faults)
        elif machine is None:
            yield from ((each, None) for each in self)
            return
        elif self.names.find(machine) and not any(s.machine_names().find(machine) for s in self):
            stage, machine = self.stage(machine, row), None  # a stage, in the column of machines
        else:
            stage = self.owner(machine, row, "machine", faults)
        if stage is None:
            return
        if machine is None or machine == DEFAULT:
            yield stage, stage if machine else None
        elif name := stage.find_machine(machine):
            yield stage, stage.each_machine()[stage.machine_ids().index(name)]
        else:
            faults.add(row, "machine", stage.machine_names().unknown(machine))

    def unknown_machine(self, name: str, faults: Faults) -> str:
        every = () if faults.are_many else (own for stage in self for own in stage.machine_ids())
        return NameIndex("machine", every).unknown(name)
