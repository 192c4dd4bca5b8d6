"""Fitting a run into its machine's calendar, for Python and for kernels alike."""

from collections.abc import Callable

from batchshop.instances.general.arrays import Calendars, Hours
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints


def earliest_start(calendars: Calendars, machine: int, ready: int, setup: int, length: int) -> int:
    """Returns the first start from `ready` on at which a run and its setup lie in one window.

    It is NEVER if no such window is left.
    """
    last = calendars.first[machine + 1]
    for window in range(first_window_until(calendars, machine, ready + length), last):
        start = max(ready, calendars.opens[window] + setup)
        if start + length <= calendars.closes[window]:
            return start
    return NEVER


def first_window_until(calendars: Calendars, machine: int, moment: int) -> int:
    """Returns the machine's first window that closes then or later, or the one past its last."""
    low, high = calendars.first[machine], calendars.first[machine + 1]
    while low < high:
        middle = (low + high) >> 1
        if calendars.closes[middle] < moment:
            low = middle + 1
        else:
            high = middle
    return low


def earliest_times(
    hours: Hours, machine: int, ready: int, setup: int, length: int, least_end: int, most: int
) -> tuple[int, int]:
    """Returns the first start from `ready` on in the open and staffed hours, and its first end.

    That end is `least_end` or later, and at `most` so long after the start. Both may be NEVER.
    """
    staffed, pauses = hours.staffed, hours.pauses[machine]
    start = max(
        ready, start_to_end(staffed, machine, least_end, length) if pauses else least_end - length
    )
    while start < NEVER:
        attended = earliest_start(staffed, machine, start, setup, 0)
        start = earliest_start(hours.open, machine, attended, setup, length)
        if start != attended or start == NEVER:
            continue
        if not pauses:
            return start, start + length
        end = paused_end(staffed, machine, start, length, least_end)
        closes = hours.open.closes[first_window_until(hours.open, machine, start + length)]
        if end == NEVER:
            break
        if end > closes:
            start = closes
        elif end - start <= most:
            return start, end
        else:  # a later start in the same shift would be paused for no less
            following = first_window_until(staffed, machine, start) + 1
            is_last = following == staffed.first[machine + 1]
            start = NEVER if is_last else max(staffed.opens[following], start + 1)
    return NEVER, NEVER


def paused_end(staffed: Calendars, machine: int, start: int, length: int, least_end: int) -> int:
    """Returns the first end, from `least_end` on, of a run that works only in staffed hours.

    A run that is done as a shift ends may stay until the next begins.
    """
    for window in range(first_window_until(staffed, machine, start), staffed.first[machine + 1]):
        resumed = max(staffed.opens[window], start)
        if least_end <= resumed + length <= staffed.closes[window]:
            return resumed + length
        length -= staffed.closes[window] - resumed
    return NEVER


def start_to_end(staffed: Calendars, machine: int, least_end: int, length: int) -> int:
    """Returns the first start of a pausing run that can end at `least_end` or later."""
    last = first_window_until(staffed, machine, least_end)
    if last == staffed.first[machine + 1]:
        return NEVER
    end = max(least_end, staffed.opens[last])
    for window in range(last, staffed.first[machine] - 1, -1):
        end = min(end, staffed.closes[window])
        if end - staffed.opens[window] > length:
            return end - length
        length -= end - staffed.opens[window]
    return 0


def time_each(
    hours: Hours, machine: Ints, start: Ints, setup: Ints, length: Ints, end: Ints, most: Ints
) -> tuple[Ints, Ints]:
    """Raises each of the starts and ends to its `earliest_times`, and returns them."""
    for at in range(len(start)):
        start[at], end[at] = earliest_times(
            hours, machine[at], start[at], setup[at], length[at], end[at], most[at]
        )
    return start, end


FOR_KERNELS: dict[Callable[..., object], bool] = {
    **dict.fromkeys((first_window_until, earliest_start), True),
    **dict.fromkeys((earliest_times, paused_end, start_to_end), False),
}
"""With whether each is small enough to be inlined."""
