"""The kernel: moves are made, timed, and kept or taken back by Metropolis's test.

A move's *allowance*, the rise in cost that the test will let pass, is drawn before it is made. So
a move can be given up as soon as its running cost is above that by a margin. The margin is for
the gains that settling may still bring, and is learnt from a few moves that are seen through.
"""

import math
from typing import NamedTuple

from batchshop.heuristics.annealing import improves
from batchshop.heuristics.general.lns.adaptation import credit, draw
from batchshop.heuristics.general.lns.moves import KIND, SELECT, Mover, make_move
from batchshop.heuristics.general.timetable.accounts import objective, recount, running_cost
from batchshop.heuristics.general.timetable.journal import BEFORE_MOVE, commit, roll_back
from batchshop.heuristics.general.timetable.queueing import clear_queue
from batchshop.heuristics.general.timetable.settling import settle
from batchshop.heuristics.general.timetable.snapshots import Snapshot, note_changes, update_snapshot
from batchshop.heuristics.general.timetable.state import Timetable
from batchshop.heuristics.randomness import tolerance, uniform
from batchshop.instances.grid import Floats
from batchshop.solvers.kernels.compiled import inlined, kernel, subkernel
from batchshop.solvers.kernels.records import Record, Table
from batchshop.solvers.kernels.references import by_reference

_PROBED = 0.05  # the share of the moves that are seen through, however bad they look
_RISE, _FALL = 0.09, 0.01  # of a margin, so that it settles where it covers 9 moves of 10
_WORK_A_MOVE = 15  # besides what its loops count


class LnsProgress(Record):
    """The values that the kernel keeps from one call to the next."""

    best_value: float  # the objective of the snapshot
    moves: int  # so far
    per_unplaced: float  # what a task costs that has no place


class Annealer(NamedTuple):
    """The whole state of a round."""

    mover: Mover
    best: Snapshot
    progress: Table[LnsProgress]  # one record
    margins: Floats
    """By kind of move: how far above its allowance a move may look, and still end below it."""


@kernel
def anneal(annealer: Annealer, temperature: float, work: int) -> None:
    """Tries moves at one temperature until they have done so much work."""
    _anneal(by_reference(annealer), temperature, work)


@subkernel
def _anneal(annealer: Annealer, temperature: float, work: int) -> None:
    mover, progress, table = annealer.mover, annealer.progress[0], annealer.mover.state.table
    scratch, totals, until = table.scratch[0], table.totals[0], table.scratch[0].work + work
    recount(table)
    commit(table)
    value = objective(table)
    while scratch.work < until:
        began, energy, gain = scratch.work, value + _surcharges(table, progress), 0.0
        scratch.work, progress.moves = scratch.work + _WORK_A_MOVE, progress.moves + 1
        allowance = tolerance(mover.state.stream, temperature)
        trial = _try_move(annealer, temperature, allowance)
        rise = trial + _surcharges(table, progress) - energy
        if rise <= allowance:
            note_changes(table, annealer.best)
            commit(table)
            value, gain = trial, max(-rise, 0.0)
        else:
            roll_back(table, BEFORE_MOVE)
        if improves(value, progress.best_value) and not totals.broken and not totals.unplaced:
            progress.best_value = value
            update_snapshot(table, annealer.best)
        credit(mover.choices, scratch.work - began, gain)


@subkernel
def _try_move(annealer: Annealer, temperature: float, allowance: float) -> float:
    """Makes and settles a move. Returns the objective after it, or inf if it was given up."""
    mover, table, stream = annealer.mover, annealer.mover.state.table, annealer.mover.state.stream
    totals, margins = table.totals[0], annealer.margins
    kind, probed = int(draw(mover.choices, stream, KIND)), uniform(stream) < _PROBED
    allowed = totals.cost + _surcharges(table, annealer.progress[0]) + allowance
    most = allowed + margins[kind]
    # A push can lower the earliness, and a penalty is paid before anything is gained by it.
    if probed or table.shop.price.weighted_earliness or kind == SELECT:
        most = math.inf
    if not make_move(mover, kind, allowance, most):
        clear_queue(table)
        return math.inf
    timed, peak = settle(table, most)
    cost = running_cost(table)
    if probed and timed and cost <= allowed and cost < peak:  # it passes, but looked worse at first
        change = _RISE if peak > allowed + margins[kind] else -_FALL
        margins[kind] = max(margins[kind] + change * (temperature + margins[kind]), 0.0)
    return objective(table) if timed else math.inf


@inlined
def _surcharges(table: Timetable, progress: LnsProgress) -> float:
    """Returns what the search adds to the objective: the guide, violations and unplaced tasks."""
    totals = table.totals[0]
    return running_cost(table) - totals.cost + progress.per_unplaced * totals.unplaced
