"""Stages with their machines, jobs with their steps, resources, and steps that have a place."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Literal

from pydantic import BaseModel, PlainSerializer, StrictBool

from batchshop.instances.base import IMMUTABLE, Row
from batchshop.instances.fields import (
    NO_DATA,
    Count,
    Data,
    FreeData,
    Label,
    MachineCount,
    NonNegative,
    Positive,
)
from batchshop.instances.general.values import (
    ANY_FAMILY,
    SETUP_KEYS,
    Amounts,
    Kind,
    Moment,
    Profile,
    Setup,
    SetupKey,
    Time,
    Unstaffed,
    Windows,
    either,
)


class Machine(BaseModel):
    """A machine as the user gave it: whatever is None is its stage's."""

    model_config = IMMUTABLE

    id: Label | None = None
    capacity: Positive | None = None
    min_load: NonNegative | None = None
    open: Windows | None = None
    last_family: Label | None = None
    staffed: Windows | None = None
    unstaffed: Unstaffed | None = None
    needs: Amounts | None = None
    setup_needs: Amounts | None = None
    power: NonNegative | None = None
    limits: Amounts | None = None
    setup_time: Setup | None = None
    setup_cost: Setup | None = None
    data: Data = NO_DATA


class Equipped(BaseModel):
    """A machine with its name and its stage's defaults. Hours that are None never end."""

    model_config = IMMUTABLE

    id: str
    capacity: float | None
    min_load: float
    open: Windows | None
    last_family: str | None
    staffed: Windows | None = None
    unstaffed: Unstaffed | None = None
    needs: Amounts | None = None
    setup_needs: Amounts | None = None
    power: float | None = None
    limits: Amounts | None = None
    setup_time: Setup = 0.0
    setup_cost: Setup = 0.0
    data: Data = NO_DATA

    @property
    def pauses(self) -> bool:
        return self.unstaffed == "pause" and self.staffed is not None


def _machines_document(machines: int | tuple[Machine, ...]) -> object:
    if isinstance(machines, int):
        return machines
    return [machine.model_dump(mode="json", exclude_none=True) for machine in machines]


class Stage(BaseModel):
    model_config = IMMUTABLE

    id: Label
    kind: Kind = "single"
    machines: Annotated[
        int | tuple[Machine, ...],
        either(MachineCount, tuple[Machine, ...], (list, tuple)),
        PlainSerializer(_machines_document),
    ] = 1
    mix_families: StrictBool = False
    setup_time: Setup = 0.0
    setup_cost: Setup = 0.0
    capacity: Positive | None = None
    min_load: NonNegative | None = None
    open: Windows | None = None
    last_family: Label | None = None
    staffed: Windows | None = None
    unstaffed: Unstaffed | None = None
    needs: Amounts | None = None
    setup_needs: Amounts | None = None
    power: NonNegative | None = None
    limits: Amounts | None = None
    data: Data = NO_DATA

    @property
    def machine_count(self) -> int:
        return self.machines if isinstance(self.machines, int) else len(self.machines)

    def equipped(self) -> list[Equipped]:
        """Returns the stage's machines in order, with their names and defaults filled in."""
        listed = [Machine()] * self.machines if isinstance(self.machines, int) else self.machines
        defaults = {field: getattr(self, field) for field in Machine.model_fields}
        defaults["min_load"] = self.min_load or 0.0
        return [
            Equipped.model_construct(
                None,
                **defaults
                | {"id": f"{self.id} {number}"}
                | {field: value for field, value in machine if value is not None}
                | {"data": FreeData({**self.data, **machine.data}) if machine.data else self.data},
            )
            for number, machine in enumerate(listed, 1)
        ]

    def setups(self, key: SetupKey) -> list[Setup]:
        """Returns the different setup times, or costs, that its machines have."""
        given = (
            [None] if isinstance(self.machines, int) else [getattr(m, key) for m in self.machines]
        )
        return list(dict.fromkeys(getattr(self, key) if own is None else own for own in given))

    def setup_values(self, key: SetupKey) -> list[float]:
        """Returns every setup time, or cost, above 0 on any of its machines."""
        rows = (
            row.values() if isinstance(row, Mapping) else [row]
            for setup in self.setups(key)
            for row in (setup.values() if isinstance(setup, Mapping) else [setup])
        )
        return [value for row in rows for value in row if value]

    @property
    def has_setups(self) -> bool:
        """Whether a change of family takes time or costs on any of its machines."""
        return any(any(self.setups(key)) for key in SETUP_KEYS)

    def setup(
        self, before: str | None, after: str | None, machine: Equipped | None = None
    ) -> tuple[float, float]:
        """Returns the time and the cost between runs of two families, or of jobs with none."""
        if self.mix_families:
            before = after = None
        owner = machine or self
        return _entry(owner.setup_time, before, after), _entry(owner.setup_cost, before, after)


