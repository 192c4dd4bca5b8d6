"""An experiment: every contender on every case with every seed, kept in a file as it goes."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path

from batchshop.experiments import cluster, local, records
from batchshop.experiments.contenders import Contender, sharing
from batchshop.experiments.ladders import Climb
from batchshop.experiments.sets import Case
from batchshop.experiments.tasks import Task, identity, new_task, perform
from batchshop.experiments.variants import twisted
from batchshop.files.experiments import BenchRun, append, resume
from batchshop.files.user_functions import VariantFile
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.instances.wording import counted, some
from batchshop.pipeline.solve import available_cores
from batchshop.plots.reach import Rung


class Experiment:
    """The runs that are asked for, and those of them that its file already has.

    On a ladder, a run is done only once its method's climb needs it.
    """

    def __init__(
        self,
        path: Path | None,
        cases: Sequence[Case],
        contenders: Sequence[Contender],
        seeds: Sequence[int],
        limits: Document,
        *,
        params: Mapping[str, object] | None = None,
        keep_schedules: bool = False,
        variants: Sequence[VariantFile] = (),
        climbs: bool = True,
        from_size: int | None = None,
        is_local: bool = False,
    ) -> None:
        """Each of the `params` goes to the contenders that take it, and `variants` to all cases.

        One that `is_local` does its runs in this process, so its code needs no file.
        """
        loaded = [each.load() for each in variants]
        cases = [case if is_local else twisted(case, loaded) for case in cases]
        samples = _one_of_each_problem(cases)
        contenders = sharing(params or {}, contenders, samples)
        _require_usable(contenders, samples)
        tasks = (
            new_task(case, who, seed, limits, variants)._replace(
                keeps_schedule=keep_schedules,
                instance=case.instance
                if is_local and isinstance(case.instance, Instance)
                else None,
            )
            for case, who, seed in product(cases, contenders, seeds)
        )
        self.tasks = {identity(task.heading): task for task in tasks}
        self._path, self._workers, self._is_local = path, limits["workers"], is_local
        self._done = {identity(run): run for run in (resume(path) if path else ())}
        self._climb_of = _climbs(self.tasks, from_size) if climbs else {}

    @property
    def climbs(self) -> bool:
        """Whether some runs depend on others, so that fewer than all may be done."""
        return bool(self._climb_of)

    @property
    def runs(self) -> list[BenchRun]:
        """The runs done so far, in order and with today's known values. The file may hold more."""
        done = self._done
        return [done[key] | task.heading for key, task in self.tasks.items() if key in done]

    def notes(self) -> Iterator[str]:
        """Yields notes on the runs that the file already has."""
        earlier = {identity(run | {"source": None}) for run in self._done.values()}
        outdated = [
            task.contender.label
            for key, task in self.tasks.items()
            if key not in self._done and identity(task.heading | {"source": None}) in earlier
        ]
        if outdated:
            yield (
                f"The source of {some(list(dict.fromkeys(outdated)), 5)} is not the one on record, "
                f"so {counted(len(outdated), 'run')} will be done again."
            )
        ours = [task.heading.get("variants") for task in self.tasks.values()]
        if others := sum(run.get("variants") not in ours for run in self._done.values()):
            yield (
                f"{counted(others, 'run')} in the file will not be used: "
                "the variant, its parameters or its source differ."
            )
        bare = [run for run in self.runs if run["objective"] is not None and "kept" not in run]
        if bare and any(task.keeps_schedule for task in self.tasks.values()):
            yield (
                f"{counted(len(bare), 'earlier run')} kept no schedule. "
                "To have them all, give -o a new .jsonl file."
            )

    def proceed(
        self, processes: int | None = None, scheduler: str | None = None
    ) -> Iterator[BenchRun]:
        """Does the runs that are left, and yields each once it is safely in the file."""
        waiting: deque[Task] = deque()
        begun = set(self._done)

        def begin(keys: Collection[str]) -> None:
            waiting.extend(self.tasks[key] for key in keys if key not in begun)
            begun.update(keys)

        begin([key for key in self.tasks if key not in self._climb_of])
        for each in dict.fromkeys(self._climb_of.values()):
            begin(each.due(self._done))
        processes = processes or max(available_cores() // self._workers, 1)
        for run in _here(waiting) if self._is_local else _runs(waiting, processes, scheduler):
            key = identity(run)
            document = self.tasks[key].document
            if self._path and "schedule" in run and isinstance(document, dict):
                run = records.kept(run, document, self._path)
            if self._path:
                append(self._path, run)
            self._done[key] = run
            if climb := self._climb_of.get(key):
                begin(climb.due(self._done))
            yield run


def _here(waiting: deque[Task]) -> Iterator[BenchRun]:
    while waiting:
        yield perform(waiting.popleft())


def _runs(waiting: deque[Task], processes: int, scheduler: str | None) -> Iterator[BenchRun]:
    return cluster.runs(waiting, scheduler) if scheduler else local.runs(waiting, processes)


def _climbs(tasks: Mapping[str, Task], from_size: int | None) -> dict[str, Climb]:
    """Returns the climb of each task that is on a ladder. A method has one for each shop."""
    climbs: dict[tuple[str, str], Climb] = defaultdict(lambda: Climb(from_size))
    climb_of = {}
    for key, task in tasks.items():
        if "rung" in task.heading:
            rung = Rung.of(task.heading)
            climb_of[key] = climbs[task.contender.label, rung.shop]
            climb_of[key].add(rung.size, key)
    return climb_of


def _one_of_each_problem(cases: Sequence[Case]) -> list[Instance]:
    read = (case.instance for case in cases if isinstance(case.instance, Instance))
    samples = {(each.problem, each.variants is None): each for each in read}
    if not samples:
        raise InputError(f"no instance could be read. The first:\n{cases[0].instance}")
    return list(samples.values())


def _require_usable(contenders: Sequence[Contender], samples: Sequence[Instance]) -> None:
    """A method that fits none of the problems is a typo, and should not fill the file."""
    for contender in contenders:
        errors = []
        for instance in samples:
            try:
                contender.require_fit(instance)
            except InputError as error:
                errors.append(error)
        if len(errors) == len(samples):
            raise errors[0]
