"""The plain times of pausing runs: none starts as a shift ends, or stays until the next begins.

A run keeps such a time only where a wait, a setup or a cost calls for it.
"""

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import owners
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general.calendars import first_window_until, paused_end
from batchshop.schedules.timing.general.given import Timeline, links, passed_lags, unmoved


def plain_times(shop: Shop, times: Timeline) -> Timeline:
    """Returns the timeline with the plain times of its pausing runs."""
    runs, staffed = times.runs, shop.hours.staffed
    pausing = np.flatnonzero(shop.hours.pauses[runs.machine])
    if not len(pausing):
        return times
    start, end, lists = times.start.copy(), times.end.copy(), staffed.as_lists()
    for run in pausing.tolist():
        machine, begins = int(runs.machine[run]), int(start[run])
        end[run] = paused_end(lists, machine, begins, int(runs.length[run]), 0)
        window = first_window_until(lists, machine, begins + 1)
        while lists.opens[window] == lists.closes[window]:
            window += 1
        start[run] = begins if runs.setup_time[run] else max(begins, lists.opens[window])
    return _where_allowed(shop, times, start, end)


def _where_allowed(shop: Shop, times: Timeline, start: Ints, end: Ints) -> Timeline:
    """Returns those starts and ends, but for the runs that a rule or a cost keeps as they were."""
    tasks, runs, run, (task, before) = shop.tasks, times.runs, times.runs.of_task, links(shop)

    stays = start[run] > shop.latest_start
    stays[task[start[run[task]] - times.end[run[before]] > tasks.max_wait[task]]] = True
    stays[passed_lags(shop, run, start, times.end).task] = True
    stays[owners(shop.previous.first)[unmoved(shop, times)]] = True
    start[run[stays]] = times.start[run[stays]]

    counts_early = shop.price.weighted_earliness or "weighted_earliness" in (
        shop.instance.then or ()
    )
    stays = (end[run] < shop.jobs.early_before[tasks.job]) & bool(counts_early)
    stays &= times.end[run] == times.done[tasks.job]
    stays[before[start[run[task]] - end[run[before]] > tasks.max_wait[task]]] = True
    stays[passed_lags(shop, run, start, end).earlier] = True
    end[run[stays]] = times.end[run[stays]]
    return Timeline(runs, start, end, shop.latest_by_job(end[run]))
