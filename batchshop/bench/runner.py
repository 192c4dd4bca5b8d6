"""An experiment: every contender on every case with every seed, kept in a file as it goes."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

from batchshop.bench import cluster, local, records
from batchshop.bench.sets import Case
from batchshop.bench.tasks import Contender, identity, new_task
from batchshop.files.experiments import Run, append, resume
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Document
from batchshop.pipeline.solve import available_cores


class Experiment:
    def __init__(
        self,
        path: Path,
        cases: Sequence[Case],
        contenders: Sequence[Contender],
        seeds: Sequence[int],
        limits: Document,
    ) -> None:
        _require_usable(contenders, cases)
        tasks = (
            new_task(c, who, seed, limits) for c, who, seed in product(cases, contenders, seeds)
        )
        self.tasks = {identity(task.heading): task for task in tasks}
        self._path, self._workers = path, limits["workers"]
        self._done = {identity(run): run for run in resume(path)}

    @property
    def runs(self) -> list[Run]:
        """Those done so far, in order and with today's known values. The file may hold more."""
        done = self._done
        return [done[key] | task.heading for key, task in self.tasks.items() if key in done]

    def proceed(self, processes: int | None = None, scheduler: str | None = None) -> Iterator[Run]:
        """Does the runs that are left, and yields each once it is safely in the file."""
        left = [task for key, task in self.tasks.items() if key not in self._done]
        processes = processes or max(available_cores() // self._workers, 1)
        for run in cluster.runs(left, scheduler) if scheduler else local.runs(left, processes):
            document = self.tasks[identity(run)].document
            if "schedule" in run and isinstance(document, dict):
                run = records.kept(run, document, self._path)
            append(self._path, run)
            self._done[identity(run)] = run
            yield run


def _require_usable(contenders: Sequence[Contender], cases: Sequence[Case]) -> None:
    """A method that fits none of the problems is a typo, and should not fill the file."""
    samples = {c.instance.problem: c.instance for c in cases if isinstance(c.instance, Instance)}
    if not samples:
        raise InputError(f"no instance could be read. The first:\n{cases[0].instance}")
    for contender in contenders:
        errors = []
        for instance in samples.values():
            try:
                contender.require_fit(instance)
            except InputError as error:
                errors.append(error)
        if len(errors) == len(samples):
            raise errors[0]
