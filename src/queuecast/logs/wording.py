"""Times, rates and slots as a reader would say them."""

from dataclasses import dataclass

import numpy as np

from queuecast.logs.periods import Slots

_STEPS = (
    (2 * 86400.0, 86400.0, "days"),
    (7200.0, 3600.0, "h"),
    (600.0, 60.0, "min"),
    (0.1, 1.0, "s"),
    (0, 1e-3, "ms"),
)


def number(value: float) -> str:
    """Three significant figures, without an exponent at ordinary sizes."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def share(value: float) -> str:
    return f"{value:.1%}" if 0 < value < 0.1 else f"{value:.0%}"


@dataclass(frozen=True)
class Clock:
    """`unit` is the length of the log's time unit in seconds, if that is known."""

    unit: float | None

    def scale(self, typical: float) -> tuple[float, str]:
        """The divisor and the name of the unit in which to show times of this size."""
        if self.unit is None:
            return 1.0, ""
        _, size, name = next(step for step in _STEPS if (typical * self.unit or 1) >= step[0])
        return size / self.unit, name

    def time(self, value: float) -> str:
        size, name = self.scale(value)
        return f"{number(value / size)} {name}".strip()

    def interval(self, low: float, high: float) -> str:
        size, name = self.scale((low + high) / 2)
        return f"{number(low / size)} to {number(high / size)} {name}".strip()

    def per(self, rate: float) -> tuple[float, str]:
        """The factor and the words for showing rates of this size."""
        if self.unit is None:
            return 1.0, "per time unit"
        seconds, name = (3600, "an hour") if rate / self.unit > 1 / 3600 else (86400, "a day")
        return seconds / self.unit, name


def slot_labels(slots: Slots, day: float | None, dated: bool) -> list[str]:
    if day is None:
        return [f"{start:.6g}" if abs(start) < 1e6 else f"{start:.0f}" for start in slots.starts]
    stamps = np.datetime_as_string(np.round(slots.starts * (86400 / day)).astype("M8[s]"))
    several_days = not slots.folded and np.ptp(slots.starts) >= day
    last = (
        10
        if several_days and np.median(slots.lengths) >= day
        else 16
        if np.median(slots.lengths) >= day / 720
        else 19
    )
    if several_days and not dated:
        return [
            f"day {start // day + 1:.0f} {stamp[11:16]}"
            for start, stamp in zip(slots.starts, stamps, strict=True)
        ]
    return [str(stamp[0 if several_days else 11 : last]).replace("T", " ") for stamp in stamps]
