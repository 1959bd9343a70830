"""How a class's customers arrive: by a law, a timetable, `mmpp`, `trace` or appointments."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from queuecast.distributions.named import exponential
from queuecast.errors import QueuecastError
from queuecast.model.arrivals import Arrivals, Booked, Modulated, Renewal
from queuecast.model.timetable import DAY, clock_text
from queuecast.reading.laws import Laws
from queuecast.reading.operations.clock import MAX_CHANGES, by_clock, clock_times
from queuecast.reading.operations.timetables import is_timetable, read_rates
from queuecast.reading.operations.values import brief, count, entries, keyed, law, share, within
from queuecast.units import NUMBER, read_rate, unit_seconds

_MMPP = re.compile(r"\s*mmpp\s*\((.*)\)\s*", re.IGNORECASE | re.DOTALL)
_MMPP_LIST = r"\s*(rates|stays)\s*=\s*\[([^\]]*)\]\s*"
_TRACE = re.compile(r"\s*trace\s*\((?P<file>[^,]+)(?:,(?P<column>.+))?\)\s*", re.IGNORECASE)
_APPOINTMENT_KEYS = ("times", "first", "last", "every", "each", "no_shows", "early", "late", "end")
_MOST_STATES = 100
_MOST_SWITCHES = 1_000  # of state, for each arrival
_MOST_BOOKED = 1_000  # at one time


def is_correlated(text: object) -> bool:
    return isinstance(text, str) and bool(_MMPP.fullmatch(text) or _TRACE.fullmatch(text))


def read_arrivals(given: object, laws: Laws) -> Arrivals:
    text = given if isinstance(given, str) else ""
    if match := _MMPP.fullmatch(text):
        return _modulated(match[1].lower(), laws)
    if match := _TRACE.fullmatch(text):
        from queuecast.reading.operations.tables import read_trace  # pandas is slow to import

        times, on_clock = read_trace(
            laws.path(match["file"]), match["column"] and match["column"].strip(" '\""), laws
        )
        return Booked(times, float(np.ptp(times)) * len(times) / (len(times) - 1), on_clock)
    if is_timetable(given):
        rates = read_rates(given, laws)
        return Renewal(exponential(1 / rates.mean), rates)
    gaps = laws.gaps(given)
    assert gaps is not None
    return Renewal(gaps)


def aligned(arrivals: Arrivals, cycle: float | None) -> Arrivals:
    """A trace with clock times keeps them beside a timetable, and then lasts a whole number of its cycles."""
    if not isinstance(arrivals, Booked) or arrivals.session_ends is not None:
        return arrivals
    if cycle is None or not arrivals.on_clock:
        return replace(arrivals, times=arrivals.times - arrivals.times[0], on_clock=False)
    times = arrivals.times - arrivals.times[0] // cycle * cycle
    return replace(arrivals, times=times, length=(times[-1] // cycle + 1) * cycle)


def _modulated(arguments: str, laws: Laws) -> Modulated:
    match = re.fullmatch(f"{_MMPP_LIST},{_MMPP_LIST}", arguments)
    lists = {match[i]: [part.strip() for part in match[i + 1].split(",")] for i in (1, 3)} if match else {}
    if len(lists) < 2 or not 2 <= len(lists["rates"]) == len(lists["stays"]) <= _MOST_STATES:
        raise QueuecastError(
            "write mmpp(rates=[20/s, 300/s], stays=[50 s, 5 s]), with a rate and a mean stay for each of 2 "
            f"to {_MOST_STATES} states"
        )
    rates = np.array([read_rate(text, laws.unit) for text in lists["rates"]])
    if not all(re.fullmatch(NUMBER, text) for text in lists["rates"]):
        laws.known_unit = laws.unit
    stays = np.array([laws.time(text) for text in lists["stays"]])
    if not (stays.all() and rates.any()):
        raise QueuecastError("every stay of an mmpp must be positive, and so must one of its rates")
    if len(stays) > _MOST_SWITCHES * (rates @ stays):
        raise QueuecastError(
            f"the mmpp changes its state over {_MOST_SWITCHES:,} times for each arrival, which is the limit"
        )
    return Modulated(exponential(stays.sum() / (rates @ stays)), tuple(rates), tuple(map(exponential, stays)))


def read_appointments(given: object, laws: Laws) -> Booked:
    """Each day's session ends at `end`, or else one usual slot after its last appointment."""
    settings = keyed(given, _APPOINTMENT_KEYS)
    each, unit = count(settings.get("each", 1), "each", 1, _MOST_BOOKED), unit_seconds(laws.unit)
    if ("times" in settings) == ({"first", "last", "every"} <= settings.keys()):
        raise QueuecastError("give either the booked `times`, or `first`, `last` and `every`")
    times = settings.get("times") or _slots(
        settings["first"], settings["last"], laws.time(str(settings["every"])) * unit
    )
    if isinstance(times, Mapping):
        counts = [
            count(value, f"the number booked at {time}", 0, _MOST_BOOKED) for time, value in entries(times)
        ]
    else:
        times = times if isinstance(times, list | tuple) else [times]
        counts = [1] * len(times)
    book = by_clock(zip(times, counts, strict=True), laws, add_up=True)
    starts, day = np.array(book.starts), DAY / unit
    days = starts // day
    if "end" in settings:
        ends = days * day + clock_times(settings["end"])[0][0] % DAY / unit
        ends += day * (ends < starts)
    else:
        slots = np.diff(starts)[np.diff(days) == 0]
        ends = starts[np.searchsorted(days, days, "right") - 1] + (np.median(slots) if len(slots) else 0.0)
    repeats, no_show = each * np.array(book.values, int), share(settings.get("no_shows", 0), "no_shows")
    if no_show >= 1 or not repeats.any():
        raise QueuecastError("nobody would come")
    early, late = (law(settings, key, laws) for key in ("early", "late"))
    return Booked(starts.repeat(repeats), book.cycle, True, no_show, early, late, ends.repeat(repeats))


def _slots(first: object, last: object, every: float) -> list[str]:
    """The clock times from `first`, which may name days, up to `last`."""
    (starts, weekly), span = clock_times(first), (clock_times(last)[0][0] - clock_times(first)[0][0]) % DAY
    with within("every"):
        if every < 1 or span / every > MAX_CHANGES:
            raise QueuecastError(
                f"it must be at least a second, and give at most {MAX_CHANGES:,} times, not {brief(every)} s"
            )
    return [
        clock_text(start + slot * every, "s", weekly)
        for start in starts
        for slot in range(math.floor(span / every + 1e-9) + 1)
    ]
