"""Fitting a run into its machine's calendar, for Python and for kernels alike."""

from batchshop.instances.general.arrays import Calendars
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints


def earliest_start(calendars: Calendars, machine: int, ready: int, setup: int, length: int) -> int:
    """The first start from `ready` on at which a run and its setup lie in one open window.

    It is NEVER if no such window is left.
    """
    last = calendars.first[machine + 1]
    for window in range(first_window_until(calendars, machine, ready + length), last):
        start = max(ready, calendars.opens[window] + setup)
        if start + length <= calendars.closes[window]:
            return start
    return NEVER


def first_window_until(calendars: Calendars, machine: int, moment: int) -> int:
    """The machine's first window that closes then or later; if none does, the one past its last."""
    low, high = calendars.first[machine], calendars.first[machine + 1]
    while low < high:
        middle = (low + high) >> 1
        if calendars.closes[middle] < moment:
            low = middle + 1
        else:
            high = middle
    return low


def fit_each(calendars: Calendars, machine: Ints, start: Ints, setup: Ints, length: Ints) -> Ints:
    """Raises each of the starts to its `earliest_start`, and returns them."""
    for at in range(len(start)):
        start[at] = earliest_start(calendars, machine[at], start[at], setup[at], length[at])
    return start
