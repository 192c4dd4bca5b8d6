"""Micro shops with random twists, their best schedules by search, and a verdict on any result.

The search tries finitely many starts, so its best schedule is real, but need not be optimal. That
suffices: no bound may be above it, and a result's own schedule is valued by the same predicates.
"""

import math
import random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

import batchshop as bs
from tests.rules_cases import random_rules
from tests.variants.timetables import FlowShop, RuledShop
from tests.variants.twists import KINDS, LATE, LENGTHS, ON_THE_GRID, Draw, Twist, Unsuitable, Writer

PROBLEMS = ["limited-wait", "families", "parallel-batch", "serial-batch", "general"]
FURTHER_RULES = "further rules"

_NEAR, _AROUND = range(12), range(-4, 7)  # the first moments, and those around a late one
_MOST_TIMINGS, _MOST_LAYOUTS, _MOST_ATTEMPTS = 150_000, 150, 2000
_MOST_RULED_TIMINGS, _MOST_RULED_TASKS, _POSTPONEMENTS = 2500, 3, 12


class Drawn(bs.Variant):
    """A random twist's rows."""

    def __init__(self, twist, prefix, keeps_objective=True):
        self.twist, self.prefix = twist, prefix
        self.keeps_objective, self.waives = keeps_objective, twist.waives

    def constrain(self, model, instance):
        return self.twist.rows(Writer(model, self.prefix))


@dataclass
class Trial:
    plain: bs.Instance
    shop: FlowShop | RuledShop
    twists: list[Twist]
    keeps_objective: bool
    tables: list = field(repr=False)

    def __str__(self):
        aim = [] if self.keeps_objective else ["the cost alone"]
        return "\n".join([str(self.plain.to_dict()), *(each.text for each in self.twists), *aim])

    @cached_property
    def instance(self):
        instance = self.plain
        for number, twist in enumerate(self.twists):
            variant = Drawn(twist, f"own{number}_", self.keeps_objective or number > 0)
            instance = variant.of(instance)
        return instance

    def values(self, table):
        """The objective of each timing, which is infinite if it breaks a twist."""
        objective = self.shop.objective
        factors = objective if isinstance(objective, dict) else {objective: 1}
        total = np.zeros(len(table))
        if self.keeps_objective:
            total = total + sum(factor * table.terms[term] for term, factor in factors.items())
        for twist in self.twists:
            total = np.where(twist.keeps(table), total + twist.cost(table), math.inf)
        return total

    @cached_property
    def all_values(self):
        return [self.values(table) for table in self.tables]

    @cached_property
    def best(self):
        return min((values.min() for values in self.all_values), default=math.inf)

    def readings(self, schedule):
        """A schedule's value, for each order of any runs of length 0 at one moment."""
        tables = self.shop.tables_of(bs.Schedule.from_rows(schedule).to_rows())
        return [self.values(table)[0] for table in tables] or [math.inf]

    def value_of(self, schedule):
        return min(self.readings(schedule))

    def some(self, rng, wanted: Callable):
        """A schedule whose value is `wanted`, with that value, or None."""
        places = [np.flatnonzero(wanted(values)) for values in self.all_values]
        if not (numbers := [number for number, own in enumerate(places) if len(own)]):
            return None
        at = rng.choice(places[number := rng.choice(numbers)].tolist())
        return self.tables[number].rows(at), self.all_values[number][at]

    def untwisted(self):
        return replace(self, twists=[], keeps_objective=True)

    def also(self, twist):
        return replace(self, twists=[*self.twists, twist])

    def assert_timed_rightly(self, make):
        """`make` gives a shop's schedule. The twisted one's is the best with the plain runs."""
        try:
            (plain, *_) = self.shop.tables_of(make(self.plain).to_rows())
        except bs.InputError:
            return
        same = zip(self.tables, self.all_values, strict=True)
        alike = (v for t, v in same if (t.machine, t.place) == (plain.machine, plain.place))
        best = min((values.min() for values in alike), default=math.inf)
        try:
            value = self.value_of(make(self.instance))
        except bs.InputError:
            assert best == math.inf, self
        else:
            assert value < math.inf, self
            assert value <= best + 1e-4, self

    def assert_sound(self, result, *others):
        """The schedules of other results may show a bound to be false, too."""
        best = min([self.best, *(self.value_of(r.schedule) for r in others if r.schedule)])
        about = f"{result.method}: {result.status} {result.objective}, best {best}\n{self}"
        for bound in (result.lower_bound, *result.bounds.values()):
            assert bound <= best or is_close(bound, best), f"bound {bound} by {about}"
        assert result.status != "infeasible" or best == math.inf, about
        assert not any("disagree" in each or "fault" in each for each in result.warnings), about
        if result.schedule is not None:
            values = self.readings(result.schedule)
            assert any(is_close(result.objective, v) for v in values), f"{values} by {about}"
        if result.status == "optimal":
            assert result.objective <= best or is_close(result.objective, best), about


