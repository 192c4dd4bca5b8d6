"""Plans for a valid schedule whose times need not lie on the shop's grid.

The rules compare times with each other and with the data, which are whole ticks. So they all still
hold if every time is rounded at the same cut: up if its fraction of a tick is past the cut, and
otherwise down. The cut has to lie in a gap between those fractions, or it could part two times that
are equal within the checker's tolerance. Some cut also leaves the objective no worse.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from batchshop.instances.general import Shop, support
from batchshop.instances.grid import Floats
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan, runs_and_times, runs_of
from batchshop.schedules.timing.general.declining import made_part
from batchshop.schedules.timing.general.starts import earliest_starts

_MOST_CUTS = 8  # each costs a few passes over the plan


def plans_near(shop: Shop, schedule: Schedule) -> Iterator[Plan]:
    """Yields plans with the schedule's runs and nearly its times. Any of them may break a rule."""
    untimed, times = runs_and_times(shop, schedule)
    if support.EARLIEST_TIMING.admits(shop):
        yield untimed
        return
    ticks = times / float(shop.grid.step)
    for cut in _cuts(ticks):
        start, end = np.ceil(ticks - cut).astype(np.int64).T.copy()
        yield replace(untimed, start=start, end=end)
        yield replace(untimed, start=start)
        # Where a tick is finer than the tolerance, runs may overlap by several.
        with suppress(InfeasiblePlan):
            made, run = made_part(shop, untimed.run)
            runs = runs_of(made, replace(untimed, run=run))
            yield replace(untimed, start=earliest_starts(made, runs, start))


def _cuts(ticks: Floats) -> Floats:
    """Returns the middles of the widest gaps between the fractions of those ticks, widest first."""
    fractions = np.unique(np.append(ticks % 1, [0.0, 1.0]))
    gaps = np.diff(fractions)
    return (fractions[:-1] + gaps / 2)[np.argsort(-gaps, kind="stable")[:_MOST_CUTS]]
