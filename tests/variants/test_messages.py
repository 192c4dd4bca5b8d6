"""What a user is told: their own line, and the name of a row that is refused or broken."""

import re
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import batchshop as bs

SHOP = bs.LimitedWait(capacity=2, batch_time=3, jobs=[{"id": i, "time": 2} for i in "AB"])
PLAN = bs.Schedule.from_rows(
    {"job": job, "stage": stage, "machine": 1, "batch": batch, "start": start, "end": end}
    for job, stage, batch, start, end in [
        ("A", 1, "1", 0, 3),
        ("B", 1, "1", 0, 3),
        ("A", 2, None, 3, 5),
        ("B", 2, None, 5, 7),
    ]
)

ENTRANCES = {
    "auto": lambda shop: bs.solve(shop, workers=2),
    "milp": lambda shop: bs.solve(shop, "milp"),
    "cp-sat": lambda shop: bs.solve(shop, "cp-sat"),
    "check": lambda shop: bs.check(shop, PLAN),
    "evaluate": lambda shop: bs.evaluate(shop, PLAN),
    "order": lambda shop: bs.schedule_from_order(shop, ["A", "B"]),
    "compare": lambda shop: bs.compare(shop, methods=[]),
}
every_entrance = pytest.mark.parametrize("enter", ENTRANCES.values(), ids=ENTRANCES)


class Stated(bs.Variant):
    """Adds the components that a function of the model gives by name."""

    def __init__(self, components, cost=lambda model: None):
        self.components, self.added_cost = components, cost

    def constrain(self, model, instance):
        model.own, model.flag = pyo.Var([1, 2], bounds=(0, 9)), pyo.BooleanVar()
        for name, component in self.components(model).items():
            model.add_component(name, component)
        return self.added_cost(model)


class Slips(bs.Variant):
    def __init__(self, where):
        self.where = where

    def constrain(self, model, instance):
        @model.Constraint(model.jobs)
        def soon(m, job):
            return m.start[job, 3 if self.where == "rule" else 2] <= 50

        return 1 / (self.where != "constrain")

    def violations(self, instance, schedule):
        yield from range(1 // (self.where != "violations") - 1)

    def cost(self, instance, schedule):
        return 1 / (self.where != "cost")


def assert_shows_its_line(error, where):
    (line,) = (text.strip() for text in str(error).splitlines() if f'"{where}"' in text)
    source = [text.strip() for text in Path(__file__).read_text().splitlines()]
    assert f"test_messages.py, line {source.index(line) + 1}" in str(error)


@every_entrance
@pytest.mark.parametrize("where", ["constrain", "rule", "violations"])
def test_an_error_in_the_users_code_shows_their_line(enter, where, capfd):
    with pytest.raises(bs.InputError, match=r"Slips\.") as caught:
        enter(Slips(where).of(SHOP))
    assert_shows_its_line(caught.value, where)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("entrance", ["auto", "cp-sat", "evaluate"])
def test_an_error_in_the_users_cost_shows_their_line(entrance):
    with pytest.raises(bs.InputError, match=r"Slips\.cost: ZeroDivisionError") as caught:
        ENTRANCES[entrance](Slips("cost").of(SHOP))
    assert_shows_its_line(caught.value, "cost")


UNTRANSLATABLE = {
    "product": lambda m: pyo.Constraint(expr=m.own[1] * m.start["A", 1] <= 4),
    "power": lambda m: pyo.Constraint(m.jobs, rule=lambda m, j: m.position((j, 1)) ** 0.5 <= 4),
    "absolute": lambda m: pyo.Constraint(expr=abs(m.done["A"] - 9) <= 4),
    "in_a_branch": lambda m: Disjunction(expr=[[m.own[1] ** 2 <= 4], [m.own[2] >= 1]]),
    "only_one": lambda m: pyo.SOSConstraint(var=m.own, sos=1),
    "logical": lambda m: pyo.LogicalConstraint(expr=~m.flag),
    "goal": lambda m: pyo.Objective(expr=m.done["A"]),
    "endless": lambda m: pyo.Constraint(expr=float("nan") * m.done["A"] <= 4),
}


@pytest.mark.parametrize("entrance", ["auto", "milp", "cp-sat", "check"])
@pytest.mark.parametrize("name", UNTRANSLATABLE)
def test_what_cannot_be_translated_is_refused_by_its_name(name, entrance):
    variant = Stated(lambda model: {name: UNTRANSLATABLE[name](model)})
    with pytest.raises(bs.InputError, match=name):
        ENTRANCES[entrance](variant.of(SHOP))


@pytest.mark.parametrize(
    "cost", [lambda m: m.done["A"] ** 2, lambda m: m.done["A"] <= 4, lambda m: m, lambda m: "4"]
)
def test_a_cost_that_is_not_linear_is_refused(cost):
    with pytest.raises(bs.InputError, match=r"Stated: .*linear"):
        bs.solve(Stated(lambda model: {}, cost).of(SHOP))


BROKEN = {
    "soon[B]": lambda m: {"soon": pyo.Constraint(m.jobs, rule=lambda m, j: m.done[j] <= 5)},
    "apart": lambda m: {"apart": pyo.Constraint(expr=m.same_run(("A", 1), ("B", 1)) == 0)},
    "pause": lambda m: {"pause": Disjunction(expr=[[m.done["B"] <= 6], [m.done["B"] >= 8]])},
    "cools[A]": lambda m: {
        "harmless": pyo.Constraint(expr=m.own[2] >= m.done["A"]),
        "cools": pyo.Constraint(m.jobs, rule=lambda m, j: m.end[j, 1] + m.own[1] <= m.start[j, 2]),
        "takes": pyo.Constraint(expr=m.own[1] >= 1),
    },
}


@pytest.mark.parametrize("row", BROKEN)
def test_a_violation_names_its_row_and_no_row_that_holds(row):
    shop = Stated(BROKEN[row]).of(SHOP)
    said = " ".join(map(str, bs.check(shop, PLAN)))
    assert row in said
    assert not any(each in said for each in ("soon[A]", "cools[B]", "harmless"))
    with pytest.raises(bs.InputError, match=re.escape(row)):
        bs.evaluate(shop, PLAN)
    with pytest.raises(bs.InputError, match=re.escape(row)):
        bs.solve(shop, start=PLAN)
