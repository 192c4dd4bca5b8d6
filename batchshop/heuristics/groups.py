"""An assignment of jobs to groups, such as batches or machines, as linked lists for kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import subkernel

END = -1


class Groups(NamedTuple):
    """Each job's group, and each group's jobs as a list that END ends."""

    group: Ints  # by job
    first: Ints  # by group
    following: Ints  # by job


def new_groups(members: Sequence[Sequence[int]], jobs: int) -> Groups:
    """Returns the lists of the given groups."""
    group, following, first = [0] * jobs, [END] * jobs, [END] * len(members)
    for number, batch in enumerate(members):
        for job in batch:
            group[job], following[job], first[number] = number, first[number], job
    return Groups(*(np.array(links, dtype=np.int64) for links in (group, first, following)))


def members_of(group: Ints, count: int) -> list[list[int]]:
    """Returns each group's jobs, from each job's group."""
    members: list[list[int]] = [[] for _ in range(count)]
    for job, number in enumerate(group.tolist()):
        members[number].append(job)
    return members


@subkernel
def transfer(groups: Groups, job: int, target: int) -> None:
    """Moves a job to another group."""
    source = groups.group[job]
    before = groups.first[source]
    if before == job:
        groups.first[source] = groups.following[job]
    else:
        while groups.following[before] != job:
            before = groups.following[before]
        groups.following[before] = groups.following[job]
    groups.group[job], groups.following[job] = target, groups.first[target]
    groups.first[target] = job


@subkernel
def exchange(groups: Groups, source: int, target: int, job: int, back: int, also: int) -> None:
    """Sends `job` to the target, and brings `back` and `also` from there unless they are END.

    The same call with source and target swapped undoes it.
    """
    transfer(groups, job, target)
    if back != END:
        transfer(groups, back, source)
    if also != END:
        transfer(groups, also, source)


@subkernel
def shift(order: Ints, source: int, target: int) -> None:
    """Moves one entry to another place, while those in between close up: the insertion move."""
    entry = order[source]
    step = 1 if target > source else -1
    for place in range(source, target, step):
        order[place] = order[place + step]
    order[target] = entry


@subkernel
def copy_into(target: Ints, source: Ints) -> None:
    """Copies an array, at a fraction of a slice assignment's compile time."""
    for place in range(len(source)):
        target[place] = source[place]
