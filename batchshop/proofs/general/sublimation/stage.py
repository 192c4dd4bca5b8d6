"""One stage of identical machines, as tables by job and by time."""

from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.common import setups_between
from batchshop.schedules.timing.general.costs import job_cost


class Stage(NamedTuple):
    """Jobs in the order of their due dates, on a grid of times that begins at 0.

    Where a table is by the job before, it has one more row, for a machine that has run none.
    """

    machines: int
    time: Ints
    release: Ints
    twin: Ints  # the last job before it that differs in nothing, and so starts first; else itself
    family: Ints  # by the job before
    setup_time: Ints  # by the job before, then the job
    setup_cost: Floats  # likewise; what the setup adds to the objective
    prices_setups: bool
    cost: Floats  # by end, then job; infinite where the job need not or may not end
    closing: Floats  # by a machine's last end, the makespan's cost; likewise

    @property
    def dearest(self) -> float:
        """A cost that no schedule in these tables exceeds."""
        jobs = self.cost.max(axis=0, where=self.cost < np.inf, initial=0).sum()
        closing = self.closing.max(where=self.closing < np.inf, initial=0)
        return float(jobs + closing + self.setup_cost.max(axis=0).sum())


class Timing:
    """A shop's times, from just before the first release, in units that keep the tables small.

    If the times' common divisor is too fine for that, they are rounded down. No job then ends later
    than it really would, so bounds still hold.
    """

    def __init__(self, shop: Shop, most_ends: int) -> None:
        """Reads a shop of one stage, for tables of at most so many units of time."""
        self._shop = shop
        self.task = np.lexsort((shop.shortest, shop.jobs.due))  # by job
        self._machines = min(len(shop.machines.twin), len(self.task))
        self._family = np.append(shop.tasks.family[self.task], shop.machines.last_family[0])
        setup_time, self._setup_cost = setups_between(
            shop, 0, self._family, self._family[:-1], shop.price
        )
        if not shop.has_setups(0):
            self._family[:] = 0
        release = shop.earliest_start[self.task]
        self._origin = max(int(release.min() - setup_time.max()), 0)
        ticks = shop.shortest[self.task], release - self._origin, setup_time
        self._deadline = shop.jobs.deadline[self.task] - self._origin

        self._unit = int(np.gcd.reduce(np.concatenate(ticks, axis=None)))
        span = int(self._latest_ends(*ticks).max())
        self.is_exact = span <= most_ends * self._unit
        if not self.is_exact:
            self._unit = -(-span // most_ends)
        self.time, self._release, self._setup_time = (each // self._unit for each in ticks)
        latest = self._latest_ends(self.time, self._release, self._setup_time)
        self._latest = np.minimum(latest, self._deadline // self._unit)
        self.ends = max(int(self._latest.max()), 0) + 1

    def stage(self, coarseness: int = 1) -> Stage:
        """Returns the tables. In units that are some times coarser, they only resemble the shop."""
        shop = self._shop
        time, release, setup_time = (
            (units + coarseness // 2) // coarseness
            for units in (self.time, self._release, self._setup_time)
        )
        end = np.arange(0, self.ends, coarseness)
        moment = self._origin + self._unit * end
        weight, due = shop.jobs.weight[self.task], shop.jobs.due[self.task]
        cost = job_cost(shop.price, weight, due, moment[:, None])
        may_close = end + coarseness > self._earliest_closing()
        twin, last_of_kind = [], dict[tuple[float, ...], int]()
        columns = time, release, self._family[:-1], weight, due, self._deadline
        for job, kind in enumerate(zip(*columns, strict=True)):
            twin.append(last_of_kind.get(kind, job))
            last_of_kind[kind] = job
        return Stage(
            machines=self._machines,
            time=time.clip(min=1),
            release=release,
            twin=np.array(twin),
            family=self._family,
            setup_time=setup_time,
            setup_cost=self._setup_cost.astype(np.float64),
            prices_setups=bool(self._setup_cost.any()),
            cost=np.where(end[:, None] <= self._latest, cost, np.inf),
            closing=np.where(may_close, shop.price.makespan * moment, np.inf),
        )

    def _latest_ends(self, time: Ints, release: Ints, setup_time: Ints) -> Ints:
        """Returns the time by which each job ends in the first optimum.

        After the last release no machine waits, so one of them is free once it has had its share
        of the work. A job that came much later on another machine could move there.
        """
        if not self._shop.has_setups(0):
            return release.max() + (time.sum() - time) // self._machines + time
        work = time + setup_time.max(axis=0)
        span = work.sum()
        if not self._setup_cost.any():  # else the move might cost more
            span = min(span, span // self._machines + setup_time.max() + work.max())
        return np.full(len(work), release.max() + span)

    def _earliest_closing(self) -> int:
        """Returns the time before which no machine has ended its last job in the first optimum.

        Without setups, no machine stops while another is busy and has yet more to run.
        """
        setup_time = self._setup_time
        if self._machines == 1:
            others = np.eye(len(setup_time), len(self.time)) == 0
            shortest = setup_time.min(axis=0, where=others, initial=setup_time.max())
            return int(self.time.sum() + shortest.sum())
        if self._shop.has_setups(0):
            return 0
        but_the_longest = np.sort(self.time)[: 1 - self._machines]
        return -(-int(but_the_longest.sum()) // self._machines)
