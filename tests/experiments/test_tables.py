"""An experiment's tables and pictures, on runs that are made up."""

import json
import random
from itertools import product

import pytest
from matplotlib.figure import Figure
from scipy import stats

import batchshop as bs
from batchshop.experiments import significance, summary
from batchshop.experiments.named_bounds import gaps_to
from batchshop.experiments.significance import Hypotheses, holm
from batchshop.experiments.suites import cases


def run(method, instance, objective, bound=0, status=None, **more):
    status = status or ("optimal" if objective == bound else "feasible")
    gap = 0.0 if objective == 0 else objective / bound - 1 if objective and bound else None
    heading = {"class": "c", "instance": str(instance), "fingerprint": str(instance), "seed": 0}
    report = {"status": status, "objective": objective, "lower_bound": bound, "gap": gap}
    return heading | {"format": 1, "method": method, "seconds": 1.0} | report | more


def runs_of(**values):
    return [run(method, k, value) for method, own in values.items() for k, value in enumerate(own)]


def rows(table):
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


def has(row, expected):
    return {key: row[key] for key in expected} == expected


def axes():
    return Figure().add_subplot()


def test_a_run_is_judged_by_the_best_bound_of_any_run():
    runs = [run("auto", 1, 10, 10), run("search", 1, 10, 2), run("mine", 1, 293, 0)]
    table = summary.summary(runs)
    _, search, mine = rows(table)
    assert has(search, {"optima hit": "1/1", "gap to best bound": "0.00%", "RDI": "0.000"})
    assert has(search, {"proven": "0", "mean gap": "400.00%"})
    assert has(mine, {"optima hit": "0/1", "gap to best bound": "2830.00%", "RDI": "1.000"})
    assert table.header.index("gap to best bound") < table.header.index("proven")
    boxes = bs.plot_gaps(runs, axes())
    assert len(boxes.patches) == 3
    assert "not shown" not in boxes.get_xlabel()


def test_no_run_drops_out_of_rdi_and_any_that_a_mean_lacks_is_counted():
    runs = [run("auto", 1, 0), run("fair", 1, 5), run("poor", 1, 20)]
    runs += [run("auto", 2, 8, 4), run("fair", 2, 8), run("poor", 2, None, status="error")]
    runs += [run("auto", 3, None, status="infeasible"), run("poor", 3, None, status="unknown")]
    auto, fair, poor = rows(summary.summary(runs))
    assert has(auto, {"optima hit": "2/2", "best hit": "3/3", "RDI": "0.000", "no gap": "1"})
    assert has(fair, {"optima hit": "0/1", "RDI": "0.125", "mean excess": "2.50", "no gap": "1"})
    assert has(poor, {"best hit": "0/3", "RDI": "1.000", "no gap": "3", "failed": "2"})
    notes = "\n".join(summary.caveats(runs))
    assert "2 runs had no schedule" in notes
    assert "(see RDI): 1 of fair, 1 of poor" in notes


def test_a_bound_that_another_run_refutes_is_not_used():
    runs = [run("wrong", 1, 12, 12), run("right", 1, 10, 8)]
    assert has(rows(summary.summary(runs))[1], {"optima hit": "-", "gap to best bound": "25.00%"})
    assert "CONTRADICTS" in list(summary.caveats(runs))[-1]


def test_overruns_are_counted():
    runs = [run("a", k, 1, seconds=s, limits={"time_limit": 10}) for k, s in enumerate((10.2, 30))]
    assert rows(summary.summary(runs))[0]["overran"] == "1"


def test_best_mean_and_deviation_by_instance():
    runs = [run("a", 1, value) for value in (10, 12, 14, None)] + [run("b", 1, 8), run("a", 2, 20)]
    first, _, _, mean_of_a, _ = rows(summary.by_instance(runs))
    assert has(first, {"runs": "4", "no schedule": "1", "best": "10", "mean": "12", "worst": "14"})
    assert has(first, {"deviation": "2", "spread": "20.00%", "RPD": "50.00%"})
    assert has(mean_of_a, {"instance": "mean", "best": "15", "mean": "16", "deviation": "-"})


