"""Micro general shops with whole-number times, in which every rule meets every other."""

import json
import random
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path

from batchshop.instances.general import General
from batchshop.instances.general.values import DELAY_TERMS, TERMS

FAMILIES = ["red", "blue", "grey"]
RESOURCES = ["crew", "mould"]
MEASURES = ["area", "ports"]
_FEATURES = """open setup cost last min_load wait release deadline own count max_time family staffed
needs setup_needs holds limits lot_time after tariff now history pins previous then"""


def reference_cases(name="rules"):
    """Size, optimum (None if there is no schedule) and instance."""
    lines = (Path(__file__).parent / "data" / f"{name}.jsonl").read_text().splitlines()
    return [(c["size"], c["optimum"], General(**c["instance"])) for c in map(json.loads, lines)]


@cache
def random_rules(seed):
    """It has 2 to 5 steps, counting each piece's. About one in six has no schedule."""
    return General(name=f"rules-{seed}", **_Draw(random.Random(f"rules {seed}")).shop())


@cache
def random_choices(seed):
    """A shop of `random_rules`, with penalties, `within` or machines' own setups, or several."""
    rng, document = random.Random(f"choices {seed}"), random_rules(seed).to_dict()
    draw, rules = _Draw(rng), rng.choice(["p", "p", "w", "w", "s", "pw", "ps", "ws", "pws"])
    dearest = rng.choice([4, 15, 50])
    for job in document["jobs"]:
        if "p" in rules and draw.chance(0.7):
            job["penalty"] = rng.randint(0, dearest)
        for number, step in enumerate(job["steps"], 1):
            for earlier in range(number) if "w" in rules else ():
                between = job["steps"][earlier : number - 1]
                least = sum(3 + each["min_wait"] for each in between) + step["min_wait"]
                if draw.chance(0.6 if earlier else 0.2):
                    most = least + rng.randint(0, 2 if earlier else 9)
                    step.setdefault("within", {})[str(earlier)] = most
    for stage in document["stages"] if "s" in rules else ():
        listed = stage["machines"]
        stage["machines"] = [{} for _ in range(listed)] if isinstance(listed, int) else listed
        if len(stage["machines"]) == 1 and draw.chance(0.6):
            stage["machines"].append(dict(stage["machines"][0]))
        for machine, key in product(stage["machines"], ("setup_time", "setup_cost")):
            if draw.chance(0.6):
                machine[key] = draw.setup() if draw.chance(0.8) else 0
    return General(**document | {"name": f"choices-{seed}"})


