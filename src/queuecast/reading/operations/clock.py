"""Clock times and weekdays, as the keys of a timetable."""

import datetime
import re
from collections.abc import Iterable

from queuecast.errors import QueuecastError
from queuecast.model.timetable import DAY, WEEK, WEEKDAYS, Timetable, clock_text
from queuecast.reading.laws import Laws
from queuecast.reading.operations.values import brief
from queuecast.units import unit_seconds

MAX_CHANGES = 2_016  # every five minutes for a week
_CLOCK = re.compile(
    r"(?:(?P<first>[a-z]{2,9})\.?(?: ?[-–] ?(?P<last>[a-z]{2,9})\.?)?,? )?"
    r"(?P<hour>\d{1,2})(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?|(?= ?[ap]m))(?: ?(?P<half>[ap])m)?"
)


def clock_times(text: object) -> tuple[list[float], bool]:
    """The times that "8:30", "2pm" or "Mon-Fri 08:00" stands for, and whether it names weekdays.

    They are in seconds since midnight, or else since Monday's.
    """
    written = text.isoformat() if isinstance(text, datetime.time) else text
    match = _CLOCK.fullmatch(" ".join(written.lower().split())) if isinstance(written, str) else None
    hour, minute, second = (
        (int(match[part] or 0) for part in ("hour", "minute", "second")) if match else (0, 0, 0)
    )
    seconds = (
        3600 * (hour % 12 + 12 * (match["half"] == "p") if match and match["half"] else hour)
        + 60 * minute
        + second
    )
    if match is None or seconds > DAY or (match["half"] and not 1 <= hour <= 12):
        hint = ", in quotes, since YAML may read 8:00 as a number" if not isinstance(written, str) else ""
        raise QueuecastError(f'{brief(text)} is no clock time: write it like "08:00" or "Mon 08:00"{hint}')
    if match["first"] is None:
        return [seconds % DAY], False
    first, last = _weekday(match["first"]), _weekday(match["last"] or match["first"])
    return [((first + day) * DAY + seconds) % WEEK for day in range((last - first) % 7 + 1)], True


def _weekday(word: str) -> int:
    for day, name in enumerate(WEEKDAYS):
        if name.lower().startswith(word):
            return day
    raise QueuecastError(f"{word!r} is no weekday: write Mon, Tue, Wed, Thu, Fri, Sat or Sun")


def by_clock(pairs: Iterable[tuple[object, float]], laws: Laws, add_up: bool = False) -> Timetable:
    """The timetable of values at clock times. If `add_up`, a time may come twice."""
    values: dict[float, float] = {}
    kinds = set()
    for text, value in pairs:
        times, weekly = clock_times(text)
        kinds.add(weekly)
        for time in times:
            if not add_up and values.get(time, value) != value:
                raise QueuecastError(f"{clock_text(time, 's', weekly)} is given twice, with different values")
            values[time] = value + add_up * values.get(time, 0.0)
        if len(values) > MAX_CHANGES:
            raise QueuecastError(f"a timetable may have up to {MAX_CHANGES:,} times")
    if len(kinds) != 1:
        raise QueuecastError(
            'give at least one time, and a weekday with all or with none, as in "Mon-Fri 08:00"'
        )
    laws.known_unit, unit = laws.unit, unit_seconds(laws.unit)
    starts, ordered = zip(*sorted(values.items()), strict=True)
    return Timetable(tuple(start / unit for start in starts), ordered, (WEEK if kinds.pop() else DAY) / unit)
