"""What `analyze` returns."""

from dataclasses import asdict, dataclass
from typing import Any

from queuecast.files import PathLike
from queuecast.logs.advice import Advice
from queuecast.logs.observed import Observed
from queuecast.logs.prediction import Prediction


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
class Analysis:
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

    def write_html(self, path: PathLike) -> None:
        """Save the report as one self-contained page."""
        from queuecast.logs.page import write_page

        write_page(self, path)

    def __repr__(self) -> str:
        from queuecast.logs.summary import summary_text

        return "\n".join([summary_text(self), *(f"Warning: {warning}" for warning in self.warnings)])