def test_holms_correction():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, None, 0.01]) == [1.0, None, pytest.approx(0.03)]


def test_wilcoxon_on_six_wins_of_six():
    runs = runs_of(a=[10] * 6, b=range(11, 17), c=[10] * 6)
    against_b, against_c, _ = rows(significance.wilcoxon_tests(runs))
    assert has(against_b, {"better": "6", "Wilcoxon p": "0.031", "Holm p": "0.094"})  # 2 / 2**6
    assert has(against_c, {"equal": "6", "Wilcoxon p": "-"})
    for control, p in (("a", "0.016"), ("b", "1")):
        first, _ = rows(significance.wilcoxon_tests(runs, Hypotheses(control, one_sided=True)))
        assert first["Wilcoxon one-sided p"] == p


@pytest.mark.parametrize(("wins", "losses", "p"), [(11, 3, "0.057"), (12, 4, "0.077")])
def test_wilcoxon_is_exact_on_differences_of_one_size(wins, losses, p):
    runs = runs_of(a=[10] * wins + [11] * losses, b=[11] * wins + [10] * losses)
    (row,) = rows(significance.wilcoxon_tests(runs))
    assert row["Wilcoxon p"] == p


@pytest.mark.parametrize("seed", range(10))
def test_wilcoxon_agrees_with_trying_every_sign(seed):
    rng = random.Random(seed)
    differences = rng.choices([-4, -3, -2, -1, 1, 2, 5], k=seed + 1)
    ranks = stats.rankdata([abs(each) for each in differences])
    observed = sum(
        rank if each > 0 else -rank for rank, each in zip(ranks, differences, strict=True)
    )
    sums = [ranks @ signs for signs in product([-1, 1], repeat=len(ranks))]
    one_sided = sum(each <= observed for each in sums) / len(sums)
    two_sided = sum(abs(each) >= abs(observed) for each in sums) / len(sums)
    for hypotheses, p in (Hypotheses("a", one_sided=True), one_sided), (Hypotheses(), two_sided):
        assert significance.signed_rank_p(differences, hypotheses) == pytest.approx(p)


def test_wilcoxon_on_very_many_pairs_is_close_to_the_sign_test_if_all_tie():
    p = significance.signed_rank_p([-1] * 530 + [1] * 470, Hypotheses())
    assert p == pytest.approx(stats.binomtest(470, 1000).pvalue, abs=0.005)


def test_rank_tests_keep_the_instances_whose_optimum_is_0():
    (row,) = rows(significance.wilcoxon_tests(runs_of(a=[0, 0, 5], b=[3, None, 9])))
    assert has(row, {"measure": "RDI", "pairs": "3", "better": "3"})


def test_friedman_on_one_ranking_four_times():
    runs = [*runs_of(a=[10] * 4, b=[11] * 4, c=[12] * 4), run("a", "alone", 1)]
    overall, pairs = significance.friedman_tests(runs, Hypotheses("a"))
    # The statistic is then n (k - 1), and with two degrees of freedom p is exp(-8 / 2).
    expected = {"instances": "4", "incomplete": "1", "chi-square": "8.00", "Friedman p": "0.018"}
    assert has(rows(overall)[0], expected)
    assert has(rows(pairs)[1], {"its mean rank": "3.00", "z": "-2.83", "Holm p": "0.0094"})


