"""Exchanging two neighbouring blocks of a machine's runs, which includes every or-opt move.

An exchange keeps the setups inside the blocks, so it leads from one good sequence to another where
moves of single runs cannot. Few exchanges are any good, so many are estimated for each that is
made, in a few steps each. Without releases, and with the whole machine lined up, an estimate is at
most the true rise: a run's cost is convex in its end, and so lies above its tangents. Otherwise it
is a guess. `valuing` has the last word on every move.
"""

import math
from typing import NamedTuple

from batchshop.heuristics.general.one_stage.state import (
    LONGEST_LINE,
    StageState,
    save_run,
    save_time,
)
from batchshop.heuristics.general.tables import Tables, setup_price
from batchshop.heuristics.randomness import Stream, below
from batchshop.instances.general import Shop
from batchshop.instances.general.setups import setup_between
from batchshop.solvers.kernels.compiled import inlined, subkernel

_SHARE = 0.5  # of the moves on one machine. With more, those between machines need their turns.
_SCANS_A_RUN = 2  # at most, in one move: enough to pay for lining the runs up
_DRAWS = 4  # for a scan's places
_WORK_A_SCAN = 30


class BlockMoves(NamedTuple):
    """How often a walk exchanges blocks, and the mean setup between two of its families."""

    share: float = 0.0
    work: int = 0  # that they add to the mean move
    setup_time: float = 0.0
    setup_price: float = 0.0


def block_moves(shop: Shop, tables: Tables) -> BlockMoves:
    """Returns none unless setups make blocks worth keeping, and the estimates see all costs."""
    machines, price = tables.machines, tables.price
    if machines["is_oven"].any() or not machines["always_open"].all() or price.tardy_jobs:
        return BlockMoves()
    time, cost = float(shop.setup_times(0).mean()), float(shop.setup_costs(0).mean())
    mean_price = price.setup_time * time + price.setup_cost * cost
    if not (time or mean_price):
        return BlockMoves()
    share, line = _SHARE / len(machines), min(shop.task_count / len(machines), LONGEST_LINE)
    return BlockMoves(share, int(share * line * _SCANS_A_RUN * _WORK_A_SCAN), time, mean_price)


@subkernel
def exchange_blocks(
    tables: Tables, state: StageState, stream: Stream, blocks: BlockMoves, allowance: float
) -> bool:
    """Makes an exchange whose estimate is within the allowance. Returns whether it found one."""
    count = line_up(tables, state, state.members[below(stream, len(tables.tasks))].run)
    for _ in range(_SCANS_A_RUN * (count - 2)):
        first, second = _draw_places(tables, state, stream, count)
        worth_of_setup = blocks.setup_time * state.line[first].rate_onwards + blocks.setup_price
        last = scan(tables, state, first, second, count, allowance, worth_of_setup)
        if last >= 0:
            exchange(state, first, second, last)
            return True
    return False


@inlined
def _draw_places(tables: Tables, state: StageState, stream: Stream, count: int) -> tuple[int, int]:
    """Returns where two blocks begin: of a few draws, that with the least new first setup."""
    line, best, least = state.line, (0, 0), math.inf
    for _ in range(_DRAWS):
        one, other = 1 + below(stream, count - 1), 1 + below(stream, count - 2)
        first, second = (one, other + 1) if one <= other else (other, one)
        before, after = line[first - 1].family, line[second].family
        setup = setup_between(tables.setup_time, 0, before, after) + _price(tables, before, after)
        if setup < least:
            best, least = (first, second), setup
    return best


