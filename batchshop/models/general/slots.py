"""What the time-indexed model chooses from: each run that could take place, at each tick."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE, Hours
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.models.general.latest import latest_completions
from batchshop.models.general.layout import Layout, Station
from batchshop.models.scope import Scope
from batchshop.schedules.timing.general.calendars import earliest_times
from batchshop.solvers.search.threads import checkpoint

SlotKey = tuple[str, str, int, int, int, int]  # stage, machine, family, length, start and end


class Slot(NamedTuple):
    """A run of one family and length, on one machine, at times that its calendars allow."""

    station: Station
    family: int
    length: int
    start: int
    end: int
    tasks: list[int]  # those that it could hold
    setups: dict[int, int]  # by each state of the machine that it can follow, the setup's time

    @property
    def key(self) -> SlotKey:
        """The key of its variables."""
        return *self.station.key, self.family, self.length, self.start, self.end

    @property
    def machine(self) -> int:
        """Its machine's number."""
        return self.station.machines[0]


def state(station: Station, family: int) -> int:
    """Returns what a machine remembers of its last run: the family from 1, if it has setups."""
    return family + 1 if station.has_setups else 0


def windows(shop: Shop, scope: Scope) -> tuple[Ints, Ints]:
    """Returns each task's earliest start, and its latest end."""
    head, tail, by_deadline, earliest = heads_and_tails(shop)
    done = latest_completions(shop, earliest, scope.upper, math.floor(scope.horizon))
    latest = np.minimum(done[shop.tasks.job] - tail, by_deadline)
    return np.maximum(head, shop.earliest_start), latest


def slots_of(layout: Layout, scope: Scope) -> Iterator[Slot]:
    """Yields every slot that can hold a task."""
    shop, hours = layout.shop, layout.shop.hours.as_lists()
    earliest, latest = (each.tolist() for each in windows(shop, scope))
    last_start, max_time = shop.latest_start.tolist(), shop.tasks.max_time.tolist()
    for station in layout.stations:
        machine = station.machines[0]
        time, free = shop.time_on(machine).tolist(), int(shop.machines.free[machine])
        families = _by_family(shop, station)
        for family, own in families.items():
            setups = {
                state(station, before): station.setup_time.get((before, family), 0)
                for before in (station.last_family, *families)
            }
            for length in sorted({time[i] for i in own}):
                short = [
                    i for i in own if time[i] == length or (station.is_oven and time[i] < length)
                ]
                first = max(min(earliest[i] for i in short), free)
                for start in range(first, max(latest[i] for i in short) - length + 1):
                    checkpoint()
                    ready = [i for i in short if earliest[i] <= start <= last_start[i]]
                    possible = {g: setup for g, setup in setups.items() if start - setup >= free}
                    for end, ways in _endings(hours, machine, start, length, possible).items():
                        held = [i for i in ready if end <= min(latest[i], start + max_time[i])]
                        if any(time[i] == length for i in held):
                            yield Slot(station, family, length, start, end, held, ways)


def _by_family(shop: Shop, station: Station) -> dict[int, list[int]]:
    """Groups a station's tasks by family, less those that are pinned elsewhere."""
    families = defaultdict(list)
    for run in station.runs:
        if shop.tasks.pin_machine[run.leader] in (NONE, station.machines[0]):
            families[run.family].append(run.leader)
    return families


def _endings(
    hours: Hours, machine: int, start: int, length: int, setups: dict[int, int]
) -> dict[int, dict[int, int]]:
    """Returns each end with the setups that allow it. A run that pauses may have several."""
    endings: dict[int, dict[int, int]] = defaultdict(dict)
    for before, setup in setups.items():
        begins, end = earliest_times(hours, machine, start, setup, length, start + length, NEVER)
        while begins == start:
            endings[end][before] = setup
            begins, end = earliest_times(hours, machine, start, setup, length, end + 1, NEVER)
    return endings
