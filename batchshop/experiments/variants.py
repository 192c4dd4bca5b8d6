"""The variants of an experiment, which every instance gets."""

from collections.abc import Sequence

from batchshop.experiments.sets import Case
from batchshop.files.notes import notice
from batchshop.instances.errors import InputError
from batchshop.instances.variants import Variant
from batchshop.pipeline.instances import with_variants


def twisted(case: Case, variants: Sequence[Variant]) -> Case:
    """Returns the case with the variants, and with its known values only if they are of that shop.

    An instance that names a variant which is not among them counts as unreadable.
    """
    if isinstance(case.instance, InputError):
        return case
    try:
        instance = with_variants(case.instance, variants)
        for twist in instance.variants or ():
            _ = twist.variant  # says what is missing
    except InputError as error:
        return case._replace(instance=InputError(f"{case.name}: {error}"), known=None)
    if case.known and instance.variants != case.instance.variants:
        notice("the instances' known values are not used: they are not those of this variant")
        case = case._replace(known=None)
    return case._replace(instance=instance)
