"""Orders as they are booked, turned into the pieces that the solver moves.

A time or a size may be for a piece, the whole order, 100 pieces or a kilogram. An order with such a
value stays together, as one piece, unless `loads` cuts it into several.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft, ShopDraft
from batchshop.files.shops.jobs import JobDraft, StepDraft
from batchshop.files.shops.measures import MEASURE_MARK, PIECE_COUNTS, measure_fields
from batchshop.files.shops.read_options import ReadOptions
from batchshop.files.tables.data_columns import unused_columns
from batchshop.files.tables.raw_sheets import cell_at, is_empty
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.tables.table import Table
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.bases import EXPECTED_BASIS, PIECE, Basis, basis
from batchshop.files.values.labels import as_text
from batchshop.files.values.numbers import as_typed
from batchshop.instances.bookings import Booking
from batchshop.instances.fields import LARGEST_NUMBER


class Orders:
    def __init__(
        self, shop: ShopDraft, options: ReadOptions, converter: UnitConverter, faults: Faults
    ) -> None:
        self._options, self._converter, self._faults = options, converter, faults
        parts = [part for stage in shop for part in (stage, *stage.listed)]
        limited = {name for part in parts for name in part.amounts("limits")}
        self._counted = [name for name in PIECE_COUNTS if name in limited]
        self._has_ovens = any(stage.is_oven for stage in shop)
        self._told: set[str] = set()

    def cut(self, job: JobDraft) -> int | None:
        """Rewrites the job's count, size and times. Gives its quantity, if the two now differ."""
        loads, count = job.values.pop("loads", None), job.values.get("count", 1)
        for key, number in (("loads", loads), ("count", count)):
            if isinstance(number, int | float) and not (
                1 <= number <= LARGEST_NUMBER and number == int(number)
            ):
                if key == "loads":
                    job.report_fault(
                        key, f"should be a whole number from 1, not {number:g}", self._faults
                    )
                return None  # validation names a faulty count
        quantity = int(count) if isinstance(count, int | float) else 1
        size_basis = self._size_basis(job, "size")
        bases = [self._time_basis(step) for step in job.steps]
        table = job.rows[0].table
        measured = [table.heading(field).basis for field in measure_fields(table)]
        whole = any(own not in (None, PIECE) for own in (size_basis, *bases, *measured))
        parts = int(loads) if isinstance(loads, int | float) else 1 if whole else quantity
        if "count" in job.values and parts > quantity > 1:
            job.report_fault(
                "loads", f"{parts:,} is more than its {quantity:,} pieces", self._faults
            )
        if quantity > 1:
            self._note_arithmetic(job, quantity, size_basis, bases)
            if whole and loads is None:
                self._once(
                    "whole",
                    job,
                    "this order stays together, like all that have a total or a rate. "
                    "A column 'loads' cuts an order into equal parts.",
                )
        share = Fraction(quantity, parts)
        try:
            self._scale_sizes(job, size_basis, share, parts)
            if own := _stated(job, "penalty"):
                if own.per == "mass":
                    job.report_fault(
                        "penalty", "should be for the order or its pieces", self._faults
                    )
                _scale(job, "penalty", _factor(own, share, parts) * parts)
            for step, own in zip(job.steps, bases, strict=True):
                _scale(step, "time", self._time_factor(job, step, own, share, parts))
        except ValueError as error:
            job.report_fault("", f"a time or a size {error}", self._faults)
        job.may_be_cut = quantity == 1 or parts < quantity
        if parts != quantity:
            job.set("count", parts, *job.sources.get("loads", (job.origin, "count")))
        return quantity if parts != quantity and quantity > 1 else None

    def _size_basis(self, job: JobDraft, key: str) -> Basis | None:
        return (_stated(job, key) or self._options.size_per) if key in job.values else None

    def _time_basis(self, step: StepDraft) -> Basis | None:
        if isinstance(row := step.origin, Row) and "time_per" in row.text:
            if (own := basis(row.text["time_per"])) is None:
                self._faults.add(row, "time_per", f"{row.text['time_per']!r} {EXPECTED_BASIS}")
            return own
        return _stated(step, "time") or self._options.time_per

    def _scale_sizes(self, job: JobDraft, own: Basis | None, share: Fraction, parts: int) -> None:
        if own and own.per == "mass":
            job.report_fault(
                "size", "is for a mass, but a size is for pieces or an order", self._faults
            )
        if "size" in job.values or (self._has_ovens and share > 1):  # else a piece takes one place
            job.values.setdefault("size", 1)
            _scale(job, "size", _factor(own or PIECE, share, parts))
        measures = dict.fromkeys(self._counted, 1.0) | job.amounts("measures")
        for name, amount in measures.items():
            table, field = job.rows[0].table, MEASURE_MARK + name
            stated = (
                table.heading(field).basis or self._options.size_per
                if field in table.columns
                else None
            )
            if field in job.rows[0].number and not stated and share * parts > 1:
                total = _product(int(share * parts), amount)
                text = f"{name} is read as one piece's, so the order's is {total}."
                way = "A heading that begins with 'total' says otherwise."
                self._once(field, job, f"{text} {way}")
            measures[name] = _times(amount, _factor(stated or PIECE, share, parts))
        if measures:
            job.values["measures"] = measures

    def _time_factor(
        self, job: JobDraft, step: StepDraft, own: Basis | None, share: Fraction, parts: int
    ) -> Fraction:
        """Returns the factor from a step's time as it is booked to that of one part.

        In an oven, pieces stay side by side: only a rate grows with the load.
        """
        own = own or PIECE
        if step.stage.is_oven:
            if not own.is_rate:
                return Fraction(1)
            self._once(
                "rate",
                step,
                f"is a rate, and {step.stage.id} is an oven. Each order's time comes from its own "
                "load, and a run that orders share lasts as long as the longest.",
                "time",
            )
        if own.per != "mass":
            return _factor(own, share, parts)
        size = job.values.get("size")
        if "size" not in job.sources or not isinstance(size, int | float):
            step.report_fault("time", "is a time for a mass, but the job has no mass", self._faults)
            return Fraction(1)
        if self._converter.kilograms is None:
            self._once("mass", job, "has a size without a unit, which is taken to be in kg")
        return as_typed(size) * (self._converter.kilograms or 1) / own.amount

    def _note_arithmetic(
        self, job: JobDraft, quantity: int, size: Basis | None, bases: list[Basis | None]
    ) -> None:
        unstated = (
            s for s, own in zip(job.steps, bases, strict=True) if not (own or s.stage.is_oven)
        )
        doubts: list[tuple[Draft, str]] = [(step, "time") for step in unstated]
        doubts += [(job, "size")] * ("size" in job.values and not size and self._has_ovens)
        for part, key in doubts:
            value = part.values[key]
            each = next(iter(value.values())) if isinstance(value, dict) else value
            if isinstance(each, int | float) and each:
                unit = f" {self._converter.unit}".rstrip() * (key == "time")
                total = _product(quantity, each) + unit
                way = f"If it is the whole order's, say --{key}-per order."
                self._once(
                    key,
                    part,
                    f"is read as one piece's {key}, so the order's is {total}. {way}",
                    key,
                )

    def _once(self, topic: str, part: Draft, text: str, key: str = "") -> None:
        if topic not in self._told:
            self._told.add(topic)
            source, column = part.sources.get(key, (part.origin, ""))
            notice(f"{source if isinstance(source, str) else source.place(column)}: {text}")


