"""Every schedule of a micro shop whose runs start at given moments, read from its document alone.

A layout says which runs there are, and in which order on which machine. A `Table` holds many
timings side by side, under the names that a variant's model has. A run may also start as soon as
it can, whether or not that is one of the moments.
"""

import math
from collections import defaultdict
from functools import cached_property, reduce
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from tests import timed_exhaustive
from tests.exhaustive import partitions
from tests.side_shops import queues
from tests.timed_rules import Rules

NOISE = 1e-5


class Run(NamedTuple):
    stage: int
    machine: int
    position: int
    tasks: tuple
    length: float  # by the shop's own rule
    setup_time: float
    setup_cost: float


def largest(values):
    return reduce(np.maximum, values)


class Table:
    """Timings as arrays by task. What is the same in all of them may be a number."""

    def __init__(self, shop, start, end, machine, place, terms):
        self.shop, self.start, self.end, self.machine, self.place = shop, start, end, machine, place
        self._terms = terms

    def __len__(self):
        return len(self.start[self.shop.tasks[0]])

    @cached_property
    def terms(self):
        return self._terms(self)

    @cached_property
    def done(self):
        return {job: largest(self.end[task] for task in own) for job, own in self.shop.own.items()}

    @cached_property
    def on(self):
        return {
            (*task, key): 1 * (self.machine[task] == number)
            for task in self.shop.tasks
            for number, name in enumerate(self.shop.machines[self.shop.stage[task]], 1)
            for key in (number, name)
        }

    def position(self, task):
        return self.place[task]

    def same_run(self, a, b):
        return self._share_a_machine(a, b) * (self.place[a] == self.place[b])

    def precedes(self, a, b):
        return self._share_a_machine(a, b) * (self.place[a] < self.place[b])

    def _share_a_machine(self, a, b):
        return int(self.shop.stage[a] == self.shop.stage[b]) * (self.machine[a] == self.machine[b])

    def rows(self, at):
        """One of the timings, as the rows of a schedule."""
        rows = []
        for task in self.shop.tasks:
            columns = self.machine, self.place, self.start, self.end
            machine, place, start, end = (np.broadcast_to(c[task], len(self))[at] for c in columns)
            row = {"job": task[0], "step": task[1], "stage": self.shop.stage[task]}
            row |= {"machine": int(machine), "batch": f"{row['stage']}-{machine}-{place}"}
            rows.append(row | {"start": float(start), "end": float(end)})
        return self.shop.in_its_own_terms(rows)


