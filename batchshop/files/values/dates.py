"""Parsing dates and times of day, as times on the shop's wall clock."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from batchshop.files.notes import AmbiguousInput, notice
from batchshop.files.values.labels import label
from batchshop.files.values.units import SECONDS
from batchshop.files.values.weekdays import weekdays
from batchshop.instances.general.clock import wall_clock

DAY = datetime.timedelta(days=1)

_TIME = (
    r"(?P<h>\d{1,2})(?:[:.h](?P<m>[0-5]\d)(?:[:.](?P<s>[0-5]\d(?:[.,]\d{1,9})?))?|(?= ?[aph]))"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|uhr)?"
)
_TIME_OF_DAY = re.compile(_TIME)
_WITH_TIME = re.compile(
    rf"(?P<date>.*?\w\.?)(?:,? (?:at )?|t){_TIME} ?(?P<zone>z|utc|gmt|[-+]\d\d:?\d*)?"
)
_DAY_AND_MONTH = re.compile(r"(?:[a-z]+\.?,? )?(\d{1,2})[-/. ] ?(\d{1,2})[-/. ] ?(?:\d\d){1,2}\b")
_DOTTED = re.compile(r"\d\. ?\d\d?\.")
_SHORT = re.compile(r"(\d\d)-(0?[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])\b")  # any end may be the year
_YEAR_FIRST = re.compile(r"(\d\d|\d{4})(?:[-/. ](\d\d?)[-/. ](\d\d?)|(\d\d)(\d\d))(?!\d)(.*)")
_DAYS_LATER = re.compile(r"^(?:\d+ days?,?|1900-01-0\d) ")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)")
_LONGEST = 60
_FARTHEST_MILLISECONDS = 90 * 365 * 86_400_000
_TOO_FAR = "is too far off. Leave the cell empty for no date"
_NO_DATE = "should be a date with its year, such as 2026-03-02 or 2026-03-02 14:00"


class DateParser:
    """Parses a file's dates. It infers day-first or month-first from the unambiguous ones.

    A time that names its offset from UTC is converted to the `zone`. If there is none, the first
    such time gives it.
    """

    def __init__(
        self,
        cells: Iterable[object] = (),
        day_first: bool | None = None,
        zone: datetime.tzinfo | None = None,
    ) -> None:
        self.zone = zone
        texts = {cell for cell in cells if isinstance(cell, str)}
        telling = (text for text in map(_tidy, texts) if not _SHORT.match(text))
        pairs = [pair for text in telling if (pair := _first_two(text))]
        shown = {first > 12 for first, second in pairs if (first > 12) != (second > 12)}
        self._given = day_first
        self._shown = shown.pop() if len(shown) == 1 else None
        self._order_varies = len(shown) > 1

    def read(self, cell: object, *, end_of_day: bool = False) -> datetime.datetime:
        """A date without a time is the start of that day, or with `end_of_day` its end."""
        if isinstance(cell, datetime.datetime):
            return self._local(
                datetime.datetime.combine(cell.date(), cell.time()), cell.utcoffset()
            )
        if isinstance(cell, datetime.date):
            day, time, offset = cell, None, None
        elif isinstance(cell, str) and len(cell) <= _LONGEST:
            day, time, offset = self._day_and_time(_tidy(cell))
            if (named := _WEEKDAY.search(_tidy(cell))) and day.weekday() not in weekdays(named[1]):
                raise ValueError(f"names the wrong day of the week: {day} is a {day:%A}")
        else:
            raise ValueError(_NO_DATE)
        try:
            start = datetime.datetime.combine(day, datetime.time())
            return self._local(start + (DAY * end_of_day if time is None else time), offset)
        except OverflowError:
            raise ValueError(_TOO_FAR) from None

    def _day_and_time(
        self, text: str
    ) -> tuple[datetime.date, datetime.timedelta | None, datetime.timedelta | None]:
        """Returns a date's day, its time of day and its offset from UTC."""
        if (match := _WITH_TIME.fullmatch(text)) and (day := self._day(match["date"])):
            return day, _since_midnight(match), _offset(match["zone"]) if match["zone"] else None
        if day := self._day(text):
            return day, None, None
        raise ValueError(_NO_DATE)

    def _day(self, text: str) -> datetime.date | None:
        if not (pair := _first_two(text)):
            return _parsed(text, False)
        first, second = pair
        day_first = self._shown if self._given is None else self._given
        if day_first is None and _SHORT.match(text):
            raise AmbiguousInput(
                "could begin or end with its year. Write the year in full, or give the order with "
                "--day-first or --month-first, or in the heading, as in 'due (yy-mm-dd)'",
                ["day_first"],
            )
        if max(pair) <= 12 and first != second:
            if day_first is None and _DOTTED.search(text) and not self._order_varies:
                notice("dates with dots are read as day.month.year. --month-first changes that.")
                day_first = True
            if day_first is None:
                raise AmbiguousInput(
                    f"could be day {first} of month {second}, or day {second} of month {first}. "
                    "Say which with --day-first or --month-first",
                    ["day_first"],
                )
            return _parsed(text, day_first)
        if self._given is not None and (second if self._given else first) > 12:
            raise ValueError(f"is no date with the {'day' if self._given else 'month'} first")
        return _parsed(text, first > 12) if max(pair) <= 31 else None

    def _local(
        self, moment: datetime.datetime, offset: datetime.timedelta | None
    ) -> datetime.datetime:
        if offset is None:
            return moment
        own = datetime.timezone(offset)
        if self.zone is None:
            self.zone = own
        if self.zone == own:
            return moment
        if isinstance(self.zone, datetime.timezone):
            notice(
                f"the dates are in different time zones, and are converted to {self.zone}. Shifts "
                "and the plan keep to that clock, unless --time-zone names the shop's."
            )
        try:
            return moment.replace(tzinfo=own).astimezone(self.zone).replace(tzinfo=None)
        except OverflowError:
            raise ValueError(_TOO_FAR) from None


