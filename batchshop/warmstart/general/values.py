"""What each of the models' variables is in a plan."""

from collections.abc import Callable

import numpy as np

from batchshop.instances.general.arrays import NONE
from batchshop.models.general.layout import Layout, RunKey, TaskKey
from batchshop.schedules.timing.general import Plan, declined_jobs, left_justified, timeline
from batchshop.solvers.backends.protocol import Model
from batchshop.warmstart import Start
from batchshop.warmstart.general.canonical import with_pieces_in_order, with_twins_in_order

_TIMES = "start end length pause done tardiness earliness makespan max_tardiness setup setup_start"
_FLAGS = "made late on leads joins first last follows unused inside before together ends_job"


def values(
    model: Model,
    plan: Plan,
    in_model_unit: Callable[[int], float],
    times: str = _TIMES,
    flags: str = _FLAGS,
) -> Start:
    """Yields the plan's value of each variable with one of those names that the model has."""
    facts = _Facts(model.layout, plan)
    for names, convert in ((times, in_model_unit), (flags, float)):
        for name in names.split():
            variables, fact = getattr(model, name, {}), getattr(facts, name)
            indexed = variables.items() if hasattr(variables, "items") else [(None, variables)]
            for key, variable in indexed:
                parts = () if key is None else key if isinstance(key, tuple) else (key,)
                yield variable, convert(fact(*parts))


class _Facts:
    """A method for each name of a variable, which takes its key. Times are in ticks."""

    def __init__(self, layout: Layout, plan: Plan) -> None:
        shop = self._shop = layout.shop
        runs, start, end, done = timeline(shop, left_justified(shop, plan))
        # The tasks of declined jobs are in one more run, at NONE, whose times are all 0.
        start, end, length = (np.append(each, 0) for each in (start, end, runs.length))
        run, machine, self._length = runs.of_task, runs.machine, length.tolist()
        self._declined, made = declined_jobs(shop, run), np.flatnonzero(run != NONE)
        if layout.pieces_alike:
            run = with_pieces_in_order(shop, run, start, end)
        column = shop.machines.column[machine[run[made]]]
        leading = made[shop.tasks.time[made, column] == length[run[made]]]
        leader = leading[np.unique(run[leading], return_index=True)[1]]
        if layout.twins_alike:
            machine = with_twins_in_order(shop, machine, leader)
        station = {each: station for station in layout.stations for each in station.machines}
        self._run: dict[TaskKey, int] = dict(zip(layout.keys, run.tolist(), strict=True))
        self._machine, self._station = machine.tolist(), [station[m] for m in machine.tolist()]
        self._used = {station.key for station in self._station}
        self._key: list[RunKey] = [
            (layout.keys[task][0], layout.keys[task][1], station.name)
            for task, station in zip(leader.tolist(), self._station, strict=True)
        ]
        self._start, self._end, self._setup = start.tolist(), end.tolist(), runs.setup_time.tolist()
        self._done, self._due = done.tolist(), shop.jobs.due.tolist()
        self._last_tasks = {
            max((layout.keys[task] for task in layout.last_tasks(job)), key=lambda k: self.end(*k))
            for job in np.unique(shop.tasks.job).tolist()
        }

    def start(self, piece: str, step: int) -> int:
        return self._start[self._run[piece, step]]

    def end(self, piece: str, step: int) -> int:
        return self._end[self._run[piece, step]]

    def length(self, piece: str, step: int) -> int:
        return self._length[self._run[piece, step]]

    def pause(self, piece: str, step: int) -> int:
        return self.end(piece, step) - self.start(piece, step) - self.length(piece, step)

    def done(self, job: str) -> int:
        return self._done[self._shop.index[job]]

    def made(self, job: str) -> bool:
        return not self._declined[self._shop.index[job]]

    def ends_job(self, piece: str, step: int) -> bool:
        return (piece, step) in self._last_tasks

    def tardiness(self, job: str) -> int:
        return max(self.done(job) - self._due[self._shop.index[job]], 0) * self.made(job)

    def earliness(self, job: str) -> int:
        due = int(self._shop.jobs.early_before[self._shop.index[job]])
        return max(due - self.done(job), 0) * self.made(job)

    def late(self, job: str) -> bool:
        return self.tardiness(job) > 0

    def makespan(self) -> int:
        return max(self._done)

    def max_tardiness(self) -> int:
        return max(map(self.tardiness, self._shop.ids))

    def on(self, piece: str, step: int, machine: str) -> bool:
        return (run := self._run[piece, step]) != NONE and self._station[run].name == machine

    def leads(self, piece: str, step: int, machine: str) -> bool:
        return self.joins(piece, step, piece, step, machine)

    def joins(self, piece: str, step: int, *run: str | int) -> bool:
        return (own := self._run[piece, step]) != NONE and self._key[own] == run

    def first(self, piece: str, step: int, machine: str) -> bool:
        return self.leads(piece, step, machine) and not self._has_next(self._run[piece, step] - 1)

    def last(self, piece: str, step: int, machine: str) -> bool:
        return self.leads(piece, step, machine) and not self._has_next(self._run[piece, step])

    def follows(self, piece: str, step: int, *run: str | int) -> bool:
        own = self._run[piece, step]
        is_leader = self._has_next(own) and self._key[own][:2] == (piece, step)
        return is_leader and self._key[own + 1] == run

    def unused(self, stage: str, machine: str) -> bool:
        return (stage, machine) not in self._used

    def setup(self, piece: str, step: int, machine: str) -> int:
        return self._setup[self._run[piece, step]] if self.leads(piece, step, machine) else 0

    def setup_start(self, piece: str, step: int, machine: str) -> int:
        return self.start(piece, step) - self.setup(piece, step, machine)

    def inside(self, piece: str, step: int, machine: str, window: int) -> bool:
        if not self.leads(piece, step, machine):
            return False
        opens, closes = self._station[self._run[piece, step]].windows[window - 1]
        return opens <= self.start(piece, step) < closes

    def before(self, piece: str, step: int, other: str, its_step: int) -> bool:
        own, others = self._run[piece, step], self._run[other, its_step]
        return own < others and self._alone_on_one_machine(own, others)

    def together(self, piece: str, step: int, other: str, its_step: int) -> bool:
        own, others = self._run[piece, step], self._run[other, its_step]
        return own == others and self._alone_on_one_machine(own, others)

    def _alone_on_one_machine(self, run: int, other: int) -> bool:
        """Returns whether both runs are on one machine, which is in no pool."""
        if NONE in (run, other):
            return False
        return self._station[run] is self._station[other] and len(self._station[run].machines) == 1

    def _has_next(self, run: int) -> bool:
        return 0 <= run < len(self._key) - 1 and self._machine[run] == self._machine[run + 1]
