"""Each twist of the gallery by brute force, sharing no code with the gallery or the package.

A shop is a plain document. A plan gives each machine its runs in order. Once the plan and any
further choice are made, each twist is a set of least distances between starts. No objective here
gains from a delay, so the earliest starts that keep those distances are the best.
"""

import math
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple


class Run(NamedTuple):
    stage: int
    machine: int
    position: int
    tasks: tuple[tuple[str, int], ...]


class Plain:
    """The shop without a twist. Each twist overrides `length`, `choices` or `worth`."""

    def __init__(self, shop):
        self.shop = shop
        self.job_of = {
            job["id"] if job["count"] == 1 else f"{job['id']}#{number + 1}": job
            for job in shop["jobs"]
            for number in range(job["count"])
        }
        self.step_of = {
            (piece, number): step
            for piece, job in self.job_of.items()
            for number, step in enumerate(job["steps"], 1)
        }
        self.moves = [
            ((piece, step - 1), (piece, step)) for piece, step in self.step_of if step > 1
        ]

    def kind(self, run):
        return self.shop["stages"][run.stage - 1]["kind"]

    def length(self, run):
        times = [self.step_of[task]["time"] for task in run.tasks]
        times = [t[f"S{run.stage} {run.machine}"] if isinstance(t, dict) else t for t in times]
        if self.kind(run) == "lot":
            return sum(times) + self.step_of[run.tasks[0]].get("lot_time", 0)
        return max(times)

    def choices(self, plan, run_of):
        """Yields for each way to keep the twist its arcs (a, b, d): b starts d or more after a."""
        yield []

    def worth(self, done):
        jobs = self.shop["jobs"]
        return {
            "makespan": max(done.values()),
            "weighted_completion": sum(job["weight"] * done[job["id"]] for job in jobs),
            "weighted_tardiness": sum(j["weight"] * max(done[j["id"]] - j["due"], 0) for j in jobs),
        }[self.shop["objective"]]

    def plans(self):
        stages = [self._loadings(n, stage) for n, stage in enumerate(self.shop["stages"], 1)]
        return [sum(parts, ()) for parts in product(*stages)]

    def _loadings(self, number, stage):
        tasks = [task for task, step in self.step_of.items() if step["stage"] == stage["id"]]
        are_twins = not any(isinstance(self.step_of[task]["time"], dict) for task in tasks)
        for groups in _partitions(tasks):
            if not all(self._may_run(stage, group) for group in groups):
                continue
            seen = set()
            for order in permutations(groups):
                for cuts in product(range(len(order) + 1), repeat=stage["machines"] - 1):
                    ends = pairwise([0, *sorted(cuts), len(order)])
                    sequences = [order[low:high] for low, high in ends]
                    key = frozenset(sequences) if are_twins else tuple(sequences)
                    if key not in seen:
                        seen.add(key)
                        yield tuple(
                            Run(number, machine, position, group)
                            for machine, sequence in enumerate(sequences, 1)
                            for position, group in enumerate(sequence, 1)
                        )

    def _may_run(self, stage, group):
        jobs = [self.job_of[piece] for piece, _ in group]
        if stage["kind"] == "oven":
            return sum(job["size"] for job in jobs) <= stage["capacity"]
        if stage["kind"] == "lot":
            lots = {(self.job_of[piece]["id"], step) for piece, step in group}
            return len(lots) == 1 and len(group) == jobs[0]["count"]
        return len(group) == 1

    def timings(self, plan, not_before=None):
        """Yields each run's earliest (start, end), for each choice with which there is one."""
        run_of = {task: run for run in plan for task in run.tasks}
        length = {run: self.length(run) for run in plan}
        arcs = [(run_of[a], run_of[b], length[run_of[a]]) for a, b in self.moves]
        arcs += [(a, b, length[a]) for a, b in neighbours(plan)]
        ready = {run: max(self.job_of[piece]["release"] for piece, _ in run.tasks) for run in plan}
        ready = {run: max(ready[run], (not_before or ready)[run]) for run in plan}
        for further in self.choices(plan, run_of):
            if start := _earliest(ready, arcs + further):
                yield {run: (start[run], start[run] + length[run]) for run in plan}

    def value(self, times):
        done = {}
        for run, (_, end) in times.items():
            for piece, _ in run.tasks:
                job = self.job_of[piece]["id"]
                done[job] = max(done.get(job, 0), end)
        return self.worth(done)

    def optimum(self):
        """Returns the least objective, which is infinite if there is no schedule."""
        values = (self.value(times) for plan in self.plans() for times in self.timings(plan))
        return min(values, default=math.inf)

    def accepts(self, times):
        """Returns whether runs at just those times keep the shop's rules and the twist."""
        starts = {run: start for run, (start, _) in times.items()}
        return self.value(times) < math.inf and any(
            all(math.dist(own[run], times[run]) < 1e-6 for run in times)
            for own in self.timings(tuple(times), starts)
        )


