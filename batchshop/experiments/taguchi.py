"""Tuning a heuristic's parameters by Taguchi's method, as both hybrid flow shop papers do."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Count
from batchshop.instances.wording import counted, percent
from batchshop.pipeline.options import checked, checked_params
from batchshop.pipeline.result import Progress, Result
from batchshop.pipeline.solve import checked_limits, solve
from batchshop.presentation.tables import Table
from batchshop.problems import problem_of
from batchshop.validation.own_heuristics import Heuristic, described, overran, run_own, with_params

# Any two columns hold every pair of levels once.
_ROWS = """
    11111 12222 13333 14444 21234 22143 23412 24321
    31342 32431 33124 34213 41423 42314 43241 44132
"""
L16 = np.array([[int(level) - 1 for level in row] for row in _ROWS.split()])

_PAPERS_LEVELS: dict[str, dict[str, Sequence[object]]] = {
    "eda-de": {
        "population": (40, 80, 120, 160),
        "elite": (0.1, 0.2, 0.3, 0.4),
        "learning_rate": (0.1, 0.2, 0.3, 0.4),
        "scale": (0.2, 0.4, 0.6, 0.8),
        "crossover": (0.3, 0.5, 0.7, 0.9),
    },
    "ga": {
        "iterations": (1000, 10_000, 50_000, 100_000),
        "population": (5, 8, 10, 15),
        "mutation": (0.4, 0.6, 0.85, 1.0),
    },
}


class Trial(NamedTuple):
    """The S/N ratio is -10 log10 of the mean squared objective, so larger is better."""

    params: dict[str, object]
    response: float  # the mean objective
    signal_to_noise: float


class Effect(NamedTuple):
    """A parameter's means by level, and its line in the analysis of the S/N ratio's variance."""

    response: list[float]
    signal_to_noise: list[float]
    sum_of_squares: float
    f: float | None
    p: float | None


@dataclass(frozen=True)
class Tuning:
    """Five parameters leave the error no freedom, so the weakest is then pooled as the error."""

    levels: Mapping[str, Sequence[object]]
    trials: tuple[Trial, ...]
    effects: Mapping[str, Effect]
    error_freedom: int
    error_sum_of_squares: float
    overruns: int = 0  # runs that took longer than the time limit

    @property
    def best(self) -> dict[str, object]:
        """Each parameter's level with the highest S/N ratio."""
        ratios = {name: effect.signal_to_noise for name, effect in self.effects.items()}
        return {name: self.levels[name][own.index(max(own))] for name, own in ratios.items()}

    def __str__(self) -> str:
        trials = [
            (
                *map(str, trial.params.values()),
                f"{trial.response:.7g}",
                f"{trial.signal_to_noise:.4f}",
            )
            for trial in self.trials
        ]
        tables = {
            "Trials": Table((*self.levels, "response", "S/N"), trials),
            "Mean response": self._by_level(lambda effect: effect.response),
            "Mean S/N ratio": self._by_level(lambda effect: effect.signal_to_noise),
            "Analysis of variance of the S/N ratio": self._variance(),
        }
        best = " ".join(f"{name}={level}" for name, level in self.best.items())
        parts = (f"{title}\n{table.text()}" for title, table in tables.items())
        late = [f"Warning: {counted(self.overruns, 'run')} overran the time limit."]
        return "\n\n".join([*parts, *late * bool(self.overruns), f"Best levels: {best}"])

    def _by_level(self, means: Callable[[Effect], list[float]]) -> Table:
        spread = {name: float(np.ptp(means(effect))) for name, effect in self.effects.items()}
        ranking = sorted(spread, key=lambda name: -spread[name])
        rows = [
            (
                name,
                *(f"{mean:.7g}" for mean in means(effect)),
                f"{spread[name]:.4g}",
                str(ranking.index(name) + 1),
            )
            for name, effect in self.effects.items()
        ]
        return Table(("parameter", *(f"level {k}" for k in range(1, 5)), "delta", "rank"), rows)

    def _variance(self) -> Table:
        total = 16 * float(np.var([trial.signal_to_noise for trial in self.trials]))
        lines = [(name, 3, e.sum_of_squares, e.f, e.p) for name, e in self.effects.items()]
        error = "error (pooled)" if len(self.effects) == L16.shape[1] else "error"
        lines.append((error, self.error_freedom, self.error_sum_of_squares, None, None))
        rows = [
            (
                *(name, str(freedom), f"{squares:.4g}", f"{squares / freedom:.4g}"),
                *("-" if value is None else f"{value:.3g}" for value in (f, p)),
                percent(squares / total if total > 1e-20 else None),
            )
            for name, freedom, squares, f, p in lines
        ]
        return Table(("source", "DF", "SS", "MS", "F", "p", "share"), rows)


