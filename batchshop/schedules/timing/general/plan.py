"""A plan: which tasks share a run, each machine's runs in order, and perhaps when they start."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

import numpy as np

from batchshop.instances.general.arrays import NONE
from batchshop.instances.grid import Ints
from batchshop.schedules.timing import InfeasiblePlan, require_each_once

Sequences = Sequence[Sequence[Sequence[int]]]
"""By machine, its runs in order, each as its tasks."""


@dataclass(frozen=True, eq=False)
class Plan:
    """Each task's run, each run's machine, and perhaps the runs' times.

    Runs are numbered by machine, and then in order. With no `start`, each starts earliest.
    """

    run: Ints  # by task; NONE if its job is declined
    machine: Ints  # by run
    start: Ints | None = None  # by run, after its setup
    end: Ints | None = None  # it counts only where runs pause, and is by default the earliest

    @classmethod
    def of(
        cls,
        sequences: Sequences,
        start: Sequence[int] | None = None,
        end: Sequence[int] | None = None,
        declined: Sequence[int] = (),
    ) -> Self:
        """Returns the plan of each machine's runs, with their times in that same order.

        `declined` has the tasks that are in no run.
        """
        runs = list(chain.from_iterable(sequences))
        tasks = list(chain(*runs, declined))
        require_each_once(tasks, len(tasks), "step of each piece")
        if not all(map(len, runs)):
            raise InfeasiblePlan("the plan has an empty run")
        run = np.repeat([*range(len(runs)), NONE], [*map(len, runs), len(declined)])
        run = run[np.argsort(np.array(tasks, np.int64))]
        machine = np.repeat(np.arange(len(sequences)), [len(own) for own in sequences])
        times = (None if each is None else np.array(each, np.int64) for each in (start, end))
        return cls(run, machine, *times)

    def sequences(self, machines: int) -> list[list[list[int]]]:
        """Returns each machine's runs in order, each as its tasks."""
        runs: list[list[int]] = [[] for _ in self.machine]
        for task, run in enumerate(self.run.tolist()):
            if run != NONE:
                runs[run].append(task)
        sequences: list[list[list[int]]] = [[] for _ in range(machines)]
        for machine, tasks in zip(self.machine.tolist(), runs, strict=True):
            sequences[machine].append(tasks)
        return sequences
