"""Stages for a shop that names only machines."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

_Machine = TypeVar("_Machine", bound=Hashable)


def machine_groups(choices: Iterable[Sequence[_Machine]]) -> list[list[_Machine]]:
    """Machines that are choices for one step belong together: the connected components."""
    group_of: dict[_Machine, list[_Machine]] = {}
    for machines in choices:
        for machine in machines:
            first = group_of.setdefault(machines[0], [machines[0]])
            if (own := group_of.get(machine, [machine])) is not first:
                first += own
                group_of |= dict.fromkeys(own, first)
    return list({group[0]: group for group in group_of.values()}.values())
