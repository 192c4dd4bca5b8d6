"""What a shop's variants do to its rules and its objective, as far as their code is loaded."""

from batchshop.instances.base import Instance
from batchshop.instances.variants import Variant, waived_by


def waived_rules(instance: Instance) -> frozenset[str]:
    """Returns the shop's own rules that its variants state anew."""
    return frozenset().union(*map(waived_by, _loaded(instance)))


def keeps_objective(instance: Instance) -> bool:
    """Returns whether the shop's own objective counts, and not a variant's cost alone."""
    return all(variant.keeps_objective for variant in _loaded(instance))


def _loaded(instance: Instance) -> list[Variant]:
    return [twist.variant for twist in instance.variants or () if twist.is_loaded]
