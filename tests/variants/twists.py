"""Random twists. Each is Pyomo rows, and beside them a plain predicate and cost of a `Table`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import combinations, count, permutations
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from tests.variants.timetables import NOISE, largest

_CALLED = ("position", "same_run", "precedes")


@dataclass(frozen=True)
class Twist:
    """`rows` gets a `Writer`, and returns the cost. The rest tells the search where to look."""

    text: str
    rows: Callable
    keeps: Callable = lambda table: True
    cost: Callable = lambda table: 0
    fractions: tuple = ()  # of a unit of time, at which a run may have to start
    far: tuple = ()  # late moments, around which a run may have to start
    waives: tuple = ()
    lengths: Callable | None = None


class Writer:
    """Adds to a model, or to a disjunct of it, under names that no other variant has."""

    def __init__(self, model, prefix, block=None, numbers=None):
        self.model, self.prefix = model, prefix
        self.block, self.numbers = model if block is None else block, numbers or count(1)

    def add(self, component):
        self.block.add_component(f"{self.prefix}{next(self.numbers)}", component)
        return component

    def var(self, *index, **options):
        return self.add(pyo.Var(*index, **options))

    def row(self, relation):
        return self.add(pyo.Constraint(expr=relation))

    def either(self, branches, xor):
        """Returns the binary variable of each branch, which is a list of conditions."""
        disjuncts = [self.add(Disjunct()) for _ in branches]
        for disjunct, conditions in zip(disjuncts, branches, strict=True):
            for condition in conditions:
                condition.write(Writer(self.model, self.prefix, disjunct, self.numbers))
        self.add(Disjunction(expr=disjuncts, xor=xor))
        return [disjunct.binary_indicator_var for disjunct in disjuncts]


class Sum(tuple):
    """Triples of a factor, a shared name and its key. It is read from a model or from a table."""

    def __call__(self, source):
        return sum(
            factor
            * (getattr(source, name)(*key) if name in _CALLED else getattr(source, name)[key])
            for factor, name, key in self
        )

    def __add__(self, other):
        return Sum((*self, *other))

    def __rmul__(self, times):
        return Sum((times * factor, name, key) for factor, name, key in self)

    def __sub__(self, other):
        return self + -1 * other

    def __repr__(self):
        return " ".join(f"{factor:+.6g} {name}[{key}]" for factor, name, key in self)


def shared(name, key):
    return Sum([(1, name, key)])


class Row(NamedTuple):
    sum: Sum
    least: float | None = None
    most: float | None = None

    def write(self, writer):
        body = self.sum(writer.model)
        writer.row(body == self.most if self.least == self.most else (self.least, body, self.most))

    def holds(self, table):
        value = self.sum(table)
        above = self.least is None or value >= self.least - NOISE
        return above & (self.most is None or value <= self.most + NOISE)


class Either(NamedTuple):
    """Exclusive or not, it holds if some branch does: `xor` counts the branches that are chosen."""

    branches: list
    xor: bool

    def write(self, writer):
        return writer.either(self.branches, self.xor)

    def holds(self, table):
        return largest(all_hold(branch, table) for branch in self.branches)


def all_hold(conditions, table):
    return reduce(np.logical_and, (each.holds(table) for each in conditions), True)


def rule(*conditions, **hints):
    def rows(writer):
        for condition in conditions:
            condition.write(writer)

    return Twist(repr(conditions), rows, lambda table: all_hold(conditions, table), **hints)


def distance(amount, target, under, over, **hints):
    """The cost of missing a target, by two variables with no upper limit."""

    def rows(writer):
        miss = writer.var(["under", "over"], domain=pyo.NonNegativeReals)
        writer.row(amount(writer.model) == target - miss["under"] + miss["over"])
        return under * miss["under"] + over * miss["over"]

    def cost(table):
        return np.maximum(under * (target - amount(table)), over * (amount(table) - target))

    return Twist(f"{under} under, {over} over {amount} = {target}", rows, cost=cost, **hints)


def prize(amount, most, rate, domain=pyo.Reals, **hints):
    """A reward for each unit up to `most`, by a variable with no lower limit."""

    def rows(writer):
        counted = writer.var(domain=domain, bounds=(None, most))
        writer.row(counted <= amount(writer.model))
        return -rate * counted

    def cost(table):
        counted = np.minimum(amount(table), most)
        return -rate * (counted if domain is pyo.Reals else np.floor(counted + NOISE))

    return Twist(f"-{rate} min({amount}, {most}) in {domain}", rows, cost=cost, **hints)


def price(amount, constant=0):
    def cost(source):
        return amount(source) + constant

    return Twist(f"costs {amount} {constant:+}", lambda writer: cost(writer.model), cost=cost)


class Unsuitable(Exception):
    """The shop is too large to search, has no schedule, or gives the twist nothing to change."""


class Draw:
    """Each method that `KINDS` names draws a twist. Most are kept by the `witness`, a schedule."""

    def __init__(self, rng, shop, tables):
        if not tables:
            raise Unsuitable
        self.rng, self.shop, self.tables = rng, shop, tables
        table = rng.choice(tables)
        self.witness = shop.tables_of(table.rows(rng.randrange(len(table))))[0]
        self.number, self.choice = rng.randint, rng.choice

    def task(self):
        return self.choice(self.shop.tasks)

    def pair(self):
        """Mostly two tasks of one stage."""
        every = list(permutations(self.shop.tasks, 2))
        alike = [(a, b) for a, b in every if self.shop.stage[a] == self.shop.stage[b]]
        return self.choice(alike if alike and self.rng.random() < 0.9 else every)

    def time(self, task=None):
        task, name = task or self.task(), self.choice(["start", "start", "end", "end", "done"])
        job = next(job for job, own in self.shop.own.items() if task in own)
        return shared(name, job if name == "done" else task)

    def times(self, how_many):
        tasks = self.rng.sample(self.shop.tasks * 2, len(self.shop.tasks) * 2)
        return [self.time(task) for task in [*dict.fromkeys(tasks), *tasks][:how_many]]

    def decision(self, name=None):
        name, task = name or self.choice(["on", *_CALLED]), self.task()
        if name != "on":
            return shared(name, (task,) if name == "position" else self.pair())
        machines = self.shop.machines[self.shop.stage[task]]
        ids = machines if self.shop.problem == "general" else []
        return shared("on", (*task, self.choice([*range(1, len(machines) + 1), *ids])))

    def seen(self, amount):
        """The witness's value, as a whole number."""
        return round(float(np.ravel(amount(self.witness))[0]))

    def varying(self, amount):
        """The amount, if it is not the same in all of the shop's schedules."""
        is_unknown = any(n == "terms" and key not in self.shop.term_names for _, n, key in amount)
        if is_unknown or not np.ptp(np.hstack([amount(table) for table in self.tables])):
            raise Unsuitable
        return amount

    def limit(self, amount, slack=0):
        value = self.seen(amount)
        one_sided = [Row(amount, least=value - slack), Row(amount, most=value + slack)]
        return self.choice([*one_sided * 3, Row(amount, value, value + max(slack, 0))])

    def simple_row(self, slack=0):
        a, b = self.times(2)
        if self.rng.random() < 0.25:
            return self.limit(self.decision())
        return self.limit(self.choice([a, a - b, a - b]), slack)

    def tree(self, depth):
        def condition():
            is_nested = depth > 1 and self.rng.random() < 0.5
            return self.tree(depth - 1) if is_nested else self.simple_row(self.number(-3, 0))

        sizes = [self.choice([1, 1, 2]) for _ in range(self.choice([2, 2, 3]))]
        return Either([[condition() for _ in range(n)] for n in sizes], self.rng.random() < 0.6)

    def lags(self):
        return rule(*(self.simple_row(self.number(0, 1)) for _ in range(self.number(1, 3))))

    def late(self):
        (a, b), far = self.times(2), self.choice([60, 450, 7000])
        soon = Row(a, most=self.number(0, 3))
        late = [Row(a, least=far), Row(a - b, least=far), Either([[soon], [Row(b, far)]], True)]
        return rule(self.choice(late), far=(far,))

    def late_by_a_variable(self):
        (a, b), far = self.times(2), self.choice([60, 450])

        def rows(writer):
            middle = writer.var()
            writer.row(middle >= b(writer.model) + far // 2)
            writer.row(a(writer.model) >= middle + far // 2)

        return Twist(f"{a} is {far} after {b}", rows, Row(a - b, far).holds, far=(far,))

    def late_by_a_factor(self):
        a, b = (
            shared(name, task) for name, task in zip(("start", "end"), self.pair(), strict=True)
        )
        factor = self.choice([3, 40])
        return rule(Row(a - factor * b, least=0), far=(factor, 2 * factor, 3 * factor))

    def late_prize(self):
        """There are early schedules, but the best is far later, which the rows half hide."""
        (a, b), far = self.times(2), self.choice([500, 20_000, 1_000_000])
        amount = self.choice([a, a, a - b, a + b, shared("terms", "makespan")])
        way, worth = self.choice(["flag", "steps", "factor", "negative", "branch"]), 50 * far
        domain = pyo.NonNegativeIntegers if way == "steps" else pyo.Reals

        def rows(writer):
            if way == "branch":
                return -worth * writer.either([[Row(amount, far)], [Row(a, -99)]], True)[0]
            value, won = amount(writer.model), writer.var(domain=pyo.Binary)
            if way == "flag":
                writer.row(value >= far * won)
            else:
                middle, sign = writer.var(domain=domain), -1 if way == "negative" else 1
                writer.row(sign * middle >= 25 * won)
                writer.row(value >= sign * (far // 25) * middle)
            return -worth * won

        def cost(table):
            return -worth * Row(amount, far).holds(table)

        keeps = Row(amount, None if way == "branch" else 0, math.inf).holds
        return Twist(f"{worth} for {amount} >= {far} by a {way}", rows, keeps, cost, far=(far,))

    def deep_prize(self):
        """A variable without limits is best far below 0, although all times are early."""
        time, decision, depth = self.time(), self.decision(), self.choice([900, 10**6])
        domain = self.choice([pyo.Reals, pyo.Integers])

        def rows(writer):
            level, model = writer.var(domain=domain), writer.model
            writer.row(level >= time(model) - depth * decision(model))
            return level

        def cost(table):
            level = time(table) - depth * decision(table)
            return level if domain is pyo.Reals else np.ceil(level - NOISE)

        return Twist(f"{time} - {depth} {decision} in {domain}", rows, cost=cost)

    def target(self):
        far = self.choice([0, 0, 60, 450])
        time, rates = self.time(), (self.number(1, 9), self.number(0, 3))
        return distance(time, far or self.number(4, 10), *rates, far=(far,) if far else ())

    def reward(self):
        (a, b), far = self.times(2), self.choice([0, 0, 60, 450])
        amount, domain = self.choice([a, a - b]), self.choice([pyo.Reals, pyo.Integers])
        most, rate = far or self.number(3, 9), self.choice([0.5, 2, 9, 20])
        return prize(amount, most, rate, domain, far=(far,) if far else ())

    def rebate(self):
        amount = self.number(-9, 9) * self.decision() + self.number(-9, -1) * self.decision()
        return price(amount, self.choice([0, -3, -100, 2.5]))

    def holding(self):
        a, b = self.times(2)
        return self.choice([price(self.choice([0.25, 1, 3]) * a), distance(a - b, 0, 2, 2)])

    def impossible(self):
        (a, b), gap = self.times(2), self.number(1, 3)
        one_way, other_way = Row(a - b, least=gap), Row(b - a, least=0)
        hidden = Either([[other_way], [Row(a, most=-9)]], self.rng.random() < 0.5)
        in_a_hurry = [Row(shared("done", job), most=self.number(1, 4)) for job in self.shop.own]
        return rule(*self.choice([[one_way, other_way], [one_way, hidden], in_a_hurry]))

    def fraction(self):
        (a, b), part = self.times(2), self.choice([1 / 2, 1 / 3, 2 / 3, 0.1, math.sqrt(2) - 1])
        amount = self.choice([a, a - b])
        value, hints = self.seen(amount) - 1 + part, {"fractions": (part, 1 - part)}
        options = rule(Row(amount, value), **hints), distance(amount, value, 9, 2, **hints)
        return self.choice(options)

    def factors(self):
        """All constants are whole, but the optimum need not be."""
        (a, b, c), parts = self.times(3), self.choice([2, 3])
        amounts = {2: [a + b, 2 * a, a + b - 2 * c, a + b - c], 3: [3 * a, a + b + c, 2 * a + b]}
        amount = self.choice(amounts[parts])
        value = self.seen(amount) - 1
        row = self.choice([Row(amount, value), Row(amount, value, value)])
        return rule(row, fractions=tuple(k / parts for k in range(1, parts)))

    def balance(self):
        """Its rows are differences of two times, and a variable that two of them share."""
        (a, b, c), gap = self.times(3), self.number(0, 3)

        def rows(writer):
            worst, model = writer.var(), writer.model
            writer.row(worst >= a(model) - b(model) + gap)
            writer.row(worst >= b(model) - c(model))
            writer.row(worst >= c(model) - a(model) + 1)
            return 20 * worst

        def cost(t):
            return 20 * largest([a(t) - b(t) + gap, b(t) - c(t), c(t) - a(t) + 1])

        return Twist(f"balance {a} {b} {c} {gap}", rows, cost=cost, fractions=(1 / 3, 2 / 3))

    def deviation(self):
        """One variable lies above two lines, which may meet between whole numbers."""
        (a, b), slope = self.times(2), self.choice([1, 1, 2])
        amount = self.choice([a, a - b])
        value, rise = self.seen(amount), self.number(0, 3)

        def lines(source):
            return amount(source) - value, slope * (value - amount(source)) + rise

        def rows(writer):
            miss = writer.var(domain=pyo.NonNegativeReals)
            for line in lines(writer.model):
                writer.row(miss >= line)
            return 20 * miss

        text, fractions = f"{amount} near {value} {slope} {rise}", (1 / 3, 2 / 3)
        fractions = (1 / 2,) if slope == 1 else fractions
        return Twist(text, rows, cost=lambda t: 20 * largest(lines(t)), fractions=fractions)

    def common_date(self):
        """The date is free, and one of the times is always as good as any."""
        times, rate = self.times(3), self.number(1, 3)

        def rows(writer):
            date, miss = writer.var(), writer.var(range(3), range(2), bounds=(0, None))
            for k, time in enumerate(times):
                writer.row(time(writer.model) + miss[k, 0] - miss[k, 1] == date)
            return sum(miss[k, 0] + rate * miss[k, 1] for k in range(3))

        def cost(table):
            at = [time(table) for time in times]
            totals = (sum(np.maximum(date - t, rate * (t - date)) for t in at) for date in at)
            return reduce(np.minimum, totals)

        return Twist(f"common date {times} {rate}", rows, cost=cost)

    def periodic(self):
        time, period, rate = self.time(), self.choice([3, 4, 60]), self.choice([0, 0, 1])
        phase, domain = self.number(0, 2), self.choice([pyo.Integers, pyo.NonNegativeIntegers])

        def rows(writer):
            turns = writer.var(domain=domain)
            writer.row(time(writer.model) == period * turns + phase)
            return rate * turns

        def turns(table):
            return np.rint((time(table) - phase) / period)

        def keeps(table):
            is_allowed = domain is pyo.Integers or turns(table) >= 0
            return is_allowed & (abs(time(table) - period * turns(table) - phase) < NOISE)

        text, far = f"{time} = {period} k + {phase}, {rate} k", (period,) if period > 9 else ()
        return Twist(text, rows, keeps, lambda table: rate * turns(table), far=far)

    def disjunction(self):
        return rule(self.tree(1))

    def nested(self):
        return rule(self.tree(2))

    def priced_branches(self):
        """Only an inclusive disjunction may collect the prizes of several branches."""
        either = self.tree(self.choice([1, 1, 2]))
        prices = [self.number(-6, 4) for _ in either.branches]

        def rows(writer):
            return sum(p * chosen for p, chosen in zip(prices, either.write(writer), strict=True))

        def cost(table):
            held = [all_hold(branch, table) for branch in either.branches]
            each = [np.where(holds, p, math.inf) for holds, p in zip(held, prices, strict=True)]
            cheapest = reduce(np.minimum, each)
            prizes = sum(np.minimum(one, 0) for one in each)
            return cheapest if either.xor else np.where(cheapest < 0, prizes, cheapest)

        return Twist(f"{either} at {prices}", rows, either.holds, cost)

    def cart(self):
        """Each trip takes the cart from the start of a task on, at most `patience` later."""
        tasks = self.rng.sample(self.shop.tasks, min(len(self.shop.tasks), 3))
        trip, patience = self.number(2, 5), self.number(0, 2)

        def rows(writer):
            leaves, start = writer.var(range(len(tasks))), writer.model.start
            for k, task in enumerate(tasks):
                writer.row((0, leaves[k] - start[task], patience))
            writer.add(
                Disjunction(
                    list(combinations(leaves, 2)),
                    rule=lambda _, i, j: [
                        [leaves[i] + trip <= leaves[j]],
                        [leaves[j] + trip <= leaves[i]],
                    ],
                )
            )

        def in_order(table, order):
            free, is_kept = -math.inf, True
            for task in order:
                leaves = np.maximum(free, table.start[task])
                free, is_kept = (
                    leaves + trip,
                    is_kept & (leaves <= table.start[task] + patience + NOISE),
                )
            return is_kept

        def keeps(table):
            return largest(in_order(table, order) for order in permutations(tasks))

        return Twist(f"cart {tasks} {trip} {patience}", rows, keeps)

    def decisions(self):
        amount = self.decision() + self.choice([-1, 1, 2]) * self.decision()
        timed = self.time() + self.choice([-4, 4]) * self.decision()
        return rule(self.limit(self.choice([amount, timed])), self.limit(self.decision()))

    def pressed(self, amount, direction):
        """A twist that gains if the model's value of the amount strays that way from the truth."""
        value = self.seen(amount)
        if direction == "up":
            return self.choice([rule(Row(amount, least=value)), prize(amount, value + 1, 7)])
        return self.choice([rule(Row(amount, most=value)), price(7 * amount)])

    def term(self):
        amount = shared("terms", self.choice(self.shop.term_names))
        return self.pressed(amount, self.choice(["up", "down"]))

    def _lasting(self, text, model_length, table_length, lengths, **hints):
        """Restates each task's length. Both functions take a task and its run's plain length."""
        shop = self.shop

        def mates(source, task):
            """Each task of the stage, with 1 if it is in the run."""
            here = (other for other in shop.tasks if shop.stage[other] == shop.stage[task])
            return {other: 1 if other == task else source.same_run(task, other) for other in here}

        def rows(writer):
            model = writer.model
            for task in shop.tasks:
                lasts = model.end[task] - model.start[task]
                writer.row(lasts == model_length(model, task, mates(model, task)))

        def keeps(table):
            misses = (
                table.end[task] - table.start[task] - table_length(table, task, mates(table, task))
                for task in shop.tasks
            )
            return largest(map(abs, misses)) < NOISE

        return Twist(text, rows, keeps, waives=("length",), lengths=lengths, **hints)

    def learning(self):
        """From the third run of a machine on, the length may be 0."""
        first, gain = self.choice([(2, 1), (3, 1), (2, 0.5), (1, -2)])

        def length(source, task, _):
            return first - gain * (source.position(task) - 1)

        def lengths(run, _):
            length = first - gain * (run.position - 1)
            return [length if length >= 0 else math.nan]

        return self._lasting(f"learning {first} {gain}", length, length, lengths)

    def by_load(self):
        time, fixed = {task: self.number(0, 2) for task in self.shop.tasks}, self.number(0, 1)

        def length(_, task, mates):
            return fixed + sum(time[other] * is_in for other, is_in in mates.items())

        def lengths(run, _):
            return [fixed + sum(time[task] for task in run.tasks)]

        return self._lasting(f"by load {time} {fixed}", length, length, lengths)

    def by_start(self):
        rate = self.choice([0.5, 1, 3])

        def length(source, task, _):
            return 1 + rate * source.start[task]

        return self._lasting(f"by start {rate}", length, length, lambda _, at: [1 + rate * at])

    def compressible(self):
        """A run lasts from 0 to its longest time, and each unit that a task loses has a price."""
        time = {task: self.shop.step[task]["time"] for task in self.shop.tasks}
        rate = {task: self.choice([0.5, 2, 9]) for task in time}

        def rows(writer):
            lost, model = writer.var(list(time), domain=pyo.NonNegativeReals), writer.model
            for task in time:
                writer.row(model.end[task] - model.start[task] + lost[task] >= time[task])
            return sum(rate[task] * lost[task] for task in time)

        def cost(table):
            lost = {task: time[task] - table.end[task] + table.start[task] for task in time}
            return sum(rate[task] * np.maximum(lost[task], 0) for task in time)

        def lengths(run, _):
            return sorted({0, *(time[task] for task in run.tasks)})

        return Twist(f"compressible {rate}", rows, cost=cost, waives=("length",), lengths=lengths)

    def overload(self):
        """An oven takes any load, but each pair in a run has a price, and one may be forbidden."""
        shop, rate = self.shop, self.choice([0, 0.5, 2])
        pairs = [(a, b) for a, b in combinations(shop.tasks, 2) if shop.stage[a] == shop.stage[b]]
        sharing = Sum((rate, "same_run", pair) for pair in pairs)
        apart = [Row(shared("same_run", p), most=0) for p in pairs if self.rng.random() < 0.2]

        def rows(writer):
            rule(*apart).rows(writer)
            return sharing(writer.model)

        text = f"overload {rate} {apart}"
        return Twist(text, rows, rule(*apart).keeps, sharing, waives=("capacity",))


DELAYS = ["target", "reward", "periodic", "common_date"]
DISJUNCTIONS = ["disjunction", "nested", "priced_branches", "cart"]
OTHERS = ["lags", "rebate", "holding", "impossible", "decisions", "term"]
ON_THE_GRID = [*DELAYS, *DISJUNCTIONS, *OTHERS]
LATE = ["late", "late_by_a_variable", "late_by_a_factor", "late_prize", "deep_prize"]
OFF_THE_GRID = ["fraction", "factors", "balance", "deviation"]
LENGTHS = ["learning", "by_load", "by_start", "compressible"]
KINDS = [*ON_THE_GRID, *LATE, *OFF_THE_GRID, *LENGTHS, "overload"]
