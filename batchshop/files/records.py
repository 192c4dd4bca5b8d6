"""A sheet's rows as named values, each with its place in the file."""

import math
import re
import reprlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction
from typing import Any

from batchshop.files import cells
from batchshop.files.headers import (
    LABEL_FIELDS,
    SECONDS,
    SHOP_FIELDS,
    TIME_FIELDS,
    Heading,
    Vocabulary,
)
from batchshop.files.sheets import Line, Sheet, cell_at, is_empty
from batchshop.files.text import notice
from batchshop.instances.errors import InputError, first_lines

_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|average|mean|\u03a3)\b"
    r"( \w+)?\W*",
    re.IGNORECASE,
)
_CLOCK_UNITS = re.compile(r"[a-z]+(:[a-z]+)+")


class Records:
    """`rows` hold the values that could be read, and `faults` say what is wrong with the rest."""

    def __init__(
        self,
        sheet: Sheet,
        vocabulary: Vocabulary,
        required: Collection[str],
        optional: Collection[str],
        decimal: str | None,
    ) -> None:
        self._sheet, self.source = sheet, sheet.source
        self._headings = [vocabulary.heading(cells.label(cell)) for cell in sheet.header.cells]
        self.columns = self._choose_columns(vocabulary, required, optional)
        self.faults: dict[tuple[int, str], str] = {}
        self._unit = self._time_unit()
        self._first_time: dict[bool, str] = {}  # a place, by whether its cell has its own unit
        numeric = [at for field, at in self.columns.items() if field not in LABEL_FIELDS]
        every = (cell_at(line.cells, at) for line in sheet.rows for at in numeric)
        self._numbers = cells.Numbers(every, decimal)
        self.lines = [line for line in sheet.rows if line.cells != sheet.header.cells]
        if not self.lines:
            raise InputError(f"{self.source}: has no rows under the header")
        self.rows = [self._record(index, line) for index, line in enumerate(self.lines)]
        self._say_how_it_was_read()

    def place(self, index: int, field: str = "") -> str:
        row = f"{self.source}, row {self.lines[index].number}"
        if field not in self.columns:
            return row
        return f"{row}, column {self._headings[self.columns[field]].text!r}"

    def add_fault(self, index: int, field: str, cause: str) -> None:
        self.faults.setdefault((index, field), f"{self.place(index, field)}: {cause}")

    def raise_faults(self, others: Iterable[str] = ()) -> None:
        if lines := [*others, *(self.faults[key] for key in sorted(self.faults))]:
            raise InputError(first_lines(lines))

    def in_time_unit(self, seconds: Fraction) -> float:
        return float(seconds / Fraction(repr(SECONDS.get(self._unit, 60))))

    def drop_totals(self) -> None:
        """A last row that sums the others is no job. One that only might stops the reading."""
        last = len(self.rows) - 1
        unnamed = "id" in self.columns and "id" not in self.rows[last] and "id" in self.rows[0]
        labelled = [index for index in range(1, last + 1) if self._says_total(index)]
        if (last in labelled or (unnamed and last > 1)) and self._last_sums_others():
            notice(f"{self.place(last)}: holds totals, and was left out")
            del self.rows[last], self.lines[last]
            self.faults = {key: fault for key, fault in self.faults.items() if key[0] != last}
        elif "id" not in self.columns and last > 2 and self._last_sums_others():
            notice(f"{self.place(last)}: is the sum of the rows above, but was read as a job")
        for index in labelled:
            if index < len(self.rows):
                self.add_fault(index, "", "looks like a row of totals. Delete it, or rename it.")

    def _says_total(self, index: int) -> bool:
        row, first = self.rows[index], self.rows[0]
        if any(key in row and row[key] == first.get(key) for key in ("capacity", "machines1")):
            return False  # a row of totals would not repeat the shop
        row_cells = self.lines[index].cells
        leading = next(cell for cell in row_cells if not is_empty(cell))
        return any(isinstance(c, str) and _TOTAL.fullmatch(c) for c in (leading, row.get("id")))

    def _last_sums_others(self) -> bool:
        *others, last = self.rows
        fields = [field for field in last if field not in (*LABEL_FIELDS, *SHOP_FIELDS)]
        sums = ((last[field], sum(float(row.get(field, 0)) for row in others)) for field in fields)
        return any(total and math.isclose(value, total, rel_tol=1e-6) for value, total in sums)

    def _choose_columns(
        self, vocabulary: Vocabulary, required: Collection[str], optional: Collection[str]
    ) -> dict[str, int]:
        top, wanted = f"{self.source}, row {self._sheet.header.number}", [*required, *optional]
        found = defaultdict(list)
        for at, heading in enumerate(self._headings):
            if heading.field in wanted:
                found[heading.field].append(at)
        if named := [at for at in found.get("id", ()) if self._headings[at].text.lower() == "id"]:
            found["id"] = named  # other names change no result
        faults = [
            f"{top}: the columns {' and '.join(repr(self._headings[at].text) for at in ats)} could "
            f"each be {field}. Keep one, and rename or delete the rest."
            for field, ats in found.items()
            if len(ats) > 1
        ]
        absent, ignored = [f for f in wanted if f not in found and f != "instance"], []
        for at, heading in self._spare_columns({ats[0] for ats in found.values()}):
            if not heading.field and (meant := vocabulary.near_miss(heading.text, absent)):
                faults.append(
                    f"{top}: the column {heading.text!r} looks like {meant!r}. Rename it to that, "
                    "or to something else if it is to be ignored."
                )
                absent.remove(meant)
            ignored.append(repr(heading.text) if heading.text else f"number {at + 1}")
        seen = reprlib.repr([heading.text for heading in self._headings if heading.text])
        faults += [f"{top}: no column is {f!r}, among {seen}" for f in absent if f in required]
        if faults:
            raise InputError(first_lines(faults))
        if ignored:
            notice(
                f"{self.source}: ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored)}"
            )
        return {field: ats[0] for field, ats in found.items()}

    def _spare_columns(self, used: set[int]) -> Iterator[tuple[int, Heading]]:
        for at, heading in enumerate(self._headings):
            below = (cell_at(line.cells, at) for line in self._sheet.rows)
            if at not in used and (heading.text or not all(map(is_empty, below))):
                yield at, heading

    def _time_unit(self) -> str:
        times = [self._headings[at] for field, at in self.columns.items() if field in TIME_FIELDS]
        stated = [time for time in times if time.unit and not _CLOCK_UNITS.fullmatch(time.unit)]
        if len({SECONDS.get(time.unit, time.unit) for time in stated}) > 1:
            raise InputError(
                f"{self.source}: the columns {' and '.join(repr(time.text) for time in stated)} "
                "are in different units. Give all times in one unit."
            )
        return stated[0].unit if stated else ""

    def _record(self, index: int, line: Line) -> dict[str, Any]:
        if not all(map(is_empty, line.cells[len(self._headings) :])):
            shown = reprlib.repr(line.cells)
            cause = (
                f"has more cells than the header: {shown}. Quote a value that holds the separator."
            )
            self.add_fault(index, "", cause)
        record = {}
        for field, at in self.columns.items():
            if not is_empty(cell := cell_at(line.cells, at)):
                try:
                    record[field] = self._value(index, field, cell)
                except ValueError as error:
                    self.add_fault(index, field, f"{reprlib.repr(cell)} {error}")
        return record

    def _value(self, index: int, field: str, cell: Any) -> Any:
        if field in LABEL_FIELDS:
            if isinstance(cell, str) and "\n" in cell and self._sheet.delimiter in set(cell):
                raise ValueError("runs over several rows. Is a closing quote missing?")
            return cells.label(cell)
        unit, percent = self._headings[self.columns[field]].unit, str(cell).endswith("%")
        if field not in TIME_FIELDS:
            number = self._numbers.read(cell)
            return (
                number / 100 if unit == "%" and field == "deterioration" and not percent else number
            )
        seconds = cells.seconds(cell, self._numbers, unit)
        if percent:
            raise ValueError("should be a time")
        value = self._numbers.read(cell) if seconds is None else self.in_time_unit(seconds)
        if value and (seconds is not None) not in self._first_time:
            self._first_time[seconds is not None] = f"{self.place(index, field)}: {cell}"
        return value

    def _say_how_it_was_read(self) -> None:
        if title := self._sheet.title:
            notice(f"{self.source}: ignored row {title[0].number} and any others above the header")
        if duration := self._first_time.get(True):
            if False in self._first_time and self._unit not in SECONDS:
                raise InputError(
                    f"{self._first_time[False]} has no unit, unlike {duration}. Write all times "
                    "alike, or put the unit in the heading, as in 'time (min)'."
                )
            unit = self._unit if self._unit in SECONDS else "minutes"
            notice(f"{duration} and other durations (h:mm:ss or h:mm) are counted in {unit}")
        for text, value in self._numbers.doubts.items():
            if "," in text or value >= 1000 or self._sheet.delimiter == ";":
                notice(
                    f"{self.source}: read {text} as {value:g}. --decimal names the decimal mark."
                )
                break
