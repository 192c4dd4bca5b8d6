"""True optima of tiny instances by trying everything. It shares no code with the package."""

import math
from functools import cache
from itertools import accumulate, combinations, combinations_with_replacement, permutations, product

import numpy as np

NOISE = 1e-9


@cache
def optimum(instance):
    return {
        "limited-wait": limited_wait,
        "families": families,
        "parallel-batch": parallel_batch,
        "serial-batch": serial_batch,
    }[instance.problem](instance)


def partitions(items):
    if not items:
        yield []
        return
    for size in range(len(items)):
        for mates in combinations(items[1:], size):
            for rest in partitions([item for item in items[1:] if item not in mates]):
                yield [(items[0], *mates), *rest]


@cache
def arrangements(count, machines):
    """Every way to put that many items in sequences on identical machines."""
    found = set()
    for order in permutations(range(count)):
        for cuts in combinations_with_replacement(range(count + 1), machines - 1):
            edges = zip((0, *cuts), (*cuts, count), strict=True)
            found.add(tuple(sorted(order[first:last] for first, last in edges)))
    return sorted(found)


def wait_batchings(instance):
    wait = math.inf if instance.max_wait is None else instance.max_wait
    for batches in partitions(instance.jobs):
        times = [sorted(job.time for job in batch) for batch in batches]
        if all(len(own) <= instance.capacity and sum(own[:-1]) <= wait + NOISE for own in times):
            yield times


def limited_wait(instance):
    """It trusts that a batch's jobs run together, which `limited_wait_without_lemmas` does not."""
    wait, best = math.inf if instance.max_wait is None else instance.max_wait, math.inf
    for batches in wait_batchings(instance):
        for order in permutations(batches):
            leaves = done = 0
            for times in order:
                leaves = max(leaves + instance.batch_time, done + sum(times[:-1]) - wait)
                done = max(done, leaves) + sum(times)
            best = min(best, done)
    return best


def limited_wait_without_lemmas(instance):
    wait, best = math.inf if instance.max_wait is None else instance.max_wait, math.inf
    for batches, order in _batches_and_orders(instance):
        number = {job: k for k, batch in enumerate(batches) for job in batch}
        leaves = [0] * len(batches)
        for _ in range(len(batches) + 2):  # times only rise, and settle unless there are none
            before, clock = list(leaves), 0
            for k in range(len(batches)):
                leaves[k] = max(leaves[k], (leaves[k - 1] if k else 0) + instance.batch_time)
            for job in order:
                start = max(clock, leaves[number[job]])
                leaves[number[job]] = max(leaves[number[job]], start - wait - NOISE)
                clock = start + job.time
            if leaves == before:
                best = min(best, clock)
    return best


def _batches_and_orders(instance):
    for batches in partitions(instance.jobs):
        if all(len(batch) <= instance.capacity for batch in batches):
            yield from product(permutations(batches), permutations(instance.jobs))


def families(instance):
    """It trusts that the machine's order decides the batches."""
    best = math.inf
    for order in permutations(instance.jobs):
        seen, oven, clock, cost = dict.fromkeys(instance.batch_time, 0), 0, 0, 0
        for job in order:
            oven += instance.batch_time[job.family] * (seen[job.family] % instance.capacity == 0)
            seen[job.family] += 1
            clock = max(clock, oven) + job.time
            cost += job.weight * clock
        best = min(best, cost)
    return best


def families_without_lemmas(instance):
    best = math.inf
    for batches, order in _batches_and_orders(instance):
        if all(len({job.family for job in batch}) == 1 for batch in batches):
            ends = accumulate(instance.batch_time[batch[0].family] for batch in batches)
            release = {job: end for batch, end in zip(batches, ends, strict=True) for job in batch}
            clock = cost = 0
            for job in order:
                clock = max(clock, release[job]) + job.time
                cost += job.weight * clock
            best = min(best, cost)
    return best


def parallel_batch(instance):
    best = math.inf
    for batches in partitions(instance.jobs):
        if any(sum(job.size for job in batch) > instance.capacity + NOISE for batch in batches):
            continue
        first = [max(job.time1 for job in batch) for batch in batches]
        second = [max(job.time2 for job in batch) for batch in batches]
        rate = [max(job.deterioration for job in batch) for batch in batches]
        arrives = _first_stage(first, rate, instance.machines[0])

        @cache
        def ends(oven, arrives=arrives, second=second, rate=rate):
            clock = np.zeros(len(arrives))
            for position, batch in enumerate(oven, 1):
                clock = (
                    np.maximum(clock, arrives[:, batch]) + second[batch] * position ** rate[batch]
                )
            return clock

        for ovens in arrangements(len(batches), min(instance.machines[1], len(batches))):
            best = min(best, np.max([ends(oven) for oven in ovens], axis=0).min())
    return float(best)


def _first_stage(time, rate, machines):
    """Each item's end, with a row for every arrangement."""
    every = arrangements(len(time), min(machines, len(time)))
    ends = np.zeros((len(every), len(time)))
    for row, sequences in enumerate(every):
        for sequence in sequences:
            lengths = (time[item] * k ** rate[item] for k, item in enumerate(sequence, 1))
            ends[row, list(sequence)] = list(accumulate(lengths))
    return np.unique(ends, axis=0)


def serial_batch(instance):
    """Every arrangement of lots, with every assignment of jobs, which run in order of release."""
    lots = instance.lots
    machines = min(instance.machines[1], instance.job_count)
    splits = [
        [
            [chosen.count(k) for k in range(machines)]
            for chosen in combinations_with_replacement(range(machines), lot.count)
        ]
        for lot in lots
    ]
    work = np.array(list(product(*splits))) * np.array([lot.time2 for lot in lots])[:, None]
    runs, best = [lot.count * lot.time1 for lot in lots], math.inf
    for release in _first_stage(runs, [0] * len(lots), instance.machines[0]):
        clock = np.zeros((len(work), machines))
        for lot in np.argsort(release):
            clock = np.maximum(clock, release[lot]) + work[:, lot]
        best = min(best, clock.max(axis=1).min())
    return float(best)
