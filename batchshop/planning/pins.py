"""Pinning the runs that are about to start, and letting go of those that cannot hold."""

from collections.abc import Iterable, Iterator

from batchshop.instances.general import General
from batchshop.pipeline.result import Result
from batchshop.planning.carrying import Key, Placed, history_of, jobs_by_piece, with_own_ends
from batchshop.results.situations import with_history
from batchshop.results.twists import waived_rules
from batchshop.schedules.checker.general import Floor, violations
from batchshop.schedules.checker.general.floor import StepViolation
from batchshop.schedules.checker.rules import exceeds
from batchshop.schedules.saved_plans import numbered

_CURABLE = {"missing", "min-load"}  # by the rest of the plan
_OF_ONE_PIECE = {"release", "precedence", "min-wait", "wait", "deadline", "after", "eligibility"}
_SMALL_CONFLICT = 8  # pins, of which the latest is released; of more, the later half is


def imminent(shop: General, old: Placed, freeze: float) -> Placed:
    """Returns the steps, not yet fixed, whose setup has begun or that start within `freeze`."""
    now, fixed = shop.now or 0.0, {(row.job, row.step) for row in shop.fixed or ()}
    settled = with_lots(shop, fixed)
    free = {key: row for key, row in old.items() if row.start >= now and key not in settled}
    floor = Floor(shop, numbered([*history_of(shop), *free.values()], shop))
    return {
        stay.key: free[stay.key]
        for runs in floor.sequences
        for run in runs
        if exceeds(now + freeze, run.start) or exceeds(now, run.setup_start)
        for stay in run.stays
        if stay.key in free
    }


def moved_by_hand(shop: General, old: Placed, moved: Iterable[Key]) -> Placed:
    """Returns those of the steps that are yet to come, and not fixed."""
    settled = with_lots(shop, {(row.job, row.step) for row in shop.fixed or ()})
    coming = (key for key in sorted(moved) if key in old and old[key].start >= (shop.now or 0.0))
    return {key: old[key] for key in coming if key not in settled}


def pinned(shop: General, pins: Placed) -> General:
    """Returns the shop with those steps pinned."""
    return with_history(shop, shop.now or 0.0, pins.values())


def without(pins: Placed, keys: Iterable[Key]) -> Placed:
    """Returns the pins other than those of the `keys`."""
    released = set(keys)
    return {key: row for key, row in pins.items() if key not in released}


def plainly_possible(shop: General, pins: Placed) -> Placed:
    """Returns the pins but for those that break a rule whatever the rest of the plan is."""
    if waived_rules(shop):  # the plain lengths and loads tell nothing, so the search has to
        return pins
    while broken := list(_too_soon(shop, pins)) or list(_against_rules(shop, pins)):
        pins = without(pins, with_lots(shop, broken))
    return pins


def blamed(result: Result, shop: General, pins: Placed) -> set[Key]:
    """Returns the pins to release after a search without a plan; none if they are not the cause.

    Without a proof, the first suspects are those that come after a step that is free to move.
    """
    if not result.conflict:
        placed = {*pins, *((row.job, row.step) for row in shop.fixed or ())}
        loose = [
            (piece, step)
            for piece, step in pins
            if any((piece, earlier) not in placed for earlier in range(1, step))
        ]
        suspects = with_lots(shop, loose) & pins.keys()
        return suspects or set(pins)
    named = {(rule.job, rule.step) for rule in result.conflict if rule.rule == "fixed"}
    ours = sorted((key for key in pins if key in named), key=lambda key: pins[key].start)
    latest = ours[-1:] if len(ours) <= _SMALL_CONFLICT else ours[len(ours) // 2 :]
    return with_lots(shop, latest)


def with_lots(shop: General, keys: Iterable[Key]) -> set[Key]:
    """Returns those steps together with the other pieces of their lots."""
    jobs, found = jobs_by_piece(shop), set(keys)
    lots = {stage.id for stage in shop.stages if stage.kind == "lot"}
    shared = {(jobs[p].id, step) for p, step in found if jobs[p].steps[step - 1].stage in lots}
    return found | {
        (piece, step)
        for piece, job in jobs.items()
        for step in range(1, len(job.steps) + 1)
        if (job.id, step) in shared
    }


def _too_soon(shop: General, pins: Placed) -> Iterator[Key]:
    """Yields the pins that the earlier steps of their piece cannot reach in time."""
    jobs, done = jobs_by_piece(shop), {(row.job, row.step): row.end or 0.0 for row in shop.history}
    for piece in dict.fromkeys(piece for piece, _ in pins):
        ready = jobs[piece].release
        for number, step in enumerate(jobs[piece].steps, 1):
            if (key := (piece, number)) in done:
                ready = done[key]
                continue
            start = max(ready + step.min_wait, shop.now or 0.0)
            if key in pins and exceeds(start, pins[key].start):
                yield key
            elif key in pins:
                start = pins[key].start
            ready = start + (step.time if isinstance(step.time, float) else min(step.time.values()))


def _against_rules(shop: General, pins: Placed) -> Iterator[Key]:
    """Yields the pins that the checker faults when it sees only them and the history."""
    if not pins:
        return
    shop = pinned(shop, pins)
    part = with_own_ends(shop, numbered([*history_of(shop), *pins.values()], shop))
    for each in violations(shop, part):
        key = (each.job or "", each.step if isinstance(each, StepViolation) else 0)
        if key not in pins or each.rule in _CURABLE:
            continue
        if each.rule in _OF_ONE_PIECE:
            yield key
        else:
            run = pins[key].stage, pins[key].machine, pins[key].start
            yield from (k for k, row in pins.items() if (row.stage, row.machine, row.start) == run)
