from dataclasses import replace

import pyomo.environ as pyo
import pytest

from batchshop.validation import audit
from batchshop.validation.compare import Comparison, Entry
from tests.plans import no_plan, plan


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, "Big is closed"),
        ({"status": "unknown", "conflict": (), "lower_bound": 3}, "any has 3 or more"),
        ({"status": "unknown", "conflict": (), "bounds": {}}, "no schedule was found in time"),
    ],
)
def test_a_comparison_reads_well_with_no_schedule(changes, said):
    text = str(Comparison((Entry("rule", 0.1, error="none"),), replace(no_plan(), **changes), {}))
    assert said in text
    assert "own gap" not in text


def test_a_comparison_with_an_optimum_of_0_shows_absolute_gaps():
    best = replace(plan(), status="optimal", objective=0.0, lower_bound=0.0, bounds={"routes": 0.0})
    text = str(Comparison((Entry("rule", 0.1, 5.0),), best, {}))
    assert " ".join(text.splitlines()[-1].split()) == "rule 5 0.10 5 (absolute) 5 (absolute)"


@pytest.mark.parametrize(
    ("value", "bound", "gaps"),
    [
        (110, 80, "37.50% 10.00% to 37.50%"),
        (110, 20, "wide 10.00% or more"),
        (350, 80, "wide at least 3.5 times as much"),
    ],
)
def test_a_comparison_gives_no_percentage_past_100(value, bound, gaps):
    best = replace(plan(), status="feasible", objective=100, lower_bound=bound, bounds={"b": bound})
    text = str(Comparison((Entry("rule", 0.1, value),), best, {}))
    assert " ".join(text.splitlines()[-1].split()[3:]) == gaps


def test_an_audit_shows_a_general_schedule_by_its_names():
    result = plan()
    text = str(audit.Audit("too loose", 1, result.instance, 4.0, 5.0, result.schedule))
    assert "Furnace: Big  Mon 2026-03-02 06:00" in text


def test_an_audit_does_not_blame_a_model_for_a_shop_with_no_schedule(monkeypatch):
    def infeasible(_):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(0, 1))
        model.beyond = pyo.Constraint(expr=model.x >= 2)
        model.objective = pyo.Objective(expr=model.x)
        return model

    monkeypatch.setattr(audit.judging, "quickly_solved", lambda *_, **__: no_plan())
    assert audit.audit("general", infeasible, instances=1).passed
