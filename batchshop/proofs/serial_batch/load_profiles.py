"""Dynamic programming over the load profiles of stage 2, near the end of the schedule.

Time runs backwards, so a lot's jobs are due when the lot starts on stage 1, and lots come in order
of that due date. A machine then loses nothing by running its jobs in this order without idle time.
So the state of stage 2 is just its profile: the machines' loads, in ascending order. It is stored
as one word, in which the k-th load sets bit k + load.

All feasible profiles are kept for as long as there are few. Beyond that, only bounds apply.
"""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.serial_batch.release_bounds import Lots
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import subkernel

TOO_MANY = -1
_BITS = 62
_STEPS_PER_PROFILE = 16


class LoadProfiles(NamedTuple):
    """Stage 2's feasible profiles, at each depth of the search."""

    words: Ints  # by depth
    known: Ints  # by depth: how many words, or TOO_MANY
    steps: Ints  # the work of the last `extend`
    load: Ints  # scratch, by machine, as are the next three
    room: Ints  # how many of the lot's jobs fit there and on all later machines
    jobs: Ints  # how many it takes
    after: Ints  # the loads with those, ascending


def profiles_matter(lots: Lots) -> bool:
    """Returns whether stage 2 has jobs to share among machines, and some profile fits a word."""
    machines = lots.second_machines
    return bool(machines > 1 and lots.time2.any() and lots.tail.min() + machines <= _BITS)


def new_profiles(lots: Lots, most: int) -> LoadProfiles:
    """Returns room for that many profiles at each depth. With 0, none are kept."""
    depths, machines = len(lots.run) + 1, min(lots.second_machines, _BITS)
    words, count = np.zeros((depths, most), dtype=np.int64), np.full(depths, TOO_MANY)
    if most:
        words[0, 0], count[0] = (1 << machines) - 1, 1
    scratch = np.zeros((4, machines + 1), dtype=np.int64)
    return LoadProfiles(words, count, np.zeros(1, dtype=np.int64), *scratch)


@subkernel
def extend(
    profiles: LoadProfiles, lots: Lots, depth: int, lot: int, least: float, due: float
) -> int:
    """Adds a lot to this depth's profiles in every way whose largest load is from `least` to `due`.

    Returns the number of profiles at the next depth.
    """
    profiles.steps[0] = 0
    countable = profiles.known[depth] != TOO_MANY and due + lots.second_machines <= _BITS
    profiles.known[depth + 1] = 0 if countable else TOO_MANY
    for place in range(profiles.known[depth]):
        if profiles.known[depth + 1] != TOO_MANY:
            _unpack(profiles, lots, profiles.words[depth, place], lot, int(due))
            _distribute(profiles, lots, depth + 1, lot, int(least))
    return int(profiles.known[depth + 1])


@subkernel
def _unpack(profiles: LoadProfiles, lots: Lots, word: int, lot: int, due: int) -> None:
    machine, time = lots.second_machines, int(lots.time2[lot])
    for bit in range(due + machine - 1, -1, -1):
        if word >> bit & 1:
            machine -= 1
            profiles.load[machine] = bit - machine
            fit = (due - profiles.load[machine]) // time if time else lots.jobs[lot]
            profiles.room[machine] = profiles.room[machine + 1] + fit


@subkernel
def _distribute(profiles: LoadProfiles, lots: Lots, depth: int, lot: int, least: int) -> None:
    """Enumerates the lot's jobs by machine. Of two equally loaded, the first takes no fewer."""
    load, room, jobs = profiles.load, profiles.room, profiles.jobs
    machine, left, advancing = 0, lots.jobs[lot], True
    while machine >= 0 and profiles.known[depth] != TOO_MANY:
        if advancing:
            jobs[machine] = min(left, room[machine] - room[machine + 1])
            if machine and load[machine] == load[machine - 1]:
                jobs[machine] = min(jobs[machine], jobs[machine - 1])
            left -= jobs[machine]
        else:
            jobs[machine], left = jobs[machine] - 1, left + 1
        advancing = jobs[machine] >= 0 and left <= room[machine + 1]
        if not advancing:
            left, machine = left + jobs[machine], machine - 1
        elif machine + 1 < lots.second_machines:
            machine += 1
        else:
            _keep(profiles, depth, int(lots.time2[lot]), least)
            advancing = False
        profiles.steps[0] += 1
        if profiles.steps[0] > _STEPS_PER_PROFILE * len(load) * profiles.words.shape[1]:
            profiles.known[depth] = TOO_MANY


@subkernel
def _keep(profiles: LoadProfiles, depth: int, time: int, least: int) -> None:
    after, machines, word = profiles.after, len(profiles.load) - 1, 0
    for machine in range(machines):
        load, turn = profiles.load[machine] + time * profiles.jobs[machine], machine
        while turn and after[turn - 1] > load:
            after[turn], turn = after[turn - 1], turn - 1
        after[turn] = load
    if after[machines - 1] < least:
        return
    for machine in range(machines):
        word |= 1 << machine + after[machine]
    count = profiles.known[depth]
    for place in range(count):
        if profiles.words[depth, place] == word:
            return
    if count == profiles.words.shape[1]:
        profiles.known[depth] = TOO_MANY
    else:
        profiles.words[depth, count], profiles.known[depth] = word, count + 1
