"""A saved instance or result names its variants, and is never taken for the plain shop's."""

import json
import math
import sys
from dataclasses import replace

import openpyxl
import pytest

import batchshop as bs
from tests.cases import every_problem
from tests.data.twists import Bonus, Rest
from tests.files.helpers import quietly, workbook
from tests.twisted_line import LINE

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture(scope="module")
def result():
    shop = Bonus().of(Rest(1).of(LINE))
    return bs.evaluate(shop, bs.schedule_from_order(Rest(1).of(LINE), ["A", "B"]))


@every_problem
@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_a_saved_instance_names_its_variants_and_awaits_their_code(problem, ending):
    shop = Bonus(by=2.5).of(Rest(3).of(bs.example(problem)))
    bs.write(shop, name := f"shop.{ending}")
    opened = bs.read(name)
    assert (opened, opened.notes) == (shop, ())
    assert not any(twist.is_loaded for twist in opened.variants)
    for use in (bs.solve, bs.lower_bounds, lambda shop: bs.check(shop, [])):
        with pytest.raises(bs.InputError, match=r"--variant FILE.py:Rest:least=3"):
            use(opened)
    loaded = bs.read(name, variant=[Rest(3), Bonus(by=2.5)])
    assert loaded == shop
    assert all(twist.is_loaded for twist in loaded.variants)
    with pytest.raises(bs.InputError, match=r"saved with the variant Rest\(least=3\), not"):
        bs.read(name, variant=Rest(4))


def test_a_folder_holds_a_variant_and_one_table_refuses_it(folder):
    shop = Rest().of(LINE)
    bs.write(shop, "shop/")
    assert quietly("shop") == shop
    for instance in (shop, Rest().of(bs.example("families"))):
        with pytest.raises(bs.InputError, match=r"its variant Rest\(least=2\). Save it as .xlsx"):
            bs.write(instance, "shop.csv")
    assert not (folder / "shop.csv").exists()


def test_opening_a_file_imports_nothing_that_it_names(folder, monkeypatch):
    (folder / "Lurking.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(folder)
    (folder / "shop.json").write_text(
        json.dumps(LINE.to_dict() | {"variants": [{"name": "Lurking"}]})
    )
    assert bs.read("shop.json").variants[0].name == "Lurking"
    assert "Lurking" not in sys.modules


def test_a_sheet_of_product_variants_is_still_the_users_own():
    name = workbook(
        jobs=[["job", "time"], ["A", 1]], variants=[["variant", "colour"], ["x", "red"]]
    )
    with pytest.warns(bs.InputNotice, match="ignored the sheet 'variants'"):
        assert bs.read(name).variants is None


def test_damaged_parameters_are_named_by_their_row():
    bs.write(Rest().of(LINE), "shop.xlsx")
    book = openpyxl.load_workbook("shop.xlsx")
    book["variants"]["B2"] = "least=2"
    book.save("shop.xlsx")
    with pytest.raises(bs.InputError, match="sheet variants, row 2: the parameters should be JSON"):
        bs.read("shop.xlsx")


def test_read_takes_only_variants_that_are_made():
    with pytest.raises(bs.InputError, match=r"expected a Variant, such as Cart\(\)"):
        bs.read("example:general", variant=Rest)


@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_a_saved_result_is_judged_only_under_its_variants(result, ending):
    bs.write(result, name := f"plan.{ending}")
    plan = bs.read_schedule(name)
    assert bs.evaluate(result.instance, plan).objective == result.objective == 9 - 10
    uses = (
        bs.check,
        bs.evaluate,
        lambda shop, plan: bs.explain(shop, plan, "A"),
        lambda shop, plan: bs.replan(shop, plan, now=1),
        lambda shop, plan: bs.what_if({"a": shop}, plan=plan),
    )
    for use in uses:
        with pytest.raises(bs.InputError, match=r"lacks it. Give --variant FILE.py:Rest:least=1"):
            use(LINE, plan)
    with pytest.raises(
        bs.InputError, match=r"variant Bonus\(amount=10, by=5\), and the shop lacks"
    ):
        bs.check(Rest(1).of(LINE), plan)
    with pytest.raises(bs.InputError, match=r"Rest\(least=1\), and the shop has Rest\(least=0\)"):
        bs.check(Bonus().of(Rest(0).of(LINE)), plan)
    assert bs.check(LINE, list(plan)) == []


def test_a_results_document_has_its_cost_and_values_and_no_infinity(result):
    document = json.loads(
        json.dumps(replace(result, lower_bound=-math.inf).to_dict(), allow_nan=False)
    )
    assert [each["parameters"] for each in document["variants"]] == [
        {"least": 1},
        {"amount": 10, "by": 5},
    ]
    assert (document["cost"], document["lower_bound"], document["gap"]) == (-10, None, None)
    assert document["values"] == {"earns": {"A": {"1": 1, "2": 0}, "B": {"1": 0, "2": 0}}}
    ragged = {"n": 1.0, "none": {}, "x": {"a": 1, ("a", 2): 2, ("b", 2): 3, "b": 4}}
    assert replace(result, values=ragged).to_dict()["values"] == {
        "n": 1,
        "none": {},
        "x": {"a": {"": 1, "2": 2}, "b": {"": 4, "2": 3}},
    }


def test_all_that_shows_a_result_names_the_variant_and_needs_no_bound(result, folder):
    unbounded = replace(result, lower_bound=-math.inf, bounds={}, status="feasible")
    for ending in ("html", "xlsx"):
        bs.write(unbounded, f"plan.{ending}")
    book = openpyxl.load_workbook("plan.xlsx")
    assert ("earns", "A, 1", 1) in book["values"].values
    summary = "\n".join(str(cell) for row in book["summary"].values for cell in row)
    digest = result.instance.variants[0].digest
    for text in (str(unbounded), (folder / "plan.html").read_text("utf-8"), summary):
        assert f"variant Rest(least=1), source {digest}" in text
        assert "-10 of that" in text
        assert "inf" not in text