def taguchi(
    instances: Instance | Iterable[Instance],
    method: str | Heuristic,
    levels: Mapping[str, Sequence[object]] | None = None,
    *,
    repeats: int = 3,
    time_limit: float | None = 60,
    seed: int = 0,
    params: Mapping[str, object] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Tuning:
    """Runs an L16 array over up to five parameters, of four levels each.

    The method is one of ours by name, or your own function. `eda-de` and `ga` have their papers'
    levels by default. Each trial runs every instance with `repeats` seeds, each within the time
    limit. `params` are held fixed.
    """
    shops = [instances] if isinstance(instances, Instance) else list(instances)
    fixed = dict(params or {})
    levels = _checked_levels(shops, method, levels, fixed)
    checked_limits(time_limit, 0, 1, seed)
    seeds = range(seed, seed + checked("repeats", Count, repeats))

    def run(instance: Instance, seed: int, chosen: dict[str, object]) -> Result:
        if isinstance(method, str):
            return solve(
                instance,
                method,
                time_limit=time_limit,
                workers=1,
                seed=seed,
                params=fixed | chosen,
                progress=progress,
            )
        function = with_params(method, fixed | chosen, _name(method))
        try:
            return run_own(function, instance, seed=seed, time_limit=time_limit)
        except (Exception, SystemExit) as error:
            raise InputError(f"{_name(method)} with {chosen}: {described(error)}") from error

    settings = [
        {name: levels[name][k] for name, k in zip(levels, row, strict=False)} for row in L16
    ]
    objectives: list[list[float]] = []
    overruns = 0
    for chosen in settings:
        objectives.append(values := [])
        for instance, own_seed in product(shops, seeds):
            result = run(instance, own_seed, chosen)
            overruns += overran(result.seconds, time_limit)
            if result.interrupted:
                raise KeyboardInterrupt
            if result.objective is None:
                name = instance.name or f"instance {shops.index(instance) + 1}"
                cause = f"{method} found no schedule with {chosen} (status {result.status})"
                raise InputError(f"{name}: {cause}, and an S/N ratio needs one")
            if result.objective < 0:  # its square would count a gain as a loss
                raise InputError(
                    f"{_name(method)} reached {result.objective:g}, and an S/N ratio needs "
                    "objectives of 0 or more. Add a constant to the variant's cost."
                )
            values.append(result.objective)
    table = np.array(objectives)
    responses, ratios = table.mean(axis=1).tolist(), _signal_to_noise(table)
    tuning = analysed(levels, list(map(Trial, settings, responses, ratios)))
    return replace(tuning, overruns=overruns)


def _name(method: str | Heuristic) -> str:
    if isinstance(method, str):
        return method
    return getattr(method, "__name__", None) or getattr(method, "name", "the heuristic")


def _signal_to_noise(objectives: NDArray[np.float64]) -> list[float]:
    """Returns each trial's signal-to-noise ratio.

    Only zeros would be infinitely good, so they count as 3 dB above the rest.
    """
    squares = np.square(objectives).mean(axis=1)
    if not squares.any():
        raise InputError("every run reached an objective of 0, so no level is better than another")
    return list(map(float, -10 * np.log10(np.maximum(squares, squares[squares > 0].min() / 2))))


def analysed(levels: Mapping[str, Sequence[object]], trials: Sequence[Trial]) -> Tuning:
    from scipy.stats import f as fisher

    values = np.array([(trial.response, trial.signal_to_noise) for trial in trials])
    means = np.array([[values[column == k].mean(axis=0) for k in range(4)] for column in L16.T])
    # The five columns share all the variance, so those not in use measure the error.
    squares = 16 * means[:, :, 1].var(axis=1)
    spare = list(range(len(levels), len(squares))) or [int(squares.argmin())]
    freedom, error = 3 * len(spare), float(squares[spare].sum())
    effects = {}
    for column, name in enumerate(levels):
        testable = error > 1e-20 and column not in spare
        f = float(squares[column] / 3 / (error / freedom)) if testable else None
        p = None if f is None else float(fisher.sf(f, 3, freedom))
        response, ratio = means[column].T.tolist()
        effects[name] = Effect(response, ratio, float(squares[column]), f, p)
    return Tuning(levels, tuple(trials), effects, freedom, error)


def _checked_levels(
    instances: list[Instance], method: str | Heuristic, given: object, fixed: dict[str, object]
) -> dict[str, list[object]]:
    if not instances:
        raise InputError("instances: there is none to tune on")
    papers: Mapping[str, Sequence[object]] = {}
    if isinstance(method, str):
        function = problem_of(instances[0]).method(method).function
        papers = _PAPERS_LEVELS.get(method, {})
    levels: dict[str, list[object]] = checked("levels", dict[str, list[object]], given or papers)
    if not 1 <= len(levels) <= L16.shape[1]:
        raise InputError(
            f"levels: give those of 1 to 5 parameters of {_name(method)}, not {len(levels)}"
        )
    for name, values in levels.items():
        if len(values) != 4:
            raise InputError(f"levels: {name} should have 4, not {len(values)}")
        for value in values if isinstance(method, str) else ():
            checked_params(function, {name: value}, _name(method))
    if callable(method):
        with_params(method, fixed | levels, _name(method))
    return levels
