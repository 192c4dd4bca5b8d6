"""Whatever derives one shop from another keeps its variant, or refuses."""

import pytest

import batchshop as bs
from batchshop.presentation.summary import chart_of
from tests.data.twists import Bonus, Halved, OnlyBonus, Rest, as_booked
from tests.twisted_line import LINE

QUICKLY = {"method": "cp-sat", "workers": 1}


def test_replanning_keeps_the_rule_that_the_old_plan_broke():
    result = bs.replan(Rest(3).of(LINE), as_booked(LINE), now=1, move_cost=0, **QUICKLY)
    assert (result.status, result.objective) == ("optimal", 11)
    assert bs.check(Rest(3).of(LINE), result.schedule) == []


def test_an_old_plan_that_is_still_the_best_stays_with_its_cost_and_values():
    shop = Bonus().of(LINE)
    plan = as_booked(LINE)
    result = bs.replan(shop, plan, now=0, **QUICKLY)
    assert (result.objective, result.cost, set(result.schedule)) == (8 - 10, -10, set(plan))
    assert result.values["earns"]["A", 1] == 1


def test_pins_are_not_released_for_lengths_that_are_waived():
    shop = Halved().of(LINE)
    plan = bs.solve(shop, **QUICKLY).schedule
    result = bs.replan(shop, plan, now=0.5, freeze=9, **QUICKLY)
    assert (result.objective, len(result.instance.pinned)) == (4, 3)


def test_a_price_for_moves_is_refused_where_it_could_not_count():
    shop, plan = OnlyBonus().of(LINE), as_booked(LINE)
    with pytest.raises(bs.InputError, match="move_cost: cannot count"):
        bs.replan(shop, plan, now=0, move_cost=1)
    assert "moving is free" in bs.replan(shop, plan, now=0, **QUICKLY).instance.notes[-1]


def test_what_if_solves_each_shop_under_its_own_variant():
    shops = {"plain": LINE, "rest": Rest(3).of(LINE), "bonus": Bonus().of(LINE)}
    shops["only"] = OnlyBonus().of(LINE)
    poor = bs.schedule_from_order(LINE, ["B", "A"])  # under Bonus it is at 0, which proves nothing
    results = bs.what_if(shops, workers=1, plan=poor)
    assert [(each.objective, each.cost) for each in results.values()] == [
        (8, None),
        (11, 0),
        (-2, -10),
        (-10, -10),
    ]
    verdicts = [each["proven"] for each in results.to_dict()["shops"]]
    assert verdicts == [None, "worse", "better", None]
    assert "Rest(least=3)" in str(results)
    assert results.plot().get_xlim()[0] < -10


def test_explain_does_not_say_that_nothing_forces_a_wait():
    shop = Rest(3).of(LINE)
    explanation = bs.explain(shop, as_booked(shop), "A")
    assert explanation.spans[1].message.endswith("holds up its run on Weld, but Rest may")
    assert explanation.largest_cause.startswith("the variant, or nothing")
    assert (explanation.alone, explanation.alone_is_exact) == (6, False)


def test_explain_takes_no_bound_from_lengths_that_are_waived():
    shop = Halved().of(LINE)
    explanation = bs.explain(shop, bs.solve(shop, **QUICKLY).schedule, "A")
    assert explanation.alone <= 3
    assert "not known, as a variant waives" in str(explanation)


def test_what_knows_only_the_plain_shop_refuses_a_variant():
    for use, problem in (
        (bs.preemptive_gbds, "families"),
        (bs.invalid_paper_bound, "parallel-batch"),
        (bs.General.of, "limited-wait"),
    ):
        with pytest.raises(bs.InputError, match=r"variant Rest\(least=2\)"):
            use(Rest().of(bs.example(problem)))


def test_tuning_refuses_a_negative_objective():
    with pytest.raises(bs.InputError, match="reached -2, and an S/N ratio needs"):
        bs.taguchi(Bonus().of(LINE), lambda shop, n: as_booked(LINE), {"n": [1, 2, 3, 4]})


def test_a_papers_shop_can_be_compared_with_itself_under_a_variant():
    shop = bs.generate("families", jobs=2)
    results = bs.what_if({"plain": shop, "rest": Rest(50).of(shop)}, workers=1)
    assert results.to_dict()["shops"][1]["proven"] == "worse"


def test_an_overloaded_oven_is_drawn_within_its_lane():
    class Roomy(bs.Variant):
        waives = ("capacity",)

        def constrain(self, model, instance):
            pass

    plain = bs.generate("limited-wait", jobs=3, capacity=2).model_copy(update={"max_wait": None})
    for shop in map(Roomy().of, (plain, bs.General.of(plain))):
        result = bs.evaluate(shop, bs.schedule_from_batches(shop, [shop.jobs]))
        assert max(bar.high for bar in chart_of(result).bars) <= 1