class FlowShop:
    """One of the papers' shops, or a general one with no further rule and routes in stage order."""

    def __init__(self, document, waives=()):
        self.problem, self.waives = document["problem"], waives
        document = _AS_GENERAL[self.problem](document)
        self.stages, self.objective = document["stages"], document["objective"]
        self.jobs = {job["id"]: job for job in document["jobs"]}
        number = {stage["id"]: at for at, stage in enumerate(self.stages, 1)}
        self.step, self.job, self.own = {}, {}, defaultdict(list)
        for name, job in self.jobs.items():
            count = job.get("count", 1)
            is_split = count > 1 or self.problem == "serial-batch"
            for piece in [f"{name}#{k + 1}" for k in range(count)] if is_split else [name]:
                for at, step in enumerate(job["steps"], 1):
                    self.step[piece, at], self.job[piece, at] = step, job
                    self.own[name].append((piece, at))
        self.tasks = list(self.step)
        self.stage = {task: number[step["stage"]] for task, step in self.step.items()}
        self.machines = {
            at: [f"{stage['id']} {k + 1}" for k in range(stage.get("machines", 1))]
            for at, stage in enumerate(self.stages, 1)
        }
        self.term_names = ["makespan", "weighted_completion", "oven_time"]
        if self.problem == "general":
            self.term_names += ["weighted_tardiness", "tardy_jobs", "max_tardiness"]
            self.term_names += ["setup_time", "setup_cost", "weighted_earliness"]

    def kind(self, task):
        return self.stages[self.stage[task] - 1]["kind"]

    def load(self, tasks):
        return sum(self.job[task].get("size", 1) for task in tasks)

    @cached_property
    def layouts(self):
        def pieces(runs):
            return {frozenset(piece for piece, _ in run.tasks) for run in runs}

        by_stage = product(*(self._stage_layouts(at) for at in self.machines))
        return [
            sum(stages, ())
            for stages in by_stage
            if self.problem != "parallel-batch" or pieces(stages[0]) == pieces(stages[1])
        ]

    def _stage_layouts(self, at):
        stage, here = self.stages[at - 1], [task for task in self.tasks if self.stage[task] == at]
        if stage["kind"] == "oven" and here:
            groupings = [each for each in partitions(here) if all(map(self._fits, each))]
        elif stage["kind"] == "lot":
            groupings = [[lot for own in self.own.values() if (lot := sorted({*own} & {*here}))]]
        else:
            groupings = [[[task] for task in here]]
        for groups in groupings:
            for lines in queues(list(map(tuple, groups)), len(self.machines[at])):
                numbered = enumerate(lines, 1)
                yield tuple(run for k, line in numbered for run in self._runs(at, k, line))

    def _fits(self, tasks):
        capacity = self.stages[self.stage[tasks[0]] - 1]["capacity"]
        one_family = len({self.job[task].get("family") for task in tasks}) == 1
        return one_family and ("capacity" in self.waives or self.load(tasks) <= capacity)

    def _runs(self, at, machine, line):
        stage, families = self.stages[at - 1], [self.job[each[0]].get("family") for each in line]
        for position, tasks in enumerate(line, 1):
            times = [self.step[task]["time"] for task in tasks]
            rate = max(self.job[task].get("deterioration", 0) for task in tasks)
            length = (sum(times) if stage["kind"] == "lot" else max(times)) * position**rate
            changes = position > 1 and families[position - 1] != families[position - 2]
            setup = (stage.get(key, 0) if changes else 0 for key in ("setup_time", "setup_cost"))
            yield Run(at, machine, position, tasks, length, *setup)

    def tables(self, moments, lengths=None):
        """A table for each layout. `lengths(run, start)` lists those to try, if they are waived."""
        moments = np.array(sorted(moments), dtype=float)

        def spans(run, earliest):
            later = np.where(moments > earliest[:, None] + NOISE, moments, np.nan)
            starts = np.column_stack([earliest, later])
            tried = lengths(run, starts) if lengths else [run.length]
            return np.hstack([starts] * len(tried)), np.hstack([starts + each for each in tried])

        for layout in self.layouts:
            if len(table := self._timed(layout, spans)):
                yield table

    def tables_of(self, rows):
        """The tables of one schedule: none if it is not valid, and several if runs tie."""
        stays = self._stays(rows)

        def spans(run, _):
            _, _, start, end = stays[run.tasks[0]]
            return np.array([[start]], dtype=float), np.array([[end]], dtype=float)

        def is_kept(run):
            machine, _, start, end = first = stays[run.tasks[0]]
            together = {task for task in self.tasks if stays[task][:2] == first[:2]}
            lasts = end - start
            return (
                machine == (run.stage, run.machine)
                and together == set(run.tasks)
                and all(math.dist(stays[task][2:], first[2:]) < NOISE for task in run.tasks)
                and (lasts > -NOISE if "length" in self.waives else abs(lasts - run.length) < NOISE)
            )

        if len(rows) != len(self.tasks) or stays.keys() != set(self.tasks):
            return []
        timed = (self._timed(each, spans) for each in self.layouts if all(map(is_kept, each)))
        return [table for table in timed if len(table)]

    def _stays(self, rows):
        """Each task's machine, the name of its run, and that run's start and end."""
        by_task = {(row["job"], row.get("step", row["stage"])): row for row in rows}
        stays = {}
        for task, row in by_task.items():
            names = {"oven": row["batch"], "lot": self.job[task]["id"], "single": task}
            own = [row]
            if self.problem == "serial-batch" and task[1] == 1:  # its rows are slices of the run
                own = [by_task[each] for each in self.own[names["lot"]] if each[1] == 1]
            span = min(each["start"] for each in own), max(each["end"] for each in own)
            stays[task] = (row["stage"], row["machine"]), names[self.kind(task)], *span
        return stays

    def in_its_own_terms(self, rows):
        if self.problem == "general":
            return rows
        label = {row["job"]: row["batch"] for row in rows if row["step"] == 1}
        for row in rows:
            task = row["job"], row.pop("step")
            row["batch"] = label[row["job"]] if self.kind(task) == "oven" else None
            if self.kind(task) == "lot":
                start, share = row["start"], (row["end"] - row["start"]) / self.job[task]["count"]
                number = int(task[0].partition("#")[2])
                row |= {"start": start + (number - 1) * share, "end": start + number * share}
        return rows

    def _timed(self, layout, spans):
        starts, ends, at, count = [], [], {}, 1
        for number, run in enumerate(layout):
            free = ends[-1] + run.setup_time if run.position > 1 else 0
            earliest, latest = np.zeros(count) + free, np.full(count, math.inf)
            for piece, step in run.tasks:
                job, own = self.job[piece, step], self.step[piece, step]
                ready = ends[at[piece, step - 1]] if step > 1 else job.get("release", 0)
                earliest = np.maximum(earliest, ready + own.get("min_wait", 0))
                latest = np.minimum(latest, ready + own.get("max_wait", math.inf))
                at[piece, step] = number
            start, end = spans(run, earliest)
            valid = (start >= earliest[:, None] - NOISE) & (start <= latest[:, None] + NOISE)
            valid &= (
                end <= min(self.job[task].get("deadline", math.inf) for task in run.tasks) + NOISE
            )
            valid &= self._is_open(run, start, end)
            kept, choice = np.nonzero(valid)
            starts = [*(each[kept] for each in starts), start[kept, choice]]
            ends = [*(each[kept] for each in ends), end[kept, choice]]
            count = len(kept)
        columns = starts, ends, [run.machine for run in layout], [run.position for run in layout]
        by_task = ({task: column[at[task]] for task in self.tasks} for column in columns)
        return Table(self, *by_task, lambda table: self._terms(table, layout))

    def _is_open(self, run, start, end):
        windows = self.stages[run.stage - 1].get("open", [[-math.inf, None]])
        return largest(
            (start - run.setup_time >= opens - NOISE) & (end <= (closes or math.inf) + NOISE)
            for opens, closes in windows
        )

    def _terms(self, table, layout):
        weight = {name: job.get("weight", 1) for name, job in self.jobs.items()}
        late = {n: table.done[n] - job["due"] for n, job in self.jobs.items() if "due" in job}
        baked = [run.tasks[0] for run in layout if self.kind(run.tasks[0]) == "oven"]
        return {
            "makespan": largest(table.done.values()),
            "weighted_completion": sum(weight[name] * end for name, end in table.done.items()),
            "weighted_tardiness": sum(weight[n] * np.maximum(late[n], 0) for n in late),
            "tardy_jobs": sum(weight[name] * (late[name] > 1e-6) for name in late),
            "max_tardiness": largest([0, *late.values()]),
            "oven_time": sum(table.end[task] - table.start[task] for task in baked),
            "setup_time": sum(run.setup_time for run in layout),
            "setup_cost": sum(run.setup_cost for run in layout),
            "weighted_earliness": sum(weight[n] * np.maximum(-late[n], 0) for n in late),
        }


