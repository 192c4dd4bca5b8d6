"""Tasks that are placed together: steps that waits tie, and those that share their ovens."""

from collections.abc import Callable, Sequence

from batchshop.heuristics.general.placing import Batch, Placer, Task

Leg = list[int]
"""Tasks of one job that are tied to each other, in order."""


def legs(tasks: Sequence[Task], tied: Callable[[Task], bool]) -> list[Leg]:
    """`tied` says whether a task goes with those of the step before."""
    own: list[Leg] = []
    for number, task in enumerate(tasks):
        earlier = {id(own[other]): own[other] for other in task.before if tied(task)}
        leg, *others = earlier.values() or ([],)
        for other in others:  # a lot ties its pieces' legs into one
            leg += other
            for member in other:
                own[member] = leg
        leg.append(number)
        own.append(leg)
    return [sorted(leg) for leg in {id(leg): leg for leg in own}.values()]


def recipe(placer: Placer, leg: Leg) -> tuple[tuple[int, int], ...]:
    """The stages and families of its oven steps. Legs of one recipe can share their runs."""
    tasks = map(placer.tasks.__getitem__, leg)
    steps = {task.step: (task.stage, task.family) for task in tasks if placer.is_oven[task.stage]}
    return tuple(steps.values())


class Convoy:
    """Legs of one recipe that fit the ovens that are free first."""

    def __init__(self, placer: Placer, lead: Leg) -> None:
        self._placer, self.legs = placer, [lead]
        in_ovens = self._in_ovens(lead)
        machines = [placer.first_free(placer.tasks[own[0]]) for own in in_ovens]
        self._batches = [Batch(machine, placer.capacity[machine]) for machine in machines]
        self._overfull = not self._fits(in_ovens)
        self._load(in_ovens)

    @property
    def full(self) -> bool:
        return self._overfull or not self._batches or not all(c.room > 0 for c in self._batches)

    @property
    def short(self) -> bool:
        """Whether an oven is under its minimum load."""
        capacity, least = self._placer.capacity, self._placer.min_load
        return any(capacity[c.machine] - c.room < least[c.machine] for c in self._batches)

    def join(self, leg: Leg) -> bool:
        in_ovens = self._in_ovens(leg)
        if fits := self._fits(in_ovens):
            self._load(in_ovens)
            self.legs.append(leg)
        return fits

    def place(self) -> list[Batch]:
        """Places as many of its legs as can keep their waits, and drops the others."""
        while True:
            tasks = [number for leg in self.legs for number in leg]
            if batches := self._placer.place(tasks, insist=len(self.legs) == 1):
                return batches
            del self.legs[len(self.legs) * 3 // 4 :]

    def _in_ovens(self, leg: Leg) -> list[list[int]]:
        steps: dict[int, list[int]] = {}
        for number in leg:
            if self._placer.is_oven[(task := self._placer.tasks[number]).stage]:
                steps.setdefault(task.step, []).append(number)
        return list(steps.values())

    def _fits(self, in_ovens: list[list[int]]) -> bool:
        firsts = (self._placer.tasks[own[0]] for own in in_ovens)
        return all(
            batch.takes(task) and task.size * len(own) <= batch.room
            for batch, own, task in zip(self._batches, in_ovens, firsts, strict=True)
        )

    def _load(self, in_ovens: list[list[int]]) -> None:
        for batch, own in zip(self._batches, in_ovens, strict=True):
            for number in own:
                batch.add(number, self._placer.tasks[number])
