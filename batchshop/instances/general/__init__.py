"""The shop that a user describes: any stages of ovens and machines, with rules in any mix."""

from batchshop.instances.general.instance import General
from batchshop.instances.general.shop import Shop

__all__ = ["General", "Shop"]
