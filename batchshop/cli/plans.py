"""Reading a shop together with a plan, which may know the present better than the shop's file."""

from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING

import batchshop as bs
from batchshop.cli import options

if TYPE_CHECKING:
    from batchshop.instances.base import Instance
    from batchshop.schedules.schedule import Schedule


def shop_and_plan(
    source: str, file: str, reading: options.Reading
) -> tuple["Instance", "Schedule"]:
    """Reads a shop and a plan, the shop at the plan's `now` unless a flag gives another."""
    plan = plan_alone(file)
    if "now" in reading or (now := _now_of(plan)) is None:
        shop = bs.read(source, plan=plan, **reading)
    else:
        shop = shop_at(now, source, reading, plan)
    return shop, options.schedule(file, reading, shop)


def shop_at(
    now: str | None, source: str, reading: options.Reading, plan: "Schedule | None"
) -> "Instance":
    """Reads a shop as it is at `now`.

    `now` tells the history in a shop's progress from its pins, so only such a shop gets it.
    """
    from batchshop.files.notes import collected_notes, notice

    own, shop, notes = reading.copy(), None, list[str]()
    own.pop("now", None)
    with collected_notes(), suppress(bs.InputError):
        shop = bs.read(source, plan=plan, **own)
    if shop is None or (now is not None and isinstance(shop, bs.General) and shop.fixed):
        try:
            with collected_notes() as notes:
                shop = bs.read(source, plan=plan, **own if now is None else own | {"now": now})
        except bs.InputError:
            if shop is None:
                for note in notes:
                    notice(note)
                raise
    for note in shop.notes:
        notice(note)
    return shop


def plan_alone(file: str) -> "Schedule | None":
    """Reads a plan without its shop, or returns None. A fault in the file is reported later."""
    from batchshop.files.notes import collected_notes

    with collected_notes(), suppress(bs.InputError):
        return bs.read_schedule(file)
    return None


def _now_of(plan: "Schedule | None") -> str | None:
    """Returns the `now` of a plan that came from replanning, as a flag would give it."""
    from batchshop.instances.general.clock import wall_clock
    from batchshop.schedules.saved_plans import Legend, legend_of, situation_of

    if plan is None or not (situation := situation_of(plan)):
        return None
    origin, unit = (legend := legend_of(plan)).origin, legend.unit
    if origin is None:
        return f"{situation.now!r} {unit or ''}".strip()
    seconds = legend.time_in(Legend({}, origin, "s"), situation.now)
    return str(wall_clock(origin, timedelta(seconds=seconds)))
