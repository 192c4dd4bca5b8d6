"""The command bench."""

import math
import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option

import batchshop as bs
from batchshop.cli import INTERRUPTED, contenders, interrupts, options, print_data, say
from batchshop.cli.options import text

if TYPE_CHECKING:
    from batchshop.experiments.paper_table import Layout
    from batchshop.experiments.runner import Experiment
    from batchshop.files.experiments import BenchRun

_PAPER_COLUMNS = "value, best, bound, gap, own-gap, rpd, hits, proven, seconds"


class Format(StrEnum):
    """The formats in which bench prints its tables."""

    text = "text"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


class Picture(StrEnum):
    """The plots that bench can save."""

    gaps = "gaps"
    profile = "profile"
    time_profile = "time-profile"
    reach = "reach"


@options.reads_instances
def bench(
    context: Context,
    suite: Annotated[
        str | None,
        Argument(
            metavar="[SUITE]",
            help="A suite, a folder, a .jsonl of instances, or one of runs to summarise. "
            "None lists the suites.",
        ),
    ] = None,
    *,
    reading: options.Reading,
    methods: Annotated[
        list[str] | None,
        text("M", "A method, as gbds or de:scale=0.5. By default auto.", "--method"),
    ] = None,
    heuristics: options.Heuristics = None,
    programs: contenders.Programs = None,
    variant: options.Variants = None,
    first: Annotated[
        int | None, Option(min=1, help="Only the first so many of each class.")
    ] = None,
    classes: Annotated[
        list[str] | None, text("NAME", "Only classes such as 12-*.", "--class")
    ] = None,
    from_size: Annotated[
        int | None, text("N", "Begin a ladder at this size, and go up or down from there.")
    ] = None,
    no_climb: Annotated[
        bool, Option("--no-climb", help="Do every run of a ladder, whatever is proven.")
    ] = False,
    seeds: Annotated[int, Option(min=1, help="Repeat each run with so many seeds.")] = 1,
    seed: Annotated[int, text("N", "The first seed.")] = 0,
    time_limit: Annotated[float, text("SECONDS", "For each run.")] = 60,
    work_limit: options.WorkLimit = None,
    gap: options.Gap = "0",
    workers: Annotated[int, text("N", "Threads for each run.")] = 1,
    no_warm_start: options.NoWarmStart = False,
    solver: options.Solver = "highs",
    params: options.Params = None,
    processes: Annotated[int | None, Option(min=1, help="By default, cores / workers.")] = None,
    scheduler: Annotated[str | None, text("ADDRESS", "Run on this Dask cluster.")] = None,
    keep_schedules: Annotated[
        bool, Option("--keep-schedules", help="Save each run's schedule, for check.")
    ] = False,
    tables: Annotated[
        list[str] | None,
        text(
            "NAME",
            "summary, paper, instances, reach, t-tests, wilcoxon, friedman, seed-tests or known.",
            "--table",
        ),
    ] = None,
    shown_columns: Annotated[
        str | None, text("A,B", f"The paper table's columns, of: {_PAPER_COLUMNS}.", "--show")
    ] = None,
    labels: Annotated[
        list[str] | None, text("NAME=SHORT", "Its name for a method, column or row.", "--label")
    ] = None,
    rows: Annotated[str, text("WHAT", "What its rows are: class or instance.")] = "class",
    bounds: Annotated[
        list[str] | None, text("NAME", "A table of gaps to a bound: LB2, LB* or best.", "--bound")
    ] = None,
    published: Annotated[str | None, text("FILE.csv", "Gaps to show beside those.")] = None,
    control: Annotated[str | None, text("M", "Test only this method against the others.")] = None,
    one_sided: Annotated[
        bool, Option("--one-sided", help="Test whether the control is the better.")
    ] = False,
    picture: Annotated[Picture, Option("--plot", help="What a picture shows.")] = Picture.gaps,
    style: Annotated[Format, Option("--format", help="Of the printed summary.")] = Format.text,
    outputs: Annotated[
        list[str] | None,
        text(
            "FILE",
            "Runs as .jsonl; tables as .txt, .csv, .md or .tex; a plot as .png, .svg or .pdf.",
            "-o",
            "--output",
        ),
    ] = None,
) -> None:
    """Run methods over a suite, a folder or a .jsonl of instances, and summarise.

    Each run goes to SUITE.jsonl (NAME-runs.jsonl for instances in NAME.jsonl), or to the .jsonl
    file given, as it ends. The same command resumes. Where instances come with upper and lower,
    the summary has the distance to them. On a ladder, each method climbs each shop's sizes while
    it proves most instances; by default auto, cp-sat and milp do, in 20 s, and the plot is reach.
    """
    from batchshop.experiments import ladders, saving, sets, suites, summary
    from batchshop.experiments.named_bounds import read_published
    from batchshop.experiments.runner import Experiment
    from batchshop.experiments.significance import Hypotheses
    from batchshop.experiments.tasks import limits_of
    from batchshop.pipeline.options import Seed, checked

    if suite is None:
        print(suites.listing().text())
        return
    paths = options.destinations(outputs, (".jsonl", *saving.ENDINGS), suite, published or suite)
    _refuse_instances(paths, Path(suite), reading)
    files = [path for path in paths if path.suffix.lower() == ".jsonl"]
    has_runs = suite.lower().endswith(".jsonl") and sets.content_of(Path(suite)) == "runs"
    if len(files) > (0 if has_runs else 1):
        options.refuse("-o: the runs have one .jsonl file")
    wants_paper = shown_columns or labels or rows != "class"
    named_tables = [name for names in tables or () for name in names.split(",")]
    contents = saving.Contents(
        named_tables + [saving.PAPER] * bool(wants_paper and saving.PAPER not in named_tables),
        bounds or (),
        read_published(Path(published)) if published else None,
        Hypotheses(control, one_sided),
        picture if options.is_given(context, "picture") else None,
        _layout(shown_columns, labels or (), rows),
    )
    finished = True
    if has_runs:
        runs = summary.told_apart(bs.read_runs(suite))
        if params or heuristics or programs or variant or keep_schedules:
            say(f"Note: {suite} holds runs, so it is only summarised, and nothing is run.")
        contents.require_valid(summary.by("method", runs))
    else:
        cases = suites.cases(suite, first, classes or [], dict(reading))
        is_ladder = any(case.rung for case in cases)
        if from_size is not None:
            if no_climb:
                options.refuse("--from-size: is where a climb begins, so not for --no-climb")
            ladders.require_size(cases, from_size)
        if picture == Picture.reach and not is_ladder:
            options.refuse("--plot reach: is for a ladder, and none of these classes is on one")
        if not options.is_given(context, "time_limit"):
            usual_seconds = ladders.USUAL_SECONDS if is_ladder else time_limit
            time_limit = usual_seconds if work_limit is None else math.inf
        limits = limits_of(time_limit, work_limit, options.fraction(gap), workers)
        checked("seed", Seed, seed)
        shared = {"warm_start": not no_warm_start, "solver": solver}
        common = options.assignments(params)
        usual = ladders.USUAL_METHODS if is_ladder else ("auto",)
        named = methods or (() if heuristics or programs else usual)
        if named:
            shared = {key: common.pop(key, value) for key, value in shared.items()}
        entrants = [*contenders.methods(named, shared), *contenders.own(heuristics, programs)]
        contents.require_valid([each.label for each in entrants])
        path = files[0] if files else _file_of_runs(Path(suite))
        with redirect_stdout(sys.stderr):  # a variant's file may print
            experiment = Experiment(
                path,
                cases,
                entrants,
                range(seed, seed + seeds),
                limits,
                params=common,
                keep_schedules=keep_schedules,
                variants=options.variant_files(variant),
                climbs=not no_climb,
                from_size=from_size,
            )
        finished, runs = _carry_out(experiment, path, processes, scheduler), experiment.runs
    if runs:
        with interrupts.deferred():
            shown = list(contents.of(runs))
            if style == Format.text:
                print(saving.rendered(shown, style), flush=True)
            else:
                print_data(saving.rendered(shown, style) + "\n")
            for path in paths:
                if path not in files:
                    saving.save(runs, shown, contents.picture, path)
        for caveat in summary.caveats(runs):
            say(caveat)
        _warn_of_contradictions(runs)
    raise Exit(0 if finished else INTERRUPTED)


