"""The tables of an experiment, by class, by instance and by shop."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import fmean, stdev

from batchshop.files.experiments import BenchRun
from batchshop.instances.variants import Twist
from batchshop.instances.wording import counted, figure, percent, some
from batchshop.plots.reach import Reaches
from batchshop.plots.standings import PROVEN, Standings, is_in_doubt, share_above
from batchshop.presentation.tables import Table
from batchshop.validation.own_heuristics import overran

_JUDGED = "optima hit", "best hit", "RDI", "mean excess", "gap to best bound", "no gap"


def summary(runs: Sequence[BenchRun]) -> Table:
    """First against the best value and bound of any run, and then against each run's own bound."""
    standings, rows = Standings(runs), []
    rare = {name: test for name, test in _RARE.items() if any(map(test, runs))}
    tests = {"proven": is_proof, "failed": _failed, **rare}
    for group, by_method in grouped(runs):
        for method, own in by_method.items():
            gaps = [run["gap"] for run in own if run.get("gap") is not None]
            seconds = [run["seconds"] for run in own if run["status"] != "error"] or [0.0]
            rpd = mean(standings.of(run).rpd(run) for run in own)
            shares = map(percent, (mean(gaps), max(gaps, default=None), rpd))
            times = f"{fmean(seconds):.2f}", f"{max(seconds):.2f}"
            counts = (str(sum(map(test, own))) for test in tests.values())
            judged = _judged(own, standings)
            rows.append((group, method, str(len(own)), *judged, *counts, *shares, *times))
    figures = "mean gap", "worst gap", "RPD", "mean s", "worst s"
    return Table(["class", "method", "runs", *_JUDGED, *tests, *figures], rows)


def _judged(runs: list[BenchRun], standings: Standings) -> tuple[str, ...]:
    pairs = [(standings.of(run), run) for run in runs]
    gaps = [standing.gap(run) for standing, run in pairs]
    excess = mean(standing.excess(run) for standing, run in pairs)
    return (
        tally([standing.is_hit_by(run) for standing, run in pairs if standing.proven]),
        tally([standing.is_hit_by(run) for standing, run in pairs]),
        f"{fmean(standing.rdi(run) for standing, run in pairs):.3f}",
        "-" if excess is None else f"{excess:.2f}",
        percent(mean(gaps)),
        str(gaps.count(None)),
    )


def is_proof(run: BenchRun) -> bool:
    return run["status"] in PROVEN


def _failed(run: BenchRun) -> bool:
    return run["objective"] is None and not is_proof(run)


def is_overrun(run: BenchRun) -> bool:
    return overran(run["seconds"], run.get("limits", {}).get("time_limit"))


# The means would hide these runs. Each is a column where it occurs.
_RARE: dict[str, Callable[[BenchRun], bool]] = {
    "infeasible": lambda run: run["status"] == "infeasible",
    "bound 0": lambda run: bool(run["objective"]) and run.get("lower_bound") == 0,
    "no bound": lambda run: run["objective"] is not None and run.get("lower_bound", 0) is None,
    "overran": is_overrun,
}


def by_instance(runs: Sequence[BenchRun]) -> Table:
    """Each method's values over its seeds. The spread is how far their mean is above their best."""
    standings, rows = Standings(runs), []
    methods: dict[str, list[list[float | None]]] = {name: [] for name in by("method", runs)}

    def cells(own: list[BenchRun], figures: list[float | None]) -> tuple[str, ...]:
        *values, spread, rpd, rdi, seconds = figures
        counts = str(len(own)), str(len(own) - len(objectives(own)))
        shown = ("-" if value is None else figure(round(value, 3)) for value in values)
        return *counts, *shown, percent(spread), percent(rpd), f"{rdi:.3f}", f"{seconds:.2f}"

    instances = by("instance", runs)
    for instance, every in instances.items():
        by_method = by("method", every)
        for method in filter(by_method.__contains__, methods):
            methods[method].append(figures := _over_seeds(by_method[method], standings))
            rows.append((instance, method, *cells(by_method[method], figures)))
    for method, own in by("method", runs).items() if len(instances) > 1 else ():
        columns = zip(*methods[method], strict=True)
        means = [None if None in column else mean(column) for column in columns]
        rows.append(("mean", method, *cells(own, means)))
    header = "runs", "no schedule", "best", "mean", "worst", "deviation", "spread", "RPD", "RDI"
    return Table(("instance", "method", *header, "mean s"), rows)


def _over_seeds(runs: list[BenchRun], standings: Standings) -> list[float | None]:
    values = objectives(runs)
    best, average = min(values, default=None), mean(values)
    return [
        *(best, average, max(values, default=None)),
        stdev(values) if len(values) > 1 else None,
        share_above(average, best),
        share_above(average, standings.of(runs[0]).best),
        fmean(standings.of(run).rdi(run) for run in runs),
        fmean(run["seconds"] for run in runs),
    ]