def _partitions(items):
    if not items:
        yield ()
        return
    first, *rest = items
    for size in range(len(rest) + 1):
        for mates in combinations(rest, size):
            for groups in _partitions([item for item in rest if item not in mates]):
                yield ((first, *mates), *groups)


def _earliest(ready, arcs):
    """Returns the longest paths by Bellman and Ford's method, or None if a cycle has no end."""
    start = dict(ready)
    for _ in range(len(arcs) + 1):
        settled = True
        for a, b, distance in arcs:
            if start.get(a, 0) + distance > start.get(b, 0) + 1e-9:
                start[b], settled = start.get(a, 0) + distance, False
        if settled:
            return start
    return None


def neighbours(plan):
    """Returns each run with the next one on its machine."""
    return [(a, b) for a, b in pairwise(plan) if (a.stage, a.machine) == (b.stage, b.machine)]


class Maintenance(Plain):
    def __init__(self, shop, runs, duration, stage=None):
        super().__init__(shop)
        self.runs, self.duration, self.stage = runs, duration, stage

    def choices(self, plan, run_of):
        yield [
            (a, b, self.length(a) + self.duration)
            for a, b in neighbours(plan)
            if a.position % self.runs == 0 and self.stage in (None, f"S{a.stage}")
        ]


class Transporter(Plain):
    def __init__(self, shop, trip, back):
        super().__init__(shop)
        self.trip, self.back = trip, back

    def choices(self, plan, run_of):
        arcs = [(run_of[a], (a, b), self.length(run_of[a])) for a, b in self.moves]
        arcs += [((a, b), run_of[b], self.trip) for a, b in self.moves]
        for order in permutations(self.moves):
            yield arcs + [(one, other, self.trip + self.back) for one, other in pairwise(order)]


class Blocking(Plain):
    def __init__(self, shop, stage=None):
        super().__init__(shop)
        self.stage = stage

    def choices(self, plan, run_of):
        yield [
            (run_of[piece, step + 1], b, 0)
            for a, b in neighbours(plan)
            for piece, step in a.tasks
            if (piece, step + 1) in run_of and self.stage in (None, f"S{a.stage}")
        ]


class Permutation(Plain):
    def choices(self, plan, run_of):
        passed = [
            (one, other)
            for a, b in combinations(plan, 2)
            if (a.stage, a.machine) == (b.stage, b.machine)
            for (one, _), (other, _) in product(a.tasks, b.tasks)
        ]
        for order in permutations(self.job_of):
            if all(order.index(one) <= order.index(other) for one, other in passed):
                yield []
                return


class TwoAgents(Plain):
    def __init__(self, shop, agent, limit):
        super().__init__(shop)
        self.agent, self.limit = agent, limit

    def worth(self, done):
        ours = theirs = 0
        for job in self.shop["jobs"]:
            if job["data"]["agent"] == self.agent:
                ours += job["weight"] * done[job["id"]]
            else:
                theirs += job["weight"] * done[job["id"]]
        return ours if theirs <= self.limit else math.inf


class Learning(Plain):
    def __init__(self, shop, rate, floor):
        super().__init__(shop)
        self.rate, self.floor = rate, floor

    def length(self, run):
        percent = round(100 * max(self.rate ** math.log2(run.position), self.floor))
        return super().length(run) * percent / 100


class LoadTime(Plain):
    def __init__(self, shop, per_unit):
        super().__init__(shop)
        self.per_unit = per_unit

    def length(self, run):
        load = sum(self.job_of[piece]["size"] for piece, _ in run.tasks)
        return super().length(run) + (self.per_unit * load if self.kind(run) == "oven" else 0)
