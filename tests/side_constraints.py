"""Tiny shops with random side constraints, and their optima by exhaustive search.

All numbers are whole ticks, so the search is exact. Every side constraint only pushes events later
or forbids them, so the earliest timing of each set of decisions is its best.
"""

import math
import random
from dataclasses import dataclass
from fractions import Fraction

import pyomo.environ as pyo

import batchshop as bs
from tests.side_shops import SHOPS, Shop, Side

KINDS = ("release", "deadline", "lag", "window", "either", "multiple", "share")
_SWEEPS = 60  # pushes that outlast so many go round in a circle


@dataclass
class Case:
    shop: Shop
    tick: Fraction
    sides: list
    fixed: dict
    exclusions: list  # choices, each 0 or 1, of which not all may be made

    def __post_init__(self):
        valued = ((self._value(each), each) for each in self.shop.decisions)
        ranked = sorted(valued, key=lambda pair: pair[0])
        self._ranked = [each for value, each in ranked if value < math.inf]

    def optimum(self):
        return min(map(self._value, self.allowed()[:1]), default=math.inf) * float(self.tick)

    def allowed(self):
        """The decisions that keep every constraint, from the best on."""
        return [
            each
            for each in self._ranked
            if all(each.choices.get(key, 0) == value for key, value in self.fixed.items())
            and not any(all(key in each.choices for key in keys) for keys in self.exclusions)
        ]

    def _value(self, decisions):
        at = {event: 0 for lag in decisions.lags for event in lag[:2]}
        for _ in range(_SWEEPS):
            before = dict(at)
            for earlier, later, least in decisions.lags:
                at[later] = max(at[later], at[earlier] + least)
            for side in (*self.sides, *decisions.sides):
                at[side.event] = side.pushed(at)
                if at[side.event] == math.inf:
                    return math.inf
            if at == before:
                return decisions.value(at)
        return math.inf

    def extend(self, model):
        is_sat = hasattr(model, "proto")
        if not is_sat:
            model.added = pyo.ConstraintList()
        add = model.add if is_sat else model.added.add
        for key, value in self.fixed.items():
            add(_variable(model, key) == value)
        for keys in self.exclusions:
            add(sum(_variable(model, key) for key in keys) <= len(keys) - 1)
        for number, side in enumerate(self.sides):
            (self._extend_sat if is_sat else self._extend_milp)(model, side, f"helper{number}")
        return model

    def _extend_milp(self, model, side, name):
        time, other = _variable(model, side.event), _variable(model, side.other)
        low, high, add = float(side.low * self.tick), float(side.high * self.tick), model.added.add
        domains = {"window": pyo.NonNegativeIntegers, "either": pyo.Binary}
        model.add_component(name, helper := pyo.Var(domain=domains.get(side.kind, pyo.Reals)))
        if side.kind == "window":
            add((0, time - high * helper, low))
        elif side.kind == "either":
            model.add_component(f"{name}_on", after := pyo.Var(domain=pyo.NonNegativeIntegers))
            add(time >= high * helper)
            add(time <= low + high * after)
            add(after <= 10_000 * helper)
        elif side.kind == "share":
            helper.bounds = 0, 1
            add(4 * helper >= 1)
            add(time >= 4 * high * helper)
        elif side.kind == "release" and side.high % 2:
            time.setlb(max(time.lb, high))
        else:
            add(_plain(side, time, other, low, high))

    def _extend_sat(self, model, side, name):
        time, other = _variable(model, side.event), _variable(model, side.other)
        low, high = (round(float(ticks * self.tick) * model.scale) for ticks in side[-2:])
        if side.kind == "window":
            rest = model.new_int_var(0, low, name)
            if side.low % 2:
                model.add_modulo_equality(rest, time, high)
            else:
                model.add(time == rest + high * model.new_int_var(0, 100_000, name))
        elif side.kind == "either":
            late = model.new_bool_var(name)
            model.add(time >= high).only_enforce_if(late)
            model.add(time <= low).only_enforce_if(~late)
        else:
            model.add(_plain(side, time, other, low, high))


def _plain(side, time, other, low, high):
    if side.kind == "lag":
        return time >= other + low
    if side.kind == "multiple":
        return time >= side.low * other
    return time <= high if side.kind == "deadline" else time >= high


def _variable(model, key):
    name, *index = key
    if name in ("chosen", "placed"):
        index[0] = next(k for k, jobs in model.members.items() if tuple(jobs) == index[0])
    return getattr(model, name)[index[0] if len(index) == 1 else tuple(index)]


def _has(model, key):
    try:
        _variable(model, key)
    except (AttributeError, KeyError):
        return False
    return True


def random_case(problem, method, seed):
    """A case, and the model with its constraints added."""
    rng = random.Random(f"{problem} {method} {seed}")
    decimals = rng.choice([0, 0, 1, 2, 5, 9])
    tick, drawn = Fraction(10) ** (rng.randint(-5, 7) - decimals), []

    def time():
        return rng.randint(10**decimals, 9 * 10**decimals)

    def real(ticks):
        drawn.append(ticks)
        return float(ticks * tick)

    shop = SHOPS[problem](rng, method, time, real)
    step = math.gcd(*drawn)  # a CP-SAT model counts no finer than its data

    def span(most):
        return step * rng.randint(1, max(most * 10**decimals // step, 1))

    sides, period = [], span(60) + span(rng.choice([10, 1500]))
    for kind in rng.choices(KINDS, k=rng.choice([0, 1, 1, 2, 3])):
        event, other = rng.sample(shop.events, 2)
        low, high = span(rng.choice([20, 20, 900])), span(rng.choice([40, 40, 900]))
        if kind == "window":
            low, high = min(span(30), period - step), period
        elif kind == "either":
            low = span(25)
            high += low
        elif kind == "multiple":
            low = rng.choice([2, 3, 40])
        elif kind == "lag" and rng.random() < 0.3:
            low = -low
        sides.append(Side(kind, event, other, low, high))
    model = bs.build(shop.instance, method)

    def choices(decisions):
        return [key for key in decisions.choices if _has(model, key)]

    case = Case(shop, tick, sides, dict(shop.fixed), [])
    if possible := case.allowed():
        some = rng.choice(possible)
        keys = rng.sample(choices(some), rng.choice([0, 0, 1, 2]))
        case.fixed |= {key: some.choices[key] for key in keys}
    # Forbidding the best choices, again and again, drives it to those that a reduction would lack.
    for _ in range(rng.choice([0, 1, 3, 6] if sides else [2, 4, 8])):
        best = next(iter(case.allowed()), None)
        if best and (flags := [key for key in choices(best) if key[0] != "share"]):
            case.exclusions.append(rng.sample(flags, min(rng.randint(1, 2), len(flags))))
            if not case.allowed() and rng.random() < 0.9:
                case.exclusions.pop()
    return case, case.extend(model)
