"""What is free of each resource over time: a step function, as a linked list of its levels."""

from batchshop.heuristics.general.timetable.state import UNUSED, Level, Timetable
from batchshop.instances.general.ticks import NEVER
from batchshop.solvers.kernels.compiled import out_of_line, subkernel


@out_of_line
def level_at(table: Timetable, resource: int, moment: int) -> Level:
    levels, fingers = table.levels, table.level_fingers[resource]
    bucket = (max(moment, 0) >> table.scale[0].bucket) % (len(fingers) - 1)
    level, steps = levels[fingers[bucket]], 2
    if level.resource != resource:
        level = levels[fingers[-1] if levels[fingers[-1]].resource == resource else resource]
    while level.since > moment:
        level, steps = levels[level.previous], steps + 1
    while levels[level.next].since <= moment:
        level, steps = levels[level.next], steps + 1
    fingers[bucket] = fingers[-1] = level.number
    table.scratch[0].work += steps >> 1
    return level


@out_of_line
def short_until(table: Timetable, resource: int, start: int, end: int, amount: int) -> int:
    """The end of the last shortage of that amount that lies between those times; 0 if none does."""
    if start >= end or amount <= 0:
        return 0
    level, until, steps = level_at(table, resource, start), 0, 0
    while level.since < NEVER and (
        level.since < end or (level.since == until and level.free < amount)
    ):
        if level.free < amount:
            until = table.levels[level.next].since
        level, steps = table.levels[level.next], steps + 1
    table.scratch[0].work += steps >> 1
    return until


@out_of_line
def take(table: Timetable, resource: int, start: int, end: int, amount: int) -> None:
    """Or gives it back, if the amount is below 0."""
    if start >= end or not amount:
        return
    levels, totals = table.levels, table.totals[0]
    first, last = _split(table, resource, start), _split(table, resource, end)
    level, was, short = first, totals.short, 0.0
    while level.number != last.number:
        length, free = levels[level.next].since - level.since, level.free - amount
        if min(free, level.free) < 0:
            totals.short += length * (int(free < 0) - int(level.free < 0))
            short += length * float(min(level.free, 0) - min(free, 0))
        level.free, level = free, levels[level.next]
        table.scratch[0].work += 1
    overuse = totals.overuse + short / table.shop.typical_amount[resource] if totals.short else 0.0
    totals.excess += table.scale[0].urgency * (overuse - totals.overuse)
    totals.overuse = overuse
    totals.broken += int(totals.short > 0) - int(was > 0)
    _merge(table, first)
    _merge(table, last)


@out_of_line
def _split(table: Timetable, resource: int, moment: int) -> Level:
    """The level that begins at that moment."""
    level, scratch = level_at(table, resource, moment), table.scratch[0]
    if level.since == moment:
        return level
    new = table.levels[scratch.spare_level]
    scratch.spare_level = new.next
    new.since, new.free, new.resource = moment, level.free, resource
    new.previous, new.next = level.number, level.next
    table.levels[level.next].previous = level.next = new.number
    return new


@subkernel
def _merge(table: Timetable, level: Level) -> None:
    before, scratch = table.levels[level.previous], table.scratch[0]
    if before.free == level.free:
        before.next, table.levels[level.next].previous = level.next, level.previous
        level.resource, level.next, scratch.spare_level = UNUSED, scratch.spare_level, level.number
