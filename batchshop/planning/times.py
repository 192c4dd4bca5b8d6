"""Moments and durations, as a planner gives them."""

import datetime
import math

from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.numbers import NumberParser, is_number
from batchshop.instances.errors import InputError
from batchshop.instances.fields import LARGEST_NUMBER
from batchshop.instances.general import General
from batchshop.schedules.saved_plans import Legend

Moment = float | str | datetime.date
Duration = float | str | datetime.timedelta


def moment(
    shop: General,
    name: str,
    given: Moment,
    *,
    day_first: bool | None = None,
    end_of_day: bool = False,
) -> float:
    """Returns a date or a time as a time on the shop's clock. An error calls it `name`.

    A date without a time is the start of that day, or with `end_of_day` its end.
    """
    converter = _converter(shop, name, given, day_first)
    try:
        time = converter.moment(given, NumberParser(), "", end_of_day=end_of_day)
    except ValueError as error:
        raise InputError(f"{name}: {given!r} {error}") from None
    if time < 0:
        raise InputError(f"{name}: {given!r} lies before time 0, which is {shop.when(0)}")
    return _in_range(name, time)


def duration(shop: General, name: str, given: Duration) -> float:
    """Returns a duration in the shop's unit. An error calls it `name`."""
    converter = _converter(shop, name, given, None)
    try:
        length = converter.duration(given, NumberParser())
    except ValueError as error:
        raise InputError(f"{name}: {given!r} {error}") from None
    return _in_range(name, length)


def _converter(shop: General, name: str, given: object, day_first: bool | None) -> UnitConverter:
    unit = Legend.of(shop).time_unit
    if not unit and not is_number(given):
        raise InputError(f"{name}: should be a number, since the shop has no unit: not {given!r}")
    converter = UnitConverter((), unit, day_first)
    if shop.origin:
        converter.set_origin(shop.clock_origin)
    return converter


def _in_range(name: str, value: float) -> float:
    if math.isnan(value) or not 0 <= value <= LARGEST_NUMBER:
        raise InputError(f"{name}: should be from 0 to {LARGEST_NUMBER:g}, not {value:g}")
    return float(value)
