"""Times, rates and shares as a reader would say them."""

from collections.abc import Iterable
from dataclasses import dataclass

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


def listing(names: Iterable[str], most: int = 3) -> str:
    """Such as "'a', 'b', 'c' and 9 more"."""
    quoted = [repr(name) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most:,} more" if len(quoted) > most else "")


def share(value: float) -> str:
    return f"{value:.1%}" if 0 < value < 0.1 else f"{value:.0%}"


@dataclass(frozen=True)
class Clock:
    """`unit` is the length of the log's time unit in seconds, if that is known.

    Every time is shown in the unit that suits `like`, if that is given, so that a row of them compares.
    """

    unit: float | None
    like: float | None = None

    def scale(self, typical: float) -> tuple[float, str]:
        """The divisor and the name of the unit in which to show times of this size."""
        if self.unit is None:
            return 1.0, ""
        _, size, name = next(step for step in _STEPS if ((self.like or typical) * self.unit or 1) >= step[0])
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
