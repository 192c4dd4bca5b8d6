"""What is free of each resource over time: a step function, as a linked list of its levels."""

from batchshop.heuristics.general.timetable.state import UNUSED, Level, Timetable
from batchshop.instances.general.ticks import NEVER
from batchshop.solvers.kernels.compiled import out_of_line, subkernel


@out_of_line
def level_at(table: Timetable, resource: int, moment: int) -> Level:
    """Returns the level of a resource that holds at a moment."""
    levels, hints = table.levels, table.level_hints[resource]
    bucket = (max(moment, 0) >> table.scale[0].bucket_bits) % (len(hints) - 1)
    level, steps = levels[hints[bucket]], 2
    if level.resource != resource:
        level = levels[hints[-1] if levels[hints[-1]].resource == resource else resource]
    while level.since > moment:
        level, steps = levels[level.previous], steps + 1
    while levels[level.next].since <= moment:
        level, steps = levels[level.next], steps + 1
    hints[bucket] = hints[-1] = level.number
    table.scratch[0].work += steps >> 1
    return level


@out_of_line
def short_until(table: Timetable, resource: int, start: int, end: int, amount: int) -> int:
    """Returns the end of the last shortage of an amount between two times; 0 if there is none.

    A shortage that goes on past `end` is followed to its own end.
    """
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
    """Takes an amount of a resource between two times, or gives it back if it is below 0."""
    if start >= end or not amount:
        return
    levels, totals = table.levels, table.totals[0]
    first, last = _split(table, resource, start), _split(table, resource, end)
    level, was, lacking = first, totals.short_ticks, 0.0
    while level.number != last.number:
        length, free = levels[level.next].since - level.since, level.free - amount
        if min(free, level.free) < 0:
            totals.short_ticks += length * (int(free < 0) - int(level.free < 0))
            lacking += length * float(min(level.free, 0) - min(free, 0))
        level.free, level = free, levels[level.next]
        table.scratch[0].work += 1
    overuse = 0.0  # exactly, whatever the rounding errors so far
    if totals.short_ticks:
        overuse = totals.overuse + lacking / table.shop.typical_amount[resource]
    totals.violation += table.scale[0].overuse_penalty * (overuse - totals.overuse)
    totals.overuse = overuse
    totals.broken += int(totals.short_ticks > 0) - int(was > 0)
    _merge(table, first)
    _merge(table, last)


@out_of_line
def _split(table: Timetable, resource: int, moment: int) -> Level:
    """Returns the level that begins at a moment, and makes one if need be."""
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
    """Drops a level if as much is free as in the one before it."""
    before, scratch = table.levels[level.previous], table.scratch[0]
    if before.free == level.free:
        before.next, table.levels[level.next].previous = level.next, level.previous
        level.resource, level.next, scratch.spare_level = UNUSED, scratch.spare_level, level.number
