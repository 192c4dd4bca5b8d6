"""Raising the relaxation's bound for one set of prices.

Each multiplier moves by a running mean of its slopes over their running size, as in Adam (Kingma
and Ba, 2015). A path may repeat one task a hundred times, and such spikes stall methods that take
one step length for all. Only the relaxation gives bounds, so no step can make one invalid.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import Spans
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.charges import Charges, charges, costs, share_anew
from batchshop.proofs.general.lines import load_of, timed_work, untimed_work
from batchshop.proofs.general.relaxation import Relaxation, working_machines
from batchshop.solvers.threads import checkpoint

_SLOPE_MEMORY, _SIZE_MEMORY, _SOLUTION_MEMORY = 0.8, 0.995, 0.9
_DELAY_SCALE, _FINE_SCALE, _TOLL_SCALE = 1.4, 0.3, 0.4
_SHARE_STRIDE, _LEAST_SHARE = 0.1, 1e-4
_COARSER = 1.25
_FINEST = 200  # steps in a typical task
_REACH = 1.2  # times the last end in the plan at hand


class Effort(NamedTuple):
    work: float  # of one solution of the relaxation, which decides the grid
    iterations: int
    first_stride: float
    last_stride: float


class Multipliers(NamedTuple):
    prize: Floats
    tolls: Floats
    shares: Floats  # by task, of its job's cost


class Ascent:
    """Its multipliers outlast each climb, so that the next may have a finer grid."""

    def __init__(self, shop: Shop, spans: Spans, price: Terms) -> None:
        self._shop, self._spans, self.price = shop, spans, price
        self._loads = {machine: load_of(shop, machine) for machine in working_machines(shop)}
        shares = 1 / np.diff(shop.jobs.first_task)[shop.tasks.job]
        self._best = Multipliers(np.zeros(shop.task_count), np.zeros(0), shares)
        self._means = np.zeros((3, shop.task_count))  # of each task's runs, ends and job's costs
        self.relaxation: Relaxation | None = None
        self.bound = -math.inf

    def multipliers(self) -> tuple[Floats, dict[int, Floats]]:
        """The best prizes, and tolls by machine."""
        prize, tolls, _ = self._best
        own = self.relaxation.by_machine(tolls) if self.relaxation else []
        return prize, dict(zip(self._loads, own, strict=False))

    def climb(self, effort: Effort, ends: Ints) -> Iterator[None]:
        """Yields after each iteration. `ends` are the tasks' in some plan, or a guess."""
        shop, (prize, tolls, shares) = self._shop, self._best
        reach = min(int(ends.max() * _REACH), shop.horizon) + 1
        charge = charges(shop, self._spans, self.price, shares, reach)
        step, work = self._grid(charge, effort.work)
        if work > effort.work or step > np.median(shop.shortest):
            return
        relaxation = self.relaxation = Relaxation(shop, charge, self.price, step)
        if len(tolls) != relaxation.toll_count:
            tolls = np.zeros(relaxation.toll_count)
        point, best = Multipliers(prize, tolls, shares), -math.inf
        stepper = _Stepper(self._scales(relaxation, ends))
        for stride in np.geomspace(effort.first_stride, effort.last_stride, effort.iterations):
            point = point._replace(prize=_within_reason(relaxation, point.prize))
            solution = relaxation.solve(point.prize, point.tolls)
            if solution.bound > best:
                best, self._best = solution.bound, point
                self.bound = max(self.bound, best)
            latest = 1 - solution.uncovered, solution.ends, solution.paid / point.shares
            self._means += (1 - _SOLUTION_MEMORY) * (np.array(latest) - self._means)
            yield
            move = stride * stepper.move(np.concatenate([solution.uncovered, solution.tolled]))
            tolls = (point.tolls + move[len(prize) :]).clip(min=0)
            point = Multipliers(point.prize + move[: len(prize)], tolls, point.shares)
            if shop.task_count > len(shop.jobs.due):
                point = self._shift_shares(relaxation.charge, point, stride)

    def _grid(self, charge: Charges, most: float) -> tuple[int, float]:
        """The finest step that keeps the work within the limit, if any does, and that work."""
        shop, price, reach = self._shop, self.price, int(charge.settled.max())
        paid_runs = bool(price.oven_time or price.setup_time or price.setup_cost)
        untimed = paid_runs * sum(map(untimed_work, self._loads.values()))
        step = max(int(reach - self._spans.head.min()) // int(most), 1)
        step = max(step, int(np.median(shop.shortest)) // _FINEST)
        while True:
            checkpoint()
            timed = (timed_work(shop, m, load, charge, step) for m, load in self._loads.items())
            if (work := untimed + sum(timed)) <= most or step > np.median(shop.shortest):
                return step, work
            step = math.ceil(step * _COARSER)

    def _scales(self, relaxation: Relaxation, ends: Ints) -> Floats:
        """About how far each multiplier has to go."""
        charge, time = relaxation.charge, self._shop.shortest
        growing = charge._replace(fine=charge.fine * 0)
        delay = costs(growing, np.maximum(ends, charge.head + 2 * time)) - costs(
            growing, charge.head
        )
        scale = _DELAY_SCALE * delay.mean() * time / time.mean() + _FINE_SCALE * charge.fine.mean()
        tolls = []
        for line in (machine.line for machine in relaxation.machines):
            setup = line.setup_price.mean()
            run = line.run_price * line.load.time.mean() + setup
            scale[line.load.task] += run / len(self._shop.machines_at(line.stage))
            tolls.append(np.full(len(line.setup_price), _TOLL_SCALE * setup))
        return np.concatenate([scale, *tolls])

    def _shift_shares(self, charge: Charges, point: Multipliers, stride: float) -> Multipliers:
        """A job's cost moves to those of its tasks that make it the highest."""
        job, first = self._shop.tasks.job, self._shop.jobs.first_task[:-1]
        runs, _, paid = self._means
        least = costs(charge, charge.head) / point.shares
        mean = np.divide(paid, runs, out=least.copy(), where=runs > 0)
        spread = (mean - least).mean() or 1.0
        above = (mean - np.add.reduceat(mean * point.shares, first)[job]) / spread
        shares = point.shares * np.exp(_SHARE_STRIDE * stride**0.5 * above.clip(-1, 1))
        shares = shares.clip(min=_LEAST_SHARE)
        shares /= np.add.reduceat(shares, first)[job]
        share_anew(charge, shares / point.shares)
        return Multipliers(point.prize + (shares - point.shares) * mean, point.tolls, shares)


def _within_reason(relaxation: Relaxation, prize: Floats) -> Floats:
    """A task is worth its least cost, and no more than a free run at the very end would cost."""
    charge = relaxation.charge
    most = np.where(relaxation.settles_freely, costs(charge, charge.settled), np.inf)
    return np.minimum(np.maximum(prize, costs(charge, charge.head)), most)


class _Stepper:
    def __init__(self, scale: Floats) -> None:
        self._scale, self._count = scale, 0
        self._slope, self._size = np.zeros(len(scale)), np.full(len(scale), 1e-9)

    def move(self, slope: Floats) -> Floats:
        self._count += 1
        self._slope += (1 - _SLOPE_MEMORY) * (slope - self._slope)
        self._size += (1 - _SIZE_MEMORY) * (slope**2 - self._size)
        unbiased = math.sqrt(1 - _SIZE_MEMORY**self._count) / (1 - _SLOPE_MEMORY**self._count)
        return unbiased * self._scale * self._slope / np.sqrt(self._size + 1e-12)
