"""The columns that name other parts of the shop: `needs`, `setup_needs`, `holds` and `after`."""

from collections.abc import Sequence

from batchshop.files.notes import notice
from batchshop.files.shops.drafts import Draft, ShopDraft
from batchshop.files.shops.jobs import JobDraft
from batchshop.files.shops.name_matching import NameIndex
from batchshop.files.shops.profiles import Resources
from batchshop.files.tables.row_parsing import Faults
from batchshop.files.values.amounts import names_in
from batchshop.instances.wording import some
from batchshop.schedules.saved_plans import jobs_known_to
from batchshop.schedules.schedule import Schedule


def link_resources(
    shop: ShopDraft, jobs: Sequence[JobDraft], resources: Resources, faults: Faults
) -> None:
    """What a job holds, it holds in each of its steps."""
    find, taken = resources.names.find, set[str]()
    for stage in shop:
        for part in (stage, *stage.listed):
            for key in ("needs", "setup_needs"):
                part.parse_amounts(key, find, faults)
                taken.update(part.amounts(key))
            if part.values.get("unstaffed") == "run_on":
                _note_nights(part, resources)
    for job in jobs:
        job.parse_amounts("holds", find, faults)
        throughout = job.amounts("holds")
        job.values.pop("holds", None)
        for step in job.steps:
            step.parse_amounts("holds", find, faults)
            if throughout:
                own = step.amounts("holds")
                most = {name: max(each, own.get(name, 0)) for name, each in throughout.items()}
                step.set("holds", own | most, *job.sources["holds"])
            taken.update(step.amounts("holds"))
    resources.note_unused(taken)


def _note_nights(machine: Draft, resources: Resources) -> None:
    for name in filter(resources.has_shifts, machine.amounts("needs")):
        notice(
            f"a run keeps its needs from start to end, so none that needs {name!r} lasts through "
            "a time at which there is none. setup_needs takes it for the setup only."
        )


def link_jobs(jobs: Sequence[JobDraft], plan: Schedule | None, *, exact_names: bool) -> None:
    """Lets no job wait for one that only the old plan knows. Validation names any other."""
    waiting = [job for job in jobs if "after" in job.values]
    ids = (str(job.values["id"]) for job in jobs if waiting and "id" in job.values)
    names = NameIndex("job", ids, exact=exact_names)
    former = jobs_known_to(plan) if waiting and plan is not None else set()
    gone: dict[str, None] = {}
    for job in waiting:
        text = str(job.values["after"])
        is_one_name = text in former or (not exact_names and names.find(text))
        earlier = [names.find(n) or n for n in ([text] if is_one_name else names_in(text))]
        gone |= dict.fromkeys(n for n in earlier if n in former and not names.find(n))
        job.values["after"] = [name for name in earlier if name not in gone]
    if gone:
        notice(f"after: no job waits for these, which have left the shop: {some([*gone], 8)}")
