"""Sharing two machines' lots anew by subset sum, which finds exact fits that swaps miss."""

import random
from collections.abc import Sequence

MOST_BITS = 20_000_000  # in one table of sums


def repack(
    machines: list[list[int]], size: Sequence[int], target: int, seed: int, steps: int
) -> None:
    """Fills one machine of a random pair as near to the target as can be, and the other after it.

    The pair's overrun of the target never grows. Where it has none, its slack is gathered.
    """
    rng = random.Random(seed)
    loads = [sum(size[lot] for lot in lots) for lots in machines]
    for _ in range(steps):
        if max(loads) <= target:
            return
        one, other = rng.sample(range(len(machines)), 2)
        if rng.random() < 0.5:
            late = [k for k, load in enumerate(loads) if load > target and k != other]
            one = rng.choice(late or [one])
        if rng.random() < 0.5:
            one, other = other, one
        lots, total = machines[one] + machines[other], loads[one] + loads[other]
        rng.shuffle(lots)
        inside, outside = _fullest(lots, size, target)
        load = sum(size[lot] for lot in inside)
        overrun = max(loads[one] - target, 0) + max(loads[other] - target, 0)
        if total - load - target <= overrun:
            machines[one], machines[other] = inside, outside
            loads[one], loads[other] = load, total - load


def _fullest(lots: list[int], size: Sequence[int], room: int) -> tuple[list[int], list[int]]:
    """The lots that fill the room best, and the others. Bit s of a table is set if s is a sum."""
    tables, mask = [1], (2 << room) - 1
    for lot in lots:
        tables.append((tables[-1] | tables[-1] << size[lot]) & mask)
        if tables[-1] >> room:
            break
    left, inside, outside = tables[-1].bit_length() - 1, [], lots[len(tables) - 1 :]
    for lot, before in reversed(list(zip(lots, tables[:-1], strict=False))):
        if before >> left & 1:
            outside.append(lot)
        else:
            inside.append(lot)
            left -= size[lot]
    return inside, outside