def reach_by_shop(runs: Sequence[BenchRun]) -> Table:
    """Returns each method's reach on each shop of a ladder, with their mean and the least."""
    reaches = Reaches(runs)
    methods = reaches.methods
    rows = [
        (shop, notation, *(str(reaches.of(method, shop)) for method in methods))
        for shop, notation in reaches.notations.items()
    ]
    if len(rows) > 1:
        rows.append(("geometric mean", "", *map(reaches.geometric_mean, methods)))
        rows.append(("least", "", *(str(reaches.least(method)) for method in methods)))
    return Table(("shop", "notation", *methods), rows)


def caveats(runs: Sequence[BenchRun]) -> Iterator[str]:
    """Yields what a reader of the tables has to know about the runs behind them."""
    for variants, count in Counter(filter(None, map(_variants, runs))).items():
        yield f"Note: {counted(count, 'run')} had the variant {variants}."
    standings = Standings(runs)
    solved = [run for run in runs if run["objective"] is not None]
    kinds = {
        "no schedule, and so no gap, excess or RPD": list(filter(_failed, runs)),
        "a value above a best value of 0, which RPD and the t-tests leave out (see RDI)": [
            run for run in solved if standings.of(run).rpd(run) is None
        ],
        "an own bound of 0, which mean gap and worst gap leave out": list(
            filter(_RARE["bound 0"], runs)
        ),
        "no bound of their own, which mean gap and worst gap leave out": list(
            filter(_RARE["no bound"], runs)
        ),
        "rows and checks of the variant that DISAGREE, so that nothing is proven": list(
            filter(is_in_doubt, runs)
        ),
        "more time than the limit allows": list(filter(is_overrun, runs)),
    }
    for what, own in kinds.items():
        if own:
            counts = [f"{len(each)} of {method}" for method, each in by("method", own).items()]
            yield f"Note: {counted(len(own), 'run')} had {what}: {some(counts, 10)}."
    if names := list(by("instance", (run for run in runs if standings.of(run).contradicted))):
        yield (
            f"WARNING: on {some(names, 10)}, one run's schedule CONTRADICTS another's bound, "
            "which is not used. Either the file was edited, or batchshop has a bug."
        )


def told_apart(runs: Sequence[BenchRun]) -> list[BenchRun]:
    """Returns the runs, with a method that ran in several ways named for what differs.

    Under different variants, the same instance is another shop, and gets another name too.
    """
    is_mixed = len(set(map(_variants, runs))) > 1

    def settings(run: BenchRun) -> dict[str, str]:
        every = run.get("limits", {}) | run.get("options", {})
        every |= {"source": run["source"]} if "source" in run else {}
        every |= {"variant": _variants(run)} if _variants(run) else {}
        return {key: str(value) for key, value in every.items() if value != {}}

    varying = {}
    for method, own in by("method", runs).items():
        every = [settings(run) for run in own]
        keys = {key for each in every for key in each}
        varying[method] = [k for k in sorted(keys) if len({each.get(k) for each in every}) > 1]
    named = []
    for run in runs:
        own_values = settings(run)
        marks = (f"{key}={own_values[key]}" for key in varying[run["method"]] if key in own_values)
        names = {"method": " ".join([run["method"], *marks])}
        if is_mixed and (variants := _variants(run)):
            names |= {key: f"{run[key]} with {variants}" for key in ("class", "instance")}
        named.append(run | names)
    return named


def _variants(run: BenchRun) -> str:
    """Returns a run's variants in words, each with its digest, or "" for a plain shop."""
    twists = (Twist.model_construct(**record) for record in run.get("variants", ()))
    return " + ".join(f"{twist} {twist.digest}".strip() for twist in twists)


def grouped(runs: Sequence[BenchRun]) -> Iterator[tuple[str, dict[str, list[BenchRun]]]]:
    classes, methods = by("class", runs), list(by("method", runs))
    for name, own in [*classes.items(), *[("all", list(runs))] * (len(classes) > 1)]:
        by_method = by("method", own)
        yield name, {method: by_method[method] for method in methods if method in by_method}


def by(key: str, runs: Iterable[BenchRun]) -> dict[str, list[BenchRun]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run[key]].append(run)
    return dict(groups)


def objectives(runs: Iterable[BenchRun]) -> list[float]:
    return [run["objective"] for run in runs if run["objective"] is not None]


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def tally(outcomes: list[bool]) -> str:
    return f"{sum(outcomes)}/{len(outcomes)}" if outcomes else "-"