class RuledShop:
    """A general shop with any rule, in whole-number time. `terms_of` values a valid schedule."""

    problem = "general"

    def __init__(self, document, terms_of, term_names):
        rules, self.document = Rules(document), document
        self.terms_of, self.term_names = terms_of, term_names
        self.objective, self.tasks, self.step = document["objective"], list(rules.step), rules.step
        number = {stage["id"]: at for at, stage in enumerate(document["stages"], 1)}
        self.stage = {task: number[step["stage"]] for task, step in rules.step.items()}
        self.own = {n: [t for t in self.tasks if t[0] in own] for n, own in rules.pieces.items()}
        self.machines = defaultdict(list)
        for machine in rules.machines:
            self.machines[machine["number"][0]].append(machine["id"])

    def tables(self, moments, most):
        found = list(islice(timed_exhaustive.schedules_until(self.document, max(moments)), most))
        return [self._table(found)] if found else []

    def tables_of(self, rows):
        terms = self.terms_of(rows)
        return [] if terms is None else [self._table([(terms, rows)])]

    def in_its_own_terms(self, rows):
        return rows

    def _table(self, schedules):
        by_task = [{(row["job"], row["step"]): row for row in rows} for _, rows in schedules]
        start, end, machine = (
            {task: np.array([rows[task][key] for rows in by_task]) for task in self.tasks}
            for key in ("start", "end", "machine")
        )

        def beside(a, b):
            return (self.stage[a] == self.stage[b]) & (machine[a] == machine[b])

        sharing = {
            a: sum(beside(a, b) & (abs(start[a] - start[b]) < NOISE) for b in self.tasks)
            for a in self.tasks
        }
        place = {
            a: 1
            + np.rint(
                sum((beside(a, b) & (start[b] < start[a] - NOISE)) / sharing[b] for b in self.tasks)
            ).astype(int)
            for a in self.tasks
        }
        terms = {name: np.array([each[name] for each, _ in schedules]) for name in schedules[0][0]}
        return Table(self, start, end, machine, place, lambda _: terms)


def _two_stages(kinds, machines, jobs, objective="makespan", capacity=None):
    stages = [
        {"id": at, "kind": kind, "machines": count, "capacity": capacity}
        for at, (kind, count) in enumerate(zip(kinds, machines, strict=True), 1)
    ]
    return {"stages": stages, "jobs": jobs, "objective": objective}


def _routed(job, first, second, **more):
    return job | {"steps": [{"stage": 1, "time": first}, {"stage": 2, "time": second, **more}]}


def _limited_wait(shop):
    wait = {"max_wait": shop["max_wait"]} if "max_wait" in shop else {}
    jobs = [_routed(job, shop["batch_time"], job["time"], **wait) for job in shop["jobs"]]
    return _two_stages(("oven", "single"), (1, 1), jobs, capacity=shop["capacity"])


def _families(shop):
    jobs = [_routed(job, shop["batch_time"][job["family"]], job["time"]) for job in shop["jobs"]]
    return _two_stages(("oven", "single"), (1, 1), jobs, "weighted_completion", shop["capacity"])


def _parallel_batch(shop):
    jobs = [_routed(job, job["time1"], job["time2"]) for job in shop["jobs"]]
    return _two_stages(("oven", "oven"), shop["machines"], jobs, capacity=shop["capacity"])


def _serial_batch(shop):
    lots = [_routed(lot, lot["time1"], lot["time2"]) for lot in shop["lots"]]
    return _two_stages(("lot", "single"), shop["machines"], lots)


_AS_GENERAL = {
    "limited-wait": _limited_wait,
    "families": _families,
    "parallel-batch": _parallel_batch,
    "serial-batch": _serial_batch,
    "general": dict,
}
