"""Machines that serve several of a table's stages, as one kiln does two firings.

In a shop, each machine has one stage. So such stages become one, to which the routes come back.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from batchshop.files.notes import listed, notice
from batchshop.files.shops.drafts import Draft, ShopDraft, StageDraft
from batchshop.files.shops.jobs import JobDraft
from batchshop.files.shops.read_options import StageOption
from batchshop.files.tables.header_matching import unit_in
from batchshop.files.tables.table import Table
from batchshop.files.values.amounts import names_in
from batchshop.files.values.labels import key, normalized
from batchshop.files.values.units import unit_of_time
from batchshop.instances.errors import InputError
from batchshop.instances.general.values import SETUP_KEYS

# Each stage may count its own machines so.
_A_MERE_NUMBER = re.compile(r"(?:m|mc|machine|no|#)?\W*\d+|[a-z]", re.IGNORECASE)
_MAY_DIFFER = "id", "mix_families", "data"


def share_machines(
    shop: ShopDraft, jobs: Sequence[JobDraft], given: Sequence[str], *, by_name: bool
) -> None:
    """Joins the stages that each of `given` names, and `by_name` those with the same machines."""
    for text in given:
        _join(shop, jobs, *_named_stages(shop, text))
    for machine, stages in list(_under_several_stages(shop)):
        if any(stage.id not in shop.stages for stage in stages):
            continue  # they are joined already
        where = f"{machine!r} stands under {listed(stage.id for stage in stages)}"
        if not by_name:
            notice(f"{where}, and is read as a machine for each. --share makes them one.")
        elif len({frozenset(map(normalized, stage.machine_ids())) for stage in stages}) > 1:
            raise InputError(
                f"{where}, whose other machines differ. If it is one machine, make them one stage, "
                "and list each step's machines. If it is several, give them names of their own."
            )
        else:
            notice(f"{where}, and is read as one machine. Rename it if it is several.")
            _join(shop, jobs, "/".join(stage.id for stage in stages), stages)


def require_no_family_rules(shop: ShopDraft) -> None:
    """Refuses rules that go by family at a joined stage, whose steps have families of their own."""
    for stage in dict.fromkeys(shop.joined.values()):
        parts = [part.values for part in (stage, *stage.listed)]
        has_last = any("last_family" in part for part in parts)
        setups = (part.get(key) for part in parts for key in SETUP_KEYS)
        if has_last or any(isinstance(each, dict) for each in setups):
            raise InputError(
                f"{stage.id} serves several stages, so its setups cannot go by the jobs' families. "
                "Make it one stage in a sheet of steps, and give each step its family there."
            )


def implied_stages(jobs: Table, share: Sequence[str]) -> list[StageOption]:
    """Returns a stage for each unknown column of times. Only those in `share` may be ovens."""
    shared = {key(name) for text in share for name in _stage_names(text)}
    headings = (each._replace(unit=unit_in(each.text)) for each in jobs.headings if not each.field)
    return [
        StageOption(each.name, {} if key(each.name) in shared else {"kind": "single"})
        for each in headings
        if key(each.name) in shared or unit_of_time(each.unit) not in ("", "m")
    ]


def _stage_names(text: str) -> list[str]:
    return names_in(text.rpartition("=")[2])


def _named_stages(shop: ShopDraft, text: str) -> tuple[str, list[StageDraft]]:
    stages: dict[StageDraft, None] = {}
    for each in _stage_names(text):
        if (found := shop.names.find(each)) is None or found not in shop.stages:
            raise InputError(f"--share: {shop.names.unknown(each)}")
        stages[shop.stages[found]] = None
    if len(stages) < 2:
        raise InputError(f"--share: should name stages, as Kiln=Bisque,Glaze does, not {text!r}")
    return text.rpartition("=")[0].strip() or "/".join(stage.id for stage in stages), list(stages)


def _under_several_stages(shop: ShopDraft) -> Iterator[tuple[str, list[StageDraft]]]:
    under = defaultdict[str, dict[StageDraft, str]](dict)
    for stage in shop:
        for name in (str(each.values["id"]) for each in stage.listed if "id" in each.values):
            under[normalized(name)][stage] = name
    for stages in under.values():
        if len(stages) > 1 and not _A_MERE_NUMBER.fullmatch(name := next(iter(stages.values()))):
            yield name, list(stages)


def _join(shop: ShopDraft, jobs: Sequence[JobDraft], name: str, stages: list[StageDraft]) -> None:
    """Makes them one stage, at which steps of different ones never share a run."""
    first = stages[0]
    if name in shop.stages and shop.stages[name] not in stages:
        raise InputError(f"--share: {name!r} is another stage's name")
    for other in stages[1:]:
        _require_alike(first, other)
    for job in jobs:
        for step in (step for step in job.steps if step.stage in stages):
            mixes = step.stage.values.get("mix_families")
            family = None if mixes else step.values.get("family", job.values.get("family"))
            step.values["family"] = f"{step.stage.id} {family or ''}".strip()
            step.former_stage, step.stage = step.stage.id, first
    first.values.pop("mix_families", None)
    kept = (stage for stage in shop if stage not in stages[1:])
    shop.stages = {name if stage is first else stage.id: stage for stage in kept}
    shop.joined |= dict.fromkeys((stage.id for stage in stages), first)
    if not shop.names.find(name):
        shop.names.add(name)
    first.rename(name)


def _require_alike(first: StageDraft, other: StageDraft) -> None:
    """What is said at only one of two stages holds for both, but they may not disagree."""
    both = listed([first.id, other.id])
    if first.count != other.count:
        raise InputError(f"{both} share their machines, so they need the same number of them")
    pairs: list[tuple[Draft, Draft]] = [(first, other)]
    if first.listed or other.listed:
        pairs += zip(*(sorted(s.each_machine(), key=_name) for s in (first, other)), strict=True)
    for own, theirs in pairs:
        for field, value in {**own.values, **theirs.values}.items():
            if own.values.setdefault(field, value) != value and field not in _MAY_DIFFER:
                raise InputError(f"{both} share their machines, but differ in {field}")


def _name(machine: Draft) -> str:
    return normalized(str(machine.values.get("id", "")))