def with_year_first(cell: object) -> object:
    """26-03-04 or 260304 as 2026-03-04, for a column whose heading puts the year first."""
    if isinstance(cell, datetime.date) or not (match := _YEAR_FIRST.fullmatch(label(cell))):
        return cell
    year, month, day = (int(part) for part in match.groups()[:-1] if part)
    return f"{year + 2000 * (year < 100)}-{month:02}-{day:02}{match[6]}"


def day_and_time(cell: object) -> tuple[object, datetime.timedelta | None]:
    """A cell without its time of day, and that time if it has one."""
    if isinstance(cell, datetime.datetime):
        return cell.date(), time_of_day(cell.time())
    if isinstance(cell, str) and ":" in cell and len(cell) <= _LONGEST:
        match = _WITH_TIME.fullmatch(_tidy(cell))
        with suppress(ValueError):
            if match and (_first_two(match["date"]) or _parsed(match["date"], False)):
                return match["date"], _since_midnight(match)
    return cell, None


def time_of_day(cell: object) -> datetime.timedelta:
    """Reads a time from 0:00 to 24:00: 6:30, 6.30, 0630, 6 am, a whole hour or a time cell.

    A sum of times may lie days later, as 30:00 does. It counts as what a clock shows then.
    """
    if isinstance(cell, datetime.time):
        cell = cell.replace(tzinfo=None).isoformat()
    if isinstance(cell, datetime.timedelta) and datetime.timedelta() <= cell <= DAY:
        return cell
    text, days_later = _DAYS_LATER.subn("", _tidy(label(cell)))
    if late := re.fullmatch(r"(2[4-9]|[3-9]\d|[1-9]\d\d)(:.*)", text):
        text, days_later = f"{int(late[1]) % 24}{late[2]}", 1
    if text.isdecimal() and len(text) <= 4:
        text = f"{text}:00" if len(text) <= 2 else f"{text[:-2]}:{text[-2:]}"
    text = {"noon": "12:00", "midnight": "0:00"}.get(text, text)
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        raise ValueError("should be a time of day, such as 06:00")
    return _since_midnight(match) or DAY * days_later


def exact_dates(
    times: Iterable[float], origin: datetime.datetime | None, unit: str | None, noise: float = 1e-9
) -> list[datetime.datetime] | None:
    """The dates of those times, if date cells give them all back: these hold milliseconds."""
    if origin is None:
        return None
    per_unit = int(1000 * SECONDS[unit or "min"])
    dates = []
    for time in times:
        count = round(time * per_unit)
        if abs(count / per_unit - time) > noise or abs(count) > _FARTHEST_MILLISECONDS:
            return None
        if not 1991 <= origin.year <= 9000 or origin.microsecond % 1000:
            return None
        dates.append(wall_clock(origin, datetime.timedelta(milliseconds=count)))
    # When the clocks go back, an hour comes twice, and a cell would be read as the first.
    return None if any(date.fold for date in dates) else dates


def shown(moment: datetime.datetime) -> str:
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")


def _since_midnight(match: re.Match[str]) -> datetime.timedelta:
    hours = int(match["h"])
    if match["half"] and hours <= 12:
        hours = hours % 12 + 12 * (match["half"] == "p")
    seconds = float((match["s"] or "0").replace(",", "."))
    time = datetime.timedelta(hours=hours, minutes=int(match["m"] or 0), seconds=seconds)
    if time > DAY:
        raise ValueError("has a time of day past 24:00")
    return time


def _offset(zone: str) -> datetime.timedelta:
    digits = zone[1:].replace(":", "") if zone[0] in "+-" else ""
    offset = datetime.timedelta(hours=int(digits[:2] or 0), minutes=int(digits[2:4] or 0))
    if offset >= DAY:
        raise ValueError("has no valid time zone")
    return -offset if zone[0] == "-" else offset


def _tidy(text: str) -> str:
    return " ".join(label(text).lower().split())


def _first_two(text: str) -> tuple[int, int] | None:
    match = _DAY_AND_MONTH.match(text)
    return (int(match[1]), int(match[2])) if match and not _names_month(text) else None


def _names_month(text: str) -> bool:
    return bool(re.match("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", text))


@lru_cache(maxsize=4096)
def _parsed(text: str, day_first: bool) -> datetime.date | None:
    """A date alone. Two defaults expose any part that the parser would have made up."""
    from dateutil.parser import parse

    if ":" in text or (text.isdecimal() and len(text) != 8):
        return None
    defaults = datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 3, 1)
    with suppress(ValueError, ArithmeticError):
        one, other = (parse(text, default=d, dayfirst=day_first, ignoretz=True) for d in defaults)
        if one.date() == other.date() and one.hour != other.hour and one.year > 1900:
            return one.date()
    return None