@inlined
def line_up(tables: Tables, state: StageState, number: int) -> int:
    """Copies the runs around one into `state.line`, and returns their count.

    The first, which may be the head of the machine's list, is there only to be followed.
    """
    line, runs, target, price = state.line, state.runs, state.target[0], tables.price
    for _ in range(len(line) // 2):
        if runs[number].previous >= 0:
            number = runs[number].previous
    count, weight_behind = 0, 0.0
    while number >= 0 and count < len(line):
        own, run = line[count], runs[number]
        own.number, own.family, own.length, own.ready = number, run.family, run.length, run.ready
        own.end, own.due = state.times[number].end, run.first_due + target.allowed
        own.rate = price.weighted_completion * run.weight
        own.late_rate = 1.0 if target.of_maximum else price.weighted_tardiness * run.weight
        own.setup_price = _price(tables, line[max(count - 1, 0)].family, run.family)
        number, count = run.next, count + 1
    for at in range(count - 1, 0, -1):
        own = line[at]
        own.rate_onwards = weight_behind + own.rate + own.late_rate * (own.end > own.due)
        is_held_by_release = own.end - own.length == own.ready
        weight_behind = 0.0 if is_held_by_release else own.rate_onwards
    return count


@inlined
def scan(
    tables: Tables,
    state: StageState,
    first: int,
    second: int,
    count: int,
    allowance: float,
    hope: float,
) -> int:
    """Returns the first place up to which a block from `second` may pass the one from `first`.

    That is the first whose exchange has an estimate within the allowance, or else -1. The passing
    block is timed as it grows. The passed one is delayed as a whole, and its cost is summed only
    if its last tangent does not rule the exchange out. The scan gives up once the two blocks alone
    pass the allowance by more than `hope`, which is what better setups could plausibly save.
    """
    line, passed, passed_last = state.line, state.line[first], state.line[second - 1]
    end, family = line[first - 1].end, line[first - 1].family
    rise_of_passing = _price(tables, family, line[second].family)
    rise_of_passing -= passed.setup_price + line[second].setup_price
    tangent_at, tangent_rise = 0, 0.0
    slope = max(passed.rate_onwards - line[second].rate_onwards, 0.0)
    for last in range(second, count):
        end, family = _end_after(tables, state, end, family, last), line[last].family
        rise_of_passing += _rise_by(state, last, end - line[last].end)
        delay = _end_after(tables, state, end, family, first) - passed.end
        rise_of_passed = tangent_rise + slope * (delay - tangent_at)
        if rise_of_passing + rise_of_passed > allowance + hope:
            break
        rise = rise_of_passing + _price(tables, family, passed.family)
        if last + 1 < count:
            after = line[last + 1]
            new_end = _end_after(
                tables, state, passed_last.end + delay, passed_last.family, last + 1
            )
            rise += after.rate_onwards * (new_end - after.end)
            rise += _price(tables, passed_last.family, after.family) - after.setup_price
        if rise + rise_of_passed > allowance:
            continue
        tangent_at, tangent_rise, slope = delay, 0.0, 0.0
        for at in range(first, second):
            tangent_rise += _rise_by(state, at, delay)
            slope += line[at].rate + line[at].late_rate * (line[at].end + delay > line[at].due)
        if rise + tangent_rise <= allowance:
            return last
    return -1


@inlined
def _end_after(tables: Tables, state: StageState, end: int, family: int, at: int) -> int:
    """Returns when the run at a place would end, after one of that end and family."""
    own = state.line[at]
    return (
        max(end + setup_between(tables.setup_time, 0, family, own.family), own.ready) + own.length
    )


@inlined
def _price(tables: Tables, before: int, after: int) -> float:
    """Returns the price of a setup. Most shops have none, and a scan would mostly look up zeros."""
    if tables.price.setup_time or tables.price.setup_cost:
        return setup_price(tables, 0, before, after)
    return 0.0


@inlined
def _rise_by(state: StageState, at: int, delay: int) -> float:
    """Returns what a delay adds to the cost of the run at a place."""
    own = state.line[at]
    lateness = own.end - own.due
    return own.rate * delay + own.late_rate * (max(lateness + delay, 0) - max(lateness, 0))


@subkernel
def exchange(state: StageState, first: int, second: int, last: int) -> None:
    """Puts the runs at the places from `second` to `last` before those from `first`."""
    line, runs = state.line, state.runs
    following = runs[line[last].number].next
    _join(state, line[first - 1].number, line[second].number)
    _join(state, line[last].number, line[first].number)
    _join(state, line[second - 1].number, following)
    save_time(state, line[second].number)
    state.times[line[second].number].end = line[first - 1].end  # so that it is timed first


@subkernel
def _join(state: StageState, run: int, following: int) -> None:
    save_run(state, run)
    save_run(state, following)
    state.runs[run].next = following
    if following >= 0:
        state.runs[following].previous = run