class _Draw:
    def __init__(self, rng):
        self.rng, self.number = rng, rng.randint
        density = rng.choice([0.15, 0.3, 0.5])
        self.used = {name for name in _FEATURES.split() if rng.random() < density}
        terms = [*TERMS, *DELAY_TERMS, "makespan", "weighted_completion"]
        self.terms = list(dict.fromkeys(rng.sample(terms, rng.choice([1, 1, 2, 3]))))
        # A term or a rule comes with what makes it matter.
        wants = {"energy_cost": "tariff", "moved": "previous", "setup_cost": "cost"}
        wants |= {"setup_time": "setup", "setup_needs": "setup"}
        self.used |= {wants[name] for name in wants.keys() & {*self.terms, *self.used}}

    def chance(self, share):
        return self.rng.random() < share

    def some(self, feature, values, share=0.6):
        return values if feature in self.used and self.chance(share) else {}

    def shop(self):
        rng = self.rng
        stages = [self.stage(name) for name in "XYZ"[: rng.choice([1, 1, 2, 2, 2, 3])]]
        self.stages = {stage["id"]: stage for stage in stages}
        jobs, objective = self.jobs(stages), {term: self.number(1, 3) for term in self.terms}
        shop = {"stages": stages, "jobs": jobs}
        shop["objective"] = objective if len(objective) > 1 else self.terms[0]
        if self.used & {"needs", "setup_needs", "holds"}:
            shop["resources"] = [{"id": name, "amount": self.amount()} for name in RESOURCES]
        prices = [[since, self.number(0, 5)] for since in self.moments(3)]
        shop |= self.some("tariff", {"tariff": rng.choice([2, prices, prices, prices])}, 0.9)
        shop |= self.some("then", {"then": rng.sample(TERMS, self.number(1, 2))}, 1)
        return shop | self.work_begun(jobs)

    def moments(self, most):
        return [0, *sorted(self.rng.sample(range(1, 13), self.number(1, most)))]

    def amount(self):
        if self.chance(0.5):
            return self.rng.choice([1, 2, 2, 2, 2, 2, 3, 3])
        *first, last = self.moments(3)
        return [
            *([t, self.number(0, 3)] for t in first),
            [last, self.rng.choice([0, *[2, 3] * 14])],
        ]

    def takings(self):
        names = self.rng.sample(RESOURCES, self.rng.choice([1, 1, 2]))
        return {name: self.rng.choice([0, *[1] * 7, 2]) for name in names}

    def windows(self, shortest, longest):
        windows, opens = [], self.rng.choice([0, 0, 1, 2])
        for _ in range(self.number(1, 3)):
            windows.append([opens, opens + self.number(shortest, longest)])
            opens = windows[-1][1] + self.number(0, 3)
        return windows + [[opens, None]] * self.chance(0.95)

    def setup(self):
        if self.chance(0.5):
            return self.number(1, 2)
        names = [*FAMILIES, "*"]
        return {a: {b: self.number(0, 3) for b in names if self.chance(0.7)} for a in names[1:]}

    def machine(self, kind):
        rng, some = self.rng, self.some
        unstaffed = rng.choice([{}, {"unstaffed": "run_on"}, *[{"unstaffed": "pause"}] * 3])
        machine = (
            some("open", {"open": self.windows(3, 7)})
            | some("last", {"last_family": rng.choice(FAMILIES)})
            | some("staffed", {"staffed": self.windows(0, 4)} | unstaffed, 0.8)
            | some("needs", {"needs": self.takings()}, 0.8)
            | some("setup_needs", {"setup_needs": self.takings()}, 0.8)
            | some("tariff", {"power": self.number(0, 3)}, 0.9)
        )
        if kind == "oven":
            limits = {name: self.number(2, 3) for name in rng.sample(MEASURES, self.number(1, 2))}
            machine |= {"capacity": self.number(3, 5)} | some("min_load", {"min_load": 2}, 0.2)
            machine |= some("limits", {"limits": limits}, 0.9)
        return machine

    def stage(self, name):
        kind = self.rng.choice(["single", "single", "oven", "oven", "oven", "lot", "lot"])
        count = self.rng.choice([1, 1, 2])
        alike = {"machines": count, **self.machine(kind)}
        unlike = {"machines": [self.machine(kind) for _ in range(count)]}
        return (
            {"id": name, "kind": kind, "mix_families": self.chance(0.2)}
            | self.rng.choice([alike, alike, unlike, unlike, alike | unlike])
            | self.some("setup", {"setup_time": self.setup()}, 0.8)
            | self.some("cost", {"setup_cost": self.setup()}, 0.8)
        )

    def machine_names(self, stage):
        listed = self.stages[stage]["machines"]
        return [
            f"{stage} {k + 1}" for k in range(listed if isinstance(listed, int) else len(listed))
        ]

    def step(self, stage):
        rng, some, names = self.rng, self.some, self.machine_names(stage["id"])
        time, least = self.number(1, 4), rng.choice([0, 0, 1, 2])
        own = [
            {"machines": [rng.choice(names)]},
            {"time": {n: self.number(1, time) for n in names}},
        ]
        most = {"max_wait": least + rng.choice([0, 1, 3, 6, 9])}
        lot = {"lot_time": self.number(1, 2), "time": self.number(0, min(time, 2))}
        return (
            {"stage": stage["id"], "time": time}
            | some("own", rng.choice(own))
            | some("max_time", {"max_time": time + self.number(0, 2)})
            | some("wait", {"min_wait": least} | (most if self.chance(0.5) else {}), 0.5)
            | some("family", {"family": rng.choice(FAMILIES)}, 0.3)
            | some("holds", {"holds": self.takings()}, 0.8)
            | some("lot_time", lot, 0.9 * (stage["kind"] == "lot"))
        )

    def jobs(self, stages):
        rng, some = self.rng, self.some
        families = rng.choice([[None], FAMILIES[:2], FAMILIES[:2], [None, *FAMILIES]])
        jobs, left, flow = [], rng.choice([2, 3, 3, 3, 4, 4, 4, 4, 4, 5]), self.chance(0.6)
        while left:
            route = (stages if flow else rng.choices(stages, k=self.number(1, 2)))[-left:]
            count = min(self.number(2, 3), left // len(route)) if some("count", True, 0.8) else 1
            left -= count * len(route)
            job = {"id": "ABCDE"[len(jobs)], "family": rng.choice(families), "count": count}
            job |= {"size": rng.choice([1, 1, 2, 2, 3]), "weight": rng.choice([0, 1, 1, 2, 3, 4])}
            job |= {"due": self.number(-1, 12) if self.chance(0.85) else None}
            job |= some("release", {"release": self.number(-4, 5)})
            job |= some("deadline", {"deadline": self.number(8, 26)}, 0.4)
            job |= some("limits", {"measures": {n: self.number(0, 2) for n in MEASURES}}, 0.9)
            if jobs:
                earlier = rng.sample(jobs, self.number(1, min(len(jobs), 2)))
                job |= some("after", {"after": [each["id"] for each in earlier]})
            jobs.append(job | {"steps": [self.step(stage) for stage in route]})
        return rng.sample(jobs, len(jobs))

    def place(self, job, piece, number, start):
        machine = self.rng.choice(self.machine_names(job["steps"][number - 1]["stage"]))
        return {"job": piece, "step": number, "machine": machine, "start": start}

    def pin(self, job, piece, number, now):
        """Mostly where the piece's own route allows it. Other rules may still forbid it."""
        step, earlier = job["steps"][number - 1], 5 * (number - 1 + len(job.get("after", [])))
        start = max(now, job.get("release", 0) + step.get("min_wait", 0)) + earlier
        row = self.place(job, piece, number, start + self.number(0, step.get("max_wait", 6)))
        if "machines" in step and self.chance(0.9):
            row["machine"] = step["machines"][0]
        return row

    def work_begun(self, jobs):
        rng = self.rng
        fixed = list(self.history(jobs)) if "history" in self.used else []
        now = max([0, *(row["start"] + 1 for row in fixed)])
        now += self.number(1, 3) * ("now" in self.used)
        stays = [
            (job, piece, number)
            for job in jobs
            for piece in _pieces(job)
            for number in range(1, len(job["steps"]) + 1)
        ]
        begun = {(row["job"], row["step"]) for row in fixed}
        # One piece for each step of a job, since pins that part a lot are bad input.
        free = list({(s[0]["id"], s[2]): s for s in stays if s[1:] not in begun}.values())
        if "pins" in self.used and self.chance(0.7):
            for stay in rng.sample(free, min(len(free), rng.choice([1, 1, 1, 2]))):
                fixed.append(self.pin(*stay, now))
        previous = [
            self.place(*stay, now + self.number(-1, 8)) for stay in stays if self.chance(0.8)
        ]
        for row in previous:
            row |= rng.choice([{"job": "gone"}, {"step": 9}, {"machine": "sold"}, *[{}] * 15])
        shop = {"now": now or None, "fixed": rng.sample(fixed, len(fixed)) or None}
        return shop | self.some("previous", {"previous": previous}, 1)

    def history(self, jobs):
        """Of any length and on any machine, since it is held to no rule."""
        first, everything = self.number(-4, 1), self.chance(0.08)
        free = defaultdict(lambda: first)
        for job in jobs if everything else self.rng.sample(jobs, min(len(jobs), self.number(1, 2))):
            pieces, ready = _pieces(job), defaultdict(lambda: first)
            for number, step in enumerate(job["steps"], 1):
                kind = self.stages[step["stage"]]["kind"]
                if not everything:
                    pieces = pieces[: self.number(number == 1, len(pieces))]
                    if len(jobs) == 1 and number == len(job["steps"]):
                        pieces = pieces[: job["count"] - 1]
                if kind == "lot" and len(pieces) < job["count"]:
                    pieces = _pieces(job) if number == 1 else []
                together = kind == "lot" or (kind == "oven" and self.chance(0.6))
                for run in [pieces] if pieces and together else [[piece] for piece in pieces]:
                    row = self.place(job, run[0], number, 0)
                    start = max(free[row["machine"]], *(ready[piece] for piece in run))
                    end = start + self.number(1, 4)
                    end = max(end, 0) if number == len(job["steps"]) else end
                    free[row["machine"]] = end
                    for piece in run:
                        ready[piece] = end
                        yield row | {"job": piece, "start": start, "end": end}


def _pieces(job):
    return [job["id"] + f"#{k + 1}" * (job["count"] > 1) for k in range(job["count"])]


_TIMES = """now start end open staffed setup_time release due deadline time max_time min_wait
max_wait lot_time within"""
_AMOUNTS = "needs setup_needs holds limits measures"
_TIMELESS_TERMS = ("tardy_jobs", "setup_cost", "moved")


def in_other_units(instance, time_factor, amount_factor=1):
    """The same shop, with the same optimum. Each number is the float nearest to its true value."""
    time, amount = (Fraction(f).limit_denominator(10**9) for f in (time_factor, amount_factor))
    factors = dict.fromkeys(_TIMES.split(), time) | dict.fromkeys(_AMOUNTS.split(), amount)

    def converted(value, key=None):
        if key in factors:
            return _scaled(value, factors[key])
        if key in ("amount", "tariff"):
            factor = amount if key == "amount" else 1
            if isinstance(value, list):
                return [[_scaled(since, time), _scaled(level, factor)] for since, level in value]
            return _scaled(value, factor)
        if isinstance(value, dict):
            return {name: converted(entry, name) for name, entry in value.items()}
        return [converted(entry) for entry in value] if isinstance(value, list) else value

    objective = {
        term: multiplier if term in _TIMELESS_TERMS else _scaled(multiplier, 1 / time)
        for term, multiplier in instance.multipliers.items()
    }
    return General(**converted(instance.to_dict()) | {"objective": objective})


def _scaled(value, factor):
    if isinstance(value, dict):
        return {name: _scaled(entry, factor) for name, entry in value.items()}
    if isinstance(value, list):
        return [_scaled(entry, factor) for entry in value]
    return None if value is None else float(Fraction(value) * factor)
