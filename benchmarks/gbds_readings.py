"""GBDS's mean gaps on the large classes of families, under each reading that its paper allows."""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean, variance
from typing import NamedTuple

import numpy as np
from papers import PUBLISHED

from batchshop.bounds.families import grwc, lower_bounds
from batchshop.experiments.suites import cases
from batchshop.heuristics.families.gbds import preemptive
from batchshop.instances.families import Shop
from batchshop.presentation.tables import Table

SCALES = {"": 1, "x0.5": 0.5, "x1.5": 1.5}  # of the paper's Tables 2, 3 and 4
WHOLE = 100  # ticks, since the generator has two decimals


class Reading(NamedTuple):
    data: Callable[[Shop], Shop] = lambda shop: shop
    convertors: tuple[int, ...] = (1, 2)
    bounds: tuple[str, ...] = ("LB1", "LB2", "LB3")


def rounded(column: str, rounding: Callable[[np.ndarray], np.ndarray]) -> Callable[[Shop], Shop]:
    return lambda shop: replace(shop, **{column: WHOLE * rounding(getattr(shop, column) / WHOLE)})


def backwards(shop: Shop) -> Shop:
    return replace(shop, family=shop.family[::-1], time=shop.time[::-1], weight=shop.weight[::-1])


READINGS = {
    "ours": Reading(),
    "ties the other way": Reading(backwards),
    "convertor I alone": Reading(convertors=(1,)),
    "convertor II alone": Reading(convertors=(2,)),
    "without LB2": Reading(bounds=("LB1", "LB3")),
    "without LB3": Reading(bounds=("LB1", "LB2")),
    "whole weights": Reading(rounded("weight", np.round)),
    "whole times": Reading(rounded("time", np.round)),
    "batch times rounded": Reading(rounded("batch_time", np.round)),
    "batch times rounded up": Reading(rounded("batch_time", np.ceil)),
    "batch times rounded down": Reading(rounded("batch_time", np.floor)),
}


def gap(shop: Shop, reading: Reading, scale: float) -> float:
    shop = reading.data(shop)
    shop = replace(shop, batch_time=scale * shop.batch_time)
    jobs, release = [piece.job for piece in preemptive(shop)], grwc(shop, shop.weight).release
    orders = {1: list(dict.fromkeys(reversed(jobs)))[::-1], 2: list(dict.fromkeys(jobs))}

    def cost(order: list[int]) -> float:
        work = np.cumsum(shop.time[order])
        idle = np.maximum.accumulate(release[order] + shop.time[order] - work)
        return float(shop.weight[order] @ (work + idle))

    bound = max(map(lower_bounds(shop).__getitem__, reading.bounds))
    return 100 * (min(cost(orders[number]) for number in reading.convertors) / bound - 1)


def cell(classes: dict[str, list[Shop]], reading: Reading, suffix: str) -> str:
    """The mean gap, and its distance from the paper's in standard errors of the difference."""
    gaps = [[gap(shop, reading, SCALES[suffix]) for shop in own] for own in classes.values()]
    ours = fmean(map(fmean, gaps))
    theirs = fmean(float(PUBLISHED[name + suffix, "gbds"]) for name in classes)
    error = math.sqrt(2 * sum(variance(own) / len(own) for own in gaps)) / len(gaps)
    return f"{ours:.2f} ({(ours - theirs) / error:+.1f})"


if __name__ == "__main__":
    classes: dict[str, list[Shop]] = {}
    for case in cases("families-large", None, []):
        classes.setdefault(case.group, []).append(Shop.of(case.instance))
    rows = [(name, *(cell(classes, own, x) for x in SCALES)) for name, own in READINGS.items()]
    print(Table(("reading", "Table 2", "Table 3", "Table 4"), rows).markdown())
