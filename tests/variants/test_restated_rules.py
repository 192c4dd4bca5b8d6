"""Any general shop, with a rule waived and stated anew, against the plain shop's oracle."""

from itertools import count, islice

import pyomo.environ as pyo
import pytest

import batchshop as bs
from tests.cases import SCALE, at_most, near
from tests.general_cases import random_general
from tests.general_oracles import optimum
from tests.rules_cases import random_rules


class Nothing(bs.Variant):
    def constrain(self, model, instance):
        pass


class Halved(bs.Variant):
    """A run lasts half as long as the shop says."""

    waives = ("length",)

    def constrain(self, model, instance):
        past = {(row.job, row.step) for row in instance.history}

        @model.Constraint([task for task in model.tasks if task not in past])
        def lasts(m, *task):
            return m.end[task] - m.start[task] == m.normal_length(task) / 2


class Loaded(bs.Variant):
    """An oven has the capacity that its data gives it."""

    waives = ("capacity",)

    def constrain(self, model, instance):
        past = {(row.job, row.step) for row in instance.history}
        ovens = {stage.id: stage.equipped() for stage in instance.stages if stage.kind == "oven"}
        model.fits = pyo.ConstraintList()
        for task in model.tasks:
            if model.stage[task] in ovens and task not in past:
                room = (m.data["holds"] * model.on[*task, m.id] for m in ovens[model.stage[task]])
                model.fits.add(model.load(task) <= sum(room))


def with_nothing(plain):
    return Nothing().of(plain)


def doubled_and_halved(plain):
    """Its oven time, and what its runs cost, are those of the plain shop again."""
    document = plain.to_dict()
    for step in (step for job in document["jobs"] for step in job["steps"]):
        for key in step.keys() & {"time", "lot_time"}:
            by_machine = isinstance(step[key], dict)
            step[key] = {m: 2 * t for m, t in step[key].items()} if by_machine else 2 * step[key]
    return Halved().of(bs.General(**document))


def with_capacities_as_data(plain):
    """What is left of each capacity holds one piece at a time."""
    document = plain.to_dict()
    largest = max(job.size for job in plain.jobs)
    for stage, given in zip(document["stages"], plain.stages, strict=True):
        if given.kind == "oven":
            stage["machines"] = [
                oven.model_dump(mode="json", exclude_none=True)
                | {"capacity": max(largest, oven.min_load), "data": {"holds": oven.capacity}}
                for oven in given.equipped()
            ]
    return Loaded().of(bs.General(**document))


RESTATEMENTS = [with_nothing, doubled_and_halved, with_capacities_as_data]


def is_restatable(plain, restate):
    """Not with pauses, nor with a `max_time` below a doubled time, nor with no oven to load."""
    if restate is doubled_and_halved:
        pauses = any(each.pauses for stage in plain.stages for each in stage.equipped())
        return not pauses and not any(s.max_time for job in plain.jobs for s in job.steps)
    return restate is with_nothing or any(stage.kind == "oven" for stage in plain.stages)


@pytest.mark.slow
@pytest.mark.parametrize(("draw", "method"), [(random_general, "milp"), (random_rules, "cp-sat")])
def test_a_restated_shop_has_the_plain_optimum(draw, method):
    proven = []
    for restate in RESTATEMENTS:
        drawn = (plain for plain in map(draw, count()) if is_restatable(plain, restate))
        for plain in islice(drawn, 3 * SCALE):
            result, best = bs.solve(restate(plain), method, workers=1), optimum(plain)
            assert result.objective == (None if best is None else near(best)), plain.name
            assert best is None or at_most(result.lower_bound, best + 1e-6), plain.name
            proven.append(result.status in ("optimal", "infeasible"))
    assert sum(proven) >= 0.75 * len(proven)