def _entry(
    setup: float | Mapping[str, Mapping[str, float]], before: str | None, after: str | None
) -> float:
    if not isinstance(setup, Mapping):
        return setup if before != after else 0.0
    for source in (before, ANY_FAMILY):
        if source is not None and (row := setup.get(source)):
            for target in (after, ANY_FAMILY):
                if target is not None and target in row:
                    return row[target]
    return 0.0


class Step(BaseModel):
    model_config = IMMUTABLE

    stage: Label
    time: Time
    machines: tuple[Label, ...] | None = None
    max_time: Positive | None = None
    min_wait: NonNegative = 0.0
    max_wait: NonNegative | None = None
    family: Label | None = None
    holds: Amounts | None = None
    lot_time: NonNegative | None = None
    within: Amounts | None = None  # by the number of an earlier step, or "0" for the release
    data: Data = NO_DATA

    @property
    def lags(self) -> list[tuple[int, float]]:
        """Each step of `within` as a number, with how long after its end this one may start."""
        return [(int(earlier), most) for earlier, most in (self.within or {}).items()]

    @property
    def named_machines(self) -> Iterable[str] | None:
        """The machines that the step lists or has a time for; None if it takes any, in one time."""
        return self.machines if isinstance(self.time, float) else self.time

    def time_on(self, machine: str) -> float | None:
        """One piece's time on that machine of its stage, or None if it may not go there."""
        if self.machines is not None and machine not in self.machines:
            return None
        return self.time if isinstance(self.time, float) else self.time.get(machine)


class Job(Row):
    family: Label | None = None
    size: Positive = 1.0
    count: Count = 1
    weight: NonNegative = 1.0
    release: Moment = 0.0
    due: Moment | None = None
    deadline: NonNegative | None = None
    steps: tuple[Step, ...]
    after: tuple[Label, ...] | None = None
    measures: Amounts | None = None
    penalty: NonNegative | None = None

    @property
    def piece_ids(self) -> list[str]:
        if self.count == 1:
            return [self.id]
        return [f"{self.id}#{number}" for number in range(1, self.count + 1)]


class Resource(BaseModel):
    """A crew, a set of moulds, or anything else of which runs and pieces take some."""

    model_config = IMMUTABLE

    id: Label
    amount: Profile


class Placement(BaseModel):
    """The machine and the start of a piece's step. Steps count from 1."""

    model_config = IMMUTABLE

    job: Label
    step: Count
    machine: Label
    start: Moment


class FixedStep(Placement):
    """History if it starts before `now`, and then it has an end. Otherwise it is pinned."""

    end: Moment | None = None


class PendingStep(BaseModel):
    """A piece's step that had not started, or not finished, `at` a moment: by default `now`.

    Only replanning asks, since it would otherwise take an old plan's word for it.
    """

    model_config = IMMUTABLE

    job: Label
    step: Count
    status: Literal["not_started", "not_finished"] = "not_started"
    at: Moment | None = None
