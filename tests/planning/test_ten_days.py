"""A floor with delays, scrap, stops and new orders, which is replanned every day."""

import random
from datetime import datetime, timedelta

import pytest

import batchshop as bs
from tests.cases import SCALE
from tests.files.helpers import quietly

FIRST_DAY, HOUR = datetime(2027, 1, 11), timedelta(hours=1)
MACHINES = {"Layup": ("B1", "B2"), "Cure": ("Oven",), "Trim": ("Saw",)}
STAGES = list(MACHINES)


def date(hours):
    return f"{FIRST_DAY + hours * HOUR:%Y-%m-%d %H:%M}"


class Plant:
    """What really happens, in hours from the first day. Only some of it is reported."""

    def __init__(self, seed, folder):
        self.rng, self.folder, self.origin = random.Random(seed), folder, 0
        self.orders, self.stops, self.lines = {}, [], []
        self.done = {}  # by piece and step: machine, start and end
        self.reported, self.free = set(), {}
        folder.mkdir()
        self.take_orders(0, 4)

    def take_orders(self, now, count):
        for _ in range(count):
            times = [self.rng.randint(3, 8), 6, self.rng.randint(1, 3)]
            self.orders[f"J{len(self.orders)}"] = self.rng.choice([1, 1, 2]), now, times

    def pieces(self, job):
        count = self.orders[job][0]
        return [job] if count == 1 else [f"{job}#{n + 1}" for n in range(count)]

    def is_over(self, job):
        ends = (self.done.get((piece, 3), (0, 0, 10**9))[2] for piece in self.pieces(job))
        return max(ends) < self.origin

    def export(self):
        jobs = {job: own for job, own in self.orders.items() if not self.is_over(job)}
        sheets = {
            "jobs": ["job,qty,release,due,holds,max wait (h),Layup (h),Cure (h),Trim (h)"]
            + [
                f"{job},{count},{date(since)},{date(since + 40)},mould,20,{a},{b},{c}"
                for job, (count, since, (a, b, c)) in jobs.items()
            ],
            "machines": ["stage,machine,capacity"]
            + [f"{s},{m},{'2' * (s == 'Cure')}" for s, own in MACHINES.items() for m in own],
            "resources": ["resource,amount", "mould,3"],
            "closed": ["machine,from,to"] + [f"Oven,{date(a)},{date(b)}" for a, b in self.stops],
            "settings": ["setting,value", f"origin,{date(self.origin)}"],
            "progress": ["job,step,machine,start,end,status", *self.lines],
        }
        for name, lines in sheets.items():
            (self.folder / f"{name}.csv").write_text("\n".join(lines))
        return jobs

    def work(self, plan, now):
        """Follows the plan's order until `now`, with delays. A run starts once all is ready."""
        runs = {}
        for row in sorted(plan, key=lambda row: row.start):
            runs.setdefault((row.stage, row.machine, row.start), []).append(row)
        blocked = set()
        for (stage, number, planned), rows in runs.items():
            rows = [row for row in rows if (row.job, row.step) not in self.done]
            machine = MACHINES[STAGES[stage - 1]][number - 1]
            before = [self.done.get((row.job, row.step - 1)) for row in rows if row.step > 1]
            if not rows or machine in blocked or None in before:
                blocked |= {machine} if rows else set()
                continue
            ready = [planned + self.origin, self.free.get(machine, 0), *(b[2] for b in before)]
            start = max(*ready, self.moulds_free(rows) if stage == 1 else 0)
            end = start + rows[0].end - rows[0].start + self.rng.choice([0, 0, 0, 2, 5])
            if start >= now:
                blocked.add(machine)
                continue
            self.free[machine] = end
            self.done |= {(row.job, row.step): (machine, start, end) for row in rows}

    def moulds_free(self, rows):
        begun = {piece for piece, _ in self.done} - {row.job for row in rows}
        ends = sorted(self.done.get((piece, 3), (0, 0, 10**9))[2] for piece in begun)
        return ends[-3] if len(ends) >= 3 else 0

    def report(self, now):
        """Reports all that some pieces have done, and now and then scraps one of them."""
        told = {piece for piece, _ in self.done if self.rng.random() < 0.6}
        for (piece, step), (machine, start, end) in self.done.items():
            is_last = (piece, 3) in self.done
            if (piece in told or is_last) and (piece, step) not in self.reported:
                self.reported.add((piece, step))
                self.lines.append(f"{piece},{step},{machine},{date(start)},{date(end)},")
        idle = [
            p
            for p in sorted(told)
            if all(e < now for (q, _), (*_, e) in self.done.items() if q == p)
        ]
        idle = [piece for piece in idle if (piece, 3) not in self.done]
        if idle and self.rng.random() < 0.5:
            scrapped = self.rng.choice(idle)
            self.lines.append(f"{scrapped},,,,{date(now)},scrapped")
            self.done = {key: run for key, run in self.done.items() if key[0] != scrapped}
            self.reported = {key for key in self.reported if key[0] != scrapped}


@pytest.mark.parametrize("seed", range(2 * SCALE))
@pytest.mark.slow
def test_every_day_has_a_plan_that_keeps_each_fact_and_loses_no_piece(seed, folder):
    plant, limits = Plant(seed, folder / "shop"), {"workers": 1, "time_limit": 20, "gap": 10}
    plant.export()
    plan = bs.solve(quietly("shop"), **limits).schedule
    for day in range(1, 11):
        now, origin = 24 * day, plant.origin
        plant.work(plan, now)
        plant.report(now)
        plant.take_orders(now, plant.rng.randint(1, 2))
        if plant.rng.random() < 0.3:
            plant.stops.append(
                (max(now, plant.free.get("Oven", 0)), now + plant.rng.randint(12, 30))
            )
        plant.origin = 120 if day >= 6 else origin
        jobs = plant.export()

        today = quietly("shop", now=date(now), plan=plan)
        result = bs.replan(today, plan, **limits)
        handed_out = result.nearest or result
        bs.write(result, "plan.xlsx" if day % 2 else "plan.json")
        plan = bs.read_schedule("plan.xlsx" if day % 2 else "plan.json")

        assert bs.check(handed_out.instance, plan) == []
        rows = {
            (row.job, row.step): (row.start + plant.origin, row.end + plant.origin) for row in plan
        }
        pieces = [piece for job in jobs for piece in plant.pieces(job)]
        assert set(rows) == {(piece, step) for piece in pieces for step in (1, 2, 3)}
        assert all(rows[key] == plant.done[key][1:] for key in plant.reported & rows.keys())
