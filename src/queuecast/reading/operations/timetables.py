"""Timetables of servers or of arrival rates, written out or in a table file."""

import math
import re
from collections.abc import Callable, Mapping

from queuecast.errors import QueuecastError
from queuecast.limits import MAX_SERVERS
from queuecast.model.timetable import Staff, Timetable
from queuecast.reading.laws import Laws
from queuecast.reading.operations.clock import by_clock
from queuecast.reading.operations.values import brief, count, entries, is_unlimited, within
from queuecast.units import NUMBER

_TABLE = re.compile(
    r"\s*table\s*\((?P<file>[^,]+)(?:,(?P<column>.+))?\)\s*|(?P<bare>.+\.(?:csv|tsv|txt|xlsx?|xlsm|ods|parquet|gz))",
    re.IGNORECASE,
)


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
