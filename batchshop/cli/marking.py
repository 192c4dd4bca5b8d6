"""The command audit."""

import sys
from contextlib import closing, redirect_stdout, suppress
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

import batchshop as bs
from batchshop.cli import INTERRUPTED, interrupts, options, print_json, say
from batchshop.cli.options import text

if TYPE_CHECKING:
    from batchshop.experiments.marking import Mark
    from batchshop.instances.base import Instance

_NO_SANDBOX = "This is no sandbox: each file runs with your rights. Mark only code that you trust."
_SHOWN = 100  # characters of a finding, in the table


@options.reads_instances
def audit(
    source: Annotated[
        str,
        Argument(metavar="FOLDER", help="Python files that each have a build, or one such file."),
    ],
    *,
    reading: options.Reading,
    problem: Annotated[str, text("NAME_OR_FOLDER", "A problem's name, or the instances to use.")],
    variant: options.Variants = None,
    instances: Annotated[int, Option(min=1, help="For a name: how many random ones.")] = 60,
    most_jobs: Annotated[int, Option(min=1, help="For a name: their most jobs.")] = 5,
    seed: options.Seed = 0,
    scaled: Annotated[bool, Option(help="Also try far longer times, and more jobs.")] = True,
    time_limit: Annotated[float, text("SECONDS", "For each file.")] = 120,
    memory: Annotated[int, Option(min=1000, metavar="MB", help="For each file, on Linux.")] = 2000,
    processes: Annotated[int | None, Option(min=1, help="By default one a core.")] = None,
    as_json: options.Json = False,
    outputs: Annotated[
        list[str] | None, text("FILE", "Save as .csv, .tsv, .xlsx or .json.", "-o", "--output")
    ] = None,
) -> None:
    """Mark a class: audit each file's model against true optima.

    Each file has build(instance), which returns a Pyomo or CP-SAT model, and may have a decode. It
    runs in a process of its own, under limits on time and memory. That is no sandbox: the files run
    with your rights.
    """
    from batchshop.experiments import marking
    from batchshop.instances.fields import Positive
    from batchshop.pipeline.options import Seed, checked
    from batchshop.pipeline.solve import available_cores
    from batchshop.problems import PROBLEMS
    from batchshop.report.saving import DATA_ENDINGS

    paths = options.destinations(outputs, DATA_ENDINGS, source, problem)
    files, seconds = marking.submissions(Path(source)), checked("time_limit", Positive, time_limit)
    name, variants = problem if problem in PROBLEMS else None, options.variant_files(variant)
    exam = marking.Exam(name, (), variants, most_jobs, checked("seed", Seed, seed), scaled, memory)
    with redirect_stdout(sys.stderr):  # a variant's file may print
        exam = exam.with_questions(name or _instances(problem, reading), instances)
    say(f"{_NO_SANDBOX}\nFiles: {len(files)}. Instances: {len(exam.questions)}.")
    marks: list[Mark] = []
    marked = marking.marks(files, exam, seconds, processes or available_cores())
    with suppress(KeyboardInterrupt), closing(marked):
        for mark in marked:
            marks.append(mark)
            say(f"{len(marks)}/{len(files)} {mark.file}: {mark.verdict}")
    _deliver(marks, paths, as_json)
    raise Exit(INTERRUPTED if len(marks) < len(files) else 0)


def _instances(source: str, reading: options.Reading) -> list["Instance"]:
    from batchshop.experiments import suites
    from batchshop.instances.errors import unknown
    from batchshop.problems import PROBLEMS

    if not (path := Path(source)).exists():
        options.refuse(
            f"--problem: is no file or folder, and an {unknown('problem', source, PROBLEMS)}"
        )
    if path.is_file() and path.suffix.lower() != ".jsonl":
        return [bs.read(source, **reading)]
    found = []
    for case in suites.cases(str(path.resolve()), None, [], dict(reading)):
        if isinstance(case.instance, bs.InputError):
            raise case.instance
        found.append(case.instance)
    return found


@interrupts.deferred()
def _deliver(marks: list["Mark"], paths: list[Path], as_json: bool) -> None:
    from batchshop.experiments.marking import HEADER
    from batchshop.files.writing import json_text, write_table, write_text
    from batchshop.instances.base import FORMAT
    from batchshop.presentation.tables import Table, printable

    document: dict[str, object] = {"format": FORMAT, "marks": [mark.to_dict() for mark in marks]}
    rows = [mark.row() for mark in marks]
    for path in paths:
        if path.suffix.lower() == ".json":
            write_text(path, json_text(document))
        else:
            write_table(path, {"marks": [HEADER, *rows]})
    if as_json:
        print_json(document)
    elif len(marks) == 1 and "text" in marks[0].report:
        print("\n".join(map(printable, marks[0].report["text"].split("\n"))))
    else:
        cells = [
            (*row[:2], f"{row[2]:.0%}", shorten(row[3], _SHOWN, placeholder=" ...")) for row in rows
        ]
        print(Table(HEADER[:-1], cells).text())
