import pytest
from matplotlib.figure import Figure

import batchshop as bs
from batchshop.presentation.summary import chart_of
from tests.cases import ROOT, every_problem, near, random_instances


def new_axes():
    return Figure(figsize=(10, 5)).add_subplot()


def early(instance):
    return bs.evaluate(instance, bs.schedule_from_order(instance, instance.rows))


@every_problem
def test_a_chart_names_its_jobs_and_its_bound(problem):
    result, ax = bs.solve(bs.example(problem)), new_axes()
    assert result.plot(ax=ax) is ax
    assert {text.get_text() for text in ax.texts} >= {row.id for row in result.instance.rows}
    assert "lower bound" in ax.get_title("left")


@every_problem
@pytest.mark.slow
def test_a_chart_spans_the_schedule_whatever_its_data(problem):
    for instance in random_instances(problem, 8):
        result, ax = early(instance), new_axes()
        result.plot(ax).figure.draw_without_rendering()
        assert ax.get_xlim()[1] >= result.schedule.makespan


def test_a_chart_shows_fullness_and_the_time_that_deterioration_adds():
    jobs = [{"time1": 4, "time2": 0, "size": 3, "deterioration": 1}] * 2
    bars = chart_of(early(bs.ParallelBatch(capacity=4, machines=[1, 1], jobs=jobs))).bars
    assert [(bar.start, bar.end) for bar in bars if bar.style == "added"] == [(8, 12)]
    assert {bar.high for bar in bars if bar.label} == {0.75}


def test_a_chart_shows_each_wait_against_its_limit():
    instance = bs.LimitedWait(capacity=2, batch_time=5, max_wait=4, jobs=[{"time": 3}] * 2)
    waits = [(b.style, b.start, b.end) for b in chart_of(early(instance)).bars if b.lane == "wait"]
    assert waits == [("room", 5, 9), ("solid", 5, 5), ("solid", 5, 8)]


def test_progress_and_convergence_end_at_the_result():
    result = bs.solve(bs.example("families"), "de")
    assert result.plot_progress(new_axes()).lines[0].get_ydata()[-1] == near(result.objective)
    assert bs.plot_convergence([result], new_axes()).lines[0].get_ydata()[-1] == near(
        result.objective
    )
    with pytest.raises(bs.InputError, match="convergence"):
        bs.plot_convergence([bs.solve(result.instance, "gbds")])


def test_stored_runs_give_a_box_for_each_class_and_method():
    runs = bs.read_runs(ROOT / "tests" / "data" / "format-1" / "runs.jsonl")
    assert len(bs.plot_gaps(runs, new_axes()).patches) == 4
    assert "auto: 4 of 4" in bs.plot_proven(runs, new_axes()).get_legend_handles_labels()[1]
