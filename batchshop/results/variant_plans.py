"""A plan that was saved under variants, and so is of no shop that lacks them."""

import warnings
from collections.abc import Sequence

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, InputNotice
from batchshop.instances.variants import Twist
from batchshop.schedules.saved_plans import SavedPlan
from batchshop.schedules.schedule import Schedule


class VariantPlan(SavedPlan):
    """The plan of a saved result, with the variants that its file names."""

    variants: tuple[Twist, ...] = ()


def naming(plan: SavedPlan, variants: Sequence[Twist]) -> SavedPlan:
    """Returns the plan, which knows those variants if there are any."""
    if not variants:
        return plan
    named = VariantPlan.of(plan, plan.legend, plan.situation)
    named.variants, named.marks = tuple(variants), plan.marks
    return named


def require_variants_of(plan: Schedule, instance: Instance) -> None:
    """Refuses a shop that lacks a variant of the plan's, and warns if a source has changed."""
    unmatched = list(instance.variants or ())
    for saved in plan.variants if isinstance(plan, VariantPlan) else ():
        namesakes = [each for each in unmatched if each.name == saved.name]
        same = next((each for each in namesakes if each.parameters == saved.parameters), None)
        if same is None:
            settings = "".join(f":{name}={value}" for name, value in saved.parameters.items())
            shop_has = f"has {namesakes[0]}" if namesakes else "lacks it"
            raise InputError(
                f"this plan was saved with the variant {saved}, and the shop {shop_has}. "
                f"Give --variant FILE.py:{saved.name}{settings}, or in Python {saved}.of(shop)."
            )
        if same.digest != saved.digest:
            changed = f"the source of the variant {saved} has changed since this plan was saved"
            warnings.warn(changed, InputNotice, stacklevel=2)
        unmatched.remove(same)
