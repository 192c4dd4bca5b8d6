"""Routes that are placed together, because they share their ovens' runs."""

from collections.abc import Sequence

from batchshop.heuristics.general.placing import Batch, Placer, Task

Route = list[int]
"""The tasks of one piece or, where a lot ties them together, of a whole job, in order."""


def routes_of(tasks: Sequence[Task]) -> list[Route]:
    """Returns the tasks' routes."""
    own: list[Route] = []  # by task
    for number, task in enumerate(tasks):
        earlier = {id(own[other]): own[other] for other in task.before}
        route, *others = earlier.values() or ([],)
        for other in others:  # a lot ties its pieces' routes into one
            route += other
            for member in other:
                own[member] = route
        route.append(number)
        own.append(route)
    return [sorted(route) for route in {id(route): route for route in own}.values()]


def recipe(placer: Placer, route: Route) -> tuple[tuple[int, int], ...]:
    """Returns the stages and families of a route's oven steps. Equal recipes can share runs."""
    tasks = map(placer.tasks.__getitem__, route)
    steps = {task.step: (task.stage, task.family) for task in tasks if placer.is_oven[task.stage]}
    return tuple(steps.values())


class RouteGroup:
    """Routes of one recipe that fit the ovens that are free first."""

    def __init__(self, placer: Placer, lead: Route) -> None:
        self._placer, self.routes = placer, [lead]
        in_ovens = self._in_ovens(lead)
        machines = [placer.first_free(placer.tasks[own[0]]) for own in in_ovens]
        self._batches = [Batch(machine, placer.capacity[machine]) for machine in machines]
        self._overfull = not self._fits(in_ovens)
        self._load(in_ovens)

    @property
    def full(self) -> bool:
        """Whether no further route can join."""
        return self._overfull or not self._batches or any(run.room <= 0 for run in self._batches)

    def join(self, route: Route) -> bool:
        """Adds a route if it fits every oven, and returns whether it did."""
        in_ovens = self._in_ovens(route)
        if fits := self._fits(in_ovens):
            self._load(in_ovens)
            self.routes.append(route)
        return fits

    def place(self) -> list[Batch]:
        """Places as many of the routes as can keep their waits, and drops the others."""
        while True:
            tasks = [number for route in self.routes for number in route]
            if batches := self._placer.place(tasks, insist=len(self.routes) == 1):
                return batches
            del self.routes[len(self.routes) * 3 // 4 :]  # a quarter at a time, to save tries

    def _in_ovens(self, route: Route) -> list[list[int]]:
        steps: dict[int, list[int]] = {}
        for number in route:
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
