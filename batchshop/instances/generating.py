"""What the generators share."""

import math
import random
from typing import Annotated

from pydantic import AfterValidator, Field

from batchshop.instances.fields import MOST_JOBS, Count, Whole


def _ascending(ends: tuple[int, int]) -> tuple[int, int]:
    if ends[0] > ends[1]:
        raise ValueError("should be a range from low to high")
    return ends


JobCount = Annotated[Whole, Field(ge=1, le=MOST_JOBS)]
Decimals = Annotated[Whole, Field(ge=0, le=6)]
Range = Annotated[tuple[Count, Count], AfterValidator(_ascending)]


def draw(rng: random.Random, low: float, high: float, decimals: int = 0) -> float:
    """Uniform on the numbers with that many decimals between `low` and `high`.

    It uses `random()` alone, the one stream that Python keeps the same in every version.
    """
    scale = 10**decimals
    first, last = math.ceil(round(low * scale, 6)), math.floor(round(high * scale, 6))
    return (first + int(rng.random() * max(last - first + 1, 1))) / scale
