"""From a general instance to its arrays."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general.arrays import Calendars, Jobs, Machines, Stages, Tasks, Terms
from batchshop.instances.general.instance import General
from batchshop.instances.general.parts import Stage, Step
from batchshop.instances.general.setups import NO_FAMILY, SetupTable, setup_table, stated_rows
from batchshop.instances.general.ticks import NEVER, Ruler, common_step, digits_for
from batchshop.instances.general.values import TERMS, fits
from batchshop.instances.grid import Floats, Grid, Ints

_TIME_DIGITS, _SIZE_DIGITS = 9, 12  # significant ones, where data lie on no grid
_CHECKED_DECIMALS = 7  # so that two ticks are within the checker's tolerance
_LARGEST_PRICE = 10**15
_FAR = 1000  # a limit that is so many times the whole work away does not shape the grid


class Tabulator:
    """Chooses the grids and numbers the families, and then makes each part's arrays."""

    def __init__(self, instance: General) -> None:
        self._instance = instance
        self._machines = [stage.equipped() for stage in instance.stages]
        number = {stage.id: index for index, stage in enumerate(instance.stages)}
        self._steps = [(j, step, number[step.stage]) for j in instance.jobs for step in j.steps]
        self._families = self._number_families()
        self._family_counts = np.array([max([0, *own.values()]) + 1 for own in self._families])
        self._setup_time, self._setup_cost = map(self._setups, ("setup_time", "setup_cost"))
        self._times, self._columns = self._time_columns()
        sizes = [job.size for job in instance.jobs]
        self.clock = self._choose_clock()
        self.scales = Ruler.fitting(sizes, digits_for(max(sizes), _SIZE_DIGITS))
        self._weights = Grid.fitting([job.weight for job in instance.jobs])
        self._costs = Grid.fitting(np.unique(self._setup_cost.entry).tolist())

    def jobs(self, tasks: Tasks) -> Jobs:
        jobs, clock = self._instance.jobs, self.clock
        return Jobs(
            release=clock.down([job.release for job in jobs]),
            due=clock.up([_limit(job.due) for job in jobs]),
            deadline=clock.down([_limit(job.deadline) for job in jobs]),
            weight=self._weights.ticks([job.weight for job in jobs]),
            first_task=_offsets(np.bincount(tasks.job).tolist()),
        )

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
        every = [machine for own in self._machines for machine in own]
        stage = np.repeat(np.arange(len(self._machines)), [len(own) for own in self._machines])
        traits = [
            (at, column, *(value for field, value in each if field != "id"))
            for at, column, each in zip(stage.tolist(), self._columns, every, strict=True)
        ]
        last = [
            self._families[at][each.last_family] if each.last_family else NO_FAMILY
            for at, each in zip(stage, every, strict=True)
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
            last_family=np.array(last),
        )

    def calendars(self) -> Calendars:
        stated = (machine.open for own in self._machines for machine in own)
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

        time = self._times * (count // copies)[:, None]
        family = [self._families[stage][step.family or job.family] for job, step, stage in steps]
        max_time = clock.down([_limit(step.max_time) for _, step, _ in steps])
        # A start and a time that were both rounded down can lengthen a wait by one more tick.
        max_wait = clock.up([_limit(step.max_wait) for _, step, _ in steps]) + clock.rounded
        return Tasks(
            job=job,
            step=step,
            piece=piece,
            stage=np.array([stage for _, _, stage in steps])[row],
            family=np.array(family)[row],
            size=(self.scales.down([job.size for job, _, _ in steps]) * (kind == "oven"))[row],
            time=clock.down(time)[row],
            max_time=np.where(kind == "oven", max_time, NEVER)[row],
            min_wait=clock.down([step.min_wait for _, step, _ in steps])[row],
            max_wait=max_wait.clip(max=NEVER)[row],
            before=_neighbours(copies, row, piece, -1, step > 0),
            after=_neighbours(copies, row, piece, 1, step < np.array(lengths)[job] - 1),
        )

    def prices(self) -> tuple[Terms, Grid]:
        """The objective's grid is the coarsest on which a tick of each term lies."""
        time, weights, given = self.clock.grid, self._weights, self._instance.multipliers
        grids: dict[str, tuple[Grid, ...]] = dict.fromkeys(TERMS, (time,))
        grids |= dict.fromkeys(("weighted_completion", "weighted_tardiness"), (time, weights))
        grids |= {"tardy_jobs": (weights,), "setup_cost": (self._costs,)}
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
        price = Terms(**{term: float(worth.get(term, 0) / step) for term in TERMS})
        return price, Grid(step, whole)

    def _number_families(self) -> list[dict[str | None, int]]:
        met: list[dict[str | None, None]] = [{} for _ in self._machines]
        for job, step, stage in self._steps:
            met[stage][step.family or job.family] = None
        numbered = []
        for each, names, own in zip(self._instance.stages, met, self._machines, strict=True):
            names |= {machine.last_family: None for machine in own if machine.last_family}
            apart = not each.mix_families and (each.kind == "oven" or _has_setups(each))
            numbered.append({name: number * apart for number, name in enumerate(names)})
        return numbered

    def _setups(self, key: str) -> SetupTable:
        rows = []
        for stage, numbers in zip(self._instance.stages, self._families, strict=True):
            names = {number: name for name, number in numbers.items()}.values()
            apart = names and not stage.mix_families
            rows.append(stated_rows(getattr(stage, key), list(names) if apart else [None]))
        return setup_table(rows, self._family_counts)

    def _choose_clock(self) -> Ruler:
        jobs, steps = self._instance.jobs, [step for _, step, _ in self._steps]
        times = [time for step in steps for time in _stated_times(step)]
        windows = {window for own in self._machines for each in own for window in each.open or ()}
        delays = [job.release for job in jobs] + [step.min_wait for step in steps]
        delays += [opens for opens, _ in windows] + np.unique(self._setup_time.entry).tolist()
        limits = [step.max_wait for step in steps] + [closes for _, closes in windows]
        limits += [limit for job in jobs for limit in (job.due, job.deadline)]
        far = _FAR * self._instance.job_count * (math.fsum(times) + math.fsum(delays))
        near = [abs(limit) for limit in limits if limit is not None and limit < far]
        finest = digits_for(max(times), _TIME_DIGITS), digits_for(min(times), 2), _CHECKED_DECIMALS
        return Ruler.fitting(times + delays + near, max(finest))

    def _time_columns(self) -> tuple[Floats, list[int]]:
        """One piece's time by step and column, and each machine's column."""
        at_stage: list[list[int]] = [[] for _ in self._machines]
        for row, (_, _, stage) in enumerate(self._steps):
            at_stage[stage].append(row)
        blocks = [self._stage_columns(stage, rows) for stage, rows in enumerate(at_stage)]
        times = np.zeros((len(self._steps), max(block.shape[1] for block, _ in blocks)))
        for rows, (block, _) in zip(at_stage, blocks, strict=True):
            times[rows, : block.shape[1]] = block
        return times, [column for _, columns in blocks for column in columns]

    def _stage_columns(self, stage: int, rows: list[int]) -> tuple[Floats, list[int]]:
        machines, steps = self._machines[stage], [self._steps[row][1] for row in rows]
        named = defaultdict[str, list[tuple[int, float]]](list)  # by machine, the steps' times
        for place, step in enumerate(steps):
            for name in step.named_machines or ():
                named[name].append((place, step.time_on(name) or 0.0))
        alike = first_equal((machine.capacity, *named[machine.id]) for machine in machines)
        firsts, column = np.unique(alike, return_inverse=True)
        anywhere = [step.time if step.named_machines is None else 0.0 for step in steps]
        block = np.tile(np.array(anywhere, np.float64), (len(firsts), 1))
        size = np.array([self._steps[row][0].size for row in rows])
        max_time = np.array([_limit(step.max_time) for step in steps])
        for times, machine in zip(block, (machines[first] for first in firsts), strict=True):
            for place, time in named[machine.id]:
                times[place] = time
            if machine.capacity is not None:
                times *= fits(size, machine.capacity) & fits(times, max_time)
        kept, merged = np.unique(first_equal(map(np.ndarray.tobytes, block)), return_inverse=True)
        return block[kept].T, merged[column].tolist()


def first_equal(keys: Iterable[Hashable]) -> Ints:
    """For each key, the place of the first that is equal to it."""
    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(key, place) for place, key in enumerate(keys)], np.int64)


def _neighbours(copies: Ints, row: Ints, piece: Ints, shift: int, exist: NDArray[np.bool_]) -> Ints:
    """Each task's range of tasks at the step before or after: its own piece's, or a lot's all."""
    other = (row + shift) % len(copies)
    singly = (copies[row] > 1) & (copies[other] > 1)
    first = _offsets(copies.tolist())[other] + piece * singly
    return np.stack([first, first + np.where(singly, 1, copies[other])], axis=1) * exist[:, None]


def _has_setups(stage: Stage) -> bool:
    return bool(stage.setup_time or stage.setup_cost)


def _stated_times(step: Step) -> Sequence[float]:
    return list(step.time.values()) if isinstance(step.time, Mapping) else [step.time]


def _limit(value: float | None) -> float:
    return math.inf if value is None else value


def _offsets(counts: Sequence[int]) -> Ints:
    return np.array([0, *accumulate(counts)], dtype=np.int64)
