"""What the floor reports, from a sheet or a work list: which pieces have begun, and which not."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft
from batchshop.files.shops.fixed_steps import Entry, fixed_steps, steps_left_out
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.values.labels import key
from batchshop.instances.general import General
from batchshop.instances.general.parts import Equipped, Job
from batchshop.schedules.saved_plans import legend_of, named
from batchshop.schedules.schedule import Schedule

Status = Literal["done", "running", "not_started", "not_finished", "scrapped"]
SETBACKS = "not_started", "not_finished", "scrapped"
PLANNED_TIMES = "not_started", "not_finished"  # a start beside these is no fact

_WORDS: dict[Status, str] = {
    "done": "finished, complete, completed, ok",
    "running": "started, begun, in progress, under way",
    "not_started": "not begun, waiting",
    "not_finished": "unfinished",
    "scrapped": "scrap, rejected",
}
_STATUSES = {key(word): own for own, words in _WORDS.items() for word in (own, *words.split(","))}


class Line(NamedTuple):
    """One line of a report. It is about `quantity` of its pieces, or else about all of them."""

    job: Job
    pieces: Sequence[str]
    step: int
    machine: Equipped | None  # None for a setback
    start: float | None
    end: float | None
    status: Status | None
    quantity: float | None
    source: Row | str

    @property
    def moment(self) -> float:
        """When it became true. A setback without a time is as of now."""
        first, second = (self.start, self.end) if self.machine else (self.end, self.start)
        if self.status in PLANNED_TIMES and self.start is not None:
            return math.inf
        return next((each for each in (first, second) if each is not None), math.inf)


def status_of(text: str | None, source: Row | str | None = None) -> Status | None:
    """Returns what a status means. If its source is given, one that is unknown gets a note."""
    status = _STATUSES.get(key(text or ""))
    if text and source and not status:
        known = ", ".join(each.replace("_", " ") for each in _WORDS)
        place = source if isinstance(source, str) else source.table.source
        notice(f"{place}: the status {text!r} is not used. These are known: {known}.")
    return status


def work_begun(
    lines: Iterable[Line], shop: General, now: float, plan: Schedule | None, faults: Faults
) -> tuple[list[Draft], list[Draft]]:
    """Returns a shop's rows of `fixed` and of `pending`. The plan has the steps that lines omit."""
    tally, given = _Tally(shop, plan, faults), list(lines)
    for line in sorted(given, key=lambda line: (line.moment, line.machine is not None)):
        tally.add(line)
    faults.stop_if_any()
    places = {line.source: at for at, line in enumerate(given)}
    fixed = fixed_steps(sorted(tally.entries(), key=lambda entry: places[entry.source]), shop, now)
    if plan is not None:
        fixed += list(steps_left_out(fixed, shop, now, plan))
    return fixed, [*tally.pending, *tally.rest()]


class _Tally:
    """Gives lines their pieces, in order of time. A scrapped piece is as if it had not begun."""

    def __init__(self, shop: General, plan: Schedule | None, faults: Faults) -> None:
        rows = named(plan, legend_of(plan), shop) if plan is not None else ()
        self._planned = {(row.job, row.step): row.start for row in rows}
        self._shop, self._faults = shop, faults
        self._begun: list[Line] = []
        self._reported: dict[str, set[int]] = {}  # by piece, its steps so far
        self._counted: list[Line] = []  # those with a quantity, as they were given
        self.pending: list[Draft] = []

    def add(self, given: Line) -> None:
        line = given._replace(pieces=self._pieces_of(given))
        if line.machine:
            self._begun.append(line)
            self._counted += [given] * (given.quantity is not None)
            for piece in line.pieces:
                self._reported.setdefault(piece, set()).add(line.step)
            return
        if line.status == "scrapped":
            self._forget(set(line.pieces))
            line = line._replace(step=1)
        self.pending += _pending(line)

    def entries(self) -> list[Entry]:
        """Returns what has begun. A run without an end is over if something has followed it."""
        stages, last = {stage.id: stage for stage in self._shop.stages}, dict[object, float]()
        for line in self._begun:
            last |= dict.fromkeys(_occupied(line), line.moment)
        return [
            Entry(
                line.job,
                list(line.pieces),
                line.step,
                stages[line.job.steps[line.step - 1].stage],
                line.machine,
                line.moment,
                line.end,
                line.source,
                line.status != "done" and all(last[own] == line.moment for own in _occupied(line)),
            )
            for line in self._begun
            if line.pieces and line.machine
        ]

    def rest(self) -> Iterator[Draft]:
        """Yields as not started the pieces that the quantities at a step leave over."""
        told = {(draft.values["job"], draft.values["step"]) for draft in self.pending}
        for line in self._counted:
            left = [piece for piece in self._left(line) if (piece, line.step) not in told]
            told |= {(piece, line.step) for piece in left}
            yield from _pending(line._replace(pieces=left, start=None, end=None, status=None))

    def _left(self, line: Line) -> list[str]:
        """Returns those of a line's pieces that its step has yet to see, the furthest first."""
        steps = {piece: self._reported.get(piece, set()) for piece in line.pieces}
        return sorted(
            (piece for piece in line.pieces if line.step not in steps[piece]),
            key=lambda p: (-len(steps[p]), self._planned.get((p, line.step), math.inf)),
        )

    def _pieces_of(self, line: Line) -> Sequence[str]:
        if line.quantity is None:
            return line.pieces
        booked = self._shop.booking(line.job.id).quantity or line.job.count
        count, left = line.quantity * line.job.count / booked, self._left(line)
        if line.status == "scrapped":
            left += [piece for piece in reversed(line.pieces) if piece not in left]
        if not 0 <= count <= len(left) or count != int(count):
            each = booked / line.job.count
            whole = f", in whole loads of {each:g}" if each != 1 else ""
            cause = f"should be 0 to the {len(left) * each:g} that are left{whole}"
            Draft(line.source).report_fault("quantity", f"{line.quantity:g} {cause}", self._faults)
            return []
        return left[: int(count)]

    def _forget(self, pieces: set[str]) -> None:
        for at, line in enumerate(self._begun):
            if not pieces.isdisjoint(line.pieces):
                self._begun[at] = line._replace(pieces=[p for p in line.pieces if p not in pieces])
        for piece in pieces:
            self._reported.pop(piece, None)


def _occupied(line: Line) -> list[object]:
    """Returns the line's machine and pieces, none of which can be in two runs at once."""
    return [(line.job.steps[line.step - 1].stage, line.machine and line.machine.id), *line.pieces]


def _pending(line: Line) -> list[Draft]:
    status = "not_finished" if line.status == "not_finished" else "not_started"
    values = {"step": line.step, "status": status}
    at = {"at": line.moment} if math.isfinite(line.moment) else {}
    return [Draft(line.source, {"job": piece} | values | at) for piece in line.pieces]
