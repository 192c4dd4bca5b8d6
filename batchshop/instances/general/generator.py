"""Random general shops."""

import random
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field, StrictBool

from batchshop.instances.errors import InputError
from batchshop.instances.fields import Count, Document, MachineCount, Whole
from batchshop.instances.general.instance import General
from batchshop.instances.general.values import (
    MOST_FAMILIES,
    MOST_STAGES,
    MOST_STEPS,
    TERMS,
    Objective,
    Term,
)
from batchshop.instances.generating import Decimals, JobCount, draw

_LONGEST_TIME = 9
_DAY, _OPEN_HOURS = 48, 40  # a window holds any run and its setup
_STAFFED_HOURS = 32
_NOW, _PINNED_START = 9, 16  # by then history is over, and every machine is open and staffed
_DAY_PRICE, _NIGHT_PRICE = 3, 1
_LARGEST_AREA = 4


def generate(
    rng: random.Random,
    *,
    jobs: JobCount = 8,
    stages: Annotated[Whole, Field(ge=1, le=MOST_STAGES)] = 2,
    machines: MachineCount = 2,
    capacity: Count = 6,
    families: Annotated[Whole, Field(ge=1, le=MOST_FAMILIES)] = 3,
    objective: Objective | None = None,
    decimals: Decimals = 0,
    ovens: StrictBool = True,
    sizes: StrictBool = True,
    due_dates: StrictBool = True,
    releases: StrictBool = False,
    deadlines: StrictBool = False,
    counts: StrictBool = False,
    lots: StrictBool = False,
    setups: StrictBool = False,
    windows: StrictBool = False,
    waits: StrictBool = False,
    min_loads: StrictBool = False,
    max_times: StrictBool = False,
    unequal: StrictBool = False,
    eligibility: StrictBool = False,
    routes: StrictBool = False,
    staffed: StrictBool = False,
    pauses: StrictBool = False,
    resources: StrictBool = False,
    measures: StrictBool = False,
    lot_times: StrictBool = False,
    after: StrictBool = False,
    energy: StrictBool = False,
    begun: StrictBool = False,
) -> General:
    """Each stage has 1 to `machines` machines, and each switch turns one feature on.

    The first stage, or of several every second one, has ovens. With `deadlines` or `min_loads`
    there may be no schedule. `pauses` brings staffed hours with it, and `lot_times` brings lots.
    """
    switches = frozenset(name for name, value in locals().items() if value is True)
    if jobs * stages > MOST_STEPS:
        raise InputError(f"jobs: would have {jobs * stages:,} steps; the limit is {MOST_STEPS:,}")
    maker = _Maker(rng, switches, decimals, capacity)
    counts_of_machines = [maker.whole(1, machines) for _ in range(stages)]
    names = [f"F{number}" for number in range(1, families + 1)]
    kinds = ["oven" if ovens and at % 2 == (stages > 1) else "single" for at in range(stages)]
    if (lots or lot_times) and "single" in kinds:
        kinds[kinds.index("single")] = "lot"
    layout = [_Stage(f"S{at + 1}", kinds[at], counts_of_machines[at]) for at in range(stages)]
    span = maker.span(jobs, layout)
    goal: Term = "weighted_tardiness" if due_dates else "makespan"
    shop: Document = {
        "objective": objective or ({goal: 1, "energy_cost": 1} if energy else goal),
        "stages": [maker.stage(stage, names, span) for stage in layout],
    }
    orders = [maker.job(layout, names, span) for _ in range(jobs)]
    if after:
        maker.link(orders)
    if resources:
        shop["resources"] = maker.resources(layout)
    if energy:
        shop["tariff"] = _tariff(span)
    if begun:
        shop |= {"now": _NOW, "fixed": maker.fixed_steps(orders, layout)}
    return General(**shop, jobs=orders)


def _days(span: float, day: int = _DAY) -> int:
    """How long a calendar lasts. Its last day never ends, so that all work can be done."""
    return int(2 * span / day) + 1


def _tariff(span: float) -> list[tuple[int, int]]:
    prices = (0, _DAY_PRICE), (_STAFFED_HOURS, _NIGHT_PRICE)
    return [(k * _DAY + since, price) for k in range(_days(span)) for since, price in prices]


