"""Tiny shops of each problem, with every set of decisions written out as lags between events."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate, pairwise, permutations, product
from typing import NamedTuple

import batchshop as bs


class Decisions(NamedTuple):
    """Events and choices are named as the models' variables are: ("done", "A")."""

    lags: list  # (earlier event or None, later event, least time between them)
    choices: dict
    value: Callable
    sides: tuple = ()  # the shop's own


class Shop(NamedTuple):
    instance: bs.Instance
    events: list
    decisions: list
    fixed: tuple = ()


class Side(NamedTuple):
    kind: str
    event: tuple
    other: tuple
    low: int
    high: int

    def pushed(self, at):
        """The earliest time from the event's own on that keeps the constraint."""
        time = at[self.event]
        if self.kind == "window":  # within the first `low` of a period of `high`
            return time if time % self.high <= self.low else time + -time % self.high
        return {
            "release": max(time, self.high),
            "share": max(time, self.high),
            "deadline": time if time <= self.high else math.inf,
            "lag": max(time, at[self.other] + self.low),
            "multiple": max(time, at[self.other] * self.low),
            "either": time if time <= self.low else max(time, self.high),
        }[self.kind]


def _ordered_groups(items):
    """Every way to put the items into groups, with the groups in every order."""
    for labels in product(range(len(items)), repeat=len(items)):
        if set(labels) == set(range(count := max(labels) + 1)):
            yield [
                tuple(i for i, k in zip(items, labels, strict=True) if k == g) for g in range(count)
            ]


def _queues(items, machines):
    """Every way to line the items up on one or two machines."""
    for order in permutations(items):
        for cut in range(len(order) + 1) if machines > 1 else [0]:
            yield order[:cut], order[cut:]


def _families(rng, method, time, real):
    ids, capacity = "ABCD"[: rng.randint(2, 4)], rng.randint(1, 3)
    family = {i: rng.choice("xy") for i in ids}
    q = {k: time() for k in sorted(set(family.values()))}
    p, w = {i: time() for i in ids}, {i: rng.choice([0, 1, 1, 2, 5, 300]) for i in ids}
    jobs = [{"id": i, "family": family[i], "time": real(p[i]), "weight": w[i]} for i in ids]
    instance = bs.Families(capacity=capacity, batch_time={k: real(q[k]) for k in q}, jobs=jobs)
    batches = [k for k in q for _ in range(0, list(family.values()).count(k), capacity)]
    decisions = []
    for order, oven in product(permutations(ids), sorted(set(permutations(batches)))):
        leaves = list(zip(oven, accumulate(q[k] for k in oven), strict=True))
        lags = [(("done", i), ("done", j), p[j]) for i, j in pairwise(order)]
        for k in q:
            places = [end for held, end in leaves if held == k for _ in range(capacity)]
            own = [i for i in order if family[i] == k]
            lags += [(None, ("done", i), end + p[i]) for i, end in zip(own, places, strict=False)]
        choices = {("before", i, j): 1 for at, i in enumerate(order) for j in order[at + 1 :]}
        choices["holds", oven[0], 1] = 1
        decisions.append(Decisions(lags, choices, lambda at: sum(w[i] * at["done", i] for i in w)))
    return Shop(instance, [("done", i) for i in ids], decisions)