def is_close(a, b):
    return math.isclose(a, b, rel_tol=2e-6, abs_tol=1e-4)


def is_proven(result):
    return result.status in ("optimal", "infeasible")


def random_trial(problem, seed, kinds=None, *, draw=None, then=False, having="jobs"):
    """The first twist is of one of the `kinds`, or comes from `draw`. Some trials stack others.

    A shop with further rules is one `having` that attribute.
    """
    rng = random.Random(f"{problem} {kinds} {seed}")
    kind = draw or rng.choice(
        kinds or ([*ON_THE_GRID, *LATE] if problem == FURTHER_RULES else KINDS)
    )
    stacked = [] if draw else rng.sample(ON_THE_GRID, rng.choice([0, 0, 0, 1, 1, 2]))
    keeps_objective = rng.random() < 0.85
    for attempt in range(_MOST_ATTEMPTS):
        names = [kind, *(name for name in stacked if name != "impossible" and attempt < 20)]
        with suppress(bs.InputError, Unsuitable):
            if problem == FURTHER_RULES:
                plain, shop, tables = _ruled(rng, having)
            else:
                plain = _SHOPS[problem](rng)
                if then:
                    plain = bs.General(**plain.to_dict() | {"then": [rng.choice(_TIES)]})
                shop = FlowShop(plain.to_dict())
                tables = _within_reason(shop, _NEAR[:7:3])
            drawing = Draw(rng, shop, tables)
            twists = [draw(drawing)] if draw else [getattr(drawing, name)() for name in names]
            if problem == FURTHER_RULES:
                tables = [*tables, *_postponed(rng, shop, tables[0], twists)]
            else:
                shop = FlowShop(plain.to_dict(), twists[0].waives)
                tables = _within_reason(shop, _moments(twists), twists[0].lengths, kind in LENGTHS)
            return Trial(plain, shop, twists, keeps_objective, tables)
    raise AssertionError(f"no {problem} shop suits {kind}")


def _moments(twists):
    far = [moment for twist in twists for moment in twist.far]
    whole = {*_NEAR[: 8 if far else None], *(max(at + k, 0) for at in far for k in _AROUND)}
    fractions = {0, *(round(part, 12) for twist in twists for part in twist.fractions)}
    return {moment + part for moment in whole for part in fractions}


def _within_reason(shop, moments, lengths=None, early_only=False):
    moments = [moment for moment in moments if not early_only or not 6 < moment < _NEAR.stop]
    runs = max(map(len, shop.layouts))
    if len(shop.layouts) > _MOST_LAYOUTS or math.comb(len(moments), runs) > _MOST_TIMINGS:
        raise Unsuitable
    tables, total = [], 0
    for table in shop.tables(moments, lengths):
        tables.append(table)
        if (total := total + len(table)) > _MOST_TIMINGS:
            raise Unsuitable
    return tables


def _ruled(rng, having):
    plain = random_rules(rng.randrange(10**6))
    if not getattr(plain, having):
        raise Unsuitable

    def terms_of(rows):
        return None if bs.check(plain, rows) else bs.evaluate(plain, rows).terms

    shop = RuledShop(plain.to_dict(), terms_of, [])
    if len(shop.tasks) < 2 or len(shop.tasks) - len(plain.history) > _MOST_RULED_TASKS:
        raise Unsuitable
    tables = shop.tables(_NEAR, _MOST_RULED_TIMINGS)
    if not tables or len(tables[0]) == _MOST_RULED_TIMINGS:
        raise Unsuitable
    shop.term_names = list(terms_of(tables[0].rows(0)))
    return plain, shop, tables