def tiny(rng: random.Random, jobs: int, longest: int) -> General:
    """Draws a tiny shop for audits. Each has a schedule, and each rule binds in some."""
    features = "sizes releases setups windows waits max_times unequal eligibility routes"
    chosen = frozenset(name for name in features.split() if rng.random() < 0.3)
    maker = _Maker(rng, chosen | {"due_dates"}, 0, int(draw(rng, 2, 4)), longest)
    kinds = [rng.choice(("single", "oven", "lot")) for _ in range(maker.whole(1, 2))]
    layout = [_Stage(f"S{at}", kind, maker.whole(1, 2)) for at, kind in enumerate(kinds, 1)]
    names, span = ["A", "B"], maker.span(jobs, layout)
    return General(
        objective=rng.choice(TERMS[:6]),
        stages=[maker.stage(stage, names, span) for stage in layout],
        jobs=[maker.job(layout, names, span) for _ in range(jobs)],
    )


@dataclass(frozen=True)
class _Stage:
    id: str
    kind: str
    count: int

    @property
    def machines(self) -> list[str]:
        return [f"{self.id} {number}" for number in range(1, self.count + 1)]


@dataclass(frozen=True)
class _Maker:
    rng: random.Random
    features: frozenset[str]
    decimals: int
    capacity: int
    longest: int = _LONGEST_TIME

    def whole(self, low: int, high: int) -> int:
        return int(draw(self.rng, low, high))

    def time(self, low: float, high: float) -> float:
        return draw(self.rng, low, high, self.decimals)

    def has(self, feature: str, chance: float = 1.0) -> bool:
        return feature in self.features and self.rng.random() < chance

    @property
    def largest_size(self) -> int:
        return max(self.capacity // 2, 1) if "sizes" in self.features else 1

    def span(self, jobs: int, layout: list[_Stage]) -> float:
        """About how long the busiest stage needs."""
        a_run = 2 * self.capacity / (1 + self.largest_size) / 1.5
        rates = (stage.count * (a_run if stage.kind == "oven" else 1) for stage in layout)
        pieces = jobs * (1.5 if "counts" in self.features else 1)
        return pieces * (1 + self.longest) / 2 / min(rates)

    def stage(self, stage: _Stage, families: list[str], span: float) -> Document:
        machines = [self._machine(stage, families, span) for _ in stage.machines]
        document: Document = {"id": stage.id, "kind": stage.kind, "machines": machines}
        if self.has("setups"):
            for key in ("setup_time", "setup_cost"):
                document[key] = {
                    before: {a: self.time(1, self.longest / 2) for a in families if a != before}
                    for before in families
                }
        return document | self._further_rules(stage, span)

    def _further_rules(self, stage: _Stage, span: float) -> Document:
        """Ovens run on by themselves, and the other machines need one of the crew."""
        rules: Document = {}
        is_oven = stage.kind == "oven"
        if self.features & {"staffed", "pauses"}:
            days = _days(span)
            shifts = [(k * _DAY, k * _DAY + _STAFFED_HOURS) for k in range(days)]
            rules["staffed"] = [*shifts, (days * _DAY, None)]
        if not is_oven and self.has("pauses"):
            rules["unstaffed"] = "pause"
        if self.has("resources"):
            rules["needs"] = None if is_oven else {"crew": 1}
            rules["setup_needs"] = {"crew": 1} if self.has("setups") else None
        if is_oven and self.has("measures"):
            rules["limits"] = {"area": max(self.capacity, _LARGEST_AREA)}
        if self.has("energy"):
            rules["power"] = self.whole(2, 4) if is_oven else 1
        return rules

    def resources(self, layout: list[_Stage]) -> list[Document]:
        """Too few to keep every machine busy, but enough for any one run."""
        tended = sum(stage.count for stage in layout if stage.kind != "oven")
        ovens = sum(stage.count for stage in layout if stage.kind == "oven")
        crew: Document = {"id": "crew", "amount": max(2 * tended // 3, 1)}
        racks: Document = {"id": "racks", "amount": max(ovens * self.capacity // 2, self.capacity)}
        return [crew, racks] if ovens else [crew]

    def link(self, jobs: list[Document]) -> None:
        """Every third job, from the second on, waits for an earlier one."""
        for at in range(1, len(jobs), 3):
            jobs[at]["after"] = [f"J{self.whole(1, at)}"]

    def fixed_steps(self, jobs: list[Document], layout: list[_Stage]) -> list[Document]:
        """First steps, on a machine each: one under way, one pinned, and the others done."""
        machines = {stage.id: stage.machines for stage in layout}
        rows: dict[str, Document] = {}
        pinned: list[Document] = []
        for number, job in enumerate(jobs, 1):
            first, *later = job["steps"]
            usable = first.get("machines") or machines[first["stage"]]
            free = [name for name in usable if name not in rows]
            row = {"job": f"J{number}", "step": 1}
            if job["count"] > 1 or job.get("after"):
                continue
            if rows and not pinned:
                pinned.append(row | {"machine": usable[0], "start": _PINNED_START})
            elif free:
                end = self.time(_NOW / 2, _NOW) if rows else _NOW + 1
                start = self.time(0, _NOW / 3)
                rows[free[0]] = row | {"machine": free[0], "start": start, "end": end}
            else:
                continue
            job["release"] = 0
            for step in later:  # it can no longer start later to keep them
                step.pop("max_wait", None)
        return [*rows.values(), *pinned]

    def _machine(self, stage: _Stage, families: list[str], span: float) -> Document:
        machine: Document = {}
        if stage.kind == "oven":
            smallest = self.largest_size if self.has("unequal") else self.capacity
            machine["capacity"] = capacity = self.whole(smallest, self.capacity)
            machine["min_load"] = -(-capacity // 3) if self.has("min_loads") else None
        if self.has("setups", 0.5):
            machine["last_family"] = families[self.whole(0, len(families) - 1)]
        if self.has("windows"):
            day, hours = (length * self.longest // _LONGEST_TIME for length in (_DAY, _OPEN_HOURS))
            shift, days = self.whole(0, day - hours), _days(span, day)
            machine["open"] = [
                (shift + k * day, shift + k * day + hours if k < days else None)
                for k in range(days + 1)
            ]
        return machine

    def job(self, layout: list[_Stage], families: list[str], span: float) -> Document:
        route = layout
        if self.has("routes"):
            route = [layout[self.whole(0, len(layout) - 1)] for _ in layout]
        count = self.whole(2, 3) if self.has("counts", 1 / 3) else 1
        release = self.time(0, span / 2) if self.has("releases") else 0
        soonest = release + len(route) * self.longest / 2
        due = self.time(soonest, soonest + span) if self.has("due_dates") else None
        deadline = self.time(2 * soonest + span / 2, 2 * (soonest + span))
        return {
            "family": families[self.whole(0, len(families) - 1)],
            "size": self.whole(1, self.largest_size),
            "count": count,
            "weight": self.whole(1, 4),
            "release": release,
            "due": due,
            "deadline": deadline if self.has("deadlines", 0.3) else None,
            "steps": [self._step(stage, at > 0, count) for at, stage in enumerate(route)],
            "measures": {"area": self.whole(1, _LARGEST_AREA)} if self.has("measures") else None,
        }

    def _step(self, stage: _Stage, follows: bool, count: int) -> Document:
        usable = [name for name in stage.machines if not self.has("eligibility", 0.3)]
        time = longest = self.time(1, self.longest)
        step: Document = {"stage": stage.id, "time": time}
        if self.has("unequal"):
            step["time"] = times = {n: self.time(time, 1.3 * time) for n in stage.machines}
            longest = max(times.values())
        if 0 < len(usable) < stage.count:
            step["machines"] = usable
        if stage.kind == "oven" and self.has("max_times", 0.5):
            step["max_time"] = self.time(longest, longest + self.longest / 2)
        if follows and self.has("waits", 0.5):
            step["min_wait"] = least = self.time(0, self.longest / 4)
            queue = least + 2 * (count - 1) * self.longest  # a lot's pieces may follow one by one
            step["max_wait"] = self.time(queue, queue + self.longest)
        if stage.kind == "oven" and self.has("resources"):
            step["holds"] = {"racks": 1}
        if stage.kind == "lot" and self.has("lot_times"):
            step["lot_time"] = self.time(1, self.longest / 3)
        return step
