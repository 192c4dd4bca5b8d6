"""Micro shops with two objectives in conflict, and their true fronts by exhaustive search."""

import random
from fractions import Fraction
from functools import cache

from batchshop.instances.general import General
from tests import timed_exhaustive

_IN_TIME = "makespan weighted_completion weighted_tardiness max_tardiness oven_time setup_time"
IN_TIME = {*_IN_TIME.split(), "weighted_earliness", "energy_cost"}


def drawn(seed, unit=1):
    """Four jobs on one oven or machine. All its times are multiples of `unit`."""
    rng = random.Random(f"front {seed}")
    number = rng.randint

    def time(least, most):
        return float(number(least, most) * Fraction(unit))

    stage = {"id": "M", "power": 1}
    if rng.random() < 0.6:
        stage |= {"kind": "oven", "capacity": 3}
    has_setups = rng.random() < 0.4
    if has_setups:
        stage |= {"setup_time": time(1, 1), "setup_cost": 3}
    jobs = [
        {"id": name, "weight": number(1, 6), "release": time(0, 3), "due": time(1, 6)}
        | {"deadline": time(9, 10), "family": rng.choice(["red", "red", "blue"][: 2 + has_setups])}
        | {"steps": [{"stage": "M", "time": time(least, most)}]}
        for name, least, most in (("A", 1, 1), ("B", 1, 2), ("C", 2, 3), ("D", 1, 3))
    ]
    tariff = [[0, number(3, 5)], [time(2, 3), number(0, 4)], [time(5, 6), number(0, 2)]]
    return General(stages=[stage], jobs=jobs, tariff=tariff)


@cache
def every_schedule(seed, parts=1):
    """The terms and rows of each schedule whose times are multiples of 1 / parts."""
    return [
        (
            {name: value / parts if name in IN_TIME else value for name, value in terms.items()},
            [row | {"start": row["start"] / parts, "end": row["end"] / parts} for row in rows],
        )
        for terms, rows in timed_exhaustive.schedules(drawn(seed, parts))
    ]


def non_dominated(pairs):
    front = []
    for pair in sorted(set(pairs)):
        if not front or pair[1] < front[-1][1]:
            front.append(pair)
    return front


def true_front(seed, names, parts=1):
    schedules = every_schedule(seed, parts)
    return non_dominated(tuple(terms[name] for name in names) for terms, _ in schedules)


def is_accounted_for(pair, front):
    """Whether some point is as good as the pair, or the pair lies in an open region."""
    noise = 1e-6
    is_matched = any(a <= pair[0] + noise and b <= pair[1] + noise for a, b in front.pairs)
    return is_matched or any(
        all(
            low - noise <= value <= high + noise
            for value, (low, high) in zip(pair, own, strict=True)
        )
        for own in front.open_regions
    )
