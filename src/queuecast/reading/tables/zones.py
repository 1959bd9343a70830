"""The hours that the world's clocks skip or repeat, by the time zone database."""

from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from queuecast.model.timetable import DAY

HOUR = 3600.0
_LATEST_TIME = 4 * HOUR  # no clock changes later in the morning, or earlier than an hour before midnight


def moment(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)


@cache
def _zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in available_timezones()]


def clock_jumps(hour: float) -> set[float]:
    """The jumps by which some clock skips or repeats the hour that starts at this local time."""
    if _LATEST_TIME <= hour % DAY < DAY - HOUR:
        return set()
    first, second = (moment(hour + HOUR / 2).replace(fold=fold) for fold in (0, 1))
    offsets = ((zone.utcoffset(first), zone.utcoffset(second)) for zone in _zones())
    return {(new - old).total_seconds() for old, new in offsets if old is not None and new is not None}
