"""The command design."""

import re
import shlex
from collections.abc import Callable
from typing import Annotated, cast

from typer import Option

import batchshop as bs
from batchshop.cli import options, say
from batchshop.cli.options import text

_Levels = list[str] | None


def design(
    output: Annotated[str, text("FILE.jsonl", "Where to save the shops.", "-o", "--output")],
    jobs: Annotated[_Levels, text("N,N", "The number of jobs. By default 10.")] = None,
    stages: Annotated[
        _Levels, text("A,B", "Kinds and machines, as oven2+single1. By default oven1.")
    ] = None,
    tightness: Annotated[
        _Levels, text("T,T", "The due dates' tightness, from 0 to 1. By default 0.6.")
    ] = None,
    due_range: Annotated[
        _Levels, text("R,R", "Their range, as a share of the makespan. By default 0.6.")
    ] = None,
    release_spread: Annotated[
        _Levels, text("A,B", "The latest release, as a share of the makespan. By default 0.")
    ] = None,
    times: Annotated[_Levels, text("LOW..HIGH", "A step's time. By default 1..20.")] = None,
    sizes: Annotated[_Levels, text("LOW..HIGH", "A job's size. By default 1..5.")] = None,
    capacity: Annotated[_Levels, text("N,N", "What an oven holds. By default 10.")] = None,
    families: Annotated[_Levels, text("N,N", "The number of families. By default 1.")] = None,
    weights: Annotated[_Levels, text("LOW..HIGH", "A job's weight. By default 1..10.")] = None,
    objective: Annotated[
        _Levels,
        text("A,B", "Terms, or one sum as tardy_jobs=9,makespan=1. By default weighted_tardiness."),
    ] = None,
    replicates: Annotated[int, text("N", "The shops of each class.")] = 5,
    seed: options.Seed = 0,
    force: Annotated[bool, Option("--force", help="Replace a file that is not a design.")] = False,
) -> None:
    """Make a factorial design of general shops, for bench to run.

    Give a factor's levels with commas between them, or repeat its flag. Each combination of
    levels is a class. Adding levels or replicates leaves the other shops as they were.
    """
    from batchshop.experiments.designs import is_design

    (path,) = options.destinations([output], (".jsonl",))
    if path.exists() and not (force or is_design(path)):
        options.refuse(f"{path}: is not a design. Choose another name, or replace it with --force.")
    factors = {
        "jobs": _each(jobs),
        "stages": _each(stages, str),
        "tightness": _each(tightness),
        "due_range": _each(due_range),
        "release_spread": _each(release_spread),
        "times": _each(times, lambda word: _range("--times", word)),
        "sizes": _each(sizes, lambda word: _range("--sizes", word)),
        "capacity": _each(capacity),
        "families": _each(families),
        "weights": _each(weights, lambda word: _range("--weights", word)),
        "objective": _objectives(objective),
    }
    made = bs.design(**cast(dict, factors), replicates=replicates, seed=seed)  # it checks
    made.write(path)
    for name in made.classes:
        print(name)
    say(f"wrote {len(made.instances)} shops to {path}. Run: batchshop bench {shlex.quote(output)}")


def _each(flags: _Levels, read: Callable[[str], object] = options.parsed) -> list[object] | None:
    return [read(word) for flag in flags for word in flag.split(",")] if flags else None


def _range(flag: str, word: str) -> tuple[int, int]:
    if not (ends := re.fullmatch(r"\s*([0-9]+)(?:\.\.|-)([0-9]+)\s*", word)):
        options.refuse(f"{flag}: each level should be a range such as 1..20, not {word!r}")
    return int(ends[1]), int(ends[2])


def _objectives(flags: _Levels) -> list[object] | None:
    """Returns the levels of the objective. The commas of a sum part its terms, and not levels."""
    from batchshop.files.shops.read_options import objective_of

    words = [word for flag in flags or () for word in ([flag] if "=" in flag else flag.split(","))]
    return [objective_of(word) for word in words] or None
