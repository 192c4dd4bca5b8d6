"""Statistical tests of the differences between methods."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

import numpy as np

from batchshop.experiments.summary import by, grouped, mean, objectives
from batchshop.files.experiments import BenchRun
from batchshop.plots.standings import Standings
from batchshop.presentation.tables import Table

_LEVEL = 0.05
_DECIMALS = 12  # so that float noise breaks no tie
_MOST_EXACT_PAIRS = 500  # the work grows with the cube of their number

_Measure = Callable[[BenchRun], float | None]
_Scores = dict[str, dict[str, float]]  # by method, then by instance


class Hypotheses(NamedTuple):
    """Every pair of methods, or one against each other. One-sided: that this one is the better."""

    control: str | None = None
    one_sided: bool = False

    def pairs(self, methods: Iterable[str]) -> list[tuple[str, str]]:
        names = list(methods)
        if self.control is None:
            return list(combinations(names, 2))
        others = [name for name in names if name != self.control]
        return [(self.control, name) for name in others if self.control in names]

    @property
    def alternative(self) -> str:
        return "less" if self.one_sided else "two-sided"

    @property
    def p(self) -> str:
        """A column that is named `p` is always two-sided."""
        return "one-sided p" if self.one_sided else "p"


EVERY_PAIR = Hypotheses()


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's step-down adjustment. A test that could not be made still counts in the family."""
    adjusted: list[float | None] = [None] * len(p_values)
    largest = 0.0
    for place, (p, k) in enumerate(sorted((p, k) for k, p in enumerate(p_values) if p is not None)):
        largest = adjusted[k] = min(max(largest, (len(p_values) - place) * p), 1.0)
    return adjusted


def t_tests(runs: Sequence[BenchRun], hypotheses: Hypotheses = EVERY_PAIR) -> Table:
    """Returns the t-tests on RPD, paired by instance."""
    standings, rows = Standings(runs), []
    for group, scores in _scores(runs, lambda run: standings.of(run).rpd(run)):
        for first, second in hypotheses.pairs(scores):
            differences = _differences(scores[first], scores[second])
            if len(differences) > 1:
                figures = str(len(differences)), f"{fmean(differences):+.2%}"
                rows.append((group, first, second, *figures, *_t(differences, hypotheses)))
    return Table(("class", "method", "against", "pairs", "RPD difference", "t", hypotheses.p), rows)


def wilcoxon_tests(runs: Sequence[BenchRun], hypotheses: Hypotheses = EVERY_PAIR) -> Table:
    """Returns Wilcoxon's signed-rank tests, paired by instance, with Holm's p for each class."""
    (name, measure), rows = _measure_of_every_run(runs), []
    for group, scores in _scores(runs, measure):
        lines, p_values = [], []
        for first, second in hypotheses.pairs(scores):
            differences = _differences(scores[first], scores[second])
            unequal = [each for each in differences if each]
            better = sum(each < 0 for each in unequal)
            counts = len(differences), better, len(differences) - len(unequal)
            lines.append((group, first, second, name, *map(str, (*counts, len(unequal) - better))))
            p_values.append(signed_rank_p(unequal, hypotheses) if unequal else None)
        rows += _with_holm(lines, p_values)
    header = "class", "method", "against", "measure", "pairs", "better", "equal", "worse"
    return Table((*header, f"Wilcoxon {hypotheses.p}", "Holm p"), rows)


def signed_rank_p(differences: Sequence[float], hypotheses: Hypotheses) -> float:
    """Returns the p-value of Wilcoxon's test on differences other than 0.

    It is exact also where they tie in size. From 14 such pairs on, SciPy takes the normal
    approximation, which calls 11 equal wins to 3 significant although the true p is 0.057.
    """
    from scipy.stats import rankdata, wilcoxon

    if len(differences) > _MOST_EXACT_PAIRS:
        return wilcoxon(differences, alternative=hypotheses.alternative).pvalue
    ranks = (2 * rankdata(np.abs(differences))).astype(int)  # doubled, as mid-ranks end in .5
    # The chance of each sum of the positive differences' ranks, if every sign is a coin's toss.
    chances = np.ones(1)
    for rank in ranks:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    observed = ranks[np.greater(differences, 0)].sum()
    at_most, at_least = chances[: observed + 1].sum(), chances[observed:].sum()
    return min(at_most if hypotheses.one_sided else 2 * min(at_most, at_least), 1.0)