def _limited_wait(rng, method, time, real):
    ids = "ABCD"[: rng.randint(3, 4)]
    p, t, capacity = {i: time() for i in ids}, time(), rng.randint(1, len(ids) - 1)
    wait = rng.choice([None, t, 2 * p["A"], 9 * sum(p.values())])
    jobs = [{"id": i, "time": real(p[i])} for i in ids]
    limit = wait and real(wait)
    instance = bs.LimitedWait(capacity=capacity, batch_time=real(t), max_wait=limit, jobs=jobs)
    printed = method == "paper-milp"
    oven, lead, member = ("start", t, "assigned") if printed else ("leaves", 0, "count")
    decisions = []
    for batches in _ordered_groups(ids):
        lags, last = [(None, (oven, 1), t - lead)], ("done", len(batches))
        for j, batch in enumerate(batches, 1):
            times = [p[i] for i in batch]
            lags.append(((oven, j), ("done", j), lead + sum(times)))
            if wait:
                lags.append((("done", j), (oven, j), -max(times) - wait - lead))
            if j > 1:
                lags += [((oven, j - 1), (oven, j), t), (("done", j - 1), ("done", j), sum(times))]
        choices = {(member, i, j): 1 for j, batch in enumerate(batches[:2], 1) for i in batch}
        pinned = (Side("deadline", ("start", 1), None, 0, 0),) * printed
        if max(map(len, batches)) <= capacity:
            decisions.append(Decisions(lags, choices, lambda at, last=last: at[last], pinned))
    # The printed model may leave any batch empty.
    filled = (((member, "A", 1), 1), ((member, "B", 2), 1)) * printed
    events = [(oven, 1), (oven, 2), ("done", 1), ("done", 2)][printed:]
    return Shop(instance, events, decisions, filled)


def _parallel_batch(rng, method, time, real):
    ids, capacity = "ABC"[: rng.randint(2, 3)], rng.randint(1, 2)
    machines = rng.choice([(1, 1), (2, 1), (1, 2)])
    p, rate = {i: (time(), time()) for i in ids}, {i: rng.choice([0, 0, 1]) for i in ids}
    jobs = [
        {"id": i, "time1": real(p[i][0]), "time2": real(p[i][1]), "deterioration": rate[i]}
        for i in ids
    ]
    instance = bs.ParallelBatch(capacity=capacity, machines=machines, jobs=jobs)
    decisions = []
    for batches in sorted({tuple(sorted(groups)) for groups in _ordered_groups(ids)}):
        if max(map(len, batches)) > capacity:
            continue
        for stages in product(*(_queues(batches, count) for count in machines)):
            lags, slot = [], {}
            for stage, queues in enumerate(stages, 1):
                for oven, queue in enumerate(reversed(queues), 1):
                    for position, batch in enumerate(queue, 1):
                        here = slot[batch, stage] = stage, oven, position
                        slower = position ** max(rate[i] for i in batch)
                        length = max(p[i][stage - 1] for i in batch) * slower
                        start, end = ("start", *here), ("end", *here)
                        before = ("end", stage, oven, position - 1) if position > 1 else None
                        lags += [(before, start, 0), (start, end, length), (end, start, -length)]
            lags += [(("end", *slot[b, 1]), ("start", *slot[b, 2]), 0) for b in batches]
            choices = {("chosen", batch): 1 for batch in batches}
            decisions.append(Decisions(lags, choices, lambda at: max(at.values())))
    alone = [stage for stage in (1, 2) if machines[stage - 1] == 1]
    return Shop(
        instance, [(e, stage, 1, 1) for stage in alone for e in ("start", "end")], decisions
    )


def _serial_batch(rng, method, time, real):
    ids, machines = "ABC"[: rng.randint(2, 3)], (rng.randint(1, 2), rng.randint(1, 2))
    count, p, q = ({i: draw() for i in ids} for draw in (lambda: rng.randint(1, 2), time, time))
    lots = [{"id": i, "count": count[i], "time1": real(p[i]), "time2": real(q[i])} for i in ids]
    splits = [range(count[i] + 1) if machines[1] > 1 else [count[i]] for i in ids]

    def makespan(at, first):
        release, ends = {i: at["start", i] + count[i] * p[i] for i in ids}, []
        for share in (first, {i: count[i] - first[i] for i in ids}):
            clock = 0
            for i in sorted(ids, key=release.get):
                clock = max(clock, release[i]) + share[i] * q[i] if share[i] else clock
            ends.append(clock)
        return max(ends)

    decisions = []
    for queues, shares in product(_queues(ids, machines[0]), product(*splits)):
        first = dict(zip(ids, shares, strict=True))
        lags = [(None, ("start", i), 0) for i in ids]
        for queue in queues:
            lags += [(("start", i), ("start", j), count[i] * p[i]) for i, j in pairwise(queue)]
        choices = {("share", i, 1): first[i] for i in ids}
        choices |= {("assigned", i, 1): int(i in queues[1]) for i in ids}
        decisions.append(Decisions(lags, choices, lambda at, first=first: makespan(at, first)))
    instance = bs.SerialBatch(machines=machines, lots=lots)
    return Shop(instance, [("start", i) for i in ids], decisions)


