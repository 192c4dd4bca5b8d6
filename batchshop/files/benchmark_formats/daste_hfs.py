"""Two plain-text formats: Daste et al.'s single batch machine, and hybrid flow shops."""

from collections.abc import Iterator

from batchshop.files.benchmark_formats.line_numbers import LocatedInt, ParseError, last_line
from batchshop.instances.fields import MOST_JOBS
from batchshop.instances.general.values import MOST_STAGES
from batchshop.pipeline.tables import counted


def read_daste(text: str) -> dict[str, object]:
    """Daste et al.: the number of jobs, the capacity, and a job a row."""
    rows = _NumberLines(text)
    count = rows.number("the number of jobs", MOST_JOBS)
    oven = {"id": "oven", "kind": "oven", "capacity": rows.number("the capacity")}
    jobs = [
        {"size": size, "weight": weight, "due": due, "steps": [{"stage": "oven", "time": time}]}
        for time, size, weight, due in rows.jobs(count, 4, "time, size, weight and due date")
    ]
    return {"objective": "max_tardiness", "stages": [oven], "jobs": jobs}


def read_hfs(text: str) -> dict[str, object]:
    """Naderi et al.: the numbers of jobs and of stages, the stages' machines, and a job a row."""
    rows = _NumberLines(text)
    count = rows.number("the number of jobs", MOST_JOBS)
    names = [f"S{at + 1}" for at in range(rows.number("the number of stages", MOST_STAGES))]
    machines = rows.take(len(names), "each stage's machines")
    return {
        "objective": "makespan",
        "stages": [{"id": s, "machines": m} for s, m in zip(names, machines, strict=True)],
        "jobs": [
            {"steps": [{"stage": s, "time": time} for s, time in zip(names, times, strict=True)]}
            for times in rows.jobs(count, len(names), "time at each stage")
        ],
    }


class _NumberLines:
    """The lines that hold numbers. A comment begins with #."""

    def __init__(self, text: str) -> None:
        words = (line.partition("#")[0].split() for line in text.split("\n"))
        self._left = ((number, own) for number, own in enumerate(words, 1) if own)
        self._last = last_line(text)

    def take(self, width: int, what: str) -> list[LocatedInt]:
        line, words = next(self._left, (self._last, []))
        if not words:
            raise ParseError(line, f"the file ends before {what}")
        figures = [LocatedInt.of(word, line) for word in words]
        if len(figures) != width:
            raise ParseError(
                line, f"expected {counted(width, 'number')}, {what}, not {len(figures)}"
            )
        return figures

    def number(self, what: str, most: int | None = None) -> LocatedInt:
        return self.take(1, what)[0].within(what, 1, most)

    def jobs(self, count: LocatedInt, width: int, what: str) -> Iterator[list[LocatedInt]]:
        """A line for each job. Nothing may follow the last."""
        announced = f"line {count.line} announces {counted(count, 'job')}"
        for number in range(1, count + 1):
            yield self.take(width, f"the {what} of job {number} ({announced})")
        for line, _ in self._left:
            raise ParseError(line, f"is one row too many: {announced}")
