"""What of an old plan has happened by now."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Set

from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.instances.general.parts import Job
from batchshop.instances.wording import some
from batchshop.planning.carrying import Key, Placed, history_of, jobs_by_piece, machines_by_name
from batchshop.planning.shortages import overdrawing
from batchshop.schedules.checker.rules import differ, exceeds
from batchshop.schedules.saved_plans import NamedRow

_MOST_NAMED = 8


def steps_in_words(keys: Iterable[Key]) -> str:
    """Returns the first few of those steps as a note names them."""
    return some([f"step {step} of {piece}" for piece, step in keys], _MOST_NAMED)


class History:
    """The old plan's runs that start before `now`, but for those that cannot have happened so.

    They are only assumed. The shop's own fixed rows are facts, and are not among the `rows`.
    `since` is when the old plan was made, and `known` has its steps that were facts by then.
    """

    def __init__(
        self, shop: General, old: Placed, now: float, since: float, known: Set[Key] = frozenset()
    ) -> None:
        self._shop, self._old, self._now, self._since = shop, old, now, since
        self._jobs, self._known = jobs_by_piece(shop), known
        self._kinds = {stage.id: stage.kind for stage in shop.stages}
        self._machines = machines_by_name(shop)
        self._facts = {(row.job, row.step or 0): row for row in history_of(shop)}
        self._require_passed_pins_in_plan()
        own = {*self._facts, *((row.job, row.step) for row in shop.pinned if row.start >= now)}
        self.rows = {key: row for key, row in old.items() if row.start < now and key not in own}
        self._undone: dict[str, list[Key]] = defaultdict(list)  # by the note that says why
        for finds in self._pending, self._against_progress, self._cut_by_stops:
            self._undo(finds())
        consequences = self._out_of_route, self._expired, self._short_of_resources
        while any(self._undo(finds()) for finds in consequences):
            pass

    @property
    def notes(self) -> list[str]:
        """A note for each reason why steps are planned anew."""
        return [f"{why}: {steps_in_words(keys)}" for why, keys in self._undone.items()]

    @property
    def assumed(self) -> tuple[Key, ...]:
        """The steps that nobody has reported, now or before."""
        return tuple(key for key in self.rows if key not in self._known)

    @property
    def over(self) -> list[str]:
        """The jobs that were done before time 0."""
        return [job.id for job in self._shop.jobs if self._completion(job) < 0]

    def _require_passed_pins_in_plan(self) -> None:
        for pin in (pin for pin in self._shop.pinned if pin.start < self._now):
            row = self._old.get((pin.job, pin.step))
            if row is None or row.machine != pin.machine or differ(row.start, pin.start):
                raise InputError(
                    f"step {pin.step} of {pin.job} is pinned to {self._shop.when(pin.start)}, "
                    "which has passed, and the old plan does not have it there. Make it history, "
                    "with its end, or move the pin."
                )

    def _undo(self, found: Iterable[tuple[Key, str]]) -> bool:
        """Takes steps out of history, each for its reason. Returns whether there were any."""
        undone = dict(found)
        for key, why in undone.items():
            del self.rows[key]
            self._undone[why].append(key)
        return bool(undone)

    def _pending(self) -> Iterator[tuple[Key, str]]:
        for step in self._shop.pending or ():
            if (row := self.rows.get(key := (step.job, step.step))) is None:
                continue
            at = self._now if step.at is None else step.at
            if step.status == "not_started" and exceeds(at, row.start):
                yield key, "these have not started, or their piece was scrapped"
            elif step.status == "not_finished" and not exceeds(row.end, at):
                yield key, "their piece is still open, so these are planned anew"

    def _against_progress(self) -> Iterator[tuple[Key, str]]:
        """Yields the steps whose machine is known to have had other work at their time.

        A piece that shared an oven's run with such a fact stays, and gets the fact's times.
        """
        facts_on = defaultdict[tuple[str, str], list[NamedRow]](list)
        for fact in self._facts.values():
            facts_on[fact.stage, fact.machine].append(fact)
        for key, row in list(self.rows.items()):
            facts = facts_on[row.stage, row.machine]
            met = [f for f in facts if exceeds(f.end, row.start) and exceeds(row.end, f.start)]
            if mate := next((fact for fact in met if self._share_a_run(fact, row)), None):
                self.rows[key] = row._replace(start=mate.start, end=mate.end)
            elif met:
                yield key, "progress has other work on their machine, so these are planned anew"

    def _share_a_run(self, fact: NamedRow, row: NamedRow) -> bool:
        was = self._old.get((fact.job, fact.step or 0))
        as_planned = was is not None and (was.machine, was.start) == (row.machine, row.start)
        return self._kinds[row.stage] == "oven" and as_planned

    def _cut_by_stops(self) -> Iterator[tuple[Key, str]]:
        """Yields the steps whose machine was closed, or is gone while they are under way."""
        when = self._shop.when
        for key, row in self.rows.items():
            is_gone = (row.stage, row.machine) not in self._machines
            run = f"the run on {row.machine} from {when(row.start)} to {when(row.end)}"
            if exceeds(row.end, self._now) and (is_gone or self._meets_a_stop(row)):
                cause = "has lost its machine" if is_gone else "is cut by a stop"
                yield key, f"{run} {cause}, and is done again"
            elif self._meets_a_stop(row):
                yield key, "their machine was closed, so these are planned anew"

    def _meets_a_stop(self, row: NamedRow) -> bool:
        """Whether the row's machine is closed during the part of it that was still a plan."""
        machine, start = self._machines.get((row.stage, row.machine)), max(row.start, self._since)
        if machine is None or machine.open is None or not exceeds(row.end, start):
            return False
        return not any(
            not exceeds(opens, start) and (closes is None or not exceeds(row.end, closes))
            for opens, closes in machine.open
        )

    def _end_of(self, key: Key) -> float:
        row = self.rows.get(key) or self._facts.get(key)
        return math.inf if row is None else row.end

    def _completion(self, job: Job) -> float:
        return max(self._end_of((piece, len(job.steps))) for piece in job.piece_ids)

    def _out_of_route(self) -> Iterator[tuple[Key, str]]:
        """Yields the steps whose piece was not ready, or the rest of whose lot is no history."""
        in_lot = Counter((self._jobs[piece].id, step) for piece, step in (*self.rows, *self._facts))
        done = {job.id: self._completion(job) for job in self._shop.jobs}
        for key, row in self.rows.items():
            (piece, step), is_assumed = key, key not in self._known
            job, wait = self._jobs[piece], self._jobs[piece].steps[step - 1].min_wait * is_assumed
            if (piece, step + 1) in self._facts:
                continue  # it has happened, and only its time is in doubt
            if step > 1 and exceeds(self._end_of((piece, step - 1)) + wait, row.start):
                yield key, "the step before them was not done in time, so these are planned anew"
            elif self._kinds[row.stage] == "lot" and in_lot[job.id, step] < job.count:
                why = "a lot is one run, and not all of its pieces were in it, so it is done again"
                yield key, why
            elif step == 1 and is_assumed:
                # A release before time 0 may have been read as 0, and says nothing of the past.
                if job.release > 0 and exceeds(job.release + wait, row.start):
                    yield key, "their job was not yet released, so these are planned anew"
                elif any(exceeds(done[name], row.start) for name in job.after or ()):
                    yield key, "a job that they come after was not done, so these are planned anew"

    def _short_of_resources(self) -> Iterator[tuple[Key, str]]:
        """Yields for each resource the assumed steps that took the last of it too many."""
        if self._shop.resources:
            rows, assumed = [*self._facts.values(), *self.rows.values()], set(self.assumed)
            for name, keys in overdrawing(self._shop, rows, assumed, self._since, self._now):
                why = f"too little of {name} was free, so these are planned anew"
                yield from ((key, why) for key in keys)

    def _expired(self) -> Iterator[tuple[Key, str]]:
        """Yields each step before one that is done again, if a limit between them is over."""
        for piece, step in (key for keys in self._undone.values() for key in keys):
            own = self._jobs[piece].steps[step - 1]
            limits = [("within", earlier, most) for earlier, most in own.lags]
            for rule, earlier, most in [("max_wait", step - 1, own.max_wait), *limits]:
                row = self.rows.get((piece, earlier))
                if row and most is not None and exceeds(self._now, row.end + most):
                    why = f"the {rule} after them has run out, so these are done again too"
                    yield (piece, earlier), why
