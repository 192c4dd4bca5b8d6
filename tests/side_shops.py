"""Tiny shops of each problem, with every set of decisions written out as lags between events.

They trust no lemma that a model could share: batches may be under-full, a machine may take its
jobs in any order, and there may be more machines than jobs.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import combinations_with_replacement, pairwise, permutations, product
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


def queues(items, machines):
    """Every way to line the items up on the machines."""
    for order in permutations(items):
        for cuts in combinations_with_replacement(range(len(order) + 1), machines - 1):
            yield [order[first:last] for first, last in pairwise([0, *cuts, len(order)])]


def _families(rng, method, time, real):
    ids, capacity = "ABCD"[: rng.randint(3, 4)], rng.randint(1, 3)
    family = {i: rng.choice("xy") for i in ids}
    q = {k: time() for k in sorted(set(family.values()))}
    p, w = {i: time() for i in ids}, {i: rng.choice([0, 1, 1, 2, 5, 300]) for i in ids}
    jobs = [{"id": i, "family": family[i], "time": real(p[i]), "weight": w[i]} for i in ids]
    instance = bs.Families(capacity=capacity, batch_time={k: real(q[k]) for k in q}, jobs=jobs)
    decisions = []
    for batches, order in product(_ordered_groups(ids), permutations(ids)):
        if any(len(batch) > capacity or len({family[i] for i in batch}) > 1 for batch in batches):
            continue
        lags = [(("done", i), ("done", j), p[j]) for i, j in pairwise(order)]
        choices = {("before", i, j): 1 for at, i in enumerate(order) for j in order[at + 1 :]}
        for number, batch in enumerate(batches, 1):
            leaves, held = ("leaves", number), family[batch[0]]
            lags.append((("leaves", number - 1) if number > 1 else None, leaves, q[held]))
            lags += [(leaves, ("done", i), p[i]) for i in batch]
            choices |= {("holds", held, number): 1} | {("assigned", i, number): 1 for i in batch}
        decisions.append(Decisions(lags, choices, lambda at: sum(w[i] * at["done", i] for i in w)))
    events = [("done", i) for i in ids] + [("leaves", 1)] * (method == "cp-sat")
    return Shop(instance, events, decisions)


def _limited_wait(rng, method, time, real):
    ids, printed = "ABC", method == "paper-milp"
    p, t, capacity = {i: time() for i in ids}, time(), rng.randint(1, 2)
    wait = rng.choice([None, t, 2 * p["A"], t + 2 * p["A"], 9 * sum(p.values())])
    jobs = [{"id": i, "time": real(p[i])} for i in ids]
    limit = wait and real(wait)
    instance = bs.LimitedWait(capacity=capacity, batch_time=real(t), max_wait=limit, jobs=jobs)
    oven, lead, member = ("start", t, "assigned") if printed else ("leaves", 0, "count")
    decisions = []
    for batches, order in product(_ordered_groups(ids), permutations(ids)):
        if max(map(len, batches)) > capacity:
            continue
        lags = [(None, (oven, 1), t - lead)]
        lags += [(("ends", i), ("ends", k), p[k]) for i, k in pairwise(order)]
        lags += [((oven, j - 1), (oven, j), t) for j in range(2, len(batches) + 1)]
        choices = {}
        for j, batch in enumerate(batches, 1):
            last = max(batch, key=order.index)
            lags += [((oven, j), ("ends", i), lead + p[i]) for i in batch]
            lags += [(("ends", last), ("done", j), 0), (("done", j), ("ends", last), 0)]
            lags += [(("done", j), (oven, j), -p[last] - wait - lead)] if wait else []
            choices |= {(member, i, j): 1 for i in batch} | {("last", last, j): 1}
        if len(batches) == 2 and not printed:  # an empty batch only follows the one before it
            lags += [((name, 2), (name, 3), 0) for name in (oven, "done")]
            lags += [((oven, 3), ("done", 3), 0)] * (method == "cp-sat")
        decisions.append(Decisions(lags, choices, lambda at: max(at["ends", i] for i in ids)))
    # The printed model may leave any batch empty, so only there two are filled.
    filled = (((member, "A", 1), 1), ((member, "B", 2), 1)) * printed
    events = [(name, j) for name in (oven, "done") for j in range(1, 4 - printed)]
    return Shop(instance, events, decisions, filled)


def _parallel_batch(rng, method, time, real):
    ids, machines = rng.choice([("ABC", (1, 1)), ("ABC", (2, 1)), ("AB", (1, 3)), ("AB", (3, 2))])
    p, rate = {i: (time(), time()) for i in ids}, {i: rng.choice([0, 0, 1]) for i in ids}
    jobs = [
        {"id": i, "time1": real(p[i][0]), "time2": real(p[i][1]), "deterioration": rate[i]}
        for i in ids
    ]
    instance = bs.ParallelBatch(capacity=rng.randint(1, 2), machines=machines, jobs=jobs)
    slots = [
        (stage, oven, position)
        for stage, count in enumerate(machines, 1)
        for oven, position in product(range(1, count + 1), (1, 2, 3)[: len(ids)])
    ]
    in_turn = [(("start", *each), ("end", *each), 0) for each in slots]  # empty ones, too
    in_turn += [
        (("end", s, o, r - 1) if r > 1 else None, ("start", s, o, r), 0) for s, o, r in slots
    ]
    decisions = []
    for batches in sorted({tuple(sorted(groups)) for groups in _ordered_groups(ids)}):
        if max(map(len, batches)) > instance.capacity:
            continue
        for stages in product(*(queues(batches, count) for count in machines)):
            lags, slot = list(in_turn), {}
            for stage, lines in enumerate(stages, 1):
                for oven, queue in enumerate(lines, 1):
                    for position, batch in enumerate(queue, 1):
                        here = slot[batch, stage] = stage, oven, position
                        slower = position ** max(rate[i] for i in batch)
                        length = max(p[i][stage - 1] for i in batch) * slower
                        start, end = ("start", *here), ("end", *here)
                        lags += [(start, end, length), (end, start, -length)]
            lags += [(("end", *slot[b, 1]), ("start", *slot[b, 2]), 0) for b in batches]
            choices = {("chosen", batch): 1 for batch in batches}
            choices |= {("placed", batch, *here): 1 for (batch, _), here in slot.items()}
            ends = [("end", *here) for here in slot.values()]
            decisions.append(Decisions(lags, choices, lambda at, ends=ends: max(map(at.get, ends))))
    events = [(name, *each) for each in slots for name in ("start", "end") if each[2] < 3]
    return Shop(instance, events, decisions)


def _serial_batch(rng, method, time, real):
    counts, machines = rng.choice(
        [((2, 1), (3, 1)), ((2, 2), (1, 2)), ((1, 1), (3, 3)), ((1, 1, 2), (2, 1))]
    )
    count = dict(zip("ABC", counts, strict=False))
    p, q = ({i: time() for i in count} for _ in range(2))
    lots = [{"id": i, "count": count[i], "time1": real(p[i]), "time2": real(q[i])} for i in count]
    jobs = [i for i in count for _ in range(count[i])]
    second_stages = sorted(set(map(tuple, queues(jobs, machines[1]))))
    decisions = []
    for first, second in product(queues(list(count), machines[0]), second_stages):
        lags, choices, ends = [(None, ("start", i), 0) for i in count], {}, []
        for machine, queue in enumerate(first, 1):
            lags += [(("start", i), ("start", j), count[i] * p[i]) for i, j in pairwise(queue)]
            choices |= {("assigned", i, machine): 1 for i in queue}
        for h, queue in enumerate(second, 1):
            begins = [
                ("begin", i, h) if queue.index(i) == k else (h, k) for k, i in enumerate(queue)
            ]
            lags += [(("start", i), b, count[i] * p[i]) for i, b in zip(queue, begins, strict=True)]
            lags += [(a, b, q[i]) for i, (a, b) in zip(queue, pairwise(begins), strict=False)]
            choices |= {("share", i, h): queue.count(i) for i in queue}
            ends += [(begins[-1], q[queue[-1]])] if queue else []
        decisions.append(
            Decisions(lags, choices, lambda at, ends=ends: max(at[b] + time for b, time in ends))
        )
    events = [("start", i) for i in count] + [("begin", i, 1) for i in count if machines[1] == 1]
    return Shop(bs.SerialBatch(machines=machines, lots=lots), events, decisions)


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
    for runs, lines in product(_ordered_groups(ids), queues(ids, machines)):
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
        lags += [(("done", i), ("start", j, 2), 0) for own in lines for i, j in pairwise(own)]
        choices = {("on", i, 2, f"m{m}"): 1 for m, own in enumerate(lines, 1) for i in own}
        for run in runs:
            leader = max(run, key=lambda i: p[i][0]), 1, "bake 1"
            choices["leads", *leader] = 1
            choices |= {("joins", i, 1, *leader): 1 for i in run if i != leader[0]}
        pauses = [
            Side("either", ("start", i, 2), None, closes - p[i][1], opens)
            for i in lines[0]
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
