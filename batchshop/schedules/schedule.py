"""A schedule: one operation for each job and stage, in the user's ids and time unit."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Annotated, NamedTuple, Self

from pydantic import BaseModel, TypeAdapter, ValidationError, WrapValidator

from batchshop.instances.errors import Fault, InputError, faults_of
from batchshop.instances.fields import Document, Label, Number, Whole, plain


class Operation(NamedTuple):
    """One job's stay on one machine. Stages and machines count from 1."""

    job: str
    stage: int
    machine: int
    batch: str | None
    start: float
    end: float

    def to_dict(self) -> Document:
        """Returns the operation as a row for JSON."""
        return self._asdict() | {"start": plain(self.start), "end": plain(self.end)}


class _WithStep(NamedTuple):
    job: str
    step: int
    stage: int
    machine: int
    batch: str | None
    start: float
    end: float


class StepOperation(_WithStep, Operation):  # type: ignore[misc]
    """One piece's stay for one step of its route, which may come to a stage more than once."""

    __slots__ = ()


class Schedule(tuple[Operation, ...]):
    """An immutable sequence of operations. `check` says whether it is valid."""

    __slots__ = ()

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[str, object] | Operation]) -> Self:
        """Returns a schedule from dicts with the keys job, stage, machine, batch, start and end.

        The rows of a `general` schedule also have a step.
        """
        if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
            raise InputError(f"a schedule is a list of rows, not {type(rows).__name__}")
        dicts = [row._asdict() if isinstance(row, Operation) else row for row in rows]
        try:
            valid = _rows_adapter().validate_python(dicts)
        except ValidationError as error:
            faults = [Fault(("schedule", *place), cause) for place, cause in faults_of(error)]
            raise InputError.from_faults(faults, {"schedule": dicts}) from None
        return cls(_operation(row) for row in valid)

    def to_rows(self) -> list[Document]:
        """Returns a dict for each operation, as `from_rows` takes them."""
        return [operation.to_dict() for operation in self]

    @property
    def makespan(self) -> float:
        """The time at which the last operation ends."""
        return max((operation.end for operation in self), default=0.0)

    def sequences(self, stage: int) -> dict[int, list[Operation]]:
        """Returns each machine's operations at a stage, in order."""
        by_machine = defaultdict(list)
        # Midpoints keep an operation of length 0 in its place, even under a solver's noise.
        for operation in sorted(self, key=lambda operation: operation.start + operation.end):
            if operation.stage == stage:
                by_machine[operation.machine].append(operation)
        return dict(sorted(by_machine.items()))

    def batches(self, stage: int) -> dict[str, list[Operation]]:
        """Returns each batch's operations at a stage, by machine and then in order."""
        by_label = defaultdict(list)
        for sequence in self.sequences(stage).values():
            for operation in sequence:
                if operation.batch is not None:
                    by_label[operation.batch].append(operation)
        return dict(by_label)


def _or_none(value: object, validate: Callable[[object], int | None]) -> int | None:
    try:
        return validate(value)
    except ValidationError:
        return None


class _Row(BaseModel, defer_build=True):
    job: Label
    # Other problems' rows may use this key for anything, so a step that is no number is none.
    step: Annotated[Whole | None, WrapValidator(_or_none)] = None
    stage: Whole
    machine: Whole
    batch: Label | None = None
    start: Number
    end: Number


def _operation(row: _Row) -> Operation:
    stay = row.stage, row.machine, row.batch, row.start, row.end
    return (
        Operation(row.job, *stay) if row.step is None else StepOperation(row.job, row.step, *stay)
    )


@cache
def _rows_adapter() -> TypeAdapter[list[_Row]]:
    return TypeAdapter(list[_Row])
