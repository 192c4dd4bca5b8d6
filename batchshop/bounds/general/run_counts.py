"""The least that some tasks of one stage need in runs: their number, length and setups."""

from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.setups import NO_FAMILY, SetupTable
from batchshop.instances.grid import Floats, Ints

_NOISE = 1e-6  # of a run, in a sum of shares
_ROUNDINGS = 1, 2, 3


class Runs(NamedTuple):
    """Any schedule has a run of its own for each of these, of that family and at least as long."""

    family: Ints
    length: Ints


class RunCounter:
    def __init__(self, shop: Shop) -> None:
        self._shop, self._shares = shop, _shares(shop)

    def fewest(self, own: Ints) -> Runs:
        """The split-job bound: a family's tasks of each length or more fill so many runs."""
        family, time = self._shop.tasks.family, self._shop.shortest
        if not own.size or not self._shop.stages.is_oven[self._shop.tasks.stage[own[0]]]:
            return Runs(family[own], time[own])
        own = own[np.lexsort((-time[own], family[own]))]
        first = np.searchsorted(family[own], family[own])
        filled = self._shares[:, own].cumsum(axis=1)
        filled -= (filled - self._shares[:, own])[:, first]
        needed = np.ceil(filled.max(axis=0) - _NOISE).clip(min=1)
        opening = own[(first == np.arange(len(own))) | (np.diff(needed, prepend=0) > 0)]
        return Runs(family[opening], time[opening])


def _shares(shop: Shop) -> Floats:
    """Measures of each task that sum to 1 at most in any run.

    They are its share of the largest oven that takes it, and that share as rounded by the dual
    feasible functions of Fekete and Schepers (2001).
    """
    size = shop.tasks.size
    room = (
        (shop.machines.capacity[shop.options.machine] * (shop.options.time > 0)).max(axis=1).clip(1)
    )
    share = size / room
    rounded = [
        np.where((k + 1) * size % room, (k + 1) * size // room / k, share) for k in _ROUNDINGS
    ]
    return np.array([share, *rounded])


class Setups:
    """The cheapest setups on any machine of one stage, by a table of times or of costs."""

    def __init__(self, shop: Shop, stage: int, table: SetupTable) -> None:
        last = shop.machines.last_family[shop.machines.stage == stage]
        present = np.unique(shop.tasks.family[shop.tasks.stage == stage])
        families, groups = (
            shop.stages.families[stage],
            np.flatnonzero(shop.group_stage == stage).tolist(),
        )
        if shop.jobs.is_optional.any():  # the shop may be without jobs that are made after all
            present = np.arange(families)
        self.free_machines = int((last == NO_FAMILY).sum())
        if not table.used[groups].all():
            self._entry = self._least = np.zeros(families)
            return
        between = np.min([table.matrix(group, families) for group in groups], axis=0).astype(float)
        inherited = between[np.unique(last[last != NO_FAMILY])].min(axis=0, initial=np.inf)
        repeated = between.diagonal().copy()
        np.fill_diagonal(between, np.inf)
        entry = np.minimum(between[present].min(axis=0, initial=np.inf), inherited)
        self._entry = np.where(np.isfinite(entry), entry, repeated)
        self._least = np.minimum(self._entry, repeated)

    def least(self, runs: Runs, free: int) -> float:
        """Each family is entered once, and each other run follows whatever suits it best.

        So many runs are `free`, as the first on their machines. Only a run's own setup is counted,
        so no triangle inequality is needed.
        """
        each = self._least[runs.family]
        families, first = np.unique(runs.family, return_index=True)
        each[first] = self._entry[families]
        return float(np.sort(each)[: max(len(each) - free, 0)].sum())
