"""Starts that may be worth a delay: the previous one, a cheap hour, or one that ends on time."""

from batchshop.heuristics.general.lns.choosing import run_of
from batchshop.heuristics.general.lns.state import State
from batchshop.heuristics.general.timetable.accounts import previous_start
from batchshop.heuristics.general.timetable.journal import changing
from batchshop.heuristics.general.timetable.queueing import enqueue
from batchshop.heuristics.randomness import below, uniform
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.costs import tariff_piece
from batchshop.solvers.kernels.compiled import out_of_line, subkernel

_CHANGES_AHEAD = 4  # of the tariff


@out_of_line
def aim(state: State, task: int, machine: int, ready: int, length: int) -> int:
    """One of them by chance, or 0 if none is in sight."""
    shop, step, chance = state.table.shop, state.steps[task], uniform(state.stream)
    was = previous_start(state.table, task, machine)
    others = shop.price.energy_cost > 0 or shop.price.weighted_earliness > 0
    if state.style[0].per_move and was and (chance < 0.7 or not others or not state.style[0].blink):
        return was
    is_early = shop.price.weighted_earliness > 0 and step.due < NEVER >> 1
    if shop.price.energy_cost * shop.machines[machine].power and not (is_early and chance < 0.85):
        since, price = shop.tariff.since, shop.tariff.price
        change = tariff_piece(shop.tariff, ready) + 1 + below(state.stream, _CHANGES_AHEAD)
        if change < len(since):
            return since[change] - length * (price[change] > price[change - 1])
    is_last = shop.tasks[task].after_from == shop.tasks[task].after_to
    return step.due - length if is_early and (is_last or uniform(state.stream) < 0.5) else 0


@subkernel
def shift(state: State, task: int) -> bool:
    """The task's run is to wait for another time, or for none."""
    table, chance, run = state.table, uniform(state.stream), run_of(state, task)
    if not run.count:
        return False
    wish, reach = 0, table.scale[0].length
    if chance < 0.4:
        wish = aim(state, task, run.machine, run.start - int(4 * reach * chance), run.length)
    elif chance < 0.8:
        wish = run.start + int((reach + 1.0) ** uniform(state.stream)) * (1 if chance < 0.6 else -1)
    if wish == run.wish:
        return False
    changing(table, run.number).wish = wish
    enqueue(table, run.number)
    return True