def _postponed(rng, shop, table, twists):
    """Some schedules with all runs from one on put off to a late moment, where that is valid."""
    for far in [moment for twist in twists for moment in twist.far] * _POSTPONEMENTS:
        rows = table.rows(rng.randrange(len(table)))
        since = rng.choice(rows)["start"]
        for row in (each for each in rows if each["start"] >= since):
            row |= {"start": row["start"] + far, "end": row["end"] + far}
        yield from shop.tables_of(rows)


def _times(rng):
    least = rng.choice([0, 1, 1])
    return lambda: rng.randint(least, 3)


def _ids(rng):
    return "ABC"[: rng.choice([2, 3, 3])]


def _limited_wait(rng):
    time = _times(rng)
    return bs.LimitedWait(
        capacity=rng.randint(1, 3),
        batch_time=time(),
        max_wait=rng.choice([None, 0, 2, 4, 9]),
        jobs=[{"id": name, "time": time()} for name in _ids(rng)],
    )


def _families(rng):
    time = _times(rng)
    jobs = [
        {"id": name, "family": rng.choice("xxy"), "time": time(), "weight": rng.randint(0, 3)}
        for name in _ids(rng)
    ]
    return bs.Families(capacity=rng.randint(1, 2), batch_time={"x": time(), "y": time()}, jobs=jobs)


def _parallel_batch(rng):
    time, rates = _times(rng), rng.choice([[0], [0, 1], [0, 0.5, 1]])
    jobs = [
        {"id": name, "time1": time(), "time2": time(), "size": rng.randint(1, 2)}
        | {"deterioration": rng.choice(rates)}
        for name in _ids(rng)
    ]
    machines = [rng.choice([1, 1, 2]) for _ in range(2)]
    return bs.ParallelBatch(capacity=rng.randint(2, 3), machines=machines, jobs=jobs)


def _serial_batch(rng):
    time, counts = _times(rng), rng.choice([(1, 1), (2,), (2, 1), (2, 1), (1, 2)])
    lots = [
        {"id": name, "count": pieces, "time1": min(time(), 2), "time2": time()}
        for name, pieces in zip("AB", counts, strict=False)
    ]
    return bs.SerialBatch(machines=[rng.choice([1, 1, 2]) for _ in range(2)], lots=lots)


_TIES = ["makespan", "weighted_completion", "weighted_tardiness", "oven_time"]
_OBJECTIVES = [*_TIES, "tardy_jobs", "max_tardiness", "setup_cost", "setup_time"]


def _general(rng):
    def sometimes(**values):
        return values if rng.random() < 0.25 else {}

    def stage(name):
        kind = rng.choice(["single", "oven", "oven", "lot"])
        return (
            {"id": name, "kind": kind, "machines": rng.choice([1, 1, 2])}
            | ({"capacity": rng.randint(2, 3)} if kind == "oven" else {})
            | sometimes(setup_time=rng.randint(1, 2), setup_cost=rng.randint(0, 3))
            | sometimes(open=[[0, rng.randint(3, 5)], [rng.randint(5, 7), None]])
        )

    def step(stage):
        waits = rng.choice([{"min_wait": 1}, {"max_wait": rng.randint(0, 4)}])
        return {"stage": stage["id"], "time": rng.randint(1, 3)} | sometimes(**waits)

    def job(name):
        route = [each for each in stages if rng.random() < 0.85] or stages[:1]
        return (
            {"id": name, "family": rng.choice("xxy"), "size": rng.randint(1, 2)}
            | {"weight": rng.randint(0, 3), "due": rng.randint(1, 7)}
            | {"steps": list(map(step, route))}
            | sometimes(count=2)
            | sometimes(release=rng.randint(1, 3))
            | sometimes(deadline=rng.choice([None, 9, 12]))
        )

    stages = [stage(name) for name in "XY"[: rng.randint(1, 2)]]
    objective = {term: rng.randint(1, 2) for term in rng.sample(_OBJECTIVES, rng.choice([1, 1, 2]))}
    shop = bs.General(objective=objective, stages=stages, jobs=list(map(job, _ids(rng))))
    if sum(each.count * len(each.steps) for each in shop.jobs) > 6:
        raise Unsuitable
    return shop


_SHOPS = dict(
    zip(PROBLEMS, [_limited_wait, _families, _parallel_batch, _serial_batch, _general], strict=True)
)
