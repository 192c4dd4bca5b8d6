"""Between a wall clock and the time that passes, which differ where the clocks are changed.

An origin that has a zone stands for the clocks of that place. One without never changes.
"""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo


def zone_named(name: object) -> ZoneInfo:
    """Returns a zone of the IANA database, or raises a `ValueError`."""
    try:
        return ZoneInfo(str(name))
    except (ValueError, KeyError, OSError):
        raise ValueError("should be a time zone, such as Europe/Berlin or UTC") from None


def in_zone(origin: str | datetime, zone: str | None) -> datetime:
    """Returns a time on the wall clock as an origin."""
    moment = datetime.fromisoformat(origin) if isinstance(origin, str) else origin
    return moment.replace(tzinfo=zone_named(zone) if zone else None)


def time_until(moment: datetime, origin: datetime) -> timedelta:
    """Returns the time that passes from the origin to a moment, by default on the same clock."""
    on_the_wall = moment.replace(tzinfo=None) - origin.replace(tzinfo=None)
    if origin.tzinfo is None:
        return on_the_wall
    return (
        on_the_wall
        - _offset(moment.replace(tzinfo=moment.tzinfo or origin.tzinfo))
        + _offset(origin)
    )


def wall_clock(origin: datetime, passed: timedelta) -> datetime:
    """Returns what the clock shows so long after the origin."""
    if origin.tzinfo is None:
        return origin + passed
    return origin.tzinfo.fromutc(origin - _offset(origin) + passed).replace(tzinfo=None)


def _offset(moment: datetime) -> timedelta:
    return moment.utcoffset() or timedelta()
