"""When a run can take place, by its machine's hours and its resources."""

from batchshop.heuristics.general.timetable.claims import demands_allow, list_demands
from batchshop.heuristics.general.timetable.queueing import enqueue
from batchshop.heuristics.general.timetable.state import Run, Timetable
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.calendars import earliest_start, earliest_times, paused_end
from batchshop.solvers.kernels.compiled import inlined, out_of_line, subkernel

_MOST_WOKEN = 32  # machines, for each resource


@inlined
def fit(
    table: Timetable, machine: int, ready: int, setup: int, length: int, least_end: int, most: int
) -> tuple[int, int]:
    """The first start and end, or NEVER. Where there are resources, its demands must be listed."""
    if table.shop.has_resources:
        return _fit(table, machine, ready, setup, length, least_end, most)
    return fit_hours(table, machine, ready, setup, length, least_end, most)


@inlined
def fit_hours(
    table: Timetable, machine: int, ready: int, setup: int, length: int, least_end: int, most: int
) -> tuple[int, int]:
    """Likewise, whatever the resources."""
    start = max(ready, least_end - length)
    if table.shop.machines[machine].always_open:
        return start, start + length
    if table.shop.has_staff:
        return _fit_staffed(table, machine, ready, setup, length, least_end, most)
    start = earliest_start(table.shop.hours.open, machine, start, setup, length)
    return start, start + length


@out_of_line
def _fit_staffed(
    table: Timetable, machine: int, ready: int, setup: int, length: int, least_end: int, most: int
) -> tuple[int, int]:
    table.scratch[0].work += 3
    return earliest_times(table.shop.hours, machine, ready, setup, length, least_end, most)


@out_of_line
def _fit(
    table: Timetable, machine: int, ready: int, setup: int, length: int, least_end: int, most: int
) -> tuple[int, int]:
    scratch = table.scratch[0]
    scratch.was_short = False
    while True:
        start, end = fit_hours(table, machine, ready, setup, length, least_end, most)
        scratch.work += 1
        ready = demands_allow(table, start, end, setup) if start < NEVER else NEVER
        if ready == start or ready > scratch.give_up:
            return (start, end) if ready == start else (NEVER, NEVER)
        scratch.was_short = True


@inlined
def set_times(table: Timetable, run: Run, start: int, least_end: int) -> None:
    """Of a run that is released. They need not keep any rule until it is settled."""
    run.start, run.end = start, start + run.length
    if table.shop.has_staff and table.shop.hours.pauses[run.machine]:
        _pause(table, run, least_end)


@out_of_line
def _pause(table: Timetable, run: Run, least_end: int) -> None:
    end = paused_end(table.shop.hours.staffed, run.machine, run.start, run.length, least_end)
    run.end = end if end < NEVER else run.end


@subkernel
def last_before(table: Timetable, machine: int, moment: int) -> int:
    """The machine's last run that starts before that moment, or else its sentinel."""
    runs, bucket = table.runs, (max(moment, 0) >> table.scale[0].bucket) % table.fingers.shape[1]
    run, steps = table.fingers[machine, bucket], 2
    if runs[run].machine != machine or not runs[run].count:
        run = runs[machine].previous
    while runs[run].count and runs[run].start >= moment:
        run, steps = runs[run].previous, steps + 1
    while runs[runs[run].next].count and runs[runs[run].next].start < moment:
        run, steps = runs[run].next, steps + 1
    table.fingers[machine, bucket] = run if runs[run].count else runs[run].next
    table.scratch[0].work += steps >> 1
    return run


@out_of_line
def wake_rivals(table: Timetable, run: Run, start: int, end: int) -> None:
    """Queues the runs about those times that wait for its resources, or now overdraw them."""
    takers, is_short = table.shop.takers, table.totals[0].short > table.totals[1].short
    list_demands(table, run)
    for at in range(table.scratch[0].demands):
        first, last = takers.first[table.demands[at].resource :][:2]
        for machine in takers.entries[first : min(last, first + _MOST_WOKEN)]:
            other = table.runs[last_before(table, machine, start)]
            if is_short and other.end > start:
                enqueue(table, other.number)
            while table.runs[other.next].count and other.start <= end:
                other = table.runs[other.next]
                if is_short or table.visits[other.number].was_short:
                    enqueue(table, other.number)