def friedman_tests(
    runs: Sequence[BenchRun], hypotheses: Hypotheses = EVERY_PAIR
) -> tuple[Table, Table]:
    """Friedman's test on the instances that every method ran, and z-tests of the mean ranks."""
    from scipy.stats import friedmanchisquare, norm, rankdata

    (name, measure), overall, pairwise = _measure_of_every_run(runs), [], []
    for group, scores in _scores(runs, measure):
        every = dict.fromkeys(key for own in scores.values() for key in own)
        complete = [key for key in every if all(key in own for own in scores.values())]
        blocks = [[own[key] for own in scores.values()] for key in complete]
        heading = group, name, str(len(scores)), str(len(blocks)), str(len(every) - len(blocks))
        if len(scores) < 3 or len(blocks) < 2 or all(len(set(block)) == 1 for block in blocks):
            overall.append((*heading, "-", "-"))
            continue
        test = friedmanchisquare(*zip(*blocks, strict=True))
        overall.append((*heading, f"{test.statistic:.2f}", _p_text(test.pvalue)))
        ranks = dict(zip(scores, rankdata(blocks, axis=1).mean(axis=0), strict=True))
        error = math.sqrt(len(scores) * (len(scores) + 1) / (6 * len(blocks)))
        lines, p_values = [], []
        for first, second in hypotheses.pairs(scores):
            z = (ranks[first] - ranks[second]) / error
            figures = (f"{value:.2f}" for value in (ranks[first], ranks[second], z))
            lines.append((group, first, second, *figures))
            p_values.append(norm.cdf(z) if hypotheses.one_sided else 2 * norm.sf(abs(z)))
        pairwise += _with_holm(lines, p_values)
    header = "class", "measure", "methods", "instances", "incomplete", "chi-square", "Friedman p"
    of_pairs = "class", "method", "against", "mean rank", "its mean rank", "z"
    return Table(header, overall), Table((*of_pairs, hypotheses.p, "Holm p"), pairwise)


def seed_tests(runs: Sequence[BenchRun], hypotheses: Hypotheses = EVERY_PAIR) -> Table:
    """Welch's t-test on each instance, over its seeds. `h` is 1 if the method is better at 5%."""
    rows = []
    for instance, own in by("instance", runs).items():
        by_method = by("method", own)
        lines, p_values = [], []
        for first, second in hypotheses.pairs(m for m in by("method", runs) if m in by_method):
            ones, others = objectives(by_method[first]), objectives(by_method[second])
            failed = len(by_method[first]) + len(by_method[second]) - len(ones) - len(others)
            p = _welch(ones, others, hypotheses)
            h = 0 if p is None or p >= _LEVEL else 1 if fmean(ones) < fmean(others) else -1
            counts = len(ones) + len(others), failed, h
            lines.append((instance, first, second, *map(str, counts)))
            p_values.append(p)
        rows += _with_holm(lines, p_values)
    header = "instance", "method", "against", "values", "no schedule", "h"
    return Table((*header, f"Welch {hypotheses.p}", "Holm p"), rows)


def _welch(ones: list[float], others: list[float], hypotheses: Hypotheses) -> float | None:
    from scipy.stats import ttest_ind

    every = [*ones, *others]
    if min(len(ones), len(others)) < 2 or math.isclose(min(every), max(every)):
        return None
    if all(math.isclose(min(own), max(own)) for own in (ones, others)):  # t is infinite
        return float(hypotheses.one_sided and ones[0] > others[0])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return ttest_ind(ones, others, equal_var=False, alternative=hypotheses.alternative).pvalue


def _t(differences: list[float], hypotheses: Hypotheses) -> tuple[str, str]:
    from scipy.stats import ttest_1samp

    if max(differences) - min(differences) < 1e-11:
        return "-", "-"
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        test = ttest_1samp(differences, 0.0, alternative=hypotheses.alternative)
    return f"{test.statistic:.2f}", _p_text(test.pvalue)


def _measure_of_every_run(runs: Sequence[BenchRun]) -> tuple[str, _Measure]:
    """RPD if every run has one. Otherwise RDI, so that no run is left out."""
    standings = Standings(runs)
    if all(standings.of(run).rpd(run) is not None for run in runs):
        return "RPD", lambda run: standings.of(run).rpd(run)
    return "RDI", lambda run: standings.of(run).rdi(run)


def _scores(runs: Sequence[BenchRun], measure: _Measure) -> Iterator[tuple[str, _Scores]]:
    """Yields each class with its scores.

    Seeds are averaged first: they share an instance, so they are not independent.
    """

    def by_instance(own: list[BenchRun]) -> dict[str, float]:
        means = {key: mean(map(measure, same)) for key, same in by("instance", own).items()}
        return {key: round(value, _DECIMALS) for key, value in means.items() if value is not None}

    for group, by_method in grouped(runs):
        yield group, {method: by_instance(own) for method, own in by_method.items()}


def _differences(ones: dict[str, float], others: dict[str, float]) -> list[float]:
    return [round(ones[key] - others[key], _DECIMALS - 1) for key in ones if key in others]


def _with_holm(
    lines: Sequence[tuple[str, ...]], p_values: Sequence[float | None]
) -> list[tuple[str, ...]]:
    tests = zip(lines, p_values, holm(p_values), strict=True)
    return [(*line, _p_text(p), _p_text(adjusted)) for line, p, adjusted in tests]


def _p_text(p: float | None) -> str:
    return "-" if p is None else f"{p:.2g}"
