"""All that an analysis found, as plain records."""

from dataclasses import asdict, dataclass
from typing import Any

from queuecast.logs.modelling.advice import Advice
from queuecast.logs.modelling.observed import Observed
from queuecast.logs.modelling.prediction import Prediction


@dataclass(frozen=True)
class ModelSummary:
    """`kind` is "stationary" or "schedule". `servers` is the most in any period, and `load` the mean."""

    kind: str
    servers: int
    servers_vary: bool
    load: float
    median_patience: float | None
    calibrated: bool
    explains_log: bool | None


@dataclass(frozen=True)
class WhatIf:
    """`predicted` is None if the changed queue is overloaded."""

    demand: float
    speed: float
    add_servers: int
    predicted: Prediction | None


@dataclass(frozen=True, repr=False)
class Report:
    """Times are in seconds, or in the log's own unit if it holds plain numbers.

    `unit_seconds` is the length of that unit if it is known. `profile` holds equally long lists, with one
    entry for each hour of the day if `by_time_of_day`, and otherwise for each stretch of the log.
    """

    source: str
    columns: dict[str, str]
    unit_seconds: float | None
    rows_read: int
    rows_used: int
    rows_set_aside: dict[str, dict[str, int]]
    observed: Observed
    model: ModelSummary | None
    predicted: Prediction | None
    what_if: WhatIf | None
    staffing: Advice | None
    by_time_of_day: bool
    profile: dict[str, list[Any]]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """What `queuecast analyze --json` prints."""
        return asdict(self)