def bookings(
    jobs: Sequence[JobDraft], quantities: Sequence[int | None], table: Table
) -> list[Booking]:
    """Returns each job's booking, with the text of each unused column on which its rows agree."""
    names = unused_columns(table)

    def columns(job: JobDraft) -> Iterator[tuple[str, str]]:
        for at, name in names.items():
            cells = (cell_at(row.line.cells, at) for row in job.rows)
            if len(texts := {as_text(cell) for cell in cells if not is_empty(cell)}) == 1:
                yield name, texts.pop()

    return [Booking(own, tuple(columns(job))) for job, own in zip(jobs, quantities, strict=True)]


def _product(quantity: int, each: float) -> str:
    return f"{quantity:,} x {each:,.10g} = {quantity * each:,.10g}"


def _stated(part: Draft, key: str) -> Basis | None:
    row, field = part.sources.get(key, ("", ""))
    has_column = isinstance(row, Row) and field in row.table.columns
    return row.table.heading(field).basis if has_column and isinstance(row, Row) else None


def _factor(own: Basis, share: Fraction, parts: int) -> Fraction:
    """Returns the factor from a value on its own basis to that of a part of `share` pieces."""
    return {"piece": share / own.amount, "order": Fraction(1, parts)}.get(own.per, Fraction(1))


def _times(value: float, factor: Fraction) -> float:
    return value if factor == 1 else float(as_typed(value) * factor)


def _scale(part: Draft, key: str, factor: Fraction) -> None:
    if isinstance(value := part.values[key], dict):
        part.values[key] = {name: _times(own, factor) for name, own in value.items()}
    elif isinstance(value, int | float):
        part.values[key] = _times(value, factor)
