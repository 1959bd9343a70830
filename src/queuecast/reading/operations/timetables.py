"""Clock times, and timetables of servers or of arrival rates, written out or in a table file."""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Mapping

from queuecast.errors import QueuecastError
from queuecast.limits import MAX_SERVERS
from queuecast.model.timetable import DAY, WEEK, WEEKDAYS, Staff, Timetable, clock_text
from queuecast.reading.laws import Laws
from queuecast.reading.operations.values import brief, count, entries, is_unlimited, within
from queuecast.units import NUMBER, unit_seconds

MAX_CHANGES = 2_016  # every five minutes for a week
_CLOCK = re.compile(
    r"(?:(?P<first>[a-z]{2,9})\.?(?: ?[-–] ?(?P<last>[a-z]{2,9})\.?)?,? )?"
    r"(?P<hour>\d{1,2})(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?|(?= ?[ap]m))(?: ?(?P<half>[ap])m)?"
)
_TABLE = re.compile(
    r"\s*table\s*\((?P<file>[^,]+)(?:,(?P<column>.+))?\)\s*|(?P<bare>.+\.(?:csv|tsv|txt|xlsx?|xlsm|ods|parquet|gz))",
    re.IGNORECASE,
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


def is_timetable(given: object) -> bool:
    return isinstance(given, Mapping) or (isinstance(given, str) and bool(_TABLE.fullmatch(given)))


def _timetable(given: object, laws: Laws, value: Callable[[object], float], of_rates: bool) -> Timetable:
    if isinstance(given, Mapping):
        pairs = [(key, value) for key, (_, value) in zip(given, entries(given), strict=True)]
    else:
        from queuecast.reading.operations.tables import timetable_rows  # pandas is slow to import

        match = _TABLE.fullmatch(str(given))
        assert match is not None
        column = match["column"] and match["column"].strip(" '\"")
        pairs = timetable_rows(laws.path(match["file"] or match["bare"]), column, of_rates, laws)
    read = []
    for time, written in pairs:
        with within(f"at {time}"):
            read.append((time, value(written)))
    timetable = by_clock(read, laws)
    if not any(timetable.values):
        raise QueuecastError("the timetable has only zeros")
    return timetable


def read_staff(given: object, laws: Laws, least: int) -> Staff:
    """A number of servers from `least` on, unlimited ones, or a timetable."""
    if is_timetable(given):
        with within("servers"):
            return _timetable(given, laws, lambda value: count(value, "servers", 0, MAX_SERVERS), False)
    return math.inf if is_unlimited(given) else count(given, "servers", least, MAX_SERVERS)


def read_rates(given: object, laws: Laws) -> Timetable:
    def rate(value: object) -> float:
        text = str(value).strip().lower() if isinstance(value, str | int | float) else brief(value)
        if text == "closed" or re.fullmatch(r"0+(\.0*)?( ?(/|per ).*)?", text):
            return 0.0
        law = None if re.fullmatch(NUMBER, text) else laws.law(text)
        if law is None or not law.is_exponential:
            raise QueuecastError(f"a timetable holds Poisson rates with their unit, such as 12/h, not {text}")
        return 1 / law.mean

    return _timetable(given, laws, rate, True)
