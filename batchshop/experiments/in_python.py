"""`bench`: an experiment from Python, done in this process."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from pydantic import StrictStr

from batchshop.experiments import saving, suites, summary
from batchshop.experiments.contenders import Contender
from batchshop.experiments.paper_table import USUAL_COLUMNS, Layout, PaperTable
from batchshop.experiments.runner import Experiment
from batchshop.experiments.sets import Case, size_class
from batchshop.experiments.tasks import limits_of
from batchshop.files.experiments import BenchRun
from batchshop.files.writing import Destination, writable
from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Count
from batchshop.pipeline.instances import with_variants
from batchshop.pipeline.options import Seed, checked
from batchshop.pipeline.solve import USUAL_SECONDS, checked_limits
from batchshop.presentation.tables import Table
from batchshop.validation.own_heuristics import Heuristic, named_functions
from batchshop.validation.sources import Variants, listed

Instances = Destination | Iterable[Instance] | Mapping[str, Instance | Iterable[Instance]]


class Runs(list[BenchRun]):
    """An experiment's runs, each a dict as `read_runs` gives it. It prints as their summary."""

    interrupted = False

    def __str__(self) -> str:
        return "\n".join([self.table().text(), *summary.caveats(self)])

    def _repr_markdown_(self) -> str:
        return "\n\n".join([self.table().markdown(), *summary.caveats(self)])

    def table(self, name: str = "summary") -> Table | PaperTable:
        """Returns the table that `--table` names, which has `text()`, `latex()` and so on."""
        (contents := saving.Contents([name])).require_valid(())
        return next(contents.of(self))

    def paper_table(
        self,
        columns: Sequence[str] = USUAL_COLUMNS,
        labels: Mapping[str, str] | None = None,
        rows: str = "class",
    ) -> PaperTable:
        """Returns a table with the methods side by side, whose `latex()` has the best in bold.

        `columns` are among value, best, bound, gap, own-gap, rpd, hits, proven and seconds.
        `labels` give methods, columns and rows short names. `rows` is "class" or "instance".
        """
        names = checked(
            "columns", list[StrictStr], [columns] if isinstance(columns, str) else columns
        )
        short = checked("labels", dict[StrictStr, StrictStr] | None, labels)
        return Layout(names, short or {}, rows).table(self)


def bench(
    instances: Instances,
    methods: str | Sequence[str] | None = None,
    heuristics: Mapping[str, Heuristic] | None = None,
    *,
    time_limit: float | None = USUAL_SECONDS,
    work_limit: float | None = None,
    gap: float = 0.0,
    workers: int = 1,
    seeds: int = 1,
    seed: int = 0,
    first: int | None = None,
    classes: Sequence[str] = (),
    params: Mapping[str, object] | None = None,
    variant: Variants = None,
    path: Destination | None = None,
) -> Runs:
    """Runs our `methods` and your `heuristics` on each instance, with `seeds` from `seed` on.

    `instances` is a suite's name, a folder or a .jsonl file, of which `first` and `classes` choose
    some. Or it is a list, whose classes go by size, or a dict of lists by class. Without methods
    or heuristics, `auto` runs. Each of the `params` goes to those that take it.

    The runs are done one by one, in this process. With a `path`, each is kept in that .jsonl file,
    and the same call resumes. Ctrl-C returns the runs so far, with `interrupted` set.
    """
    given = [methods] if isinstance(methods, str) else methods
    names = checked("methods", list[StrictStr] | None, given)
    names = ([] if heuristics else ["auto"]) if names is None else names
    own = named_functions(heuristics, names)
    usual = {"warm_start": True, "solver": "highs", "params": {}}  # so that the command resumes too
    contenders = [Contender(name, name, usual) for name in names]
    contenders += [Contender.of_callable(name, function) for name, function in own.items()]
    variants, start = listed(variant), checked("seed", Seed, seed)
    cases = [
        case._replace(instance=with_variants(case.instance, variants), known=None)
        if variants and isinstance(case.instance, Instance)
        else case
        for case in _cases(instances, checked("first", Count | None, first), classes)
    ]
    if not (cases and contenders):
        raise InputError(
            "there is nothing to run: give some instances, and a method or a heuristic"
        )
    is_open = work_limit is not None and time_limit is USUAL_SECONDS
    seconds = checked_limits(None if is_open else time_limit, gap, workers, start)["time_limit"]
    experiment = Experiment(
        None if path is None else writable(path, (".jsonl",)),
        cases,
        contenders,
        range(start, start + checked("seeds", Count, seeds)),
        limits_of(seconds, work_limit, gap, workers),
        params=checked("params", Mapping[str, object] | None, params),
        is_local=True,
    )
    interrupted = True
    with suppress(KeyboardInterrupt):
        for _ in experiment.proceed():
            pass
        interrupted = False
    runs = Runs(experiment.runs)
    runs.interrupted = interrupted
    return runs


def _cases(instances: Instances, first: int | None, classes: Sequence[str]) -> list[Case]:
    if isinstance(instances, str | os.PathLike):
        patterns = [classes] if isinstance(classes, str) else list(classes)
        return suites.cases(os.fspath(instances), first, patterns)
    if first is not None or classes:
        raise InputError("first and classes: are for a suite, a folder or a .jsonl file")
    groups = instances.items() if isinstance(instances, Mapping) else [(None, instances)]
    found = [(name, each) for name, own in groups for each in _instances_in(own)]
    names = [each.name for _, each in found]
    are_named = None not in names and len(set(names)) == len(names)
    return [
        Case(
            size_class(each) if name is None else str(name),
            each.name if are_named and each.name else f"#{number}",
            each,
        )
        for number, (name, each) in enumerate(found, 1)
    ]


def _instances_in(group: object) -> Iterator[Instance]:
    for each in (
        [group] if isinstance(group, Instance) or not isinstance(group, Iterable) else group
    ):
        if not isinstance(each, Instance):
            raise InputError(f"instances: should be instances, not {type(each).__name__}")
        yield each
