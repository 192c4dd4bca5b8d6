"""The kernel: moves are made, timed, and kept or taken back by Metropolis's test."""

import math
from typing import NamedTuple

from batchshop.heuristics.general.lns.adaptation import credit, draw
from batchshop.heuristics.general.lns.moves import KIND, Mover, make_move
from batchshop.heuristics.general.timetable.accounts import objective, recount, running_cost
from batchshop.heuristics.general.timetable.journal import BEFORE_MOVE, commit, go_back
from batchshop.heuristics.general.timetable.queueing import clear_queue
from batchshop.heuristics.general.timetable.settling import settle
from batchshop.heuristics.general.timetable.snapshots import Snapshot, note_changes, update
from batchshop.heuristics.general.timetable.state import Timetable
from batchshop.heuristics.randomness import tolerance, uniform
from batchshop.instances.grid import Floats
from batchshop.solvers.kernels.compiled import inlined, kernel, subkernel
from batchshop.solvers.kernels.records import Record, Table
from batchshop.solvers.kernels.references import by_reference

_PROBED = 0.05  # the share of the moves that are seen through, however bad they look
_RISE, _FALL = 0.09, 0.01  # of a margin, so that it settles where it covers 9 moves of 10
_WORK_A_MOVE = 15


class Goal(Record):
    record: float  # the objective of the snapshot
    moves: int  # so far
    per_unplaced: float  # what a task costs that has no place


class Annealer(NamedTuple):
    mover: Mover
    best: Snapshot
    goal: Table[Goal]  # one record
    margins: Floats
    """By kind of move: how far above its allowance a move may look, and still end below it."""


@kernel
def anneal(annealer: Annealer, temperature: float, work: int) -> None:
    _anneal(by_reference(annealer), temperature, work)


@subkernel
def _anneal(annealer: Annealer, temperature: float, work: int) -> None:
    mover, goal, table = annealer.mover, annealer.goal[0], annealer.mover.state.table
    scratch, totals, until = table.scratch[0], table.totals[0], table.scratch[0].work + work
    recount(table)
    commit(table)
    value = objective(table)
    while scratch.work < until:
        began, energy, gain = scratch.work, value + _surcharges(table, goal), 0.0
        scratch.work, goal.moves = scratch.work + _WORK_A_MOVE, goal.moves + 1
        allowance = tolerance(mover.state.stream, temperature)
        trial = _try_move(annealer, temperature, allowance)
        rise = trial + _surcharges(table, goal) - energy
        if rise <= allowance:
            note_changes(table, annealer.best)
            commit(table)
            value, gain = trial, max(-rise, 0.0)
        else:
            go_back(table, BEFORE_MOVE)
        if value < goal.record * (1 - 1e-12) and not totals.broken and not totals.unplaced:
            goal.record = value
            update(table, annealer.best)
        credit(mover.choices, scratch.work - began, gain)


@subkernel
def _try_move(annealer: Annealer, temperature: float, allowance: float) -> float:
    """The objective after a move, or inf. Most bad moves show early, and are given up there."""
    mover, table, stream = annealer.mover, annealer.mover.state.table, annealer.mover.state.stream
    totals, margins = table.totals[0], annealer.margins
    kind, probed = int(draw(mover.choices, stream, KIND)), uniform(stream) < _PROBED
    allowed = totals.cost + _surcharges(table, annealer.goal[0]) + allowance
    most = math.inf if probed or table.shop.price.weighted_earliness else allowed + margins[kind]
    if not make_move(mover, kind, allowance, most):
        clear_queue(table)
        return math.inf
    timed, peak = settle(table, most)
    if probed and timed and peak > running_cost(table) <= allowed:
        step = _RISE if peak > allowed + margins[kind] else -_FALL
        margins[kind] = max(margins[kind] + step * (temperature + margins[kind]), 0.0)
    return objective(table) if timed else math.inf


@inlined
def _surcharges(table: Timetable, goal: Goal) -> float:
    totals = table.totals[0]
    return running_cost(table) - totals.cost + goal.per_unplaced * totals.unplaced
