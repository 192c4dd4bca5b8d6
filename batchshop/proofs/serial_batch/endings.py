"""Stage 2 at the very end of a schedule, kept exactly for as long as there are few ways to run it.

Time runs backwards, so a lot's jobs are due when it starts on stage 1, and lots come in order of
that time. A machine then loses nothing by running its jobs in this order without a pause. So an
ending is no more than the machines' loads. In ascending order, the k-th is bit k + load of a word.
"""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.serial_batch.estimate import Lots
from batchshop.instances.grid import Ints
from batchshop.solvers.compiled import subkernel

TOO_MANY = -1
_BITS = 62
_STEPS_PER_ENDING = 16


class Endings(NamedTuple):
    words: Ints  # by depth
    known: Ints  # by depth: how many words, or TOO_MANY
    steps: Ints  # the work of the last `extend`
    load: Ints  # scratch, by machine, as are the next three
    seats: Ints  # how many of the lot's jobs fit there and on all later machines
    jobs: Ints  # how many it takes
    after: Ints  # the loads with those, ascending


def endings_matter(lots: Lots) -> bool:
    """Whether stage 2 has jobs to share out, and any ending fits a word."""
    machines = lots.second_machines
    return bool(machines > 1 and lots.time2.any() and lots.tail.min() + machines <= _BITS)


def new_endings(lots: Lots, most: int) -> Endings:
    depths, machines = len(lots.run) + 1, min(lots.second_machines, _BITS)
    words, count = np.zeros((depths, most), dtype=np.int64), np.full(depths, TOO_MANY)
    if most:
        words[0, 0], count[0] = (1 << machines) - 1, 1
    scratch = np.zeros((4, machines + 1), dtype=np.int64)
    return Endings(words, count, np.zeros(1, dtype=np.int64), *scratch)


@subkernel
def extend(endings: Endings, lots: Lots, depth: int, lot: int, least: float, due: float) -> int:
    """Adds a lot to this depth's endings in every way whose longest load is in a range.

    Returns the next depth's count.
    """
    endings.steps[0] = 0
    countable = endings.known[depth] != TOO_MANY and due + lots.second_machines <= _BITS
    endings.known[depth + 1] = 0 if countable else TOO_MANY
    for place in range(endings.known[depth]):
        if endings.known[depth + 1] != TOO_MANY:
            _unpack(endings, lots, endings.words[depth, place], lot, int(due))
            _deal(endings, lots, depth + 1, lot, int(least))
    return int(endings.known[depth + 1])


@subkernel
def _unpack(endings: Endings, lots: Lots, word: int, lot: int, due: int) -> None:
    machine, time = lots.second_machines, int(lots.time2[lot])
    for bit in range(due + machine - 1, -1, -1):
        if word >> bit & 1:
            machine -= 1
            endings.load[machine] = bit - machine
            fit = (due - endings.load[machine]) // time if time else lots.jobs[lot]
            endings.seats[machine] = endings.seats[machine + 1] + fit


@subkernel
def _deal(endings: Endings, lots: Lots, depth: int, lot: int, least: int) -> None:
    """Counts through the numbers of jobs by machine. Of two with one load, the first takes more."""
    load, seats, jobs = endings.load, endings.seats, endings.jobs
    machine, left, advancing = 0, lots.jobs[lot], True
    while machine >= 0 and endings.known[depth] != TOO_MANY:
        if advancing:
            jobs[machine] = min(left, seats[machine] - seats[machine + 1])
            if machine and load[machine] == load[machine - 1]:
                jobs[machine] = min(jobs[machine], jobs[machine - 1])
            left -= jobs[machine]
        else:
            jobs[machine], left = jobs[machine] - 1, left + 1
        advancing = jobs[machine] >= 0 and left <= seats[machine + 1]
        if not advancing:
            left, machine = left + jobs[machine], machine - 1
        elif machine + 1 < lots.second_machines:
            machine += 1
        else:
            _keep(endings, depth, int(lots.time2[lot]), least)
            advancing = False
        endings.steps[0] += 1
        if endings.steps[0] > _STEPS_PER_ENDING * len(load) * endings.words.shape[1]:
            endings.known[depth] = TOO_MANY


@subkernel
def _keep(endings: Endings, depth: int, time: int, least: int) -> None:
    after, machines, word = endings.after, len(endings.load) - 1, 0
    for machine in range(machines):
        load, turn = endings.load[machine] + time * endings.jobs[machine], machine
        while turn and after[turn - 1] > load:
            after[turn], turn = after[turn - 1], turn - 1
        after[turn] = load
    if after[machines - 1] < least:
        return
    for machine in range(machines):
        word |= 1 << machine + after[machine]
    count = endings.known[depth]
    for place in range(count):
        if endings.words[depth, place] == word:
            return
    if count == endings.words.shape[1]:
        endings.known[depth] = TOO_MANY
    else:
        endings.words[depth, count], endings.known[depth] = word, count + 1