def test_each_instance_has_a_t_test_over_its_seeds():
    values = {"a": [10, 11, 12, 11], "b": [14, 17, 15, 19], "c": [9, 13, 11, 12]}
    runs = [run(method, 1, value) for method, own in values.items() for value in own]
    found = rows(significance.seed_tests(runs))
    assert [row["h"] for row in found] == ["1", "0", "-1"]
    p = stats.ttest_ind(values["a"], values["b"], equal_var=False).pvalue
    assert float(found[0]["Welch p"]) == pytest.approx(p, rel=0.05)
    one_sided = rows(significance.seed_tests(runs, Hypotheses("a", one_sided=True)))[0]
    assert float(one_sided["Welch one-sided p"]) == pytest.approx(p / 2, rel=0.05)


def test_two_methods_that_never_vary_differ_for_certain():
    runs = [run("a", 1, 11.611), run("b", 1, 13.04), run("c", 1, 13.04)] * 3
    found = [(row["h"], row["Welch p"]) for row in rows(significance.seed_tests(runs))]
    assert found == [("1", "0"), ("1", "0"), ("0", "-")]


def test_gaps_to_a_named_bound():
    bounds = {"LB1": 50, "LB2": 100, "ours": 105}
    runs = [run("a", k, value, 105, bounds=bounds) for k, value in enumerate((110, 130, None))]
    (row,) = rows(gaps_to("LB*", runs, {("c", "a"): 0.07}))
    assert has(row, {"published": "7.00%", "gap to LB*": "20.00%", "standard error": "10.00%"})
    assert has(row, {"runs": "3", "no gap": "1", "worst": "30.00%"})
    assert rows(gaps_to("best", runs[:1]))[0]["gap to best"] == "4.76%"
    with pytest.raises(bs.InputError, match="Choose from: best, LB1, LB2, ours"):
        gaps_to("LB3", runs)


def test_a_profile_counts_every_run():
    runs = runs_of(a=[10, 10, 0, 10], b=[10, 20, 5, None])
    _, line = bs.plot_profile(runs, axes()).lines
    assert line.get_xydata()[:2].tolist() == [[1, 0.25], [2, 0.5]]
    assert line.get_label() == "b (2 of 4 within no factor)"
    timed = [run("a", 1, 5, 5, seconds=2), run("b", 1, 5, 5, seconds=6), run("c", 1, 5, 4)]
    lines = bs.plot_profile(timed, axes(), measure="seconds").lines
    assert lines[1].get_xydata()[:2].tolist() == [[1, 0], [3, 1]]
    assert max(lines[2].get_ydata()) == 0


def test_the_command_gives_the_tables_that_are_asked_for(command, folder):
    runs = runs_of(a=[10, 10, 10], b=[11, 12, 13], c=[14, 11, 15])
    (folder / "runs.jsonl").write_text("".join(json.dumps(each) + "\n" for each in runs))
    (folder / "paper.csv").write_text("class,method,percent\nc,a,1.5\n")
    tables = "--table instances,wilcoxon --table friedman,seed-tests,known --control a --one-sided"
    status, output, errors = command(
        f"bench runs.jsonl {tables} --bound best --published paper.csv --plot profile -o p.svg"
    )
    assert (status, len(output.split("\n\n"))) == (0, 7)
    assert "1.50%" in output
    assert "9 runs had an own bound of 0" in errors
    assert "within that factor" in (folder / "p.svg").read_text()
    for flags, said in {
        "--table wilcox": "Did you mean 'wilcoxon'",
        "--one-sided": "needs --control",
        "--control d": "unknown method 'd'",
        "--published paper.csv": "needs --bound",
        "--bound best --published runs.jsonl": "row 2: should have a class",
    }.items():
        status, _, errors = command(f"bench runs.jsonl {flags}")
        assert (status, said in errors) == (2, True)


def test_the_short_jobs_of_the_parallel_batch_paper():
    jobs = [job for case in cases("parallel-batch-short", None, []) for job in case.instance.jobs]
    times = [time for job in jobs for time in (job.time1, job.time2)]
    assert (len(jobs), min(times), max(times), {job.size for job in jobs}) == (800, 1, 2, {1, 2})
