"""What of an old plan has happened by now."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.instances.general.parts import FixedStep
from batchshop.instances.wording import some
from batchshop.planning.carrying import Key, Placed, jobs_by_piece
from batchshop.schedules.checker.rules import differ, exceeds
from batchshop.schedules.saved_plans import NamedRow

_MOST_NAMED = 8


def steps_in_words(keys: Iterable[Key]) -> str:
    """Returns the first few of those steps as a note names them."""
    return some([f"step {step} of {piece}" for piece, step in keys], _MOST_NAMED)


class History:
    """The old plan's runs that start before `now`, but for those that cannot have happened so.

    The shop's own fixed rows come first, and are not among the `rows`. `since` is when the old plan
    was made: what ran before then is known to have run.
    """

    def __init__(self, shop: General, old: Placed, now: float, since: float) -> None:
        self._shop, self._old, self._now, self._since = shop, old, now, since
        self._jobs = jobs_by_piece(shop)
        self._kinds = {stage.id: stage.kind for stage in shop.stages}
        self._machines = {(s.id, each.id): each for s in shop.stages for each in s.equipped()}
        self._facts = {(row.job, row.step): row for row in shop.history}
        self._require_passed_pins_in_plan()
        own = {*self._facts, *((row.job, row.step) for row in shop.pinned if row.start >= now)}
        self.rows = {key: row for key, row in old.items() if row.start < now and key not in own}
        self._undone: dict[str, list[Key]] = defaultdict(list)  # by the note that says why
        self._undo(self._against_progress())
        self._undo(self._cut_by_stops())
        while self._undo(self._out_of_route()) or self._undo(self._expired()):
            pass

    @property
    def notes(self) -> list[str]:
        """A note for each reason why steps are done again, and one on those that are in doubt."""
        notes = [f"{why}: {steps_in_words(keys)}" for why, keys in self._undone.items()]
        if stopped := [key for key, row in self.rows.items() if self._meets_a_stop(row)]:
            notes.append(
                "these steps are taken as done, though their machine was closed meanwhile. If they "
                f"were not, say in progress where they ran or will run: {steps_in_words(stopped)}"
            )
        return notes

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

    def _against_progress(self) -> Iterator[tuple[Key, str]]:
        """Yields the steps whose machine is known to have had other work at their time.

        A piece that shared an oven's run with such a fact stays, and gets the fact's times.
        """
        facts_on = defaultdict[tuple[str, str], list[FixedStep]](list)
        for fact in self._facts.values():
            stage = self._jobs[fact.job].steps[fact.step - 1].stage
            facts_on[stage, fact.machine].append(fact)
        for key, row in list(self.rows.items()):
            for fact in facts_on[row.stage, row.machine]:
                end = fact.start if fact.end is None else fact.end
                if not (exceeds(end, row.start) and exceeds(row.end, fact.start)):
                    continue
                was = self._old.get((fact.job, fact.step))
                together = not differ(fact.start, row.start) or (
                    was and (was.machine, was.start) == (row.machine, row.start)
                )
                if together and self._kinds[row.stage] == "oven":
                    self.rows[key] = row._replace(start=fact.start, end=end)
                else:
                    yield key, "progress has other work on their machine, so these are planned anew"
                break

    def _cut_by_stops(self) -> Iterator[tuple[Key, str]]:
        """Yields the steps under way whose machine is gone, or closes before they end."""
        when = self._shop.when
        for key, row in self.rows.items():
            is_gone = (row.stage, row.machine) not in self._machines
            if exceeds(row.end, self._now) and (is_gone or self._meets_a_stop(row)):
                run = f"the run on {row.machine} from {when(row.start)} to {when(row.end)}"
                cause = "has lost its machine" if is_gone else "is cut by a stop"
                yield key, f"{run} {cause}, and is done again"

    def _meets_a_stop(self, row: NamedRow) -> bool:
        """Whether the row's machine is closed during the part of it that was still a plan."""
        machine, start = self._machines.get((row.stage, row.machine)), max(row.start, self._since)
        if machine is None or machine.open is None or not exceeds(row.end, start):
            return False
        return not any(
            not exceeds(opens, start) and (closes is None or not exceeds(row.end, closes))
            for opens, closes in machine.open
        )

    def _end_of(self, key: Key) -> float | None:
        row = self.rows.get(key) or self._facts.get(key)
        return None if row is None else row.end

    def _out_of_route(self) -> Iterator[tuple[Key, str]]:
        """Yields the steps whose step before, or the rest of whose lot, is not history."""
        in_lot = Counter((self._jobs[piece].id, step) for piece, step in self.rows)
        for (piece, step), row in self.rows.items():
            job, ready = self._jobs[piece], self._end_of((piece, step - 1))
            if step > 1 and (ready is None or exceeds(ready, row.start)):
                why = "the step before them was not done in time, so these are planned anew"
                yield (piece, step), why
            elif self._kinds[row.stage] == "lot" and in_lot[job.id, step] < job.count:
                why = "a lot is one run, and not all of its pieces were in it, so it is done again"
                yield (piece, step), why

    def _expired(self) -> Iterator[tuple[Key, str]]:
        """Yields each step before one that is done again, if the max_wait between them is over."""
        for piece, step in (key for keys in self._undone.values() for key in keys):
            most, before = self._jobs[piece].steps[step - 1].max_wait, (piece, step - 1)
            row = self.rows.get(before)
            if row and most is not None and exceeds(self._now, row.end + most):
                yield before, "the max_wait after them has run out, so these are done again too"