def _layout(columns: str | None, labels: Iterable[str], rows: str) -> "Layout":
    from batchshop.experiments.paper_table import USUAL_COLUMNS, Layout

    pairs = [label.rpartition("=") for label in labels]  # a method's own name may have the sign
    for name, _, short in pairs:
        if not name:
            options.refuse(f"--label: should be NAME=SHORT, not {short!r}")
    names = columns.replace(",", " ").split() if columns else USUAL_COLUMNS
    return Layout(names, {name: short for name, _, short in pairs}, rows)


def _refuse_instances(paths: list[Path], folder: Path, reading: options.Reading) -> None:
    """Refuses to save a table over one of the folder's instances. An older table may go."""
    from batchshop.files.notes import collected_notes

    for path in paths:
        if path.exists() and folder.resolve() in path.resolve().parents:
            try:
                with collected_notes():
                    bs.read(path, **reading)
            except bs.InputError:
                continue
            options.refuse(f"{path}: is one of the instances. Save under another name.")


def _file_of_runs(source: Path) -> Path:
    """Returns a file that is named for the source, and is never one of instances."""
    from batchshop.experiments.sets import content_of

    is_set = source.suffix.lower() == ".jsonl"
    path = Path(f"{source.stem}-runs.jsonl" if is_set else f"{source.resolve().name}.jsonl")
    while path.exists() and content_of(path) != "runs":
        path = path.with_stem(f"{path.stem}-runs")
    return path


