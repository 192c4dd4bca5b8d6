"""From a general instance to its arrays."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general.arrays import (
    NO_READY,
    NONE,
    Calendars,
    Hours,
    Jobs,
    Lags,
    Machines,
    Previous,
    Resources,
    Stages,
    Tariff,
    Tasks,
    Terms,
)
from batchshop.instances.general.eligibility import (
    BARRED,
    SIZE_DIGITS,
    first_equal,
    measure_columns,
    time_columns,
)
from batchshop.instances.general.instance import General
from batchshop.instances.general.parts import Equipped, Step
from batchshop.instances.general.resources import ResourceTabulator
from batchshop.instances.general.rows import Rows
from batchshop.instances.general.setups import NO_FAMILY, SetupTable, setup_table, stated_rows
from batchshop.instances.general.ticks import NEVER, Ruler, common_step, digits_for, longest_wait
from batchshop.instances.general.values import PENALTIES, SETUP_KEYS, TERMS, Window, changes_of
from batchshop.instances.grid import Grid, Ints

_TIME_DIGITS = 9  # significant ones, where data lie on no grid
_CHECKED_DECIMALS = 7  # so that two ticks are within the checker's tolerance
_MOST_DECIMALS = 12
_LARGEST_PRICE = 10**15
_FAR = 1000  # a limit that is so many times the whole work away does not shape the grid


class Tabulator:
    """Chooses the grids and numbers the families, and then makes each part's arrays."""

    def __init__(self, instance: General) -> None:
        self._instance = instance
        self._machines = [stage.equipped() for stage in instance.stages]
        self._every = [machine for own in self._machines for machine in own]
        self._rows = Rows(instance)
        number = {stage.id: index for index, stage in enumerate(instance.stages)}
        self._steps = [(j, step, number[step.stage]) for j in instance.jobs for step in j.steps]
        self._families = self._number_families()
        self._family_counts = np.array([max([0, *own.values()]) + 1 for own in self._families])
        self._groups, self._group_of = _setup_groups(self._machines)
        self._setup_time, self._setup_cost = map(self._setups, SETUP_KEYS)
        self._times, self._columns = time_columns(self._machines, self._steps)
        sizes = [job.size for job in instance.jobs]
        self.clock = self._choose_clock()
        self.scales = Ruler.fitting(sizes, digits_for(max(sizes), SIZE_DIGITS))
        self._weights = Grid.fitting([job.weight for job in instance.jobs])
        self._penalties = Grid.fitting([job.penalty or 0.0 for job in instance.jobs])
        self._costs = Grid.fitting(np.unique(self._setup_cost.entry).tolist())
        self._tariff = changes_of(1.0 if instance.tariff is None else instance.tariff)
        self._prices = Grid.fitting([price for _, price in self._tariff])
        self._powers = Grid.fitting([machine.power or 0.0 for machine in self._every])
        self._measures, self._limits = measure_columns(self._every, instance.jobs)

    def jobs(self, tasks: Tasks) -> Jobs:
        jobs, clock = self._instance.jobs, self.clock
        due = clock.up([_limit(job.due) for job in jobs])
        has_begun = np.isin(np.arange(len(jobs)), [past.at.job for past in self._rows.history])
        return Jobs(
            release=clock.down([job.release for job in jobs]),
            due=due,
            deadline=clock.down([_limit(job.deadline) for job in jobs]),
            weight=self._weights.ticks([job.weight for job in jobs]),
            first_task=_offsets(np.bincount(tasks.job, minlength=len(jobs)).tolist()),
            floor=clock.down(self._rows.completions()),
            early_before=np.where(due < NEVER, due - 2 * clock.rounded, 0),
            is_named=np.isin(np.arange(len(jobs)), self._rows.named_jobs),
            penalty=self._penalties.ticks([job.penalty or 0.0 for job in jobs]),
            is_optional=np.array([job.penalty is not None for job in jobs]) & ~has_begun,
        )

    def lags(self) -> Lags:
        return self._rows.lags(self.clock)

    def after(self) -> Ints:
        """Pairs of a job and one that must wait for it."""
        jobs = self._instance.jobs
        number = {job.id: at for at, job in enumerate(jobs)}
        pairs = [(number[name], at) for at, job in enumerate(jobs) for name in job.after or ()]
        return np.array(list(dict.fromkeys(pairs)), np.int64).reshape(-1, 2)

    def tariff(self) -> Tariff:
        since, price = np.array(self._tariff).T
        since, price = self.clock.down(since), self._prices.ticks(price)
        return Tariff(since, price, np.append(0.0, (np.diff(since) * price[:-1]).cumsum()))

    def resources(self, tasks: Tasks) -> Resources:
        table = ResourceTabulator(self._instance, self._every, self._rows, self.clock)
        return table.resources(tasks)

    def previous(self) -> Previous:
        return self._rows.previous_places(self.clock)

    def stages(self) -> Stages:
        time, cost = self._setup_time, self._setup_cost
        return Stages(
            is_oven=np.array([stage.kind == "oven" for stage in self._instance.stages]),
            first_machine=_offsets([len(own) for own in self._machines]),
            families=self._family_counts,
            setup_time=time._replace(entry=self.clock.down(time.entry)),
            setup_cost=cost._replace(entry=self._costs.ticks(cost.entry)),
        )

    def machines(self) -> Machines:
        every, named = self._every, self._rows.named_machines
        stage = np.repeat(np.arange(len(self._machines)), [len(own) for own in self._machines])
        last = [
            self._families[at][each.last_family] if each.last_family else NO_FAMILY
            for at, each in zip(stage, every, strict=True)
        ]
        free = [0.0] * len(every)
        for machine, past in self._rows.last_runs().items():
            last[machine] = self._families[past.at.stage][past.step.family or past.job.family]
            free[machine] = max(past.end, 0.0)
        now = self._instance.now or 0.0
        places = zip(stage.tolist(), self._columns, last, (max(f, now) for f in free), strict=True)
        traits = [
            (
                *place,
                number in named and ~number,
                *(value for field, value in each if field not in ("id", "data")),
            )
            for number, (place, each) in enumerate(zip(places, every, strict=True))
        ]
        scales, pieces = self.scales, self._instance.job_count
        all_pieces = scales.up(math.fsum(job.size * job.count for job in self._instance.jobs))
        shortfall = pieces * scales.rounded  # sizes that were rounded down each lose under a tick
        return Machines(
            stage=stage,
            column=np.array(self._columns),
            twin=first_equal(traits),
            capacity=scales.down([each.capacity or 0 for each in every]).clip(max=all_pieces),
            min_load=(scales.up([each.min_load for each in every]) - shortfall).clip(min=0),
            setup_group=self._group_of,
            last_family=np.array(last),
            limit=self._limits,
            free=self.clock.down(free),
            power=self._powers.ticks([each.power or 0.0 for each in every]),
        )

    def hours(self) -> Hours:
        pauses = np.array([machine.pauses for machine in self._every])
        staffed = self._calendars(machine.staffed for machine in self._every)
        if self.clock.rounded:  # so that no run is paused for want of a tick
            last = np.diff(staffed.owner, append=-1) != 0
            room = np.where(last, NEVER, np.roll(staffed.opens, -1))
            staffed = staffed._replace(closes=np.minimum(staffed.closes + 1, room))
        return Hours(self._calendars(machine.open for machine in self._every), staffed, pauses)

    def _calendars(self, stated: Iterable[Sequence[Window] | None]) -> Calendars:
        windows = [((0.0, None),) if own is None else own for own in stated]
        return Calendars(
            first=_offsets([len(own) for own in windows]),
            opens=self.clock.down([opens for own in windows for opens, _ in own]),
            closes=self.clock.down([_limit(closes) for own in windows for _, closes in own]),
        )

    def tasks(self) -> Tasks:
        steps, clock = self._steps, self.clock
        kind = np.array([self._instance.stages[stage].kind for _, _, stage in steps])
        count = np.array([job.count for job, _, _ in steps])
        copies = np.where(kind == "lot", 1, count)
        row = np.repeat(np.arange(len(steps)), copies)  # each task's place in `steps`
        lengths = [len(job.steps) for job in self._instance.jobs]
        job = np.repeat(np.arange(len(lengths)), lengths)[row]
        step = row - _offsets(lengths)[job]
        piece = np.arange(len(row)) - _offsets(copies.tolist())[row]

        time, extra = self._times, np.array([step.lot_time or 0.0 for _, step, _ in steps])
        time = np.where(time == BARRED, 0.0, time * (count // copies)[:, None] + extra[:, None])
        release = clock.down([each.release for each in self._instance.jobs])[job]
        family = [self._families[stage][step.family or job.family] for job, step, stage in steps]
        max_time = clock.down([_limit(step.max_time) for _, step, _ in steps])
        tasks = Tasks(
            job=job,
            step=step,
            piece=piece,
            stage=np.array([stage for _, _, stage in steps])[row],
            family=np.array(family)[row],
            size=(self.scales.down([job.size for job, _, _ in steps]) * (kind == "oven"))[row],
            time=clock.down(time)[row],
            max_time=np.where(kind == "oven", max_time, NEVER)[row],
            min_wait=clock.down([step.min_wait for _, step, _ in steps])[row],
            max_wait=longest_wait(clock, [_limit(step.max_wait) for _, step, _ in steps])[row],
            before=_neighbours(copies, row, piece, -1, step > 0),
            after=_neighbours(copies, row, piece, 1, step < np.array(lengths)[job] - 1),
            ready=np.where(step[:, None] == 0, release[:, None], NO_READY),
            measure=self._measures[job] * (kind == "oven")[row, None],
            pin_machine=np.full(len(row), NONE),
            pin_start=np.full(len(row), NONE),
        )
        return self._rows.applied_to(tasks, clock)

    def prices(self) -> tuple[Terms, Grid]:
        """The objective's grid is the coarsest on which a tick of each term lies."""
        time, weights = self.clock.grid, self._weights
        given = dict[str, float](self._instance.multipliers.items())
        if any(job.penalty for job in self._instance.jobs):
            given[PENALTIES] = 1.0
        grids: dict[str, tuple[Grid, ...]] = dict.fromkeys(TERMS, (time,))
        grids |= dict.fromkeys(
            ("weighted_completion", "weighted_tardiness", "weighted_earliness"), (time, weights)
        )
        grids |= {"tardy_jobs": (weights,), "setup_cost": (self._costs,), "moved": ()}
        grids["energy_cost"] = time, self._powers, self._prices
        grids[PENALTIES] = (self._penalties,)
        factors = Grid.fitting(list(given.values()))
        worth = {
            term: math.prod((grid.step for grid in grids[term]), start=factors.step)
            * Fraction(factors.tick(multiplier))
            for term, multiplier in given.items()
        }
        step = common_step(list(worth.values()))
        whole = factors.exact and all(grid.exact for term in given for grid in grids[term])
        if not whole or max(worth.values()) / step > _LARGEST_PRICE:
            step, whole = min(worth.values()), False
        price = Terms(**{term: float(worth.get(term, 0) / step) for term in Terms._fields})
        return price, Grid(step, whole)

    def _number_families(self) -> list[dict[str | None, int]]:
        met: list[dict[str | None, None]] = [{} for _ in self._machines]
        for job, step, stage in self._steps:
            met[stage][step.family or job.family] = None
        numbered = []
        for each, names, own in zip(self._instance.stages, met, self._machines, strict=True):
            names |= {machine.last_family: None for machine in own if machine.last_family}
            apart = not each.mix_families and (each.kind == "oven" or each.has_setups)
            numbered.append({name: number * apart for number, name in enumerate(names)})
        return numbered

    def _setups(self, key: str) -> SetupTable:
        rows = []
        for stage, machine in self._groups:
            names = {number: name for name, number in self._families[stage].items()}.values()
            apart = names and not self._instance.stages[stage].mix_families
            rows.append(stated_rows(getattr(machine, key), list(names) if apart else [None]))
        return setup_table(rows, self._family_counts[[stage for stage, _ in self._groups]])

    def _choose_clock(self) -> Ruler:
        jobs, steps = self._instance.jobs, [step for _, step, _ in self._steps]
        times = [time for step in steps for time in (*_stated_times(step), step.lot_time) if time]
        windows = {w for each in self._every for w in (*(each.open or ()), *(each.staffed or ()))}
        profiles = [
            self._instance.tariff or 0.0,
            *(r.amount for r in self._instance.resources or ()),
        ]
        delays = [job.release for job in jobs] + [step.min_wait for step in steps]
        delays += [since for profile in profiles for since, _ in changes_of(profile)]
        delays = [abs(each) for each in (*delays, *self._rows.times, self._instance.now or 0.0)]
        delays += [opens for opens, _ in windows] + np.unique(self._setup_time.entry).tolist()
        limits = [step.max_wait for step in steps] + [closes for _, closes in windows]
        limits += [most for step in steps for _, most in step.lags]
        limits += [limit for job in jobs for limit in (job.due, job.deadline)]
        if any(machine.pauses for machine in self._every):
            limits += [step.max_time for step in steps]
        if "weighted_earliness" in (*self._instance.multipliers, *(self._instance.then or ())):
            delays += [abs(job.due or 0.0) for job in jobs]
        far = _FAR * self._instance.job_count * (math.fsum(times) + math.fsum(delays))
        near = [abs(limit) for limit in limits if limit is not None and limit < far]
        finest = digits_for(max(times), _TIME_DIGITS), digits_for(min(times), 2), _CHECKED_DECIMALS
        clock = Ruler.fitting(times + delays + near, max(finest))
        # A plan that was made with times rounded down overlaps on any finer grid than its own.
        decimals = _decimals([row.start for row, _ in self._rows.previous or self._rows.pinned])
        if decimals is not None and decimals >= max(finest[1:]):
            tick = Fraction(10) ** -decimals
            if clock.grid.step < tick:
                return Ruler(Grid(tick, True), rounded=True)
        return clock


def _decimals(times: Sequence[float]) -> int | None:
    """Returns how many decimals those times have, or None if that is more than a grid gets."""
    for decimals in range(_MOST_DECIMALS + 1):
        if all(round(time, decimals) == time for time in times):
            return decimals
    return None


def _neighbours(copies: Ints, row: Ints, piece: Ints, shift: int, exist: NDArray[np.bool_]) -> Ints:
    """Each task's range of tasks at the step before or after: its own piece's, or a lot's all."""
    other = (row + shift) % len(copies)
    singly = (copies[row] > 1) & (copies[other] > 1)
    first = _offsets(copies.tolist())[other] + piece * singly
    return np.stack([first, first + np.where(singly, 1, copies[other])], axis=1) * exist[:, None]


def _setup_groups(stages: Sequence[Sequence[Equipped]]) -> tuple[list[tuple[int, Equipped]], Ints]:
    """Returns a stage and a machine for each group with equal setups, and each machine's group."""
    placed = [(stage, machine) for stage, own in enumerate(stages) for machine in own]
    listed = [*((stage, own[0]) for stage, own in enumerate(stages)), *placed]
    alike = first_equal((stage, each.setup_time, each.setup_cost) for stage, each in listed)
    firsts, group = np.unique(alike, return_inverse=True)
    return [listed[first] for first in firsts], group[len(stages) :]


def _stated_times(step: Step) -> Sequence[float]:
    return list(step.time.values()) if isinstance(step.time, Mapping) else [step.time]


def _limit(value: float | None) -> float:
    return math.inf if value is None else value


def _offsets(counts: Sequence[int]) -> Ints:
    return np.array([0, *accumulate(counts)], dtype=np.int64)
