"""Inserting idle time, where a term can gain from a delay.

Three starts may be worth waiting for: the one in the previous plan, one at a change of the tariff,
and the one that ends the task at its due date. A run waits by its `not_before`.
"""

from batchshop.heuristics.general.lns.choosing import run_of
from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.timetable.accounts import previous_start
from batchshop.heuristics.general.timetable.journal import save_run
from batchshop.heuristics.general.timetable.queueing import enqueue
from batchshop.heuristics.randomness import below, uniform
from batchshop.instances.general.ticks import FAR
from batchshop.schedules.timing.general.costs import tariff_piece
from batchshop.solvers.kernels.compiled import out_of_line, subkernel

_CHANGES_AHEAD = 4  # of the tariff, among which one is drawn

# Where several starts may pay, one draw picks among them, so these two are cumulative.
_PREVIOUS_START = 0.7  # mostly, since `moved` gains only from that very tick
_PREVIOUS_OR_DUE_DATE = 0.85  # the rest go to the tariff
_EARLIER_STEP_WAITS = 0.5  # only a last step can be early, but a max_wait may tie the others to it

# What `change_delay` does, likewise cumulative. The rest of its moves drop the run's delay.
_DRAWN_START = 0.4
_DRAWN_OR_LATER = 0.6
_DRAWN_LATER_OR_SOONER = 0.8
_LOOK_BACK = 4  # typical tasks' time, times that draw, so that a run can reach an earlier tariff


@out_of_line
def delayed_start(state: InsertionState, task: int, machine: int, ready: int, length: int) -> int:
    """Draws a start that may be worth waiting for. Returns 0 if none is in sight."""
    shop, own, chance = state.table.shop, state.notes[task], uniform(state.stream)
    weights, previous = state.weights[0], previous_start(state.table, task, machine)
    has_other_aims = shop.price.energy_cost > 0 or shop.price.weighted_earliness > 0
    may_vary = has_other_aims and weights.skip_chance > 0  # so never in `dispatch`
    if weights.per_move and previous and (chance < _PREVIOUS_START or not may_vary):
        return previous
    may_be_early = shop.price.weighted_earliness > 0 and own.due < FAR
    by_due_date = may_be_early and chance < _PREVIOUS_OR_DUE_DATE
    if shop.price.energy_cost * shop.machines[machine].power and not by_due_date:
        since, price = shop.tariff.since, shop.tariff.price
        change = tariff_piece(shop.tariff, ready) + 1 + below(state.stream, _CHANGES_AHEAD)
        if change < len(since):  # it ends as the price rises, or starts as it falls
            return since[change] - length if price[change] > price[change - 1] else since[change]
    is_last = shop.tasks[task].after_from == shop.tasks[task].after_to
    if may_be_early and (is_last or uniform(state.stream) < _EARLIER_STEP_WAITS):
        return own.due - length
    return 0


@subkernel
def change_delay(state: InsertionState, task: int) -> bool:
    """Lets a task's run wait for another time, or for none. Returns whether that is a change."""
    table, chance, run = state.table, uniform(state.stream), run_of(state, task)
    if not run.count:
        return False
    not_before, typical = 0, table.scale[0].length
    if chance < _DRAWN_START:
        since = run.start - int(_LOOK_BACK * typical * chance)
        not_before = delayed_start(state, task, run.machine, since, run.length)
    elif chance < _DRAWN_LATER_OR_SOONER:
        distance = int((typical + 1.0) ** uniform(state.stream))  # log-uniform
        not_before = run.start + distance if chance < _DRAWN_OR_LATER else run.start - distance
    if not_before == run.not_before:
        return False
    save_run(table, run.number).not_before = not_before
    enqueue(table, run.number)
    return True
