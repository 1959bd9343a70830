"""Time units; and times, rates and shares as people write and read them."""

import re

from queuecast.errors import QueuecastError

_UNIT_NAMES = {
    1e-3: "ms msec msecs millis millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "m min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
UNITS = {name: seconds for seconds, names in _UNIT_NAMES.items() for name in names.split()}

NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
DURATION = rf"\d+(?::\d\d){{1,2}}|{NUMBER}(?: ?[a-z]+(?: ?\d+ ?[a-z]+){{0,2}})?"
"""In lower case: 90, 90s, 1m30s, 1:30 or 0:01:30."""
RATE = rf"({NUMBER})(?: [a-z]+)??(?: ?/ ?| per | an? | every )({NUMBER})? ?([a-z]+)"
"""In lower case: 250/h, 100 calls per hour or 40/30min."""
# A length is written in the longest of these units of which it holds at least two.
_SPOKEN_UNITS = ("d", "h", "min", "s")


def unit_seconds(unit: str) -> float:
    """The length of a named time unit."""
    try:
        return UNITS[str(unit).strip().lower()]
    except KeyError:
        raise QueuecastError(f"unknown time unit {unit!r}: use ms, s, min, h or d") from None


def read_duration(text: str, unit: str, plain: str | None = None) -> float:
    """The length in `unit` of text that matches `DURATION`. A number alone is in `plain`, or else `unit`."""
    base = unit_seconds(unit)
    if ":" in text:
        return sum(int(part) * 60**place for place, part in enumerate(text.split(":")[::-1])) / base
    parts = re.findall(rf"({NUMBER}) ?([a-z]*)", text)
    return sum(float(number) * (unit_seconds(name or plain or unit) / base) for number, name in parts)


def read_rate(text: str, unit: str) -> float:
    """How many come in one `unit`, by text that matches `RATE` or is that number itself."""
    plain = " ".join(text.lower().split())
    if re.fullmatch(NUMBER, plain):
        return float(plain)
    match = re.fullmatch(RATE, plain)
    if match is None or float(match[2] or 1) == 0:
        raise QueuecastError(f"cannot read the rate {text!r}: write it like 250/h, 4.5/min or 100/30min")
    return float(match[1]) * unit_seconds(unit) / (float(match[2] or 1) * unit_seconds(match[3]))


def duration_text(length: float, unit: str | None, digits: int = 4) -> str:
    """A length in the unit that suits it, such as "20 s" for a third of a minute; bare if `unit` is None."""
    if unit is None:
        return f"{length:g}"
    seconds = length * unit_seconds(unit)
    smallest = "ms" if 0 < seconds < 1 else "s"
    name = next((name for name in _SPOKEN_UNITS if seconds >= 2 * UNITS[name] * (1 - 1e-9)), smallest)
    return f"{number(seconds / UNITS[name], digits)} {name}"


def number(value: float, digits: int = 4) -> str:
    """So many significant digits, without an exponent for large values."""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"


def percent(share: float) -> str:
    """A share to a tenth of a percent, which never rounds to none or all."""
    if 0 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def time_text(length: float, unit: str | None, digits: int = 4) -> str:
    return number(length, digits) if unit is None else duration_text(length, unit, digits)


def rate_text(rate: float, unit: str | None, digits: int = 4) -> str:
    """A rate by the hour, or by the second if that is very many, or the day if very few."""
    if unit is None:
        return f"{number(rate, digits)} a unit of time"
    hourly = rate * UNITS["h"] / unit_seconds(unit)
    name = "s" if hourly >= 10 * UNITS["h"] else "d" if hourly < 1 else "h"
    return f"{number(hourly * UNITS[name] / UNITS['h'], digits)}/{name}"
