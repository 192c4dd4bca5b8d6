"""Two constructions from the papers that give neither a valid schedule nor a valid bound."""

from typing import NamedTuple

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.problems import problem_of
from batchshop.problems.base import InstanceT


class Preemptive(NamedTuple):
    """A schedule in which a job may run in several pieces, and its objective."""

    objective: float
    pieces: list[tuple[str, float, float]]  # job, start and end on the machine


def preemptive_gbds(instance: Instance) -> Preemptive:
    """Returns the preemptive schedule that GBDS starts from."""
    from batchshop.heuristics.families.gbds import preemptive
    from batchshop.instances.families import Families, Shop

    shop = Shop.of(_as(Families, instance))
    value = shop.grid.value
    pieces = [(shop.ids[job], value(start), value(end)) for job, start, end in preemptive(shop)]
    ends = {job: end for job, _, end in pieces}
    return Preemptive(sum(job.weight * ends[job.id] for job in instance.rows), pieces)


def invalid_paper_bound(instance: Instance) -> float:
    """Returns the "lower bound" of Liu et al. (2019). It can exceed the optimum: no gap uses it."""
    from batchshop.bounds.parallel_batch import paper_estimate
    from batchshop.instances.parallel_batch import ParallelBatch, Shop

    shop = Shop.of(_as(ParallelBatch, instance))
    return shop.grid.value(paper_estimate(shop))


def _as(kind: type[InstanceT], instance: Instance) -> InstanceT:
    if not isinstance(instance, kind):
        name = problem_of(instance).name
        raise InputError(f"expected an instance of {kind.problem}, not of {name}")
    if instance.variants:
        raise InputError(
            f"the paper's construction knows nothing of the variant {instance.variants[0]}. "
            "instance.without_variants() is the plain shop."
        )
    return instance
