"""Which steps that an old plan assumes would have taken a resource that was not free."""

from collections.abc import Iterator, Sequence, Set

from batchshop.instances.general import General
from batchshop.instances.general.values import changes_of
from batchshop.planning.carrying import Key
from batchshop.schedules.checker.general import Floor, Stay, Use
from batchshop.schedules.checker.general.usage import levels_of
from batchshop.schedules.checker.rules import exceeds
from batchshop.schedules.saved_plans import NamedRow, numbered

_A_MOMENT = 1e-3  # well above the checker's tolerance


def overdrawing(
    shop: General, history: Sequence[NamedRow], assumed: Set[Key], since: float, now: float
) -> Iterator[tuple[str, list[Key]]]:
    """Yields each resource with the assumed steps that were the last to take it, when it ran short.

    That is its first shortage after `since` in which any assumed step has a part.
    """
    floor = Floor(shop, numbered(history, shop))
    mates = {stay.key: run.stays for runs in floor.sequences for run in runs for stay in run.stays}
    for resource in shop.resources or ():
        uses = [use for use in floor.uses[resource.id] if use.by != "setup"]
        uses += _still_kept(floor, resource.id, now)
        for level in levels_of(uses, changes_of(resource.amount), since):
            if level.start < since or not exceeds(level.taken, level.amount):
                continue
            present = (use for use in uses if use.start <= level.settled < use.end)
            takers = [mates[u.stay.key] if u.by == "run" else [_taker(floor, u)] for u in present]
            if doubted := [own for own in takers if all(stay.key in assumed for stay in own)]:
                yield resource.id, [stay.key for stay in max(doubted, key=lambda s: s[0].row.start)]
                break


def _still_kept(floor: Floor, name: str, now: float) -> Iterator[Use]:
    """Yields what pieces keep for a next step that has not begun."""
    for (piece, step), stay in floor.stays.items():
        if step < len(stay.job.steps) and (piece, step + 1) not in floor.stays:
            amount = min(
                (each.holds or {}).get(name, 0.0) for each in stay.job.steps[step - 1 :][:2]
            )
            if amount:
                until = max(now, stay.row.end) + _A_MOMENT
                yield Use(name, amount, stay.row.end, until, "piece", stay)


def _taker(floor: Floor, use: Use) -> Stay:
    """Returns the step at which a piece took what it has held ever since."""
    stay = use.stay
    while before := floor.stays.get((stay.row.job, stay.row.step - 1)):
        if not (before.step.holds or {}).get(use.resource):
            break
        stay = before
    return stay
