"""Where a shop stands at `now`, by its own facts and by what an old plan assumes."""

from typing import NamedTuple

from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.instances.wording import some
from batchshop.planning.carrying import Carried, carried, fewer_pieces, is_open
from batchshop.planning.history import History
from batchshop.results.situations import with_history, without_jobs
from batchshop.schedules.saved_plans import Situation, job_of_piece, jobs_known_to, situation_of
from batchshop.schedules.schedule import Schedule

_MOST_NAMED = 8


class Present(NamedTuple):
    """The shop with its history, beside the old plan's rows under the shop's names."""

    old: Carried
    shop: General
    about: Situation  # what the new plan is to remember
    notes: list[str]


def present_of(today: General, plan: Schedule, now: float, since: float) -> Present:
    """Returns the present, given an old plan that was made at `since`."""
    was, listed = situation_of(plan) or Situation(0.0, Schedule([])), {j.id for j in today.jobs}
    reopened = {job_of_piece(row.job) for row in today.pending or ()}
    over = listed.intersection(was.over) - reopened
    today = without_jobs(today, over)
    old = carried(plan, today)
    if (
        (plan or not today.has_penalties)
        and not old.rows
        and not any(row.end < now for row in old.gone)
    ):
        raise InputError("the old plan has no step of any of this shop's jobs")
    facts = {(row.job, getattr(row, "step", 0)) for row in was.fixed if row.start < was.now}
    history = History(today, old.rows, now, since, facts - set(was.assumed))
    notes = history.notes + _fallen_quantities(today, plan)
    if done := history.over:
        notes.append(f"these were done before time 0, and are left out: {some(done, _MOST_NAMED)}")
        today = without_jobs(today, done)
        old = carried(plan, today)
    about = was._replace(
        assumed=tuple(key for key in history.assumed if key in old.rows),
        over=tuple(sorted(over.union(done))),
        former=tuple(sorted(jobs_known_to(plan) - listed)),
    )
    return Present(old, with_history(today, now, history.rows.values()), about, notes)


def _fallen_quantities(shop: General, plan: Schedule) -> list[str]:
    """Returns a note on the jobs that have fewer pieces than before, which has two readings."""
    fewer = fewer_pieces(shop, plan)
    if not (jobs := [job.id for job in shop.jobs if job.id in fewer and not is_open(shop, job)]):
        return []
    return [
        "the quantity has fallen, and is read as the whole order, with any pieces that are made: "
        f"{some(jobs, _MOST_NAMED)}. If it is what is still to be made, head it 'open qty'."
    ]
