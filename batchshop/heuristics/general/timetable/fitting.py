"""Finding when a run can take place, by its machine's hours and its resources."""

from batchshop.heuristics.general.timetable.claims import demands_allow, list_demands
from batchshop.heuristics.general.timetable.journal import BEFORE_MOVE
from batchshop.heuristics.general.timetable.queueing import enqueue
from batchshop.heuristics.general.timetable.state import LinkedRun, Timetable
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.calendars import earliest_start, earliest_times, paused_end
from batchshop.solvers.kernels.compiled import inlined, out_of_line, subkernel

_MOST_RIVALS = 32  # machines that are looked at for each resource, to keep a move cheap


@inlined
def fit(
    table: Timetable,
    machine: int,
    ready: int,
    setup: int,
    length: int,
    least_end: int,
    max_time: int,
) -> tuple[int, int]:
    """Returns a run's first start from `ready` on, and its end; a start of NEVER if none fits.

    It ends no sooner than `least_end`. Where there are resources, its demands must be listed.
    """
    if table.shop.has_resources:
        return _fit_resources(table, machine, ready, setup, length, least_end, max_time)
    return fit_hours(table, machine, ready, setup, length, least_end, max_time)


@inlined
def fit_hours(
    table: Timetable,
    machine: int,
    ready: int,
    setup: int,
    length: int,
    least_end: int,
    max_time: int,
) -> tuple[int, int]:
    """Returns what `fit` would, were there no resources."""
    start = max(ready, least_end - length)
    if table.shop.machines[machine].always_open:
        return start, start + length
    if table.shop.has_staff:
        return _fit_staffed(table, machine, ready, setup, length, least_end, max_time)
    start = earliest_start(table.shop.hours.open, machine, start, setup, length)
    return start, start + length


@out_of_line
def _fit_staffed(
    table: Timetable,
    machine: int,
    ready: int,
    setup: int,
    length: int,
    least_end: int,
    max_time: int,
) -> tuple[int, int]:
    table.scratch[0].work += 3
    return earliest_times(table.shop.hours, machine, ready, setup, length, least_end, max_time)


@out_of_line
def _fit_resources(
    table: Timetable,
    machine: int,
    ready: int,
    setup: int,
    length: int,
    least_end: int,
    max_time: int,
) -> tuple[int, int]:
    scratch = table.scratch[0]
    scratch.was_short = False
    while True:
        start, end = fit_hours(table, machine, ready, setup, length, least_end, max_time)
        scratch.work += 1
        ready = demands_allow(table, start, end, setup) if start < NEVER else NEVER
        if ready == start:
            return start, end
        if ready > scratch.give_up:
            return NEVER, NEVER
        scratch.was_short = True


@inlined
def set_times(table: Timetable, run: LinkedRun, start: int, least_end: int) -> None:
    """Gives a released run a start and an end, which need keep no rule until it is settled."""
    run.start, run.end = start, start + run.length
    if table.shop.has_staff and table.shop.hours.pauses[run.machine]:
        _pause(table, run, least_end)


@out_of_line
def _pause(table: Timetable, run: LinkedRun, least_end: int) -> None:
    end = paused_end(table.shop.hours.staffed, run.machine, run.start, run.length, least_end)
    run.end = end if end < NEVER else run.end


@subkernel
def last_before(table: Timetable, machine: int, moment: int) -> int:
    """Returns a machine's last run that starts before a moment, or else its sentinel."""
    runs = table.runs
    bucket = (max(moment, 0) >> table.scale[0].bucket_bits) % table.run_hints.shape[1]
    run, steps = table.run_hints[machine, bucket], 2
    if runs[run].machine != machine or not runs[run].count:
        run = runs[machine].previous
    while runs[run].count and runs[run].start >= moment:
        run, steps = runs[run].previous, steps + 1
    while runs[runs[run].next].count and runs[runs[run].next].start < moment:
        run, steps = runs[run].next, steps + 1
    table.run_hints[machine, bucket] = run if runs[run].count else runs[run].next
    table.scratch[0].work += steps >> 1
    return run


@out_of_line
def enqueue_rivals(table: Timetable, run: LinkedRun, start: int, end: int) -> None:
    """Queues the runs near those times that wait for a run's resources, or now overdraw them."""
    takers = table.shop.takers
    is_short = table.totals[0].short_ticks > table.totals[BEFORE_MOVE].short_ticks
    list_demands(table, run)
    for at in range(table.scratch[0].demands):
        first, last = takers.first[table.demands[at].resource :][:2]
        for machine in takers.entries[first : min(last, first + _MOST_RIVALS)]:
            other = table.runs[last_before(table, machine, start)]
            if is_short and other.end > start:
                enqueue(table, other.number)
            while table.runs[other.next].count and other.start <= end:
                other = table.runs[other.next]
                if is_short or table.visits[other.number].was_short:
                    enqueue(table, other.number)