def _warn_of_contradictions(runs: list["BenchRun"]) -> None:
    from batchshop.experiments.distance import contradicted
    from batchshop.instances.wording import some

    if names := contradicted(runs):
        say(
            f"WARNING: the known values are CONTRADICTED on {some(names, 10)}. "
            "Either they are wrong, or they are of another shop, or batchshop has a bug."
        )


def _carry_out(
    experiment: "Experiment", path: Path, processes: int | None, scheduler: str | None
) -> bool:
    """Does the runs that are left, shows their progress, and returns whether all were done."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from batchshop.experiments.known import finding

    total, done = len(experiment.tasks), len(experiment.runs)
    runs = f"A climb of at most {total} runs" if experiment.climbs else f"{total} runs"
    say(f"{runs}, {done} of them already in {path}")
    for note in experiment.notes():
        say(note)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    live = sys.stderr.isatty()  # off a terminal, progress is a line for each run
    try:
        with Progress(
            *columns, console=Console(stderr=True), transient=True, disable=not live
        ) as bar:
            task = bar.add_task("runs", total=None if experiment.climbs else total, completed=done)
            for number, run in enumerate(experiment.proceed(processes, scheduler), done + 1):
                bar.advance(task)
                news = finding(run)
                if "error" in run or "overran" in run or news or not live:
                    outcome = run.get("error") or f"{run['status']}, {run['seconds']:.2f} s"
                    outcome += ", overran" if "overran" in run else ""
                    outcome += f", {news}" if news else ""
                    place = number if experiment.climbs else f"{number}/{total}"
                    say(f"{place} {run['instance']} {run['method']}: {outcome}")
    except KeyboardInterrupt:
        say("Interrupted. The same command resumes.")
        return False
    return True
