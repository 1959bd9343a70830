"""What a planner asks of a plan."""

import re
from dataclasses import dataclass

import numpy as np

from queuecast.errors import QueuecastError, finite
from queuecast.staffing.targets import Target
from queuecast.units import NUMBER

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Terms:
    """The `target` holds `over` each "period" or each "day": on average, or on a share `confidence` of days.

    `shrinkage` is the share of scheduled people who are not available, and `occupancy` the most of their
    time that those available may be busy.
    """

    target: Target
    over: str = "period"
    shrinkage: float = 0.0
    occupancy: float | None = None
    confidence: float | None = None
    staff_stay_on: bool = True  # after closing, until the line is cleared

    def scheduled(self, servers: np.ndarray) -> np.ndarray:
        return np.asarray(np.ceil(servers / (1 - self.shrinkage) - _ROUNDING), int)

    def available(self, scheduled: np.ndarray) -> np.ndarray:
        return np.asarray(np.floor(scheduled * (1 - self.shrinkage) + _ROUNDING), int)


def read_share(value: float | str, name: str, lowest: float, highest: float) -> float:
    """A share written as 30%, 30 or 0.3."""
    if isinstance(value, str):
        match = re.fullmatch(rf"({NUMBER}) ?(%?)", value.strip().lower().replace(",", "."))
        if match is None:
            raise QueuecastError(f"write the {name} as a share, such as 30% or 0.3, not {value!r}")
        number, percent = float(match[1]), bool(match[2])
    else:
        number, percent = finite(value, f"the {name}"), False
    share = number / 100 if percent or number > 1 else number
    if not lowest <= share <= highest:
        raise QueuecastError(f"the {name} must be from {lowest:.0%} to {highest:.0%}, not {100 * share:g}%")
    return share
