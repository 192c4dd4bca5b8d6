"""The rules of a general shop in whole-number time, read from its document alone.

A schedule is built run by run, in the order of the starts. A stay is a piece and a step's number.
"""

import math
from functools import cache
from itertools import combinations
from typing import NamedTuple

NOISE = 1e-9


class Run(NamedTuple):
    machine: int
    stays: tuple
    start: int
    end: int
    setup_time: int = 0
    setup_cost: float = 0
    oven_time: int = 0
    energy_cost: float = 0


def changes(profile):
    return profile if isinstance(profile, list) else [[0, profile]]


def _value_at(profile, moment):
    return [value for since, value in changes(profile) if since <= moment][-1]


def _in_one(windows, start, end):
    return windows is None or any(a <= start and (b is None or end <= b) for a, b in windows)


def _setup(rule, before, after):
    if not isinstance(rule, dict):
        return rule * (before != after)
    entries = [rule.get(a, {}).get(b) for a in (before, "*") for b in (after, "*")]
    return next((entry for entry in entries if entry is not None), 0)


class Rules:
    def __init__(self, document):
        self.document, self.now = document, document.get("now", 0)
        self.jobs = {job["id"]: job for job in document["jobs"]}
        self.pieces = {
            name: [name + f"#{k + 1}" * (job["count"] > 1) for k in range(job["count"])]
            for name, job in self.jobs.items()
        }
        self.job = {piece: self.jobs[name] for name, own in self.pieces.items() for piece in own}
        self.step = {
            (piece, number): step
            for piece, job in self.job.items()
            for number, step in enumerate(job["steps"], 1)
        }
        self.machines = [
            stage | {"id": f"{stage['id']} {k}", "stage": stage["id"], "number": (at, k)} | own
            for at, stage in enumerate(document["stages"], 1)
            for listed in [stage["machines"]]
            for k, own in enumerate([{}] * listed if isinstance(listed, int) else listed, 1)
        ]
        self.fixed = {(row["job"], row["step"]): row for row in document.get("fixed", [])}
        self.history = self._history()
        self.to_plan = self.step.keys() - {stay for run in self.history for stay in run.stays}
        self.loads = [list(self._loads(machine)) for machine in self.machines]
        self._timings = cache(self._timings)

    def family(self, stay):
        return self.step[stay].get("family", self.job[stay[0]].get("family"))

    def last_family(self, runs, number):
        last = next((run for run in reversed(runs) if run.machine == number), None)
        return self.family(last.stays[0]) if last else self.machines[number].get("last_family")

    def _history(self):
        number = {(machine["stage"], machine["id"]): m for m, machine in enumerate(self.machines)}
        together = {}
        for stay, row in self.fixed.items():
            if row["start"] < self.now:
                machine = number[self.step[stay]["stage"], row["machine"]]
                together.setdefault((row["start"], row["end"], machine), []).append(stay)
        return tuple(Run(m, tuple(own), s, e) for (s, e, m), own in sorted(together.items()))

    def _loads(self, machine):
        """Each set of stays that may be one run on the machine, with its length."""
        here = sorted(s for s in self.to_plan if self.step[s]["stage"] == machine["stage"])
        if machine["kind"] == "lot":
            lots = {}
            for piece, number in here:
                lots.setdefault((self.job[piece]["id"], number), []).append((piece, number))
            groups = map(tuple, lots.values())
        else:
            most = len(here) if machine["kind"] == "oven" else 1
            groups = (group for size in range(most, 0, -1) for group in combinations(here, size))
        for stays in groups:
            times = [self._time(stay, machine) for stay in stays]
            if None in times:
                continue
            if machine["kind"] == "lot":
                yield stays, sum(times) + self.step[stays[0]].get("lot_time", 0)
            elif machine["kind"] == "single" or self._fit_oven(stays, machine):
                yield stays, max(times)

    def _time(self, stay, machine):
        step, name = self.step[stay], machine["id"]
        if name not in step.get("machines", [name]):
            return None
        if stay in self.fixed and self.fixed[stay]["machine"] != name:
            return None
        return step["time"].get(name) if isinstance(step["time"], dict) else step["time"]

    def _fit_oven(self, stays, oven):
        jobs = [self.job[piece] for piece, _ in stays]
        load = sum(job["size"] for job in jobs)
        return (
            oven.get("min_load", 0) - NOISE <= load <= oven["capacity"] + NOISE
            and (oven["mix_families"] or len(set(map(self.family, stays))) == 1)
            and all(
                sum(job.get("measures", {}).get(name, 0) for job in jobs) <= most + NOISE
                for name, most in oven.get("limits", {}).items()
            )
        )

    def start_range(self, stay, ends):
        """When its waits and its pin let it start. `ends` has those of the steps before."""
        (piece, number), step = stay, self.step[stay]
        ready = ends[piece, number - 1] if number > 1 else self.job[piece]["release"]
        first, last = ready + step["min_wait"], ready + step.get("max_wait", math.inf)
        for earlier, most in step.get("within", {}).items():
            since = ends[piece, int(earlier)] if int(earlier) else self.job[piece]["release"]
            last = min(last, since + most)
        if stay in self.fixed:
            return max(first, self.fixed[stay]["start"]), min(last, self.fixed[stay]["start"])
        return first, last

    def _may_start(self, stay, ends, start):
        piece, number = stay
        if stay in ends or (number > 1 and (piece, number - 1) not in ends):
            return False
        first, last = self.start_range(stay, ends)
        return first <= start <= last and all(
            ends.get((other, len(self.jobs[name]["steps"])), math.inf) <= start
            for name in (self.job[piece].get("after", []) if number == 1 else [])
            for other in self.pieces[name]
        )

    def next_runs(self, runs, ends, start, first_machine=0):
        """Every run that may start then, after those runs, if resources are left aside."""
        ready = {stay for stay in self.to_plan if self._may_start(stay, ends, start)}
        for number in range(first_machine, len(self.machines)) if ready else ():
            free = max([0, *(run.end for run in runs if run.machine == number)])
            for stays, length in self.loads[number] if free <= start else ():
                if not ready.issuperset(stays):
                    continue
                setup = self._setup_before(runs, number, stays)
                pinned = any(stay in self.fixed for stay in stays)
                if start - setup[0] < (free if pinned else max(free, self.now)):
                    continue
                for end, *costs in self._timings(number, start, setup[0], length):
                    run = Run(number, stays, start, end, *setup, *costs)
                    if self._ends_in_time(run):
                        yield run

    def _setup_before(self, runs, number, stays):
        machine = self.machines[number]
        if "last_family" not in machine and all(run.machine != number for run in runs):
            return 0, 0
        pair = self.last_family(runs, number), self.family(stays[0])
        pair = (None, None) if machine["mix_families"] else pair
        return _setup(machine["setup_time"], *pair), _setup(machine["setup_cost"], *pair)

    def _timings(self, number, start, setup, length):
        """Each end that the calendars allow, with the oven time and the cost of the energy."""
        machine, tariff = self.machines[number], self.document.get("tariff", 1)
        if not _in_one(machine.get("staffed"), start - setup, start):
            return []
        shifts = machine.get("staffed") if machine.get("unstaffed") == "pause" else None
        last_edge = max([start, *(edge or 0 for window in shifts or [] for edge in window)])
        found, worked, price = [], 0, 0
        for end in range(start + 1, last_edge + length + 1):
            if _in_one(shifts, end - 1, end):
                worked, price = worked + 1, price + _value_at(tariff, end - 1)
            is_open = _in_one(machine.get("open"), start - setup, end)
            if worked > length or not is_open:
                break
            if worked == length and _in_one(shifts, end, end):
                oven_time = length * (machine["kind"] == "oven")
                found.append((end, oven_time, price * machine.get("power", 0)))
        return found

    def _ends_in_time(self, run):
        in_oven = self.machines[run.machine]["kind"] == "oven"
        return all(
            run.end <= self.job[stay[0]].get("deadline", math.inf)
            and not (in_oven and run.end - run.start > self.step[stay].get("max_time", math.inf))
            for stay in run.stays
        )

    def is_short(self, runs, moments):
        """Whether a resource is short at one of them. No other run may start by the last."""
        return any(
            self._taken(runs, each["id"], moment) > _value_at(each["amount"], moment) + NOISE
            for each in self.document.get("resources", [])
            for moment in moments
            if moment >= self.now
        )

    def _taken(self, runs, name, moment):
        total, held = 0, {}
        for run in runs:
            machine = self.machines[run.machine]
            if run.start - run.setup_time <= moment < run.end:
                key = "setup_needs" if moment < run.start else "needs"
                total += machine.get(key, {}).get(name, 0)
            for piece, number in run.stays if run.start <= moment else ():
                held[piece] = self.step[piece, number].get("holds", {}).get(name, 0)
                if moment >= run.end:
                    following = self.step.get((piece, number + 1), {})
                    held[piece] = min(held[piece], following.get("holds", {}).get(name, 0))
        return total + sum(held.values())

    def terms(self, runs, done):
        """Of those runs, where each job is done at the time that is given for it."""
        ends = [(job["weight"], done[name], job.get("due")) for name, job in self.jobs.items()]
        past_due = [(weight, 0 if due is None else end - due) for weight, end, due in ends]
        place = {s: (self.machines[r.machine]["id"], r.start) for r in runs for s in r.stays}
        return {
            "makespan": max(done.values()),
            "weighted_completion": sum(weight * end for weight, end, _ in ends),
            "weighted_tardiness": sum(weight * max(time, 0) for weight, time in past_due),
            "tardy_jobs": sum(weight for weight, time in past_due if time > 0),
            "max_tardiness": max(max(time, 0) for _, time in past_due),
            "oven_time": sum(run.oven_time for run in runs),
            "setup_time": sum(run.setup_time for run in runs),
            "setup_cost": sum(run.setup_cost for run in runs),
            "weighted_earliness": sum(weight * max(-time, 0) for weight, time in past_due),
            "energy_cost": sum(run.energy_cost for run in runs),
            "moved": sum(
                place[stay] != (row["machine"], row["start"])
                for row in self.document.get("previous", [])
                if (stay := (row["job"], row["step"])) in place and stay not in self.fixed
            ),
        }

    def rows(self, runs):
        return [
            {"job": piece, "step": number}
            | dict(zip(("stage", "machine"), self.machines[run.machine]["number"], strict=True))
            | {"batch": str(r), "start": run.start, "end": run.end}
            for r, run in enumerate(runs)
            for piece, number in run.stays
        ]
