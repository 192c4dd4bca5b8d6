"""What is wrong with the rules that tie parts together: resources, measures and `after`."""

from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from batchshop.instances.errors import Fault, Location
from batchshop.instances.general import values
from batchshop.instances.general.faults import repeated_ids, unknown_name
from batchshop.instances.general.parts import Job, Machine, Resource, Stage
from batchshop.instances.general.values import Changes, changes_of

_MOST_SHOWN = 8  # jobs of a circle


def link_faults(
    stages: Sequence[Stage],
    jobs: Sequence[Job],
    resources: Sequence[Resource],
    tariff: float | Changes | None,
) -> Iterator[Fault]:
    profiles = [tariff or 0.0, *(resource.amount for resource in resources)]
    changes = [len(changes_of(profile)) - 1 for profile in profiles]
    measures = {name for _, part in _equipment(stages) for name in part.limits or ()}
    longest = "tariff" if changes[0] == max(changes) else "resources"
    lags = sum(job.count * len(step.within or ()) for job in jobs for step in job.steps)
    for key, count, noun, limit in (
        ("resources", len(resources), "resources", values.MOST_RESOURCES),
        (longest, sum(changes), "changes of the tariff and the amounts", values.MOST_CHANGES),
        ("stages", len(measures), "measures with limits", values.MOST_MEASURES),
        ("jobs", sum(len(job.after or ()) for job in jobs), "entries of after", values.MOST_AFTER),
        ("jobs", lags, "entries of within, counting each piece's", values.MOST_WITHIN),
    ):
        if count > limit:
            yield Fault((key,), f"the shop has {count:,} {noun}; the limit is {limit:,}")
            return
    yield from repeated_ids("resources", [resource.id for resource in resources])
    known = dict.fromkeys(resource.id for resource in resources)
    for place, taken in _takings(stages, jobs):
        for name in (name for name in taken if name not in known):
            cause = f"unknown resource {name!r}. List it under resources, with its amount."
            yield Fault(place, unknown_name("resource", name, known) if known else cause)
    yield from _order_faults(jobs)


def _equipment(stages: Sequence[Stage]) -> Iterator[tuple[Location, Stage | Machine]]:
    for at, stage in enumerate(stages):
        yield ("stages", at), stage
        if not isinstance(stage.machines, int):
            yield from (
                (("stages", at, "machines", k), each) for k, each in enumerate(stage.machines)
            )


def _takings(
    stages: Sequence[Stage], jobs: Sequence[Job]
) -> Iterator[tuple[Location, Mapping[str, float]]]:
    for place, part in _equipment(stages):
        yield (*place, "needs"), part.needs or {}
        yield (*place, "setup_needs"), part.setup_needs or {}
    for at, job in enumerate(jobs):
        for number, step in enumerate(job.steps):
            if step.holds:
                yield ("jobs", at, "steps", number, "holds"), step.holds


def _order_faults(jobs: Sequence[Job]) -> Iterator[Fault]:
    place = {job.id: at for at, job in enumerate(jobs)}
    order = {job.id: job.after for job in jobs if job.after}
    for own, earlier in order.items():
        for name in (name for name in earlier if name not in place):
            yield Fault(("jobs", place[own], "after"), unknown_name("job", name, place))
    try:
        TopologicalSorter(order).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        shown = circle if len(circle) <= _MOST_SHOWN else [*circle[:3], "...", *circle[-2:]]
        yield Fault(("jobs", place[circle[0]], "after"), f"is in a circle: {' after '.join(shown)}")
