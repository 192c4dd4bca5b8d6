"""What an audit found, as text and in a notebook."""

import json
import math
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, Literal

from batchshop.instances.base import FORMAT, Instance
from batchshop.instances.fields import Document, plain
from batchshop.instances.wording import figure, some
from batchshop.presentation.exhibits import block, row_by_row
from batchshop.presentation.summary import schedule_text
from batchshop.schedules.schedule import Schedule

Verdict = Literal[
    "passed", "too loose", "too tight", "wrong schedule", "disagreement", "error", "undecided"
]

_MEANING = {
    "too loose": "it allows something that the shop does not",
    "too tight": "it forbids every optimal schedule",
}
_MOST_VALUES = 30  # of one indexed variable
_WIDTH = 100
_SLIGHTLY = 0.01  # of the optimum


@dataclass(frozen=True)
class Audit:
    """The verdict on a model, and unless it `passed`, the smallest instance on which it is wrong.

    `model_value` is inf where the model is infeasible, and -inf where it is unbounded. `optimum`
    is inf where the shop has no schedule. `solution` has the variables of a model that is too
    loose, but for those at 0. `line` is the user's own line that raised the `error`. `scale` is
    what the instance's times were multiplied by, or for a model that passed, the most that any
    were. On a `disagreement`, the `error` says how a variant's rows and its methods differ on the
    `schedule`. They were compared on so many `schedules`. A `wrong schedule` is the one in
    `decoded`. Beside those `tested`, so many instances were `aimed` at the rules.
    """

    verdict: Verdict
    tested: int = 0
    instance: Instance | None = None
    model_value: float | None = None
    optimum: float | None = None
    schedule: Schedule | None = field(default=None, repr=False)
    error: str | None = None
    solution: Mapping[str, float] | None = field(default=None, repr=False, hash=False)
    line: str | None = None
    scale: int = 1
    schedules: int = 0
    has_model: bool = field(default=True, repr=False)
    aimed: int = 0
    decoded: Schedule | None = field(default=None, repr=False)
    has_tie_break: bool = field(default=False, repr=False)  # which was left out of its objective
    is_larger: bool = field(default=False, repr=False)  # than any instance that was `tested`

    @property
    def passed(self) -> bool:
        """Whether no fault was found."""
        return self.verdict == "passed"

    def to_dict(self) -> Document:
        """Returns the report as a document of format 1. An infinite value is null."""
        values = {"model_value": self.model_value, "optimum": self.optimum}
        schedules = {"schedule": self.schedule, "decoded": self.decoded}
        return {
            "format": FORMAT,
            "verdict": self.verdict,
            "finding": " ".join([f"{self._finding()}.", *self._hint()]),
            "tested": self.tested,
            "aimed": self.aimed,
            "instance": self.instance and self.instance.to_dict(),
            **{
                key: None if own is None or math.isinf(own) else plain(own)
                for key, own in values.items()
            },
            **{key: None if own is None else own.to_rows() for key, own in schedules.items()},
            "solution": None if self.solution is None else dict(self.solution),
            "error": self.error,
            "line": self.line,
            "scale": self.scale,
            "schedules": self.schedules,
        }

    def __str__(self) -> str:
        parts = [f"{self.verdict}: {self._finding()}", *self._hint()]
        for title, text in self._exhibits():
            if title == "instance" and self.instance:
                parts.append(f"instance: {json.dumps(self.instance.to_dict())}")
            else:
                parts.append(f"{title}:\n{text}")
        return "\n".join(parts)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_markdown_(self) -> str:
        # An error's words are anybody's, so they stand where Markdown leaves them alone.
        finding = f"\n\n{block(self.error)}" if self.error else f" {self._finding()}."
        parts = [f"**{self.verdict.capitalize()}:**{finding}", *self._hint()]
        parts += [f"{title.capitalize()}:\n\n{block(text)}" for title, text in self._exhibits()]
        return "\n\n".join(parts)

    def _finding(self) -> str:
        if self.passed:
            which = f"all {self.tested} instances" if self.tested != 1 else "the instance"
            stretch = f", and no big-M failed in a trial with times multiplied by {self.scale:,}"
            found = [f"the model gives the true optimum of {which}"] if self.has_model else []
            found += [f"and of {self.aimed} more on which a rule binds"] * bool(self.aimed)
            if self.schedules:
                where = "" if self.has_model else f" of {which.removeprefix('all ')}"
                found.append(
                    f"the variant agrees with itself on {self.schedules:,} schedules{where}"
                )
            return f"{', '.join(found)}{stretch if self.scale > 1 else ''}"
        if self.error:
            return self.error
        value, optimum = self.model_value or 0.0, self.optimum or 0.0
        gives = {math.inf: "is infeasible", -math.inf: "is unbounded"}.get(value)
        truth = f"optimum is {figure(optimum)}" if optimum < math.inf else "shop has no schedule"
        gives = gives or f"gives {figure(value)}"
        gives += " without its tie-break" * self.has_tie_break
        if self._is_slightly_over:
            return f"the model {gives}, slightly more than the optimum of {figure(optimum)}"
        return f"the model {gives}, but the {truth}, so {_MEANING[self.verdict]}"

    @property
    def _is_slightly_over(self) -> bool:
        excess = (self.model_value or 0.0) - (optimum := self.optimum or 0.0)
        return self.verdict == "too tight" and excess < min(_SLIGHTLY * optimum, 0.5)

    def _hint(self) -> Iterator[str]:
        if self.passed and self.has_tie_break:
            yield "Its objective has more than the shop's, which was taken for a tie-break."
        if self._is_slightly_over:
            yield (
                "Look for a small constant in a row. If it is a tie-break, write it in the "
                "objective itself, or give a decode."
            )
        if self.is_larger:
            yield "The model was right on smaller shops. Look for a hard-coded number of batches."
        if self.scale > 1 and not self.passed:
            yield (
                f"The model was right until the times were multiplied by {self.scale:,}. Look for "
                "a hard-coded big-M, horizon or bound, and work it out from the data."
            )

    def _exhibits(self) -> Iterator[tuple[str, str]]:
        if self.line:
            yield "your line", self.line
        if self.instance is None:
            return
        yield "instance", row_by_row(self.instance)
        if self.solution is not None:
            yield "your model's solution, with all other variables at 0", _values(self.solution)
        if self.decoded is not None:
            yield "the schedule from decode", "\n".join(map(json.dumps, self.decoded.to_rows()))
        if self.schedule is not None and self.verdict == "disagreement":
            yield "the schedule", schedule_text(self.instance, self.schedule)
        elif self.schedule is not None and not self.error:
            yield "an optimal schedule", schedule_text(self.instance, self.schedule)


def _values(solution: Mapping[str, float]) -> str:
    """Returns the solution as text, with a paragraph for each indexed variable."""
    paragraphs = []
    for _, names in groupby(solution, key=lambda name: name.partition("[")[0]):
        values = some([f"{name}={figure(solution[name])}" for name in names], _MOST_VALUES)
        paragraphs.append(textwrap.fill(values, _WIDTH, break_on_hyphens=False))
    return "\n".join(paragraphs) or "none is above or below 0"
