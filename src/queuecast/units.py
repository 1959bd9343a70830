"""The names of time units."""

from queuecast.errors import QueuecastError

_UNIT_NAMES = {
    1e-3: "ms msec msecs millis millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "m min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
UNITS = {name: seconds for seconds, names in _UNIT_NAMES.items() for name in names.split()}


def unit_seconds(unit: str) -> float:
    """The length of a named time unit."""
    try:
        return UNITS[str(unit).strip().lower()]
    except KeyError:
        raise QueuecastError(f"unknown time unit {unit!r}: use ms, s, min, h or d") from None
