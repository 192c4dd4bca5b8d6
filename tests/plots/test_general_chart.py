from datetime import datetime

import pytest
from matplotlib.figure import Figure
from matplotlib.font_manager import findSystemFonts

import batchshop as bs
from batchshop.plots import fonts
from batchshop.plots.chart import Bar, Calendar, Chart
from batchshop.plots.gantt import picture
from batchshop.plots.ticks import ticks
from batchshop.presentation.summary import chart_of
from batchshop.report.svg import figures
from tests.plans import plan


def crowded(count):
    bars = [Bar("saw", at, at + 1, label=f"J{at}") for at in range(count)]
    return Chart(["saw"], bars, [])


def test_it_shows_setups_closed_hours_fill_and_late_jobs():
    chart = chart_of(plan())

    def spans(style):
        return [(bar.lane, bar.start, bar.end) for bar in chart.bars if bar.style == style]

    assert chart.lanes == ["Furnace: Big", "Furnace: Small", "Grind", "past due"]
    assert spans("setup") == [("Furnace: Big", 8, 8.5)]
    assert spans("closed") == [("Furnace: Big", 5, 8)]
    assert spans("late") == [("Grind", 11.5, 12.5)]
    assert spans("solid")[-1] == ("past due", 10, 12.5)
    layers = [(bar.label, bar.low, bar.high) for bar in chart.bars if bar.label and not bar.start]
    assert layers == [("gears", 0, 0.4), ("=pins", 0.4, 0.8)]


def test_it_is_drawn_with_names_and_dates():
    ax = plan().plot(Figure(figsize=(10, 5)).add_subplot())
    assert ax.get_xticklabels()[0].get_text() == "06:00\nMon 2 Mar"
    assert ax.get_yticklabels()[0].get_text() == "Furnace: Big"
    assert {text.get_text() for text in ax.texts} == {"gears", "=pins", "007"}


def test_late_jobs_that_overlap_get_rows_of_their_own():
    jobs = [{"due": due, "steps": [{"stage": "past due", "time": 2}]} for due in (-5, 1, 5)]
    instance = bs.General(stages=[{"id": "past due"}], jobs=jobs)
    chart = chart_of(bs.evaluate(instance, bs.schedule_from_order(instance, instance.jobs)))
    late = [(bar.start, bar.end, bar.low) for bar in chart.bars if bar.lane == "past due (2)"]
    assert late == [(0, 2, 0), (1, 4, 0.5), (5, 6, 0)]


@pytest.mark.parametrize(
    ("hours", "first"),
    [
        (30, [(5.5, "12:00\nWed 4 Mar"), (11.5, "18:00"), (17.5, "00:00\nThu 5 Mar")]),
        (1000, [(113.5, "Mon 9 Mar\n2026"), (281.5, "Mon 16 Mar"), (449.5, "Mon 23 Mar")]),
        (6e12, [(0, "0"), (1e12, "1e+12"), (2e12, "2e+12")]),
    ],
)
def test_ticks_fall_on_round_hours_or_on_mondays(hours, first):
    calendar = Calendar(datetime(2026, 3, 4, 6, 30), 3600)
    assert ticks(Chart(["a"], [Bar("a", 0, hours)], [], calendar=calendar), 8)[:3] == first


def test_a_crowded_picture_comes_in_strips_with_every_label():
    figure = picture(crowded(300))
    assert len(figure.axes) == 3
    assert len({text.get_text() for ax in figure.axes for text in ax.texts}) == 300


def test_long_names_in_thin_layers_widen_the_picture_and_get_a_close_up():
    names = [f"work order {number}" for number in range(80)]
    layers = [(at // 4, at % 4 / 4, name) for at, name in enumerate(names)]
    bars = [Bar("oven", t, t + 1, label=name, low=low, high=low + 0.25) for t, low, name in layers]
    chart = Chart(["oven"], bars, [])
    assert [text.get_text() for text in picture(chart).axes[0].texts] == names
    assert "Close-up" in "".join(figures(chart))
    assert "Close-up" not in "".join(figures(chart_of(plan())))


def test_what_all_names_begin_with_is_said_once():
    jobs = [{"id": f"WO-26-4{n:02}", "steps": [{"stage": "saw", "time": 1}]} for n in range(20)]
    instance = bs.General(stages=[{"id": "saw"}], jobs=jobs)
    chart = chart_of(bs.evaluate(instance, bs.schedule_from_order(instance, instance.jobs)))
    assert (chart.bars[1].label, chart.keys[-1].label) == ("401", "each name begins with WO-26-")
    assert "job WO-26-401" in chart.bars[1].details


def test_a_crowded_page_has_a_close_up_of_bounded_size():
    assert "".join(figures(crowded(300))).count(">J") == 300
    huge = "".join(figures(crowded(9000)))
    assert "Close-up of the beginning" in huge
    assert 1000 < huge.count(">J") < 3000


def test_a_sign_that_no_font_has_is_named(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    with pytest.warns(bs.InputNotice, match="no installed font has 炉"):
        fonts.families_for(["炉 2"])


@pytest.mark.filterwarnings("error")  # matplotlib warns of each box that it draws
def test_japanese_is_drawn_in_a_font_that_has_it():
    if not any("CJK" in path for path in findSystemFonts()):
        pytest.skip("no font for Japanese is installed")
    figure = picture(Chart(["炉"], [Bar("炉", 0, 1, label="歯車")], [], "シャフト"))
    figure.draw_without_rendering()
    assert len(figure.axes[0].texts[0].get_fontfamily()) > 1