def _general(rng, method, time, real):
    """An oven with setups, then one or two machines, of which the first closes for a while."""
    ids, capacity, machines = "ABC"[: rng.randint(2, 3)], rng.randint(1, 2), rng.randint(1, 2)
    p, family = {i: (time(), time()) for i in ids}, {i: rng.choice("xy") for i in ids}
    release, due = {i: rng.choice([0, time()]) for i in ids}, {i: 3 * time() for i in ids}
    w, setup = {i: rng.choice([0, 1, 1, 2, 5, 300]) for i in ids}, rng.choice([0, time()])
    wait, closes = rng.choice([None, time()]), rng.choice([None, 2 * time()])
    opens = closes and closes + 2 * time()
    terms = {
        "makespan": lambda done: max(done.values()),
        "weighted_completion": lambda done: sum(w[i] * done[i] for i in ids),
        "weighted_tardiness": lambda done: sum(w[i] * max(done[i] - due[i], 0) for i in ids),
        "max_tardiness": lambda done: max(0, *(done[i] - due[i] for i in ids)),
        "tardy_jobs": lambda done: sum(w[i] for i in ids if done[i] > due[i]) / a_tick,
    }
    term, a_tick = rng.choice(list(terms)), Fraction(real(p["A"][0])) / p["A"][0]
    calendar = {"open": [[0, real(closes)], [real(opens), None]]} if closes else {}
    stages = [
        {"id": "bake", "kind": "oven", "capacity": capacity, "setup_time": real(setup)},
        {"id": "test", "machines": [{"id": "m1", **calendar}, {"id": "m2"}][:machines]},
    ]
    jobs = [
        {"id": i, "family": family[i], "weight": w[i], "release": real(release[i])}
        | {"due": real(due[i])}
        | {
            "steps": [
                {"stage": "bake", "time": real(p[i][0])},
                {"stage": "test", "time": real(p[i][1]), "max_wait": wait and real(wait)},
            ]
        }
        for i in ids
    ]

    def value(at):
        return terms[term]({i: at["done", i] for i in ids})

    decisions = []
    for runs, queues in product(_ordered_groups(ids), _queues(ids, machines)):
        if any(len(run) > capacity or len({family[i] for i in run}) > 1 for run in runs):
            continue
        lags, length = [], {i: max(p[k][0] for k in run) for run in runs for i in run}
        for i in ids:
            first, second, done = ("start", i, 1), ("start", i, 2), ("done", i)
            lags += [(None, first, release[i]), (first, second, length[i])]
            lags += [(second, done, p[i][1]), (done, second, -p[i][1])]
            lags += [(second, first, -length[i] - wait)] if wait else []
        lags += [(("start", i, 1), ("start", j, 1), 0) for r in runs for i, j in permutations(r, 2)]
        for (i, *_), (j, *_) in pairwise(runs):
            change = setup * (family[i] != family[j])
            lags.append((("start", i, 1), ("start", j, 1), length[i] + change))
        lags += [(("done", i), ("start", j, 2), 0) for own in queues for i, j in pairwise(own)]
        choices = {("on", i, 2, "m1"): int(i in queues[1]) for i in ids}
        pauses = [
            Side("either", ("start", i, 2), None, closes - p[i][1], opens)
            for i in queues[1]
            if closes
        ]
        decisions.append(Decisions(lags, choices, value, pauses))
    events = [event for i in ids for event in (("start", i, 1), ("done", i))]
    return Shop(bs.General(stages=stages, jobs=jobs, objective=term), events, decisions)


SHOPS = {
    "limited-wait": _limited_wait,
    "families": _families,
    "parallel-batch": _parallel_batch,
    "serial-batch": _serial_batch,
    "general": _general,
}
