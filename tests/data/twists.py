"""Variants whose optima are easy to work out, for the tests of files, commands and planning."""

import pyomo.environ as pyo

import batchshop as bs


class Rest(bs.Variant):
    """Each job rests between its two steps."""

    def __init__(self, least=2):
        self.least = least

    def constrain(self, model, instance):
        model.rested = pyo.Constraint(
            model.jobs, rule=lambda m, j: m.start[j, 2] >= m.end[j, 1] + self.least
        )


class Bonus(bs.Variant):
    """Each step earns a bonus if it ends by a certain time."""

    def __init__(self, amount=10, by=5):
        self.amount, self.by = amount, by

    def constrain(self, model, instance):
        model.earns = pyo.Var(model.tasks, domain=pyo.Binary)
        model.in_time = pyo.Constraint(
            model.tasks, rule=lambda m, j, k: m.end[j, k] <= self.by + 100 * (1 - m.earns[j, k])
        )
        return -self.amount * sum(model.earns.values())


class OnlyBonus(Bonus):
    keeps_objective = False


class Halved(bs.Variant):
    """Every step takes half its time."""

    waives = ("length",)

    def constrain(self, model, instance):
        model.half = pyo.ConstraintList()
        for job in instance.jobs:
            for k, step in enumerate(job.steps, 1):
                model.half.add(model.end[job.id, k] == model.start[job.id, k] + step.time / 2)


def as_booked(instance):
    return bs.schedule_from_order(instance, instance.jobs)


def forgetful(instance):
    return as_booked(instance.without_variants())
